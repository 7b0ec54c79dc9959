"""The record of a run's inputs, from which the report says how to reproduce it.

An input that is out of reach keeps the entry that the last plan had for it.
"""

import contextlib
import hashlib
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.inputs import DetectorInput, Missing
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.loaders.formats import matching
from py5vec.loaders.lists.file_list import is_list
from py5vec.storage import Record
from py5vec.textfile import read_text

SetName = tuple[str, tuple[str, ...]]  # a detector, and the patterns of one observing run


@dataclass(frozen=True)
class SmallFile:
    """`named_by` is the configuration's word for it, which may be a pattern."""

    kind: str
    named_by: str
    path: str
    sha256: str | None
    is_at_hand: bool = True


@dataclass(frozen=True)
class DataSet:
    """The files that the searches read, of those that the patterns match."""

    detector: str
    patterns: tuple[str, ...]
    count: int | None
    bytes: int | None
    is_at_hand: bool = True


def input_record(survey: Survey, plan: Plan) -> Record:
    earlier = survey.memory.earlier.inputs
    return {
        "configuration": read_text(survey.config.path, "configuration file"),
        "files": list(map(asdict, _small_files(survey, earlier.get("files", ())))),
        "data": list(map(asdict, _data_sets(survey, plan, earlier.get("data", ())))),
    }


def _small_files(survey: Survey, earlier: list[Record]) -> Iterator[SmallFile]:
    known = defaultdict(list)
    for entry in earlier:
        known[entry["named_by"]].append(replace(SmallFile(**entry), is_at_hand=False))
    kinds = {name: kind for kind, name in _named_files(survey)}
    kinds |= dict.fromkeys(_lists_of_data(survey, known), "list of data files")
    for name, kind in kinds.items():
        whole = Path(name).expanduser()
        paths = [whole] if whole.is_file() else matching(name)
        try:
            found = [SmallFile(kind, name, str(path), _sha256(path)) for path in paths]
        except OSError:
            found = []
        yield from found or known[name] or [SmallFile(kind, name, name, None, is_at_hand=False)]


def _sha256(path: Path) -> str | None:
    if not path.is_file():  # a pipe or a device might never end
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _named_files(survey: Survey) -> Iterator[tuple[str, str]]:
    """The kind and the name of each input but the data."""
    for key, kind in (("catalogue", "catalogue"), ("distances", "table of distances")):
        if name := survey.config.values[key]:
            yield kind, name
    for keys in survey.config.values.get("sources", {}).values():
        yield from (("published limits", name) for name in keys.get("published", {}).values())
    for entry in survey.entries:
        yield "par file", str(entry.path)
    for entry in survey.with_data:
        for name in _texts_in(entry.settings["lines"]):
            yield "list of lines", name
        for run in entry.runs:
            if not entry.band:
                yield "par file", run.pulsar.source
            origin = run.source.origin or {}
            if origin.get("segments"):
                yield "list of segments", origin["segments"]
            if isinstance(origin.get("gates"), str):
                yield "list of gates", origin["gates"]


def _lists_of_data(survey: Survey, known: Container[str]) -> Iterator[str]:
    """The patterns of data that match lists of files, and not the files themselves."""
    sources = [run.source for entry in survey.with_data for run in entry.runs]
    for source in sources:
        if source.origin and (isinstance(source, Missing) or source.collection.absence):
            yield from (pattern for pattern in source.origin["files"] if pattern in known)
    for collection in dict.fromkeys(
        one.collection
        for one in sources
        if isinstance(one, DetectorInput) and not one.collection.last_seen
    ):
        for pattern in collection.patterns:
            whole = str(Path(pattern).expanduser())
            if any(fnmatchcase(str(path), whole) for path in collection.paths):
                continue  # which spares opening them
            if all(map(is_list, matching(pattern))):
                yield pattern


def _texts_in(setting: Any) -> Iterator[str]:
    if isinstance(setting, str):
        yield setting
    elif isinstance(setting, Mapping | list):
        for part in setting.values() if isinstance(setting, Mapping) else setting:
            yield from _texts_in(part)


def _data_sets(survey: Survey, plan: Plan, earlier: list[Record]) -> Iterator[DataSet]:
    lists: dict[SetName, set[str]] = defaultdict(set)  # the digests of the lists of files
    away: dict[SetName, None] = {}
    for run in (run for entry in survey.with_data for run in entry.runs):
        if not run.source.origin:
            continue
        name = (run.detector, tuple(run.source.origin["files"]))
        if isinstance(run.source, DetectorInput):
            lists[name].add(survey.inputs.files_of(run.source.collection, run.source.paths))
            if run.source.collection.absence:
                away[name] = None
        else:
            away[name] = None
    fetched = {collection.patterns for collection, *_ in survey.inputs.open_data.values()}
    for name, digests in lists.items():
        sizes = {path: size for one in digests for path, size, _ in survey.inputs.shared[one]}
        total = None if name[1] in fetched else sum(sizes.values())  # the server gives no sizes
        yield DataSet(*name, len(sizes), total, is_at_hand=name not in away)
    known = {(entry["detector"], tuple(entry["patterns"])): entry for entry in earlier}
    stored = _StoredSeries(plan)
    for name in away:
        if name in lists:
            continue
        if name in known:
            yield DataSet(*name, known[name]["count"], known[name]["bytes"], is_at_hand=False)
        elif name in stored.sizes:  # and otherwise it is an optional one that never had data
            sizes = stored.sizes[name]
            total = sum(sizes.values())
            yield DataSet(*name, len(sizes) or None, total or None, is_at_hand=False)


class _StoredSeries:
    """What the series that stand in for data say of them, if no plan has recorded it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @cached_property
    def sizes(self) -> dict[SetName, dict[str, int]]:
        """Of each set's files. A series that was made from extracted strain lists none."""
        found: dict[SetName, dict[str, int]] = {}
        for key in (key for key, job in self._plan.jobs.items() if job.get("kept")):
            with contextlib.suppress(InputError, KeyError):  # a kept follow-up is no series
                made = storage.read_header(self._plan.outputs(key)[0])["provenance"]
                settings = made["settings"]
                patterns = (made.get("origin") or {}).get("files", ())
                own = found.setdefault((settings["detector"], tuple(patterns)), {})
                own |= {path: size for path, size, *_ in settings.get("files", ())}
        return found
