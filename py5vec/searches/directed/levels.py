"""The sum over segments, in levels.

A row holds the counts of one point of one group, at every frequency. A group's row is the sum of
one row from each of its children, each shifted in frequency, and it serves many points of the level
above. The top level has by far the most points, and hardly any of its sums is its bin's loudest. So
it is pruned: it adds its children's maxima over cells of neighbouring frequencies, which bounds
every sum in a cell from above, and it works out only the cells whose bound is loud enough. No bin's
loudest is missed.

Of 36 segments, say, level 0 is all of them, level 1 has 3 groups of 12, level 2 has 12 groups of 3,
and level 3 has the segments themselves. Planning runs down the levels, to find the rows that a tile
needs (`_descend`). Summing runs up them, for a piece of the frequencies at a time (`search`).
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from py5vec.compiling import compiled
from py5vec.searches.directed import lanes
from py5vec.searches.directed.coherent import Coherent
from py5vec.searches.directed.cost import widest_chunk
from py5vec.searches.directed.lanes import CELL, WIDE
from py5vec.searches.directed.lattice import Lattice, distinct
from py5vec.searches.directed.loudest import Loudest, offer

PIECE = 2 * WIDE * CELL  # frequencies that are summed at once, so that rows stay in the cache


@compiled
def add_rows(rows: np.ndarray, below: np.ndarray, places: np.ndarray) -> None:
    """Each of `rows` is the sum of those that begin at its `places` in `below`."""
    flat, width = rows.reshape(-1), rows.shape[1]
    for row in range(len(places)):
        for k in range(0, width, WIDE):
            total = lanes.load(below, places[row, 0] + k)
            for child in range(1, places.shape[1]):
                total = lanes.add(total, lanes.load(below, places[row, child] + k))
            lanes.store(flat, row * width + k, total)


@compiled
def _bound_rows(bounds: np.ndarray, below: np.ndarray, places: np.ndarray) -> None:
    """`add_rows`, keeping only the maximum over each cell and the next. Those two hold any cell's
    worth of frequencies that begins in the first."""
    flat, stride = bounds.reshape(-1), bounds.shape[1]
    maxima = np.zeros(stride + WIDE + 1, np.uint16)
    for row in range(len(places)):
        for k in range(0, stride * CELL, WIDE):
            total = lanes.load(below, places[row, 0] + k)
            for child in range(1, places.shape[1]):
                total = lanes.add(total, lanes.load(below, places[row, child] + k))
            lanes.store(maxima, k // CELL, lanes.cell_maxima(total))
        for k in range(0, stride, WIDE):
            both = lanes.larger(lanes.load(maxima, k), lanes.load(maxima, k + 1))
            lanes.store(flat, row * stride + k, both)


@compiled
def _search_top(
    loudest: Loudest,
    frequency: int,
    bounds: np.ndarray,
    top_rows: np.ndarray,
    top_shifts: np.ndarray,
    below: np.ndarray,
    places: np.ndarray,
) -> None:
    """Offer the sums of a piece, from a `frequency` on, in the cells that their bounds leave."""
    flat, stride = bounds.reshape(-1), bounds.shape[1]
    sums = np.empty(CELL, np.uint16)
    for point in range(len(top_rows)):
        early = top_rows[point, 0] * stride + top_shifts[point, 0] // CELL
        middle = top_rows[point, 1] * stride + top_shifts[point, 1] // CELL
        late = top_rows[point, 2] * stride + top_shifts[point, 2] // CELL
        for k in range(0, PIECE // CELL, WIDE):
            bound = lanes.add(lanes.load(flat, early + k), lanes.load(flat, middle + k))
            bound = lanes.add(bound, lanes.load(flat, late + k))
            floors = lanes.load(loudest.floors, frequency // CELL + k)
            if not lanes.any_above(bound, floors):
                continue
            cell = lanes.next_above(bound, floors, 0)
            while cell < WIDE:
                start = (k + cell) * CELL
                total = lanes.load_cell(below, 0)  # the row of zeros
                for group in range(3):
                    row, shift = top_rows[point, group], top_shifts[point, group]
                    for child in range(places.shape[1]):
                        place = places[row, child] + shift + start
                        total = lanes.add(total, lanes.load_cell(below, place))
                if lanes.greatest(total) > loudest.floors[(frequency + start) // CELL]:
                    lanes.store(sums, 0, total)
                    offer(loudest, sums, frequency + start, point)
                cell = lanes.next_above(bound, floors, cell + 1)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Those that a tile needs of one level, each of a group and a point. A row is read at shifts
    from its `lows` to its `highs`, in steps from the top level's frequency. It begins at the first,
    and is `width` long."""

    groups: np.ndarray
    points: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    width: int


