"""How the sky of one band and one slab of spin-down is cut into cells.

It is cut into rings of declination, along the edges of the sweep's tiles. Each ring is then cut
into the fewest equal parts that fit in memory and in a job.
"""

import math
from bisect import bisect_left
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from py5vec.scan.axes.sky import EARTHS_SPEED, Rectangle, SkyAxis, evenly
from py5vec.scan.box import Range
from py5vec.scan.sky.plan import SkyPlan, plan_of
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.setup import Setup

_SHARE_FOR_THE_SKY = 0.3  # of the band that a cell may hold, at most


def room_for_the_sky(setup: Setup, frequency: Range) -> float:
    """The Hz on each side that a cell's places may add, by their Doppler shifts."""
    if not setup.sky:
        return 0.0
    whole = max(frequency) * EARTHS_SPEED * setup.sky.rectangle.radius
    return min(whole, _SHARE_FOR_THE_SKY * setup.most_reach)


@dataclass(frozen=True)
class SkyCells:
    """Of a `slab` that has all of a search's sky, for jobs of so many `job_hours`."""

    slab: Cell
    job_hours: float

    def listed(self) -> list[Cell]:
        """In the order of their right ascensions, and then of their declinations."""
        if self._is_one_cell:
            return [self.slab]
        parts = [
            Rectangle(alpha, delta)
            for delta in pairwise(self._edges_of_rings().tolist())
            for alpha in evenly(self._sky.rectangle.alpha, self._parts_in_ring(delta))
        ]
        parts.sort(key=lambda one: (one.alpha, one.delta))
        return [self._cell(one) for one in parts if self._sky.share_of(one)]

    def typical(self) -> tuple[Cell, float]:
        """One of them, and about how many there are. They may be too many to list."""
        if self._is_one_cell:
            return self.slab, 1.0
        edges = self._edges_of_rings()
        middle = len(edges) // 2
        ring = float(edges[middle - 1]), float(edges[middle])
        part = self._first_part(ring, self._parts_in_ring(ring))
        # A cell that is half beyond the edge of a patch still counts.
        widened = replace(self._sky, radius=min(math.pi, self._sky.radius + part.height / 2))
        return self._cell(part), max(1.0, min(widened.area, self._sky.rectangle.area) / part.area)

    def _cell(self, part: Rectangle) -> Cell:
        return Cell(self.slab.setup, self.slab.box.with_ranges(**asdict(part)))

    @property
    def _sky(self) -> SkyAxis:
        assert self.slab.setup.sky
        return self.slab.setup.sky

    @cached_property
    def _plan(self) -> SkyPlan:
        return plan_of(self.slab.setup.scan, self.slab.box)

    @property
    def _is_one_cell(self) -> bool:
        return self._longest_side == math.inf and self.slab.sweep_seconds <= 3600 * self.job_hours

    @cached_property
    def _longest_side(self) -> float:
        """In radians, for memory. No corner of a cell is farther than that from its middle."""
        frequency = self.slab.box["frequency"]
        room = room_for_the_sky(self.slab.setup, frequency)
        if self.slab.swing <= room * (1 + 1e-9):
            return math.inf
        return room / (max(frequency) * EARTHS_SPEED)

    @cached_property
    def _most_tiles(self) -> float:
        """Of the sky, in a job."""
        seconds = self._plan.seconds * len(self._plan.spin_down_ranges(self.slab.box))
        return max(1.0, 3600 * self.job_hours / seconds)

    def _edges_of_rings(self) -> np.ndarray:
        """Each ring has whole rows of tiles, and is about as high as its parts will be wide."""
        whole = self._sky.rectangle
        rows = math.ceil(whole.height / min(self._plan.side, self._longest_side))
        most_rows = min(math.sqrt(self._most_tiles), self._longest_side / (whole.height / rows))
        rings = math.ceil(rows / max(1, math.floor(most_rows)))
        first_rows = np.rint(np.linspace(0, rows, rings + 1)).astype(int)
        return np.asarray(np.linspace(*whole.delta, rows + 1)[first_rows])

    def _parts_in_ring(self, delta: Range) -> int:
        def fits_in_a_job(count: int) -> bool:
            tiles = self._plan.tiles_in_sky(SkyAxis(), self._first_part(delta, count))
            return tiles <= self._most_tiles

        width = self._first_part(delta, 1).width
        counts = range(1, math.ceil(width / self._plan.side))  # with more, each is one tile wide
        for_time = 1 + bisect_left(counts, True, key=fits_in_a_job)
        return max(for_time, math.ceil(width / self._longest_side))

    def _first_part(self, delta: Range, count: int) -> Rectangle:
        west, east = self._sky.rectangle.alpha
        return Rectangle((west, west + (east - west) / count), delta)
