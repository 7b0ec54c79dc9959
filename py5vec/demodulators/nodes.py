"""The phase as piecewise polynomials, fitted on nodes and checked between them."""

from dataclasses import dataclass

import numpy as np

from py5vec.demodulators.base import Demodulator
from py5vec.model import intervals
from py5vec.model.times import DAY

DEGREE = 8
# The checks lie where the error peaks, and this leaves room for it to be under 1 mrad anywhere.
TOLERANCE = 0.6e-3 / (2 * np.pi)
# Chebyshev points in [−1, 1], rounded so that their GPS times are exact in a double: otherwise
# the rounding of a time alone would move a 2 kHz phase by more than the tolerance.
_POINTS = np.rint(-256 * np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 256
_POWERS = np.vander(_POINTS, DEGREE + 1, increasing=True)
_FIT = np.linalg.inv(_POWERS[::2])


@dataclass(frozen=True, eq=False)
class Panels:
    """Sorted panels of whole cells, counted from GPS 0, each with the phase in cycles as a
    polynomial in u, which runs from −1 to 1 across it. `rough` lists, as GPS intervals, the single
    cells in which the phase jumps, as it does at a glitch."""

    cell: float
    first: np.ndarray
    width: np.ndarray
    coefficients: np.ndarray
    rough: np.ndarray

    def index(self, cells: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(self.first, cells, side="right") - 1, 0)

    def evaluate(self, times: np.ndarray, *, derivative: int = 0) -> np.ndarray:
        """The phase in cycles, or with `derivative=1` the frequency in Hz."""
        index = self.index(times // self.cell)
        half = self.width[index] * self.cell / 2
        u = (times - self.first[index] * self.cell) / half - 1
        total = np.zeros(len(times))
        for column in np.polynomial.polynomial.polyder(self.coefficients.T, derivative)[::-1]:
            total = total * u + column[index]
        return total / half**derivative


def fit_panels(
    demodulator: Demodulator, harmonic: float, wanted: np.ndarray, cell: float
) -> Panels:
    """Cover the `wanted` GPS intervals, halving each panel until it passes its check."""
    longest = 0.5 / max(1 / DAY, demodulator.pulsar.orbital_frequency)
    width = 2 ** max(0, int(np.log2(longest / cell)))
    spans = np.column_stack([wanted[:, 0] // (cell * width), wanted[:, 1] // (cell * width) + 1])
    first = width * np.concatenate([np.arange(*row, dtype=int) for row in intervals.merge(spans)])
    levels = []
    while True:
        times = cell * (first[:, None] + width * (_POINTS + 1) / 2)
        values = demodulator.phase(times.ravel(), harmonic=harmonic).reshape(times.shape)
        values -= np.floor(values[:, DEGREE, None])
        coefficients = values[:, ::2] @ _FIT.T
        good = np.max(np.abs(coefficients @ _POWERS.T - values), axis=1) < TOLERANCE
        levels.append((first[good], np.full(good.sum(), width), coefficients[good]))
        first = first[~good]
        if width == 1 or not len(first):
            break
        width //= 2
        first = np.concatenate([first, first + width])
    starts, widths, polynomials = (np.concatenate(parts) for parts in zip(*levels, strict=True))
    order = np.argsort(starts)
    rough = intervals.merge(cell * np.column_stack([first, first + 1]))
    return Panels(cell, starts[order], widths[order], polynomials[order], rough)
