"""Each group of segments has its own grid in a tile, along the axes of its own metric.

Over a short time a change of place is almost a change of frequency and spin-down. So a group first
hands what it can of each move to the frequency, which costs nothing: it only shifts a row. What is
left is measured in radians rms of phase, and the grid is cubic in those.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.inference.two_f import whitening
from py5vec.model.times import DAY
from py5vec.scan.metric import within_segments
from py5vec.scan.segments import BLOCKS

_BLOCKS_A_DAY = 6  # which follow a detector round the Earth's axis
_TRUSTED = 0.85  # of what 2F regains of a small error, since it regains less of a large one
_UNRESOLVED = 1e-4  # radians across a tile, which are nothing


def blocks_in(length: float) -> int:
    """Of a segment of that `length`, whose middles stand for its times."""
    return max(BLOCKS, round(_BLOCKS_A_DAY * length / DAY))


@dataclass(frozen=True, eq=False)
class SegmentMetrics:
    """Each segment's `weights`, and its metric `G` times that, for 1 Hz and then for the moves."""

    weights: np.ndarray
    G: np.ndarray

    @classmethod
    def of(cls, shapes: np.ndarray, patterns: np.ndarray, weights: np.ndarray) -> "SegmentMetrics":
        """From `SkyTile.shapes`, the two antenna `patterns`, and the data's `weights`. Their last
        axes are the segment, and the blocks of all its detectors.

        In a day or two, 2F takes some of an error in phase for a change of polarisation, and so
        loses less than the variance of that error. What it regains is taken off.
        """
        products = weights * patterns[:, None] * patterns
        of_signal = products[0, 0] + products[1, 1]
        radians = 2 * np.pi * within_segments(shapes, of_signal).transpose(1, 0, 2)
        variances = radians * of_signal[:, None] @ radians.transpose(0, 2, 1)

        count = len(weights)
        W = np.moveaxis(whitening(products.sum(axis=-1)[[0, 0, 1], [0, 1, 1]]), -1, 0)
        overlaps = radians @ products.reshape(4, count, -1).transpose(1, 2, 0)
        white = (W[:, None] @ overlaps.reshape(count, -1, 2, 2)).reshape(count, -1, 4)
        regained = white @ white.transpose(0, 2, 1)
        return cls(of_signal.sum(axis=1), variances - _TRUSTED * regained)


@dataclass(frozen=True, eq=False)
class GroupMetrics:
    """For each group: the `hertz` that a unit of each move adds to the frequency that fits best,
    and the metric `G` of the moves once that frequency is taken."""

    hertz: np.ndarray
    G: np.ndarray

    @classmethod
    def of(cls, segments: SegmentMetrics, firsts: Sequence[int]) -> "GroupMetrics":
        """For the `firsts` of a `Grouping`. An empty group has zeros."""
        total = np.add.reduceat(segments.weights, firsts[:-1])
        G = np.add.reduceat(segments.G, firsts[:-1]) / np.where(total, total, 1)[:, None, None]
        mixed = G[:, 0, 1:]
        hertz = mixed / np.where(total, G[:, 0, 0], 1)[:, None]
        return cls(hertz, G[:, 1:, 1:] - hertz[:, :, None] * mixed[:, None, :])


def principal_axes(G: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that take moves to radians rms along the metric's principal axes, and those that
    take them back. The axis along which the tile is longest comes last."""
    squares, vectors = np.linalg.eigh(G)
    radians = np.sqrt(np.maximum(squares, _UNRESOLVED**2))[..., None, :]
    return np.swapaxes(vectors * radians, -1, -2), vectors / radians


def lengths_along(axes: np.ndarray) -> np.ndarray:
    """Of a tile, from corner to corner. `axes` is a matrix that takes moves to any units."""
    return np.asarray(2 * np.abs(axes).sum(axis=-1))


@dataclass(frozen=True, eq=False)
class Grids:
    """Of one level, whose groups have those `firsts`. For each group, a matrix takes moves
    `to_steps`, and another takes steps `to_moves`. Its grid has a `shape`, and the tile's middle in
    its own. A unit of each move adds so many `shifts`, in steps of frequency."""

    firsts: tuple[int, ...]
    to_steps: np.ndarray
    to_moves: np.ndarray
    shape: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(
        cls, metrics: GroupMetrics, firsts: tuple[int, ...], step: float, hertz: float
    ) -> "Grids":
        """Each axis has a whole number of steps across the tile, of at most so many radians. A step
        of frequency is so many `hertz`."""
        to_radians, to_moves = principal_axes(metrics.G)
        lengths = lengths_along(to_radians)
        shape = np.ceil(lengths / step).astype(np.int64)
        steps = lengths / shape
        to_steps = to_radians / steps[..., None]
        return cls(firsts, to_steps, to_moves * steps[:, None], shape, metrics.hertz / hertz)

    def middle(self, group: int) -> np.ndarray:
        """In steps from its grid's corner."""
        return np.asarray((self.shape[group] - 1) / 2)

    def nearest(self, group: int, moves: np.ndarray) -> np.ndarray:
        """The moves of its nearest points."""
        steps = np.floor(moves @ self.to_steps[group].T + self.middle(group) + 0.5)
        return self.moves_at(group, steps.clip(0, self.shape[group] - 1))

    def moves_at(self, group: int, steps: np.ndarray) -> np.ndarray:
        return np.asarray((steps - self.middle(group)) @ self.to_moves[group].T)
