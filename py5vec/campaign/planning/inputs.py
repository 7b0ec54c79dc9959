"""Finding each pulsar's data files, and noticing when they change."""

import contextlib
import glob
import hashlib
import json
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, NoData, OutOfReach, reading
from py5vec.loaders import formats, strain_loader
from py5vec.loaders.request import Request
from py5vec.loaders.segment_list import read_segments
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.storage import Record

MAX_FILES = 1_000_000


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(eq=False)
class Collection:
    """The files that a detector's patterns match. Pulsars with the same patterns share one."""

    patterns: tuple[str, ...]
    paths: tuple[Path, ...]

    @cached_property
    def format(self) -> formats.Format:
        """A damaged file in a collection need not concern every pulsar, so a band format among
        the first few files decides. Garbage would otherwise pass for heterodyned text."""
        for path in self.paths[:20]:
            with contextlib.suppress(InputError):
                if (found := formats.identify(path)).band:
                    return found
        return formats.identify(self.paths[0])

    @cached_property
    def spans(self) -> dict[Path, tuple[float, float]]:
        return strain_loader.spans_of(self.paths)

    @cached_property
    def whole_span(self) -> tuple[float, float]:
        return strain_loader.whole_span(self.spans)


@dataclass(frozen=True, eq=False)
class Source:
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
        self._collection = cache(self._find)
        self._segments = cache(self._read_segments)
        self._earliest = cache(lambda found, paths: found.earliest(paths))
        self.file_list = cache(self._list_files)

    def share(self, value: Any) -> str:
        self.shared[key := digest(value)] = value
        return key

    def _list_files(self, paths: tuple[Path, ...]) -> str:
        listing = []
        for path in paths:
            with reading(path, "data"):
                status = path.stat()
            listing.append([str(path), status.st_size, status.st_mtime_ns])
        return self.share(listing)

    def sizes(self, file_list: str) -> list[int]:
        return [size for _, size, _ in self.shared[file_list]]

    def _find(self, patterns: tuple[str, ...], detector: str) -> Collection:
        paths = []
        for pattern in patterns:
            if not (found := formats.matching(pattern)):
                raise OutOfReach(
                    f"{pattern}: no such {detector} data file. "
                    f"Correct data.{detector} in the configuration, or supply the file."
                )
            paths += found
        paths = formats.expand_caches(paths)
        if len(paths) > MAX_FILES:
            raise InputError(f"{patterns[0]}: over {MAX_FILES:,} files. Merge them.")
        return Collection(patterns, tuple(paths))

    def _read_segments(self, name: str | None) -> tuple[np.ndarray, str | None]:
        if name is None:
            return intervals.EVERYTHING, None
        rows = read_segments(Path(name).expanduser())
        return rows, self.share(rows.tolist())

    def source(
        self, pulsar: Pulsar, detector: str, entry: Record, harmonic: float, name: str
    ) -> Source | Missing:
        """`entry` is one run's block of the configuration, in which {pulsar} stands for `name`."""
        patterns = [
            pattern.replace("{pulsar}", glob.escape(name)).replace("{harmonic}", f"{harmonic:g}")
            for pattern in entry["files"]
        ]
        listed = (entry.get("segments") or "").replace("{pulsar}", name) or None
        origin = {"files": patterns, "segments": listed}
        options: Record = {key: entry.get(key) for key in ("scale", "channel", "window")}
        known = dict(options)
        try:
            segments, known["segments"] = self._segments(listed)
            collection = self._collection(tuple(patterns), detector)
            request = Request(pulsar, detector, harmonic, segments, **options)
            formats.check_options(collection.format, request, collection.paths[0])
            paths = tuple(collection.format.select(collection.paths, request))
            self.file_list(paths)
            earliest = self._earliest(collection.format, paths)
        except OutOfReach as fault:
            return Missing(str(fault), known, origin)
        except NoData as fault:
            return Missing(str(fault), known, None)
        return Source(collection, paths, request, known, earliest, origin)
