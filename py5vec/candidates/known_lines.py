"""Known instrumental lines, by detector."""

import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.loaders.formats import matching
from py5vec.loaders.line_list import band_of, read_line_list
from py5vec.model import intervals
from py5vec.model.detectors import site

# By detector, or under "" for all: rows of each line's low and high edges, in Hz.
Lines = Mapping[str, np.ndarray]


def known_lines(*given: Any) -> dict[str, np.ndarray]:
    """From files, from lists of files and of lines, or from either by detector."""
    found: dict[str, np.ndarray] = {}
    for one in given:
        for name, source in one.items() if isinstance(one, Mapping) else [("", one)]:
            if name:
                site(name.upper())
            if source is not None:
                earlier = found.get(name.upper(), intervals.NOTHING)
                found[name.upper()] = np.concatenate([earlier, _bands(source)])
    return found


def _bands(source: Any) -> np.ndarray:
    items: Any = [source] if isinstance(source, str | os.PathLike | Real) else source
    bands = [intervals.NOTHING]
    for item in items:
        if isinstance(item, str | os.PathLike):
            paths = matching(os.fspath(item)) or [Path(item)]
            bands += map(read_line_list, paths)
        else:
            bands.append(np.array([band_of(np.ravel(item).tolist(), "lines")]))
    return np.concatenate(bands)


def lines_of(lines: Lines, detector: str) -> np.ndarray | None:
    """None if no list applies to that detector."""
    own = [bands for name, bands in lines.items() if name in ("", detector)]
    return np.concatenate(own) if own else None


def between(bands: np.ndarray, low: float, high: float) -> np.ndarray:
    """The lines that reach into a range of frequencies."""
    return bands[(bands[:, 1] >= low) & (bands[:, 0] <= high)]


def covered_share(bands: np.ndarray, low: float, high: float) -> float:
    covered = intervals.intersect(intervals.merge(bands), np.array([[low, high]]))
    return intervals.duration(covered) / (high - low)
