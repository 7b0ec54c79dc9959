"""Sets of half-open intervals [start, end), held as sorted, disjoint rows of an (n, 2) array."""

import numpy as np
from numpy.typing import ArrayLike

from py5vec.errors import InputError

NOTHING = np.empty((0, 2))
EVERYTHING = np.array([[-np.inf, np.inf]])


def merge(rows: ArrayLike) -> np.ndarray:
    """The union of any intervals."""
    try:
        given = np.asarray(rows, dtype=float)
        rows = given.reshape(-1, 2)
        if given.ndim > 1 and given.size and given.shape[-1] != 2:
            raise ValueError("further columns would be taken for times")
    except (TypeError, ValueError):
        raise InputError(
            "Segments are pairs of GPS times, as in [(start, end), ...]. For a file of them, use "
            "py5vec.read_segments(path)."
        ) from None
    return _covered(rows[rows[:, 1] > rows[:, 0]], 1)


def union(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return merge(np.concatenate([a, b]))


def intersect(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _covered(np.concatenate([a, b]), 2)


def subtract(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return intersect(a, merge(np.concatenate([[-np.inf], b.ravel(), [np.inf]])))


def bridged(rows: np.ndarray, gap: float) -> np.ndarray:
    """With every gap that is shorter than `gap` closed."""
    if not len(rows):
        return rows
    is_open = rows[1:, 0] - rows[:-1, 1] >= gap
    return np.column_stack([rows[np.append(True, is_open), 0], rows[np.append(is_open, True), 1]])


def duration(rows: np.ndarray) -> float:
    return float(np.sum(rows[:, 1] - rows[:, 0]))


def contains(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.searchsorted(rows.ravel(), points, side="right") % 2 == 1


def spread(rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The points by which the given shares of the intervals' duration have passed."""
    lengths = rows[:, 1] - rows[:, 0]
    ends = np.cumsum(lengths)
    index = np.searchsorted(ends, levels * ends[-1])
    return rows[index, 1] - (ends[index] - levels * ends[-1])


def runs(mask: np.ndarray) -> np.ndarray:
    """The index intervals over which `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _covered(rows: np.ndarray, depth: int) -> np.ndarray:
    """Where at least `depth` of the intervals overlap."""
    edges, index = np.unique(rows.ravel(), return_inverse=True)
    steps = np.bincount(index, np.tile([1, -1], len(rows)), minlength=len(edges))
    return edges[runs(np.cumsum(steps) >= depth)]
