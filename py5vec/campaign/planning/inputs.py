"""Finding each pulsar's data files, and noticing when they change."""

import contextlib
import fnmatch
import glob
import hashlib
import json
import os
import re
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.campaign.planning.archive_answers import ArchiveAnswers
from py5vec.campaign.planning.simulations import Simulations
from py5vec.errors import InputError, NoData, OutOfReach, reading
from py5vec.loaders import formats
from py5vec.loaders.gates.gating import Gating, gating_of
from py5vec.loaders.lists.segment_list import read_segments
from py5vec.loaders.request import Request
from py5vec.loaders.strain import osdf, strain_loader
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record

MAX_FILES = 1_000_000


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(eq=False)
class Collection:
    """The files of one kind that a run's patterns match. Pulsars with those patterns share it.

    Strain that is out of reach has the reason as `absence`, and each file's entry in a list of
    files, as it last was, in `last_seen`.
    """

    patterns: tuple[str, ...]
    format: formats.Format
    paths: tuple[Path, ...]
    absence: str = ""
    last_seen: dict[Path, list[Any]] = field(default_factory=dict)
    likely_times: np.ndarray | None = None  # once `extent.likely_times` has found them

    @cached_property
    def spans(self) -> dict[Path, tuple[float, float]]:
        return strain_loader.spans_of(self.paths)

    @cached_property
    def whole_span(self) -> tuple[float, float]:
        return strain_loader.whole_span(self.spans)


@dataclass(frozen=True, eq=False)
class DetectorInput:
    """What one pulsar reads in one detector. `options` go into the job files.

    `earliest` is a GPS time before which there are no data, where the files' names tell.
    """

    collection: Collection
    paths: tuple[Path, ...]
    request: Request
    options: Record
    earliest: float
    origin: Record


@dataclass(frozen=True)
class Missing:
    """A source that is out of reach or, if it has no `origin`, has nothing for this pulsar."""

    reason: str
    options: Record
    origin: Record | None


