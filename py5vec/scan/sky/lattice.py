"""The templates of one tile, and the grid of each group of segments in each level.

The top level's points are those of its grid that are nearest to some template of the tile. They
stand in *columns*, one for each point of the sky's grid, and in *runs* along the spin-down. A point
is given by its moves, and has a template at every step of frequency.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.scan.box import Templates
from py5vec.scan.lattice import distinct
from py5vec.scan.segments import Grouping
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.grids import Grids, GroupMetrics, SegmentMetrics, lengths_along, principal_axes
from py5vec.scan.sky.plan import SkyPlan
from py5vec.scan.sky.tile import MOVES, PLACE, SPINS, SkyTile

_PLACES_A_STEP = 1.5  # that are tried along each side. They miss only slivers of a few cells


@dataclass(frozen=True, eq=False)
class Runs:
    """Points in straight lines. Each line has one of the `starts`, and so many `counts` of points
    that are a `stride` apart."""

    starts: np.ndarray
    counts: np.ndarray
    stride: np.ndarray

    @classmethod
    def of_points(cls, moves: np.ndarray) -> "Runs":
        return cls(moves, np.ones(len(moves), np.int64), np.zeros(MOVES))

    @cached_property
    def size(self) -> int:
        return int(self.counts.sum())

    def find(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The run that each of some points is in, by its number, and its moves."""
        firsts = np.cumsum(self.counts) - self.counts
        runs = np.searchsorted(firsts, points, side="right") - 1
        return runs, self.starts[runs] + np.outer(points - firsts[runs], self.stride)


