"""One candidate's climb: each step searches round the peaks that the last one left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.candidates.quick.blocks import CandidateBlocks
from py5vec.candidates.quick.steps import QuickStep
from py5vec.inference.two_f import whitened
from py5vec.scan.near.kernel import add_two_f
from py5vec.scan.sums.resampling import turn

_PEAKS = 4  # that go on from each step, since noise may top a weak signal in the first
_LOOKED_AT = 24  # of the loudest templates, among which those are
_APART = 1.0  # radians² between the phases of two different peaks
_NUDGES = (0.3, 0.15)  # radians, over which the slopes round a peak are measured, in turn
_AT_ONCE = 512  # templates, whose running totals stay in the processor's fastest cache


@dataclass(frozen=True, eq=False)
class Climbed:
    """It `passed` so many steps. Each that it tried had one of those loudest `sums`, and the last
    peaked at those `moves`."""

    passed: int
    sums: list[float]
    moves: np.ndarray

    @property
    def two_f(self) -> float:
        return self.sums[-1]


def climb_quickly(
    blocks: CandidateBlocks, steps: Sequence[QuickStep], least: Sequence[float]
) -> Climbed:
    """It is dropped at the first step whose `least` sum of 2F it does not reach."""
    moves, loudest = np.zeros((len(steps[0].axes), 1)), list[float]()
    for number, (step, threshold) in enumerate(zip(steps, least, strict=True)):
        white = _whitened(blocks, step)
        found = [_round(step, white, centre) for centre in (step.from_moves @ moves).T]
        points, sums = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        points, sums = _refined(step.rows, white, _distinct(points, sums))
        moves, best = step.axes @ points, int(np.argmax(sums))
        loudest.append(float(sums[best]))
        reached = Climbed(number + int(sums[best] >= threshold), loudest, moves[:, best])
        moves = moves[:, sums >= threshold]
        if not moves.size:
            break
    return reached


def loudest_on_the_grid(blocks: CandidateBlocks, step: QuickStep) -> float:
    """Of a first step, with no refinement."""
    return float(_sums(step.rows, _whitened(blocks, step), step.grid).max())


def _whitened(blocks: CandidateBlocks, step: QuickStep) -> np.ndarray:
    M = step.joining.joined(blocks.M[..., None]).sum(axis=-1, keepdims=True)
    return whitened(step.joining.joined(blocks.y), M).astype(np.complex64)


def _sums(rows: np.ndarray, white: np.ndarray, points: np.ndarray) -> np.ndarray:
    sums = np.zeros(points.shape[1])
    for first in range(0, len(sums), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        add_two_f(sums[some], np.ascontiguousarray(points[:, some], np.float32), rows, white)
    return sums


def _round(step: QuickStep, white: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loudest points of the step's grid round a peak, and their sums."""
    if step.of_segments is None:
        sums = _sums(step.rows, white, step.grid + centre[:, None])
    else:
        turned = white * turn(np.tensordot(centre, step.rows, 1))
        in_segments = turned.reshape(2, *step.of_segments.shape[1:], -1).sum(axis=-1)
        sums = _sums(step.of_segments, in_segments, step.grid)
    loudest = np.argpartition(-sums, min(_LOOKED_AT, len(sums) - 1))[:_LOOKED_AT]
    return step.grid[:, loudest] + centre[:, None], sums[loudest]


def _distinct(points: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The loudest few that are not of the same peak."""
    kept, left = list[np.ndarray](), points[:, np.argsort(-sums)]
    while left.size and len(kept) < _PEAKS:
        kept.append(left[:, 0])
        left = left[:, np.sum((left - left[:, :1]) ** 2, axis=0) > _APART]
    return np.transpose(kept)


def _refined(
    rows: np.ndarray, white: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each is moved to the top of a parabola along each axis. And their sums there."""
    axes, peaks = points.shape
    round_a_point = np.hstack([np.zeros((axes, 1)), np.eye(axes), -np.eye(axes)])
    for nudge in _NUDGES:
        tried = points[:, :, None] + nudge * round_a_point[:, None]
        sums = _sums(rows, white, tried.reshape(axes, -1)).reshape(peaks, -1).T
        here, above, below = sums[0], sums[1 : 1 + axes], sums[1 + axes :]
        bend = np.maximum(2 * here - above - below, np.abs(above - below) / 2 + 1e-9)
        points = points + nudge * (above - below) / (2 * bend)
    return points, _sums(rows, white, points)