@dataclass
class Inputs:
    """Remembers what it has looked up, so that planning grows only with the number of pulsars.

    Par texts, file lists and segment lists go in `shared`, under their digests. Job files name
    them by digest, so a job changes when any of them does.
    """

    shared: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.simulations = Simulations()
        self.archive = ArchiveAnswers()
        self.open_data: dict[str, tuple[Collection, np.ndarray, str]] = {}  # see `open_source`
        self._collections = cache(self._find)
        self._listing = cache(lambda folder: sorted(glob.glob("*", root_dir=folder or ".")))  # noqa: PTH207
        self.segments = cache(self._read_segments)
        self.gates = cache(self._read_gates)
        self._earliest = cache(lambda found, paths: found.earliest(paths))
        self.file_list = cache(self._list_files)
        self.files_of = cache(self._list_some_of)
        self.share_par = cache(lambda source, text: self.share({"source": source, "text": text}))

    def share(self, value: Any) -> str:
        self.shared[key := digest(value)] = value
        return key

    def _list_files(self, paths: tuple[Path, ...]) -> str:
        listing = []
        for path in paths:
            if osdf.is_address(path):  # published files never change
                listing.append([str(path), osdf.likely_size(path), 0])
                continue
            with reading(path, "data"):
                status = path.stat()
            listing.append([str(path), status.st_size, status.st_mtime_ns])
        return self.share(listing)

    def _list_some_of(self, collection: Collection, paths: tuple[Path, ...]) -> str:
        """`file_list`, for files that may be out of reach."""
        if collection.last_seen:
            return self.share([collection.last_seen[path] for path in paths])
        return self.file_list(paths)

    def sizes(self, file_list: str) -> list[int]:
        return [size for _, size, _ in self.shared[file_list]]

    def _matching(self, pattern: str) -> list[Path]:
        """`formats.matching`, but a folder that holds every pulsar's files is listed only once."""
        if osdf.is_address(pattern):
            return formats.matching(pattern)
        folder, name = os.path.split(os.path.expanduser(pattern))  # noqa: PTH111
        if re.search(r"[*?[]", folder) or re.search(r"\*\*|[?[]|^\.", name) or "*" not in name:
            return formats.matching(pattern)
        literal = max(name.split("*"), key=len)
        names = fnmatch.filter([n for n in self._listing(folder) if literal in n], name)
        return [Path(folder, found) for found in names]

    def _find(self, patterns: tuple[str, ...], detector: str) -> list[Collection]:
        groups = []
        for pattern in patterns:
            if not (found := self._matching(pattern)):
                raise OutOfReach(
                    f"{pattern}: no such {detector} data file. "
                    f"Correct data.{detector} in the configuration, or supply the file."
                )
            groups.append(formats.expand_caches(found))
        if sum(map(len, groups)) > MAX_FILES:
            raise InputError(f"{patterns[0]}: over {MAX_FILES:,} files. Merge them.")
        return [Collection(patterns, kind, tuple(paths)) for kind, paths in formats.split(*groups)]

    def _read_segments(self, name: str | None) -> tuple[np.ndarray, str | None]:
        if name is None:
            return intervals.EVERYTHING, None
        rows = read_segments(Path(name).expanduser())
        return rows, self.share(rows.tolist())

    def _read_gates(self, given: bool | str) -> tuple[Gating, bool | str]:
        """With what stands for them in a job's settings."""
        gates = gating_of(given)
        return gates, gates if isinstance(gates, bool) else digest(gates.tolist())

    def sources(
        self,
        pulsar: Pulsar,
        detector: str,
        entry: Record,
        harmonic: float,
        name: str,
        half_width: float = 0.0,
        stored_par: str = "",
        recalled: Collection | None = None,
    ) -> list[DetectorInput | Missing]:
        """One for each kind of file in `entry`, a run's block of the configuration, in which
        {pulsar} stands for `name`. `recalled` takes the place of files that are out of reach."""
        patterns = [
            pattern.replace("{pulsar}", glob.escape(name)).replace("{harmonic}", f"{harmonic:g}")
            for pattern in entry["files"]
        ]
        listed = (entry.get("segments") or "").replace("{pulsar}", name) or None
        origin: Record = {"files": patterns, "segments": listed}
        options: Record = {key: entry.get(key) for key in ("scale", "channel", "window")}
        if stored_par:
            options["stored_par"] = stored_par
        if entry.get("gates") is not None:
            origin["gates"] = entry["gates"]
        known = dict(options)
        try:
            segments, known["segments"] = self.segments(listed)
            if "gates" in origin:
                options["gates"], gating = self.gates(origin["gates"])
                if gating:  # ungated bands keep the fingerprints that they had before gating
                    known["gates"] = gating
            collections = [recalled] if recalled else self._collections(tuple(patterns), detector)
            request = Request(pulsar, detector, harmonic, segments, **options)
            named = harmonic == 2 or all("{harmonic}" in pattern for pattern in entry["files"])
            request = replace(request, half_width=half_width, names_harmonic=named)
            formats.check_options(
                [one.format for one in collections], request, collections[0].paths[0]
            )
            origin["parts"] = len(collections)
            return [self._source(one, request, known, origin) for one in collections]
        except OutOfReach as fault:
            origin.pop("parts", None)
            return [Missing(str(fault), known, origin)]

    def _source(
        self, collection: Collection, request: Request, options: Record, origin: Record
    ) -> DetectorInput | Missing:
        kind = collection.format
        unused: Record = {
            key: None for key in ("scale", "channel", "window") if key not in kind.options
        }
        request, options = replace(request, **unused), options | unused
        if "gates" not in kind.options:
            options.pop("gates", None)
        elif "gates" not in origin:
            options["gates"] = True
        if collection.absence:
            earliest = collection.whole_span[0]
            return DetectorInput(collection, collection.paths, request, options, earliest, origin)
        try:
            paths = tuple(kind.select(collection.paths, request))
        except NoData as fault:
            return Missing(str(fault), options, None)
        self.file_list(paths)
        with contextlib.suppress(InputError):  # the job that reads the file will say what is wrong
            if kind.was_misread(paths, request):
                options |= {"reading": 2}  # which changes the fingerprints of these files' jobs
        return DetectorInput(
            collection, paths, request, options, self._earliest(kind, paths), origin
        )
