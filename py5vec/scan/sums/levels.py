"""The sum over segments, in levels.

A row holds the counts of one point of one group, at every frequency. A group's row is the sum of
one row from each of its children, each shifted in frequency, and it serves many points of the level
above. The top level has by far the most points, and hardly any of its sums is its bin's loudest. So
it is pruned: it adds its children's maxima over bunches of eight frequencies, which bounds every
sum in a bunch from above, and it works out only the bunches whose bound is loud enough. No bin's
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
from py5vec.scan.box import Templates, concatenated, how_many, pick
from py5vec.scan.cost import widest_chunk
from py5vec.scan.lattice import Lattice, distinct
from py5vec.scan.sums import lanes
from py5vec.scan.sums.coherent import CoherentTwoF
from py5vec.scan.sums.lanes import BUNCH, WIDE
from py5vec.scan.sums.loudest import LoudestSoFar, keep_loudest

PIECE = 2 * WIDE * BUNCH  # frequencies that are summed at once, so that rows stay in the cache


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
    """`add_rows`, keeping only the maximum over each bunch and the next. Those two hold any eight
    frequencies that begin in the first."""
    flat, stride = bounds.reshape(-1), bounds.shape[1]
    maxima = np.zeros(stride + WIDE + 1, np.uint16)
    for row in range(len(places)):
        for k in range(0, stride * BUNCH, WIDE):
            total = lanes.load(below, places[row, 0] + k)
            for child in range(1, places.shape[1]):
                total = lanes.add(total, lanes.load(below, places[row, child] + k))
            lanes.store(maxima, k // BUNCH, lanes.bunch_maxima(total))
        for k in range(0, stride, WIDE):
            both = lanes.larger(lanes.load(maxima, k), lanes.load(maxima, k + 1))
            lanes.store(flat, row * stride + k, both)


@compiled
def _search_top(
    loudest: LoudestSoFar,
    frequency: int,
    bounds: np.ndarray,
    top_rows: np.ndarray,
    top_shifts: np.ndarray,
    below: np.ndarray,
    places: np.ndarray,
) -> None:
    """Keep the loudest sums of a piece from a `frequency` on. `top_rows` and `top_shifts` have a
    column for each of the top level's three children."""
    flat, stride = bounds.reshape(-1), bounds.shape[1]
    sums = np.empty(BUNCH, np.uint16)
    for point in range(len(top_rows)):
        early = top_rows[point, 0] * stride + top_shifts[point, 0] // BUNCH
        middle = top_rows[point, 1] * stride + top_shifts[point, 1] // BUNCH
        late = top_rows[point, 2] * stride + top_shifts[point, 2] // BUNCH
        for k in range(0, PIECE // BUNCH, WIDE):
            bound = lanes.add(lanes.load(flat, early + k), lanes.load(flat, middle + k))
            bound = lanes.add(bound, lanes.load(flat, late + k))
            to_beat = lanes.load(loudest.to_beat, frequency // BUNCH + k)
            if not lanes.any_above(bound, to_beat):
                continue
            bunch = lanes.next_above(bound, to_beat, 0)
            while bunch < WIDE:
                start = (k + bunch) * BUNCH
                total = lanes.load_bunch(below, 0)  # the row of zeros
                for group in range(3):
                    row, shift = top_rows[point, group], top_shifts[point, group]
                    for child in range(places.shape[1]):
                        place = places[row, child] + shift + start
                        total = lanes.add(total, lanes.load_bunch(below, place))
                if lanes.greatest(total) > loudest.to_beat[(frequency + start) // BUNCH]:
                    lanes.store(sums, 0, total)
                    keep_loudest(loudest, sums, frequency + start, point)
                bunch = lanes.next_above(bound, to_beat, bunch + 1)


@dataclass(frozen=True, eq=False)
class _LevelRows:
    """Those that a tile needs of one level, each of a group and a point. A row is read at shifts
    from its `lows` to its `highs`, in steps from the top level's frequency. It begins at the first,
    and is `width` long."""

    groups: np.ndarray
    points: Templates
    lows: np.ndarray
    highs: np.ndarray
    width: int


def _descend(
    lattice: Lattice, level: int, above: _LevelRows, has_data: np.ndarray
) -> tuple[_LevelRows, np.ndarray, np.ndarray]:
    """The next level's rows. And, with a column for each child, which of them each row `above`
    adds, and how far into it. A group with fewer children than others has the row −1 for the
    rest. A child gets no rows unless one of its segments `has_data`, but for the top level's
    three, of which an empty one gets a single row of zeros."""
    groups = np.unique(above.groups).tolist()
    with_data = {group: lattice.children(level, group, has_data) for group in groups}
    children_of = with_data if level else {0: lattice.children(0, 0, np.ones_like(has_data))}
    most = max(map(len, children_of.values()))
    which = np.full((len(above.groups), most), -1, np.int32)
    shifts = np.zeros((len(above.groups), most), np.int32)
    all_groups, all_points, all_lows, all_highs = list[int](), [], [], []
    for group in groups:
        rows = np.flatnonzero(above.groups == group) if level else slice(None)
        for column, child in enumerate(children_of[group]):
            nearest, shift = lattice.round(level, group, child, pick(above.points, rows))
            if child not in with_data[group]:
                nearest, shift = dict.fromkeys(nearest, 0 * shift), 0 * shift
            starts, ends = above.lows[rows] + shift, above.highs[rows] + shift
            points, row_of = distinct(nearest)
            lows = np.full(how_many(points), starts.max())
            highs = np.full(how_many(points), ends.min())
            np.minimum.at(lows, row_of, starts)
            np.maximum.at(highs, row_of, ends)
            if level + 2 == len(lattice.steps.levels):  # a segment's rows are all made together
                lows[:] = lows.min()
            which[rows, column] = len(all_groups) + row_of
            shifts[rows, column] = starts - lows[row_of]
            all_groups += [child] * how_many(points)
            all_points.append(points)
            all_lows.append(lows)
            all_highs.append(highs)
    lows, highs = np.concatenate(all_lows), np.concatenate(all_highs)
    width = WIDE * math.ceil((above.width + shifts.max()) / WIDE)
    return (
        _LevelRows(np.array(all_groups), concatenated(all_points), lows, highs, width),
        which,
        shifts,
    )


class SumInLevels:
    """Of one tile's `points`, over each segment that `has_data`."""

    def __init__(self, lattice: Lattice, points: Templates, has_data: np.ndarray) -> None:
        self._lattice = lattice
        zeros = np.zeros(how_many(points), np.int64)
        self._rows = [_LevelRows(zeros, points, zeros, zeros, PIECE + BUNCH)]
        self._links = []
        for level in range(len(lattice.steps.levels) - 1):
            rows, which, shifts = _descend(lattice, level, self._rows[-1], has_data)
            self._rows.append(rows)
            self._links.append((which, shifts))

    def search(self, coherent: CoherentTwoF, loudest: LoudestSoFar) -> None:
        """Keep the loudest sums of every frequency of every point."""
        last = len(self._rows) - 1
        start = loudest.first // BUNCH * BUNCH
        in_chunk = self._chunk_width(loudest.end - start)

        # The segments' rows last for a chunk of many pieces, and the groups' for one piece. The top
        # level's are never stored, and its children's only as bounds.
        widths = [rows.width for rows in self._rows]
        widths[last] += in_chunk - PIECE
        stores, places = {}, {}
        for level in range(2, last + 1):
            # A first row of zeros stands for a child that a group does not have.
            stores[level] = np.zeros((1 + len(self._rows[level].groups), widths[level]), np.uint16)
            which, shifts = self._links[level - 1]
            places[level - 1] = (which + np.int64(1)) * widths[level] + shifts
        # Its last row is room for a store to overrun.
        bounds = np.zeros((len(self._rows[1].groups) + 1, widths[1] // BUNCH), np.uint16)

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
        widest = widest_chunk(self._lattice, len(of_segments.groups))
        # A chunk is no narrower than the spread of the shifts, which is worked out for each.
        most = max(of_segments.width, widest) // PIECE
        pieces = math.ceil(frequencies / PIECE)
        return PIECE * math.ceil(pieces / math.ceil(pieces / most))

    def _fill_segments(
        self, coherent: CoherentTwoF, rows: np.ndarray, first: int, width: int
    ) -> None:
        of_segments = self._rows[-1]
        firsts = np.flatnonzero(np.diff(of_segments.groups, prepend=-1, append=-1))
        for row, end in pairwise(firsts):
            segment = int(of_segments.groups[row])
            low = int(of_segments.lows[row])
            reached = int(of_segments.highs[row:end].max()) - low
            points = pick(of_segments.points, slice(row, end))
            coherent.fill(rows[row:end], segment, points, first + low, width + reached)
