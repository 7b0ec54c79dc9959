"""Known instrumental lines, by detector."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.loaders.formats import matching
from py5vec.loaders.lists.line_list import ALWAYS, band_of, read_line_list
from py5vec.model import intervals
from py5vec.model.detectors import site
from py5vec.model.times import PLAUSIBLE_GPS

# By detector, or under "" for all: rows of each line's low and high edges, in Hz, and of the
# GPS start and end of a time for which it is listed.
Lines = Mapping[str, np.ndarray]
EDGES, TIMES = slice(0, 2), slice(2, 4)
_NO_LINES = np.empty((0, 4))


def known_lines(*given: Any) -> dict[str, np.ndarray]:
    """From files, from lists of files and of lines, or from either by detector."""
    found: dict[str, np.ndarray] = {}
    for one in given:
        for name, source in one.items() if isinstance(one, Mapping) else [("", one)]:
            if name:
                site(name.upper())
            if source is not None:
                earlier = found.get(name.upper(), _NO_LINES)
                found[name.upper()] = np.concatenate([earlier, _bands(source)])
    return found


def _bands(source: Any) -> np.ndarray:
    items: Any = [source] if isinstance(source, str | os.PathLike | Real) else source
    bands = [_NO_LINES]
    for item in items:
        if isinstance(item, str | os.PathLike):
            paths = matching(os.fspath(item)) or [Path(item)]
            bands += map(read_line_list, paths)
        else:
            numbers = np.ravel(item).tolist()
            has_times = len(numbers) == 4 and numbers[3] > PLAUSIBLE_GPS[0]
            band, times = (numbers[EDGES], numbers[TIMES]) if has_times else (numbers, ALWAYS)
            bands.append(np.array([[*band_of(band, "lines"), *times]]))
    return np.concatenate(bands)


def lines_of(lines: Lines, detector: str) -> np.ndarray | None:
    """None if no list applies to that detector."""
    own = [bands for name, bands in lines.items() if name in ("", detector)]
    return np.concatenate(own) if own else None


def between(bands: np.ndarray, low: float, high: float) -> np.ndarray:
    """The lines that reach into a range of frequencies."""
    return bands[(bands[:, 1] >= low) & (bands[:, 0] <= high)]


def during(bands: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """The edges of the lines that are listed for any part of some sorted stretches of GPS time."""
    starts, ends = bands[:, TIMES].T
    ended_before = np.searchsorted(stretches[:, 1], starts, side="right")
    begun = np.searchsorted(stretches[:, 0], ends)
    return np.unique(bands[begun > ended_before, EDGES], axis=0)


def covered_share(bands: np.ndarray, low: float, high: float) -> float:
    covered = intervals.intersect(intervals.merge(bands), np.array([[low, high]]))
    return intervals.duration(covered) / (high - low)
