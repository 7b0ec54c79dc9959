"""The rows that a tile needs in each level, and which rows of its children each of them adds.

A row is one point of one group's grid, at every frequency. From the top down, each point is rounded
to the grid of each of its group's children. That gives a row of the child, and a shift in
frequency.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.sky.lattice import Runs, TileLattice
from py5vec.scan.sky.plan import TOP_CHILDREN
from py5vec.scan.sky.tile import MOVES

_UNUSED = np.iinfo(np.int32).max


@compiled
def _round_points(
    cells: np.ndarray,
    shifts: np.ndarray,
    lowest: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    stride: np.ndarray,
    shape: np.ndarray,
) -> None:
    """Give each point of some runs its cell in a grid of that `shape`, and its shift. Keep each
    cell's `lowest` shift. A run's start has its steps from the grid's corner, and then its
    shift."""
    point = 0
    for run in range(len(counts)):
        own_cells, own_shifts = cells[point:], shifts[point:]
        count = counts[run]
        for k in range(count):
            own_cells[k] = 0
            own_shifts[k] = np.int32(np.rint(starts[run, MOVES] + k * stride[MOVES]))
        for axis in range(MOVES):
            if shape[axis] > 1:
                start, pace, size = starts[run, axis] + 0.5, stride[axis], np.int32(shape[axis])
                for k in range(count):
                    step = np.int32(min(max(start + k * pace, 0.0), size - 0.5))
                    own_cells[k] = own_cells[k] * size + step
        for k in range(count):
            lowest[own_cells[k]] = min(lowest[own_cells[k]], own_shifts[k])
        point += count


@compiled
def _number_rows(
    cells: np.ndarray, shifts: np.ndarray, row_of_cell: np.ndarray, lowest: np.ndarray
) -> None:
    """Turn cells into rows, and count each shift from its row's `lowest`."""
    for point in range(len(cells)):
        shifts[point] -= lowest[cells[point]]
        cells[point] = row_of_cell[cells[point]]


@dataclass(frozen=True, eq=False)
class GroupRows:
    """Of a `group`, by its number: their `moves`, and the step at which each begins, counted from
    the top level's frequency. The `first` is that of its level's rows, of which row 0 is zeros."""

    group: int
    first: int
    moves: np.ndarray
    lows: np.ndarray


@dataclass(frozen=True, eq=False)
class Links:
    """From a level to the next, which has those `groups`. For each child and each row above, `rows`
    and `shifts` say which row is added, and from how far into it."""

    groups: list[GroupRows]
    rows: np.ndarray
    shifts: np.ndarray

    @property
    def size(self) -> int:
        """The rows of the next level, with its row of zeros."""
        return self.groups[-1].first + len(self.groups[-1].moves)


def links_of(lattice: TileLattice, has_data: np.ndarray) -> list[Links]:
    """From each level but the last. A group gets no rows unless one of its segments `has_data`."""
    top = lattice.runs
    parents, found = [(0, 0, top, np.zeros(len(top.counts), int))], []
    for level in range(len(lattice.levels)):
        found.append(_descend(lattice, level, parents, has_data))
        parents = [
            (one.group, one.first - 1, Runs.of_points(one.moves), one.lows)
            for one in found[-1].groups
        ]
    return found


def _descend(
    lattice: TileLattice,
    level: int,
    parents: list[tuple[int, int, Runs, np.ndarray]],
    has_data: np.ndarray,
) -> Links:
    """Each parent is a group's number, its first row, its points, and the `lows` of its runs."""
    below = lattice.levels[level]
    # The top's frequency is that at the reference time, so its moves add no shifts.
    firsts: tuple[int, ...] = (0, len(has_data))
    of_parents = np.zeros((1, MOVES))
    if level:
        firsts, of_parents = lattice.levels[level - 1].firsts, lattice.levels[level - 1].shifts
    children = {}
    for group, *_ in parents:
        first, end = (bisect_left(below.firsts, one) for one in firsts[group : group + 2])
        children[group] = [
            one for one in range(first, end) if has_data[slice(*below.firsts[one : one + 2])].any()
        ]
    most = max(map(len, children.values())) if level else TOP_CHILDREN
    rows, shifts = np.zeros((2, most, sum(runs.size for _, _, runs, _ in parents)), np.int32)

    groups, first_row = list[GroupRows](), 1
    for group, first, runs, lows in parents:
        for column, child in enumerate(children[group]):
            own = (column, slice(first, first + runs.size))
            to_child = np.vstack([below.to_steps[child], below.shifts[child] - of_parents[group]])
            starts, stride = runs.starts @ to_child.T, to_child @ runs.stride
            starts[:, :MOVES] += below.middle(child)
            starts[:, MOVES] += lows
            shape = below.shape[child]
            lowest = np.full(math.prod(shape), _UNUSED, np.int32)
            _round_points(rows[own], shifts[own], lowest, starts, runs.counts, stride, shape)

            used = np.flatnonzero(lowest != _UNUSED)
            if level + 1 == len(lattice.levels):  # a segment's rows are all made together
                lowest[used] = lowest[used].min()
            row_of_cell = np.zeros(len(lowest), np.int32)
            row_of_cell[used] = first_row + np.arange(len(used))
            _number_rows(rows[own], shifts[own], row_of_cell, lowest)
            moves = below.moves_at(child, np.transpose(np.unravel_index(used, shape)))
            groups.append(GroupRows(child, first_row, moves, lowest[used]))
            first_row += len(used)
    return Links(groups, rows, shifts)
