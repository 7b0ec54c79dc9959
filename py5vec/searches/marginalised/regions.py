"""Regions far beyond a timing model's stated errors, and a quick search of one.

A region is an ellipsoid, which reaches so many sigmas in each independent error. Its grid is
coarse, and one Fourier transform gives all the templates along its longest axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from py5vec.inference.two_f import two_f_of_whitened
from py5vec.searches.assessment.timing import TOLERANCE

FARTHEST = 100.0  # sigmas. An error that is understated by more is no guide at all
_NEAREST = 4.0  # sigmas, within which the ordinary templates already lie
_SHRINK = 0.85  # of its reach, each time that a region is too large
_STEP = 0.9  # radians rms between templates, which on average lose 7% of 2F in each direction
_POOL = 1.0  # radians across a pool, for the farthest template, which then loses 8% of 2F
_FASTEST = 2.5  # radians from one sample to the next. At π the data's band ends
_BINS_A_TEMPLATE = 3  # of the transform. The farthest template then loses 9% of 2F
_AT_ONCE = 1_000_000  # templates times pools, to bound the memory


@dataclass(frozen=True, eq=False)
class Terms:
    """One coherent segment. At each time, `y` has the two whitened terms, and `rows` the radians
    that one sigma of each independent error adds."""

    y: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Region:
    """It reaches `sigmas` in each error, and `radians` rms along each of its axes, of which the
    longest is last. Each column of `axes` has the errors that move the phase by 1 radian along one.
    `grid` has a row of radians for each template across the longest axis."""

    sigmas: np.ndarray
    radians: np.ndarray
    axes: np.ndarray
    grid: np.ndarray

    def peaks(self, two_f: float) -> float:
        """How many chances noise has to reach that 2F. A peak is √(2π / 2F) radians wide, and this
        counts those in the box round the region, which is too many, and so is safe."""
        return float(np.prod(1 + 2 * self.radians * math.sqrt(two_f / math.tau)))


def regions(segments: Sequence[Terms], covariance: np.ndarray, work: float) -> list[Region]:
    """As wide as the data hold, and as the `work` allows, in templates times pools. `covariance` is
    that of the rows.

    The first is wide in all errors at once. If it falls short, each error gets a region that is
    wide in it alone.
    """
    squared_steps = np.hstack([np.diff(one.rows) for one in segments]) ** 2
    count = len(covariance)
    in_all = _widest(np.ones(count, bool), covariance, squared_steps, len(segments), work / 2)
    if in_all and in_all.sigmas[0] == FARTHEST:
        return [in_all]
    matters = FARTHEST * np.sqrt(np.diag(covariance)) > TOLERANCE
    found = [in_all] if in_all else []
    for is_wide in np.eye(count, dtype=bool)[matters]:
        in_one = _widest(is_wide, covariance, squared_steps, len(segments), work / matters.sum())
        if in_one and (not in_all or in_one.sigmas.max() > in_all.sigmas.max()):
            found.append(in_one)
    return found


def _widest(
    is_wide: np.ndarray,
    covariance: np.ndarray,
    squared_steps: np.ndarray,
    segments: int,
    work: float,
) -> Region | None:
    reach = FARTHEST
    while reach > _NEAREST:
        sigmas = np.where(is_wide, reach, _NEAREST)
        reach *= _SHRINK
        steps = np.sqrt(sigmas**2 @ squared_steps)
        if np.median(steps) > _FASTEST:
            continue
        variances, axes = np.linalg.eigh(covariance * np.outer(sigmas, sigmas))
        matters = np.cumsum(variances.clip(0)) > TOLERANCE**2
        if not matters.any():
            return None
        radians = np.sqrt(variances[matters])
        pools = np.minimum(steps / _POOL, 1).sum()
        grid = _grid(radians[:-1], most=work / (pools + segments * _bins(radians[-1])))
        if grid is not None:
            return Region(sigmas, radians, sigmas[:, None] * axes[:, matters] / radians, grid)
    return None


def _grid(radians: np.ndarray, most: float) -> np.ndarray | None:
    """The points that cover an ellipsoid of those half-widths. None if there are over `most`."""
    points, room = np.zeros((1, 0)), np.ones(1)  # `room` is 1 less the squared share of the way out
    for half_width in radians:
        each_side = np.rint(half_width * np.sqrt(room) / _STEP).astype(int)
        counts = 2 * each_side + 1
        if counts.sum() > most:
            return None
        along = _STEP * np.concatenate([np.arange(-side, side + 1) for side in each_side])
        points = np.column_stack([np.repeat(points, counts, axis=0), along])
        nearest = np.maximum(np.abs(along) - _STEP / 2, 0)  # of all that the point stands for
        room = np.maximum(np.repeat(room, counts) - (nearest / half_width) ** 2, 0)
    return points if len(points) <= most else None


def _bins(radians: float) -> int:
    return int(fft.next_fast_len(_BINS_A_TEMPLATE * (2 * math.ceil(radians / _STEP) + 1)))


def in_pools(segment: Terms, region: Region) -> Terms:
    """Summed over neighbouring times, while no template of the region changes its phase much."""
    steps = np.sqrt(region.sigmas**2 @ np.diff(segment.rows) ** 2)
    pool = np.append(0, np.cumsum(steps)) // _POOL
    _, firsts, counts = np.unique(pool, return_index=True, return_counts=True)
    y = np.add.reduceat(segment.y, firsts, axis=1)
    return Terms(y, np.add.reduceat(segment.rows, firsts, axis=1) / counts)


def loudest_templates(segments: Sequence[Terms], region: Region, count: int) -> np.ndarray:
    """So many rows of errors in sigmas, no two from the same line along the longest axis."""
    each_side, bins = math.ceil(region.radians[-1] / _STEP), _bins(region.radians[-1])
    along = np.arange(-each_side, each_side + 1)
    size = bins + sum(one.y.shape[1] for one in segments)
    values, places = [], []
    for part in np.array_split(region.grid, 1 + len(region.grid) * size // _AT_ONCE):
        each = [_two_f_along(one, region, part, bins)[along] for one in segments]
        total = np.sum(each, axis=0)
        values.append(total.max(axis=0))
        places.append(_STEP * along[total.argmax(axis=0)])
    loudest = np.argsort(np.concatenate(values))[-count:]
    points = np.column_stack([region.grid, np.concatenate(places)])
    return np.asarray(points[loudest] @ region.axes.T)


def _two_f_along(segment: Terms, region: Region, points: np.ndarray, bins: int) -> np.ndarray:
    """A row for each step along the longest axis, and a column for each of the grid's `points`.

    Each step turns a pool by one angle more. So the pools are put in bins by that angle, and the
    sums for all steps are the bins' Fourier transform.
    """
    rows = region.axes.T @ segment.rows
    radians = (rows[:-1].T @ points.T).astype(np.float32)
    turns = np.cos(radians) - 1j * np.sin(radians)
    bin_of_pool = np.rint(_STEP * rows[-1] * bins / math.tau).astype(int) % bins
    places = bin_of_pool, np.arange(len(bin_of_pool))
    sums = []
    for y in segment.y.astype(np.complex64):
        into_bins = sparse.csr_array((y, places), shape=(bins, len(y)))
        sums.append(fft.fft(into_bins @ turns, axis=0))
    return two_f_of_whitened(np.array(sums))
