"""The templates near one: their 2F, their metric, and the peak among them.

Near a template the phase is linear in every offset, whether that is of the spin, the sky or an
orbit. So nothing here knows what the offsets mean. A `move` is a change in them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.inference.diagnostics import TwoF
from py5vec.inference.two_f import degrees_of_freedom, two_f_of_whitened, whitened
from py5vec.scan.box import Box

_NEGLIGIBLE = 1e-3  # steps: a range too narrow to change 2F
_ITERATIONS = 12  # Newton's method needs about three; the rest allow for halved steps
_CONVERGED = 5e-3  # the further gain in 2F at which to stop: a tenth of the peak's width away
_DAMPING = 1e-2  # of 2F at the end of a range. It bounds a move that the data do not constrain
_LEAST_EXCESS = 0.1  # of a sum of 2F. Newton's step divides by the excess, which noise can cancel
_AT_ONCE = 512  # templates, whose running totals stay in the processor's fastest cache


@dataclass(frozen=True, eq=False)
class Nearby:
    """The data in blocks of time, with the phase of the template at `offsets` removed.

    The last two axes count the coherent segments, and the blocks in each. `y` has two rows. `rows`
    has one for each offset: the radians that a unit of it adds. `M` is of each segment. `G` is
    the metric: an error δ in the offsets costs the share δᵀ G δ of a signal's 2F.
    """

    offsets: np.ndarray
    y: np.ndarray
    rows: np.ndarray
    M: np.ndarray
    G: np.ndarray

    @cached_property
    def white(self) -> np.ndarray:
        return whitened(self.y, self.M[:, :, None])

    @cached_property
    def dof(self) -> int:
        return int(degrees_of_freedom(self.M).sum())

    @property
    def two_f(self) -> TwoF:
        """Of the template itself, summed over the segments."""
        return TwoF(float(two_f_of_whitened(self.white.sum(axis=-1)).sum()), self.dof)

    def turned(self, move: np.ndarray) -> np.ndarray:
        """`white`, with the phase of one move removed too."""
        return self.white * turn_back(np.tensordot(move, self.rows, 1))

    def slopes(self) -> np.ndarray:
        """Of the sum of 2F, by each offset."""
        overlaps = np.sum(self.white.sum(axis=-1, keepdims=True).conj() * self.white, axis=0).imag
        return np.asarray(4 * np.tensordot(self.rows, overlaps, 2))

    def in_units_of(self, axes: np.ndarray, loss: float) -> "Nearby":
        """For the moves `axes` @ x, where each x lies from −1 to 1 and stands for the offsets.

        Its blocks are joined in pairs for as long as that costs such moves less than the share
        `loss` of 2F. Each segment's mean phase is left out, since its amplitudes take that up.
        """
        y, rows = self.y, np.tensordot(axes.T, self.rows, 1)
        lost = 0.0
        while rows.shape[-1] % 2 == 0:
            first, second = rows[..., ::2], rows[..., 1::2]
            lost += np.sum(np.mean(((second - first) / 2) ** 2, axis=(1, 2)))
            if lost > loss:
                break
            y, rows = y[..., ::2] + y[..., 1::2], (first + second) / 2
        rows = rows - rows.mean(axis=-1, keepdims=True)
        G = axes.T @ self.G @ axes
        return replace(self, offsets=np.zeros(len(G)), y=y, rows=rows, G=G)

    def scan(self, moves: np.ndarray) -> np.ndarray:
        """The sum of 2F for each row of `moves`, in single precision."""
        from py5vec.scan.near.kernel import add_two_f

        in_cycles = np.ascontiguousarray(self.rows / (2 * np.pi), np.float32)
        white = np.ascontiguousarray(self.white, np.complex64)
        sums = np.zeros(len(moves))
        for first in range(0, len(moves), _AT_ONCE):
            batch = slice(first, first + _AT_ONCE)
            columns = np.ascontiguousarray(moves[batch].T, np.float32)
            add_two_f(sums[batch], columns, in_cycles, white)
        return sums


def turn_back(phase: np.ndarray) -> np.ndarray:
    """exp(−j `phase`), to a part in ten million. In single precision it is ten times as fast."""
    within_a_turn = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    turn = np.empty(phase.shape, complex)
    turn.real, turn.imag = np.cos(within_a_turn), -np.sin(within_a_turn)
    return turn


def nearest_peak(
    near: Nearby,
    box: Box,
    *,
    start: np.ndarray | None = None,
    reach: float | np.ndarray = np.inf,
    enough: float = _CONVERGED,
) -> tuple[np.ndarray, float]:
    """The offsets at the peak of 2F that lies uphill of `start` and within a box, and that 2F.

    It is found by Newton's method, with the metric as the curvature. The unit is the box's step,
    and the peak is no more than `reach` of them from the template. It stops once 2F would gain less
    than is `enough`.
    """
    # A grid's last template may lie just outside the box.
    lowest = np.clip((box.low - near.offsets) / box.steps, -reach, 0)
    highest = np.clip((box.high - near.offsets) / box.steps, 0, reach)
    free = highest - lowest > 2 * _NEGLIGIBLE
    lowest, highest = lowest[free], highest[free]
    axes = np.diag(box.steps)[:, free]
    rows, G = np.tensordot(axes.T, near.rows, 1), axes.T @ near.G @ axes

    best, best_two_f = np.zeros(free.sum()), 0.0
    if start is not None:
        best = np.clip(((start - near.offsets) / box.steps)[free], lowest, highest)
    move = np.zeros(free.sum())
    for _ in range(_ITERATIONS):
        turned = near.turned(axes @ (best + move))
        y = turned.sum(axis=-1)
        gain = float(two_f_of_whitened(y).sum()) - best_two_f
        if gain <= 0:  # it overshot
            move /= 2
            continue
        best, best_two_f = best + move, best_two_f + gain
        if not free.any():
            break
        # What sets the curvature is the part of the sum that noise in the segments does not give.
        excess = max(best_two_f - near.dof + 4, _LEAST_EXCESS * best_two_f)
        overlaps = np.sum(y.conj()[..., None] * turned, axis=0).imag
        slope = 2 * np.tensordot(rows, overlaps, 2) / excess
        curvature = G + np.diag(_DAMPING / excess / (highest - lowest) ** 2)
        move = bounded_move(curvature, slope, lowest - best, highest - best)
        if excess * (slope @ move) < enough:
            break
    return near.offsets + axes @ best, best_two_f


def bounded_move(
    curvature: np.ndarray, slope: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """To the top of a parabola, or to its highest point within some bounds."""
    values, vectors = np.linalg.eigh(curvature)
    roots = np.sqrt(np.maximum(values, np.finfo(float).eps * values[-1]))
    wanted = vectors.T @ slope / roots
    move = vectors @ (wanted / roots)
    if np.all((lowest <= move) & (move <= highest)):
        return move
    from scipy.optimize import lsq_linear

    found = lsq_linear((vectors * roots).T, wanted, (lowest, highest), method="bvls")
    return np.clip(found.x, lowest, highest)