def _descend(
    lattice: Lattice, level: int, above: _Rows, has_data: np.ndarray
) -> tuple[_Rows, np.ndarray, np.ndarray]:
    """The next level's rows. And, with a column for each child, which of them each row `above`
    adds, and how far into it. A group with fewer children than others has the row −1 for the
    rest. A child gets no rows unless one of its segments `has_data`, but for the top level's
    three, of which an empty one gets a single row of zeros."""
    groups = np.unique(above.groups).tolist()
    with_data = {group: lattice.children_with(level, group, has_data) for group in groups}
    children_of = with_data if level else {0: list(lattice.children(0, 0))}
    most = max(map(len, children_of.values()))
    which = np.full((len(above.points), most), -1, np.int32)
    shifts = np.zeros((len(above.points), most), np.int32)
    found: list[tuple[np.ndarray, ...]] = []
    count = 0
    for group in groups:
        own = np.flatnonzero(above.groups == group) if level else slice(None)
        for column, child in enumerate(children_of[group]):
            nearest, shift = lattice.round(level, group, child, above.points[own])
            if child not in with_data[group]:
                nearest, shift = np.zeros_like(nearest), np.zeros_like(shift)
            starts, ends = above.lows[own] + shift, above.highs[own] + shift
            points, row_of = distinct(nearest)
            lows = np.full(len(points), starts.max())
            highs = np.full(len(points), ends.min())
            np.minimum.at(lows, row_of, starts)
            np.maximum.at(highs, row_of, ends)
            if level + 2 == len(lattice.steps.levels):  # a segment's rows are all made together
                lows[:] = lows.min()
            which[own, column] = count + row_of
            shifts[own, column] = starts - lows[row_of]
            found.append((np.full(len(points), child), points, lows, highs))
            count += len(points)
    children, points, lows, highs = map(np.concatenate, zip(*found, strict=True))
    width = WIDE * math.ceil((above.width + shifts.max()) / WIDE)
    return _Rows(children, points, lows, highs, width), which, shifts


class SumInLevels:
    """Of one tile's `points`, over each segment that `has_data`."""

    def __init__(self, lattice: Lattice, points: np.ndarray, has_data: np.ndarray) -> None:
        self._lattice = lattice
        zeros = np.zeros(len(points), np.int64)
        self._rows = [_Rows(zeros, points, zeros, zeros, PIECE + CELL)]
        self._links = []
        for level in range(len(lattice.steps.levels) - 1):
            rows, which, shifts = _descend(lattice, level, self._rows[-1], has_data)
            self._rows.append(rows)
            self._links.append((which, shifts))

    def search(self, coherent: Coherent, loudest: Loudest) -> None:
        """Offer every frequency of every point."""
        last = len(self._rows) - 1
        start = loudest.first // CELL * CELL
        in_chunk = self._chunk_width(loudest.end - start)

        # The segments' rows last for a chunk of many pieces, and the groups' for one piece. The top
        # level's are never stored, and its children's only as bounds.
        widths = [rows.width for rows in self._rows]
        widths[last] += in_chunk - PIECE
        stores, places = {}, {}
        for level in range(2, last + 1):
            # A first row of zeros stands for a child that a group does not have.
            stores[level] = np.zeros((1 + len(self._rows[level].points), widths[level]), np.uint16)
            which, shifts = self._links[level - 1]
            places[level - 1] = (which + np.int64(1)) * widths[level] + shifts
        # Its last row is room for a store to overrun.
        bounds = np.zeros((len(self._rows[1].points) + 1, widths[1] // CELL), np.uint16)

        for chunk in range(start, loudest.end, in_chunk):
            width = min(in_chunk, loudest.end - chunk)
            self._fill_segments(coherent, stores[last][1:], loudest.origin + chunk, width)
            for offset in range(0, width, PIECE):
                below = stores[last].reshape(-1)[offset:]
                for level in reversed(range(2, last)):
                    add_rows(stores[level][1:], below, places[level])
                    below = stores[level].reshape(-1)
                _bound_rows(bounds, below, places[1])
                _search_top(loudest, chunk + offset, bounds, *self._links[0], below, places[1])

    def _chunk_width(self, frequencies: int) -> int:
        """Whole pieces, in equal chunks that each fit in memory."""
        of_segments = self._rows[-1]
        widest = widest_chunk(self._lattice.extent, self._lattice.steps, len(of_segments.points))
        # A chunk is no narrower than the spread of the shifts, which is worked out for each.
        most = max(of_segments.width, widest) // PIECE
        pieces = math.ceil(frequencies / PIECE)
        return PIECE * math.ceil(pieces / math.ceil(pieces / most))

    def _fill_segments(self, coherent: Coherent, rows: np.ndarray, first: int, width: int) -> None:
        of_segments = self._rows[-1]
        firsts = np.flatnonzero(np.diff(of_segments.groups, prepend=-1, append=-1))
        for row, end in pairwise(firsts):
            segment = int(of_segments.groups[row])
            low = int(of_segments.lows[row])
            reached = int(of_segments.highs[row:end].max()) - low
            own = slice(row, end)
            coherent.fill(rows[own], segment, of_segments.points[own], first + low, width + reached)
