"""When a source has data, as nearly as can be told cheaply. It sizes the jobs."""

import contextlib
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from py5vec.campaign.planning.inputs import DetectorInput
from py5vec.errors import InputError, NoData, muted_warnings
from py5vec.loaders import formats
from py5vec.loaders.bsd import bsd_loader
from py5vec.model import intervals
from py5vec.model.times import DAY

_SPAN_IN_NAME = re.compile(r"(\d{9,10})-(\d+)\.\w+$")
_LONGEST_UNOPENED = DAY  # of a file, whose own gaps then leave few segments empty
_FEW_FILES = 24  # which are all opened. More are taken to be in order of time


def extent(source: DetectorInput) -> tuple[float, float]:
    """From the files' names, else from the first and last files. It may fall short."""
    named = _named(source.paths)
    whole = named or _opened(source, source.paths)
    return _within_segments(source, *whole)


def whole_extent(source: DetectorInput) -> tuple[float, float]:
    """`extent`, for a search that must not fall short. A BSD file's name gives only its start."""
    kind, paths = source.collection.format, source.paths
    if kind is not formats.BSD:
        named = _named(paths) if all(_SPAN_IN_NAME.search(path.name) for path in paths) else None
        if named:
            return _within_segments(source, *named)
    dates = {path: bsd_loader.named_time(path) or 0 for path in paths}
    if kind is formats.BSD and all(dates.values()):
        paths = (min(paths, key=dates.__getitem__), max(paths, key=dates.__getitem__))
    elif len(paths) > _FEW_FILES:
        paths = (paths[0], paths[-1])
    times: list[float] = []
    for path in paths:
        with contextlib.suppress(NoData):  # a file of another band
            times += _opened(source, (path,))
    if not any(times):
        times = list(_opened(source, source.paths))
    return _within_segments(source, min(filter(None, times), default=0.0), max(times))


def likely_times(source: DetectorInput) -> np.ndarray:
    """GPS intervals round the data, for a forecast. The files of one pulsar are taken to span what
    those of any other in their collection do, which spares opening them."""
    collection, segments = source.collection, source.request.segments
    if collection.likely_times is None:
        if collection.format is formats.STRAIN:
            collection.likely_times = intervals.merge(list(collection.spans.values()))
        else:
            everything = replace(source.request, segments=intervals.EVERYTHING)
            try:
                with muted_warnings():
                    whole = whole_extent(replace(source, request=everything))
            except InputError:  # its job will say what is wrong
                return intervals.NOTHING
            collection.likely_times = np.array([whole], float)
    return intervals.intersect(collection.likely_times, segments)


def stretches(source: DetectorInput) -> np.ndarray:
    """The GPS intervals that hold data. A file is opened unless its name gives a short span."""
    found = [intervals.NOTHING]
    for path in source.paths:
        named = _named((path,))
        if named and named[1] - named[0] <= _LONGEST_UNOPENED:
            found.append(np.array([named]))
            continue
        with contextlib.suppress(NoData):  # a file of another band
            found.append(_stretches_in(source, path))
    return intervals.intersect(intervals.merge(np.vstack(found)), source.request.segments)


def _within_segments(source: DetectorInput, start: float, end: float) -> tuple[float, float]:
    segments = source.request.segments
    return (max(start, segments[0, 0]), min(end, segments[-1, 1])) if len(segments) else (0, 0)


@lru_cache(maxsize=64)
def _named(paths: tuple[Path, ...]) -> tuple[float, float] | None:
    times = []
    for path in paths:
        if found := _SPAN_IN_NAME.search(path.name):
            start, other = int(found[1]), int(found[2])
            times += [start, other if other > start else start + other]
        elif date := bsd_loader.named_time(path):
            times.append(int(date) + bsd_loader.NAME_SLACK)
    return (min(times), max(times)) if len(set(times)) > 1 else None


def _opened(source: DetectorInput, paths: tuple[Path, ...]) -> tuple[float, float]:
    times: list[float] = []
    for path in dict.fromkeys((paths[0], paths[-1])):
        if source.collection.format.band:
            times += _stretches_in(source, path).ravel().tolist()
        else:
            times += formats.read_corrected(path).times[[0, -1]].tolist()
    return min(times, default=0.0), max(times, default=0.0)


def _stretches_in(source: DetectorInput, path: Path) -> np.ndarray:
    kind, request = source.collection.format, source.request
    if source.collection.absence:
        return np.array([source.collection.spans[path]], float)
    if kind.contents:
        return kind.contents(path, request).stretches
    if kind.band:
        bands = kind.band([path], request)
        return np.vstack([intervals.NOTHING, *(band.stretches for band in bands)])
    series = formats.read_corrected(path)
    return series.times[:, None] + np.array([-series.dt, series.dt]) / 2
