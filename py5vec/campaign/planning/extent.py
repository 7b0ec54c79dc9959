"""When a source's data begin and end, as nearly as can be told cheaply. It sizes the jobs."""

import re
from functools import lru_cache
from pathlib import Path

from py5vec.campaign.planning.inputs import Source
from py5vec.loaders import bsd_loader, formats
from py5vec.loaders.request import Request


def extent(source: Source) -> tuple[float, float]:
    """From the files' names, else from the first and last files. It may fall short."""
    named = _named(source.paths)
    start, end = named or _opened(source.collection.format, source.paths, source.request)
    segments = source.request.segments
    return (max(start, segments[0, 0]), min(end, segments[-1, 1])) if len(segments) else (0, 0)


@lru_cache(maxsize=64)
def _named(paths: tuple[Path, ...]) -> tuple[float, float] | None:
    times = []
    for path in paths:
        if found := re.search(r"(\d{9,10})-(\d+)\.\w+$", path.name):
            start, other = int(found[1]), int(found[2])
            times += [start, other if other > start else start + other]
        elif date := bsd_loader.named_time(path):
            times.append(int(date) + bsd_loader.NAME_SLACK)
    return (min(times), max(times)) if len(set(times)) > 1 else None


def _opened(kind: formats.Format, paths: tuple[Path, ...], request: Request) -> tuple[float, float]:
    times: list[float] = []
    for path in dict.fromkeys((paths[0], paths[-1])):
        if kind.contents:
            times += kind.contents(path, request).stretches.ravel().tolist()
        elif kind.band:
            times += [t for band in kind.band([path], request) for t in band.stretches.ravel()]
        else:
            times += formats.read_corrected(path).times[[0, -1]].tolist()
    return min(times, default=0.0), max(times, default=0.0)
