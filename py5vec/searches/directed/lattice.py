"""Which coherent template a template of the whole search uses in each segment.

A group of neighbouring segments needs a far coarser grid than the whole. So a template is rounded
to the grid of each group of the level below it, that one to the grids of the next level, and so on
down to single segments. Each rounding gives a point of the lower grid, and a shift in frequency.
None of it depends on the ends of the spin's ranges, so all jobs use one lattice.
"""

import itertools
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.searches.directed.cost import tile_shape
from py5vec.searches.directed.extent import Extent
from py5vec.searches.directed.ranges import Ranges
from py5vec.searches.directed.steps import Steps
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.terms import carried

# A second spin-down f̈ is best matched in a segment of length L by a frequency that is f̈L² times
# this above the frequency in the segment's middle.
CUBIC_LEAN = 1 / 40
FIRST, SECOND, PERIOD, ASINI, NODE = range(5)  # the columns of a point


@dataclass(frozen=True)
class Lattice:
    """Of one zone. A point of a grid is a row of whole steps, one for each of `Level.steps`."""

    tiling: Tiling
    ranges: Ranges

    @cached_property
    def steps(self) -> Steps:
        return self.tiling.steps(self.ranges)

    @cached_property
    def extent(self) -> Extent:
        return self.tiling.extent(self.ranges)

    def points(self, *axes: range) -> np.ndarray:
        """The top level's, for some steps along each of `extent.axes`."""
        grids = np.meshgrid(*(np.arange(axis.start, axis.stop) for axis in axes), indexing="ij")
        points = np.array([grid.ravel() for grid in grids]).T
        if orbit := self.extent.orbit:
            points[:, NODE] += orbit.node_offset(points[:, PERIOD])
        return points

    def tiles(self) -> Iterator[np.ndarray]:
        """All the top level's points, a tile of neighbours at a time."""
        pieces = [
            [axis[first : first + size] for first in range(0, len(axis), size)]
            for axis, size in zip(
                self.extent.axes, tile_shape(self.extent, self.steps), strict=True
            )
        ]
        for axes in itertools.product(*pieces):
            yield self.points(*axes)

    def templates(self, frequencies: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From steps of the top level to templates, at the epochs that the ranges have."""
        values = points * self.steps.levels[0].steps
        values[:, :PERIOD] += self.ranges.origin
        if orbit := self.extent.orbit:
            values[:, PERIOD:] += orbit.origin
            values[:, NODE] -= orbit.turns * values[:, PERIOD]
        return np.column_stack([frequencies * self.steps.frequency, values])

    def children(self, level: int, group: int) -> range:
        """The groups of the next level that make up a group."""
        first, end = self.steps.levels[level].firsts[group : group + 2]
        below = self.steps.levels[level + 1].firsts
        return range(bisect_left(below, first), bisect_left(below, end))

    def children_with(self, level: int, group: int, is_wanted: np.ndarray) -> list[int]:
        """Those `children` that hold any segment that `is_wanted`."""
        firsts = self.steps.levels[level + 1].firsts
        children = self.children(level, group)
        return [child for child in children if is_wanted[firsts[child] : firsts[child + 1]].any()]

    def _epoch(self, level: int, group: int) -> tuple[float, float]:
        """The time at which a group's spin-down is given, and how far its frequency lies above the
        frequency at that time, for each unit of second spin-down. It is the segments' mean."""
        if level == 0:
            return self.ranges.reference_gps, 0.0
        first, end = self.steps.levels[level].firsts[group : group + 2]
        length = self.tiling.length
        spread = ((end - first) ** 2 - 1) / 12
        return self.tiling.start + length * (first + end) / 2, length**2 * (spread / 2 + CUBIC_LEAN)

    def round(
        self, level: int, group: int, child: int, points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The points of a `child` that are nearest to some of its group's, and the steps by which
        its frequency is above the group's."""
        epoch, lean = self._epoch(level, group)
        child_epoch, child_lean = self._epoch(level + 1, child)
        later = child_epoch - epoch
        values = points.T * np.array(self.steps.levels[level].steps)[:, None]
        drift = values[FIRST] * later + values[SECOND] * (later**2 / 2 + child_lean - lean)
        values[FIRST] += values[SECOND] * later
        if orbit := self.extent.orbit:
            # The node that, with the origin's period, gives the same angle in the child's middle.
            period, _, node = orbit.origin
            behind = values[NODE] + values[PERIOD] * (child_epoch - node) / period
            values[NODE] = behind * period / (period + values[PERIOD])
        values /= np.array(self.steps.levels[level + 1].steps)[:, None]
        shifts = np.rint(drift / self.steps.frequency)
        return np.rint(values).astype(np.int64).T, shifts.astype(np.int64)

    def in_segments(
        self, points: np.ndarray, segments: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """For points of the top level: the points and the shifts in each segment, a row each.
        `segments` are the rising numbers of those that are wanted, by default all."""
        numbers = np.arange(self.tiling.count)
        is_wanted = np.isin(numbers, numbers if segments is None else segments)
        found = {0: (points, np.zeros(len(points), np.int64))}
        for level in range(len(self.steps.levels) - 1):
            below = {}
            for group, (own, shift) in found.items():
                for child in self.children_with(level, group, is_wanted):
                    nearest, further = self.round(level, group, child, own)
                    below[child] = nearest, shift + further
            found = below
        in_each, shifts = zip(*found.values(), strict=True)
        return np.array(in_each), np.array(shifts)

    def coherent(self, segment: int, frequencies: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From a segment's steps to templates whose reference time is its middle."""
        epoch, lean = self._epoch(len(self.steps.levels) - 1, segment)
        values = points * self.steps.levels[-1].steps
        if orbit := self.extent.orbit:
            period, asini, node = orbit.origin
            turns_since_node = ((epoch - node) % period - values[:, NODE]) / period
            values[:, PERIOD] += period
            values[:, ASINI] += asini
            values[:, NODE] = epoch - turns_since_node * values[:, PERIOD]
        frequency = frequencies * self.steps.frequency - lean * values[:, SECOND]
        templates = np.column_stack([frequency, values])
        origin = np.array([0.0, *self.ranges.origin])
        templates[:, :3] += carried(origin, epoch - self.ranges.reference_gps)
        return templates


def distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` of the rows with its inverse, but without sorting: they lie close together."""
    columns = points.T
    lowest = columns.min(axis=1, keepdims=True)
    shape = tuple(columns.max(axis=1) - lowest[:, 0] + 1)
    cells = np.ravel_multi_index(tuple(columns - lowest), shape)
    is_used = np.zeros(np.prod(shape), bool)
    is_used[cells] = True
    used = np.array(np.unravel_index(np.flatnonzero(is_used), shape)) + lowest
    return used.T, (np.cumsum(is_used) - 1)[cells]
