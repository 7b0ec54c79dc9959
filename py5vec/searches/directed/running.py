"""The sum over segments, one after another, for searches whose coherent templates are the cost.

That is so with an orbit, or with very few segments. A wandering spin needs it too: before each
segment is added, each frequency takes the best sum within reach, which is Viterbi's algorithm.
"""

import math

import numpy as np

from py5vec.compiling import compiled
from py5vec.searches.directed import lanes
from py5vec.searches.directed.coherent import Coherent
from py5vec.searches.directed.cost import widest_chunk
from py5vec.searches.directed.lanes import CELL, WIDE
from py5vec.searches.directed.lattice import Lattice, distinct
from py5vec.searches.directed.loudest import Loudest, offer


@compiled
def _add_segment(
    sums: np.ndarray, rows: np.ndarray, places: np.ndarray, width: int, reach: int
) -> None:
    """Add to each point's sums the row that begins at its place. A frequency's best sum within
    `reach` is written `reach` columns lower down, where the old ones are no longer needed."""
    flat, stride = sums.reshape(-1), sums.shape[1]
    for point in range(len(places)):
        for k in range(0, width, WIDE):
            best = lanes.load(flat, point * stride + k)
            for move in range(1, 2 * reach + 1):
                best = lanes.larger(best, lanes.load(flat, point * stride + k + move))
            total = lanes.add(best, lanes.load(rows, places[point] + k))
            lanes.store(flat, point * stride + k, total)


@compiled
def _offer_all(loudest: Loudest, sums: np.ndarray, frequency: int, width: int) -> None:
    for point in range(len(sums)):
        own = sums[point]
        for k in range(0, width, CELL):
            if lanes.greatest(lanes.load_cell(own, k)) > loudest.floors[(frequency + k) // CELL]:
                offer(loudest, own[k : k + CELL], frequency + k, point)


class RunningSum:
    """Of one tile's `points`, over each segment that `has_data`. A path moves in the others too."""

    def __init__(self, lattice: Lattice, points: np.ndarray, has_data: np.ndarray) -> None:
        self._lattice, self._count = lattice, len(points)
        self._segments = np.flatnonzero(has_data | lattice.tiling.wander)
        nearest, self._shifts = lattice.in_segments(points, self._segments)
        self._distinct = [distinct(own) for own in nearest]

    def search(self, coherent: Coherent, loudest: Loudest) -> None:
        """Offer every frequency of every point."""
        tiling, ranges = self._lattice.tiling, self._lattice.ranges
        reach = tiling.reach(ranges)
        start = loudest.first // CELL * CELL
        widest = widest_chunk(self._lattice.extent, self._lattice.steps, self._count)
        chunks = math.ceil((loudest.end - start) / widest)
        in_chunk = CELL * math.ceil((loudest.end - start) / chunks / CELL)

        stride = in_chunk + 2 * reach * tiling.count + WIDE
        spread = int(np.ptp(self._shifts, axis=1).max())
        most_rows = max(len(points) for points, _ in self._distinct)
        rows = np.zeros((most_rows, stride + spread), np.uint16)
        sums = np.empty((self._count, stride), np.uint16)
        for chunk in range(start, loudest.end, in_chunk):
            sums[:] = 0
            for number, segment in enumerate(self._segments.tolist()):
                points, row_of = self._distinct[number]
                # A path that ends in the chunk may still be this far outside it.
                outside = reach * (tiling.count - 1 - segment)
                width = in_chunk + 2 * outside
                low = int(self._shifts[number].min())
                shifts = self._shifts[number] - low
                first = loudest.origin + chunk - outside + low
                coherent.fill(rows[: len(points)], segment, points, first, width + shifts.max())
                _add_segment(sums, rows.reshape(-1), row_of * rows.shape[1] + shifts, width, reach)
            _offer_all(loudest, sums, chunk, in_chunk)
