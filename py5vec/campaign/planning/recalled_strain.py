"""Strain that is out of reach, recalled by its files' names, sizes, dates and times.

So it is planned as it was when it was at hand, and every job keeps its fingerprint.
"""

import contextlib
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.planning.inputs import Collection, DetectorInput, Inputs, Missing, digest
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.strain_batches import name_of
from py5vec.errors import InputError
from py5vec.loaders import formats
from py5vec.loaders.strain import strain_stream
from py5vec.storage import Record


def _memory_name(detector: str, patterns: tuple[str, ...]) -> str:
    return f"strain of {detector} in {digest(patterns)}"


def remember_strain(source: DetectorInput, inputs: Inputs, memory: Memory) -> None:
    """Unless its patterns match other kinds of file too, for which bands could not stand in."""
    collection, record = source.collection, {}
    if collection.format is formats.STRAIN and source.origin["parts"] == 1:
        files = inputs.shared[inputs.files_of(collection, collection.paths)]
        record = {"files": files, "spans": list(collection.spans.values())}
    name = _memory_name(source.request.detector, collection.patterns)
    if record or name in memory.earlier.remembered:
        memory.keep(name, record)


def recalled_strain(
    detector: str, source: DetectorInput | Missing, memory: Memory
) -> Collection | None:
    """What a source's patterns last matched, if it is out of reach and was strain."""
    if not (isinstance(source, Missing) and source.origin):
        return None
    patterns = tuple(source.origin["files"])
    name = _memory_name(detector, patterns)
    if name not in memory.strain:
        record = memory.recall(name)
        if record is None:
            record = _from_job_files(detector, source, memory)
        memory.strain[name] = _collection(patterns, record, source.reason) if record else None
    return memory.strain[name]


def ways_of_cutting(options: Record, origin: Record) -> list[Record]:
    """The options with which bands that would serve may have been cut, the best first. By default
    strain is gated, which an earlier release's was not. And the files can no longer show whether
    they are of a kind that was once misread."""
    gatings = [options] if "gates" in origin else [options | {"gates": True}, ungated(options)]
    return [way for one in gatings for way in (one | {"reading": 2}, one)]


def ungated(options: Record) -> Record:
    return {key: value for key, value in options.items() if key != "gates"}


def _from_job_files(detector: str, source: Missing, memory: Memory) -> Record | None:
    """For an earlier release's folder. Only the files' names can tell their times."""
    assert source.origin
    earlier, patterns = memory.earlier, source.origin["files"]
    ways = ways_of_cutting(source.options, source.origin)
    names = [name_of(detector, way, patterns) for way in ways]
    batches = [batch for name in names for batch in earlier.batches.get(name, ())]
    folders = [layout.JOBS / "strain" / detector / batch for batch in batches]
    jobs = [path for folder in folders for path in sorted(folder.glob("*/extract.json"))]
    last_planned = [path for path in jobs if layout.key_of_job_file(path) in earlier.jobs]
    files: dict[str, list[str | int]] = {}
    with contextlib.suppress(InputError):
        for path in last_planned or jobs:
            listing = layout.shared_file(storage.read_json(path)["settings"]["files"])
            files |= {entry[0]: entry for entry in storage.read_list(listing)}
        spans = [strain_stream.span(Path(name)) for name in files]
        return {"files": list(files.values()), "spans": spans} if files else None
    return None


def _collection(patterns: tuple[str, ...], record: Record, absence: str) -> Collection:
    listing = {Path(entry[0]): entry for entry in record["files"]}
    collection = Collection(patterns, formats.STRAIN, tuple(listing), absence, listing)
    collection.spans = dict(zip(listing, map(tuple, record["spans"]), strict=True))
    return collection
