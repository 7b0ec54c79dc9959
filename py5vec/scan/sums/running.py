"""The sum over segments, one after another, for searches whose coherent templates are the cost.

That is so with an orbit, or with very few segments. A wandering spin needs it too: before each
segment is added, each frequency takes the best sum within reach, which is Viterbi's algorithm.
"""

import math

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.box import Templates, how_many
from py5vec.scan.cost import widest_chunk
from py5vec.scan.lattice import Lattice, distinct
from py5vec.scan.sums import lanes
from py5vec.scan.sums.coherent import CoherentTwoF
from py5vec.scan.sums.lanes import BUNCH, WIDE
from py5vec.scan.sums.loudest import LoudestSoFar, keep_loudest


@compiled
def add_segment(
    sums: np.ndarray, rows: np.ndarray, places: np.ndarray, width: int, reach: int
) -> None:
    """`viterbi.advance`, for each point's sums and the row that begins at its place. The new sums
    are written `reach` columns lower down, where the old ones are no longer needed."""
    flat, stride = sums.reshape(-1), sums.shape[1]
    for point in range(len(places)):
        for k in range(0, width, WIDE):
            best = lanes.load(flat, point * stride + k)
            for move in range(1, 2 * reach + 1):
                best = lanes.larger(best, lanes.load(flat, point * stride + k + move))
            total = lanes.add(best, lanes.load(rows, places[point] + k))
            lanes.store(flat, point * stride + k, total)


@compiled
def _keep_all_loudest(loudest: LoudestSoFar, sums: np.ndarray, frequency: int, width: int) -> None:
    for point in range(len(sums)):
        row = sums[point]
        for k in range(0, width, BUNCH):
            if lanes.greatest(lanes.load_bunch(row, k)) > loudest.to_beat[(frequency + k) // BUNCH]:
                keep_loudest(loudest, row[k : k + BUNCH], frequency + k, point)


class RunningSum:
    """Of one tile's `points`, over each segment that `has_data`. A path moves in the others too."""

    def __init__(self, lattice: Lattice, points: Templates, has_data: np.ndarray) -> None:
        self._lattice, self._count = lattice, how_many(points)
        in_segments = lattice.in_segments(points, has_data | lattice.scan.wander)
        self._distinct = {key: distinct(nearest) for key, (nearest, _) in in_segments.items()}
        self._shifts = {key: shifts for key, (_, shifts) in in_segments.items()}

    def search(self, coherent: CoherentTwoF, loudest: LoudestSoFar) -> None:
        """Keep the loudest sums of every frequency of every point."""
        reach, segments = self._lattice.reach, self._lattice.scan.segments.count
        start = loudest.first // BUNCH * BUNCH
        chunks = math.ceil((loudest.end - start) / widest_chunk(self._lattice, self._count))
        in_chunk = BUNCH * math.ceil((loudest.end - start) / chunks / BUNCH)

        stride = in_chunk + 2 * reach * segments + WIDE
        spread = max(int(np.ptp(shifts)) for shifts in self._shifts.values())
        most_rows = max(how_many(points) for points, _ in self._distinct.values())
        rows = np.zeros((most_rows, stride + spread), np.uint16)
        sums = np.empty((self._count, stride), np.uint16)
        for chunk in range(start, loudest.end, in_chunk):
            sums[:] = 0
            for segment, (points, row_of) in self._distinct.items():
                # A path that ends in the chunk may still be this far outside it.
                outside = reach * (segments - 1 - segment)
                width = in_chunk + 2 * outside
                low = int(self._shifts[segment].min())
                shifts = self._shifts[segment] - low
                first = loudest.origin + chunk - outside + low
                used = rows[: how_many(points)]
                coherent.fill(used, segment, points, first, width + shifts.max())
                add_segment(sums, rows.reshape(-1), row_of * rows.shape[1] + shifts, width, reach)
            _keep_all_loudest(loudest, sums, chunk, in_chunk)
