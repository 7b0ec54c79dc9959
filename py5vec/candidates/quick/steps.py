"""The quick ladder's steps: how many segments each joins, and the templates that it tries.

A step covers the region in which the step before leaves a signal. It takes the longest coherence
time whose templates it can afford, until one takes in all of the data.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.candidates.ladder import MOST_TEMPLATES, affordable_templates
from py5vec.candidates.quick.blocks import BlockCutter
from py5vec.scan.box import Templates
from py5vec.scan.metric import within_segments
from py5vec.scan.sky.grids import SegmentMetrics

# The mismatch within which a weak signal lies from its loudest template: of a sweep, and of a step.
# In the sky its 2F falls far more slowly than the metric says.
_FROM_THE_SWEEP, _FROM_THE_SKYS, _FROM_A_STEP = 1.5, 2.5, 0.5
_LOSS = 0.15  # of 2F between a step's templates, on average. Its peaks are then refined
_MOST_TERMS = 1.5e6  # templates times blocks in a step, which take about 2 ms
_LONGER = (2, 3, 4, 6, 9, 12, 18, 27, 40)  # the factors by which a step may lengthen the coherence
_FOR_WHOLE_SEGMENTS = 3  # segments once joined, after which a region is so small that none is cut
_TRIED_FOR_A_LIST = 24  # numbers of segments, for the first step of a listed candidate


class RegionTooWide(Exception):
    """No first step can afford its templates."""


@dataclass(frozen=True, eq=False)
class Joining:
    """Segments, joined into longer ones. `members` has a row for each of those, of the places of
    its segments among all that have data. A shorter row is filled with the place after the last."""

    members: np.ndarray

    @classmethod
    def of(cls, segments: np.ndarray, at_once: int) -> "Joining":
        """`segments` are the numbers of those that have data."""
        count = math.ceil((np.ptp(segments) + 1) / at_once)
        group = (segments - segments[0]) * count // (np.ptp(segments) + 1)
        _, firsts, sizes = np.unique(group, return_index=True, return_counts=True)
        places = np.arange(sizes.max())
        return cls(np.where(places < sizes[:, None], firsts[:, None] + places, len(segments)))

    def __len__(self) -> int:
        return len(self.members)

    def joined(self, values: np.ndarray) -> np.ndarray:
        """Their last axes are the segment and its blocks, and become the longer segment and its."""
        filled = np.concatenate([values, np.zeros_like(values[..., :1, :])], axis=-2)
        return filled[..., self.members, :].reshape(*values.shape[:-2], len(self), -1)


@dataclass(frozen=True, eq=False)
class QuickStep:
    """A move is `axes` @ z, where z is in radians rms of its phase. `rows` are the cycles that a
    unit of each z adds in each block. `grid` has a column of z for each template round a peak. If
    there are `of_segments`, those are the same rows for whole segments, and serve for the grid."""

    joining: Joining
    axes: np.ndarray
    rows: np.ndarray
    grid: np.ndarray
    of_segments: np.ndarray | None

    @cached_property
    def from_moves(self) -> np.ndarray:
        return np.linalg.inv(self.axes)


class QuickSteps:
    """For candidates that are like one `template`. Moves are in units of the cutter's widths.
    They join the same segments as others that they are `like`.

    A sweep's candidate lies within the mismatch of one segment. One from a list has its own
    `region`, as `_region` defines it, which may be far wider.
    """

    def __init__(
        self,
        cutter: BlockCutter,
        template: Templates,
        like: "QuickSteps | None" = None,
        region: np.ndarray | None = None,
    ) -> None:
        count = len(cutter.segments)
        shapes = cutter.shapes(template) * cutter.widths[:, None, None, None]
        self._shapes = shapes.reshape(len(shapes), count, -1)
        self._patterns = cutter.patterns().reshape(2, count, -1)
        self._weights = cutter.weights.reshape(count, -1)
        # As the cutter's blocks have them.
        self._of_blocks = self._shapes if cutter.are_apart else shapes[:, :, 0]
        self._means = self._shapes.mean(axis=-1, keepdims=True)

        self._segments = cutter.segments

        self.steps: list[QuickStep] = []
        self.factors: list[int] = []  # by which each lengthens the coherence time
        if region is None:
            mismatch = _FROM_THE_SKYS if cutter.scan.sky else _FROM_THE_SWEEP
            region = self._region(Joining.of(cutter.segments, 1), mismatch)
        else:
            region = self._add(*self._over_a_listed(region))
        while not self.steps or len(self.steps[-1].joining) > 1:
            choices = [like.factors[len(self.steps)]] if like else _LONGER
            region = self._add(*self._longest(math.prod(self.factors), choices, region))
        self.coherent_metric = self._metric(self.steps[-1].joining, self._shapes)

    def in_single_segments(self, region: np.ndarray) -> QuickStep:
        """A step that joins none."""
        joining = Joining.of(self._segments, 1)
        moves = self._grid(joining, region, False, MOST_TEMPLATES)
        if moves is None:
            raise RegionTooWide
        return self._step(joining, moves, False)

    def _add(self, factor: int, step: QuickStep) -> np.ndarray:
        """It gives the region that the step leaves."""
        self.factors.append(factor)
        self.steps.append(step)
        return self._region(step.joining, _FROM_A_STEP)

    def _over_a_listed(self, region: np.ndarray) -> tuple[int, QuickStep]:
        """The first step decides how weak a signal is found, so it has the full ladder's count."""
        span, chosen = np.ptp(self._segments) + 1, None
        for count in np.unique(np.geomspace(1, span, _TRIED_FOR_A_LIST).round())[::-1]:
            joining = Joining.of(self._segments, math.ceil(span / count))
            most = affordable_templates(len(joining))
            if (moves := self._grid(joining, region, False, most)) is None:
                break
            chosen = math.ceil(span / count), joining, moves
        if not chosen:
            raise RegionTooWide
        factor, joining, moves = chosen
        return factor, self._step(joining, moves, False)

    def _longest(
        self, at_once: int, factors: Sequence[int], region: np.ndarray
    ) -> tuple[int, QuickStep]:
        """After a step that joins so many segments `at_once`. The first factor is taken at any
        cost."""
        is_coarse = at_once >= _FOR_WHOLE_SEGMENTS
        blocks, most = (self._means if is_coarse else self._of_blocks)[0].size, math.inf
        for factor in factors:
            joining = Joining.of(self._segments, at_once * factor)
            if (moves := self._grid(joining, region, is_coarse, most)) is None:
                break
            chosen, most = (factor, joining, moves), _MOST_TERMS / blocks
            if len(joining) == 1:
                break
        factor, joining, moves = chosen
        return factor, self._step(joining, moves, is_coarse)

    def _metric(self, joining: Joining, shapes: np.ndarray) -> np.ndarray:
        given = (np.broadcast_to(shapes, self._shapes.shape), self._patterns, self._weights)
        each = SegmentMetrics.of(*map(joining.joined, given))
        return np.asarray(each.G.sum(axis=0) / each.weights.sum())

    def _region(self, joining: Joining, mismatch: float) -> np.ndarray:
        """R, for which a signal lies where xᵀ R x is under 1. No move is wider than the box."""
        return self._metric(joining, self._shapes) / mismatch + np.eye(len(self._shapes))

    def _grid(
        self, joining: Joining, region: np.ndarray, is_coarse: bool, most: float
    ) -> np.ndarray | None:
        """Columns of the moves that cover a region, unless there would be more than `most`."""
        from scipy.linalg import eigh

        G = self._metric(joining, self._means if is_coarse else self._shapes)
        squares, axes = eigh(G, region)
        radii = np.sqrt(squares.clip(1e-12))
        spacing = math.sqrt(12 * _LOSS / max(1, int(np.count_nonzero(radii > math.sqrt(_LOSS)))))
        counts = np.floor(radii / spacing + 0.5).astype(int)
        if np.prod(2.0 * counts + 1) > most * 2 ** np.count_nonzero(counts):  # far too many to list
            return None
        along = [np.arange(-n, n + 1) * spacing / r for n, r in zip(counts, radii, strict=True)]
        points = np.array([one.ravel() for one in np.meshgrid(*along, indexing="ij")])
        # A point is needed if its cell reaches well into the region.
        nearer = (np.abs(points) - spacing / radii[:, None] / 4).clip(0)
        points = points[:, np.sum(nearer**2, axis=0) <= 1]
        return axes @ points if points.shape[1] <= most else None

    def _step(self, joining: Joining, moves: np.ndarray, is_coarse: bool) -> QuickStep:
        squares, vectors = np.linalg.eigh(self._region(joining, 1.0))
        axes = vectors / np.sqrt(squares)

        def rows(shapes: np.ndarray) -> np.ndarray:
            joined, is_block = joining.joined(shapes), joining.joined(np.ones(shapes.shape[1:]))
            centred = within_segments(joined, is_block) * is_block
            return np.ascontiguousarray(np.tensordot(axes.T, centred, 1), np.float32)

        grid = np.linalg.solve(axes, moves).astype(np.float32)
        of_segments = rows(self._means) if is_coarse else None
        return QuickStep(joining, axes, rows(self._of_blocks), grid, of_segments)