class TileLattice:
    """The top level's moves go `to_steps`, and back `to_moves`. `levels` are those below it."""

    def __init__(self, data: SkyData, plan: SkyPlan, tile: SkyTile) -> None:
        self.scan, self.plan, self.tile = data.scan, plan, tile
        scan, paths, blocks = data.scan, data.blocks, data.weights.shape
        self.step = plan.frequency_step(scan.segments)
        shapes = tile.shapes(paths.emitted(tile.direction), paths.positions).reshape(-1, *blocks)
        patterns = data.patterns(tile.place).reshape(-1, *blocks)
        of_segments = SegmentMetrics.of(shapes, patterns, data.weights)

        whole = GroupMetrics.of(of_segments, Grouping(scan.segments, 1).firsts)
        self._hertz = whole.hertz[0]
        self.to_steps = _top_grid(whole.G[0], plan.steps[0])
        self.to_moves = np.linalg.inv(self.to_steps)
        self.levels = []
        for groups, step in zip(plan.groups[1:], plan.steps[1:], strict=True):
            firsts = Grouping(scan.segments, groups).firsts
            metrics = GroupMetrics.of(of_segments, firsts)
            self.levels.append(Grids.of(metrics, firsts, step, self.step))
        self.runs, self._places = self._cover()

    @property
    def frequencies(self) -> range:
        """The steps that cover the tile. A signal's nearest point is in another place, whose
        Doppler shift is made up for by another frequency. So they reach beyond the tile's own."""
        most_errors = np.minimum(1, lengths_along(self.to_steps)) / 2
        slack = np.abs(self._hertz @ self.to_moves) @ most_errors
        low, high = self.tile.box["frequency"]
        return range(round((low - slack) / self.step), round((high + slack) / self.step) + 1)

    def nearest_frequency(self, frequency: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The step that best fits signals whose moves exceed a point's by those `errors`."""
        return np.rint((frequency + errors @ self._hertz) / self.step).astype(np.int64)

    def has(self, steps: np.ndarray) -> np.ndarray:
        """Which points of the top level's grid are among its own, by their steps."""
        starts = np.rint(self.runs.starts @ self.to_steps.T).astype(np.int64)
        points = steps.reshape(-1, MOVES).astype(np.int64)
        # Points are numbered along the runs, so each run is a range of numbers.
        ends = starts + np.outer(self.runs.counts, np.arange(MOVES) == 0)
        every = np.vstack([starts, ends, points])
        every -= every.min(axis=0)
        numbers = np.ravel_multi_index(tuple(every.T), every.max(axis=0) + 1, order="F")
        firsts, beyond, asked = np.split(numbers, [len(starts), 2 * len(starts)])
        begun, ended = (np.searchsorted(np.sort(one), asked, "right") for one in (firsts, beyond))
        return np.reshape(begun > ended, steps.shape[:-1])

    def in_segment(self, moves: np.ndarray, segment: int) -> tuple[np.ndarray, np.ndarray]:
        """What points of the top level are rounded to there, and their shifts in frequency."""
        shifts, of_parent = np.zeros(moves.shape[:-1]), np.zeros(MOVES)
        for grids in self.levels:
            group = bisect_right(grids.firsts, segment) - 1
            shifts += np.rint(moves @ (grids.shifts[group] - of_parent))
            moves, of_parent = grids.nearest(group, moves), grids.shifts[group]
        return moves, shifts

    def templates(self, frequencies: np.ndarray, points: np.ndarray) -> Templates:
        """Of the top level, by their steps and numbers. A point may lie a little off the sphere, so
        it is given the nearest true place, with the spin that makes up for the difference."""
        runs, moves = self.runs.find(points)
        to_steps, to_moves = self.to_steps, self.to_moves
        to_the_sphere = self._places[runs] - moves[:, PLACE]
        change = to_the_sphere @ to_steps[PLACE, PLACE].T @ to_moves[:, PLACE].T
        return self.tile.templates_at(
            frequencies * self.step - change @ self._hertz, moves + change
        )

    def _cover(self) -> tuple[Runs, np.ndarray]:
        """The top level's points, and the moves of a true place for each run."""
        to_steps, to_moves = self.to_steps, self.to_moves
        places = self._dense_places(to_steps[PLACE, PLACE])
        exact = places @ to_steps[PLACE, PLACE].T
        rounded = np.rint(exact)
        columns, column_of = distinct(dict(zip("xyz", rounded.T.astype(np.int64), strict=True)))
        in_sky = np.column_stack(list(columns.values()))

        def least(values: np.ndarray) -> np.ndarray:
            found = np.full(len(in_sky), np.inf)
            np.minimum.at(found, column_of, values)
            return found

        distances = np.einsum("pi,pi->p", exact - rounded, exact - rounded)
        is_nearest = distances == least(distances)[column_of]
        true_places = np.empty(in_sky.shape)
        true_places[column_of[is_nearest]] = places[is_nearest]

        # A column's places differ, and so do the spin-downs that the Earth sees from them.
        (per_first, mixed), (_, per_second) = to_steps[SPINS, SPINS]
        first, second = to_steps[SPINS, PLACE] @ places.T
        first = first - mixed / per_second * second  # which leaves the part at one second spin-down
        low, high = least(second) - per_second, per_second - least(-second)
        column, seconds = _whole_numbers(low, high)
        ends = np.clip(seconds + [[-0.5], [0.5]], low[column], high[column]) * mixed / per_second
        lows = np.rint(least(first)[column] - per_first + ends.min(axis=0))
        highs = np.rint(per_first - least(-first)[column] + ends.max(axis=0))

        starts = np.column_stack([lows, seconds, in_sky[column]]) @ to_moves.T
        runs = Runs(starts, (highs - lows + 1).astype(np.int64), to_moves[:, 0].copy())
        return runs, true_places[column]

    def _dense_places(self, to_steps: np.ndarray) -> np.ndarray:
        """The moves of places all over the tile, closer together than the top level's points."""
        assert self.scan.sky
        tile, rectangle, few = self.tile, self.tile.rectangle, 9
        rough = tile.place_moves(rectangle.directions(few, few)).reshape(few, few, 3) @ to_steps.T
        longest = (np.linalg.norm(np.diff(rough, axis=axis), axis=-1).max() for axis in (1, 0))
        across, up = (few + math.ceil(_PLACES_A_STEP * few * one) for one in longest)
        directions = rectangle.directions(across, up)
        spacing = math.hypot(rectangle.width / (across - 1), rectangle.height / (up - 1))
        is_inside = self.scan.sky.holds(directions, spacing)
        return tile.place_moves(directions[is_inside] if is_inside.any() else directions[:1])


def _whole_numbers(lows: np.ndarray, highs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All that are nearest to some value in each range, and which range each is of."""
    lows, highs = np.rint(lows).astype(np.int64), np.rint(highs).astype(np.int64)
    counts = highs - lows + 1
    which = np.repeat(np.arange(len(counts)), counts)
    return which, lows[which] + np.arange(len(which)) - (np.cumsum(counts) - counts)[which]


def _top_grid(G: np.ndarray, step: float) -> np.ndarray:
    """The matrix that takes moves to its steps. The spin-downs take up what they can of a change of
    place, and the sky's grid is for the rest."""
    is_narrow = 2 * np.sqrt(np.diag(G)[SPINS].clip(0)) < step / 2  # and is held at its middle
    G = G.copy()
    for move in np.flatnonzero(is_narrow):
        G[move], G[:, move] = 0, 0
        G[move, move] = (step / 4) ** 2
    of_spins = np.linalg.cholesky(G[SPINS, SPINS]).T
    taken_up = np.linalg.solve(of_spins.T, G[SPINS, PLACE])
    of_place, _ = principal_axes(G[PLACE, PLACE] - taken_up.T @ taken_up)
    return np.block([[of_spins, taken_up], [np.zeros((3, 2)), of_place]]) / step
