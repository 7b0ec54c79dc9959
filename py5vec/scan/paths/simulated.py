"""The sum of 2F along a best path, in simulated noise and with simulated signals.

A path picks its way through the noise, so its sum is not χ². In noise it is a shifted and stretched
χ², whose mean and width are found here under the gaps of the real data. A path that follows a
signal gains a little from the noise too, and the upper limits must count that.
"""

import math
from typing import NamedTuple

import numpy as np

from py5vec.inference.two_f import as_matrices, trace_of, two_f_of_whitened, whitened
from py5vec.scan.lattice import Lattice
from py5vec.scan.loss import CIRCULAR
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.paths.viterbi import advance
from py5vec.spectra.band import Band
from py5vec.spectra.simulated import GaussianNoise

_NOISE_DRAWS = 1000  # which give the distribution's width to about 1%
_SIGNAL_DRAWS = 24  # which give a signal's gain to about 1% of a threshold
_STRENGTHS = np.geomspace(1, 64, 13)  # a signal's mean 2F in a segment, without the noise
_LEAST_BLOCKS = 64
# The paths that end beside a loud one are loud too: one more for each so many segments. This is
# fitted to simulations of 4 to 360 segments.
_SEGMENTS_A_NEIGHBOUR = 20
_SPIN_DOWNS_ALIKE = 3  # neighbouring steps of spin-down, whose best paths are the same
_STRAY = 6  # Fourier bins, times segments^(2/3): several times as far as a best path strays


class PathGains(NamedTuple):
    """For signals of rising strength that walk at random: the mean sum along the best path, and by
    how much that exceeds the sum along the signal's true path."""

    best_sums: np.ndarray
    gains: np.ndarray


NO_GAINS = PathGains(np.zeros(1), np.zeros(1))  # of a straight sum


def whitened_map(y: np.ndarray, M: np.ndarray, columns: int) -> np.ndarray:
    """From y and M in each block of a segment, along the last axis, to y at so many frequencies.
    It is whitened, so that 2F is twice its square, and its two ends are joined."""
    from scipy import fft

    white = whitened(y, M.sum(axis=-1, keepdims=True))
    return np.asarray(fft.fft(white.astype(np.complex64), columns))


class SimulatedPaths:
    """Of a lattice, under the gaps and weights of a `band`, or else in data that have no gaps."""

    def __init__(self, lattice: Lattice, band: Band | None = None) -> None:
        segments, self._reach = lattice.scan.segments, lattice.reach
        # Each segment is cut into blocks, and the maps are as many Fourier bins wide.
        blocks = 2 ** math.ceil(math.log2(max(_LEAST_BLOCKS, _STRAY * segments.count ** (2 / 3))))
        self._M = np.multiply.outer([1.0, 0.0, 1.0], np.ones((segments.count, blocks)))
        if band:
            self._M = segments.M(band, blocks)
            self._M[:, segments.degrees_of_freedom(band) == 0] = 0
        self._columns = round(blocks * lattice.steps.oversampling)
        self._with_data = int(np.count_nonzero(trace_of(self._M).sum(axis=-1)))
        self._rng = np.random.default_rng(0)

    def null_distribution(self, *, over_spin_downs: bool) -> NullDistribution:
        """Of the sum along the best path that ends at one frequency."""
        sums = np.zeros((_NOISE_DRAWS, self._columns), np.float32)
        for M in self._M.swapaxes(0, 1):  # segment by segment
            two_f = two_f_of_whitened(self._noise(M, _NOISE_DRAWS))
            sums = advance(sums, two_f, self._reach, "wrap")
        dof = 8 / _skewness(self._with_data) ** 2
        scale = float(sums.std()) / math.sqrt(2 * dof)
        shift = float(sums.mean()) - scale * dof
        least_clump = 1 + self._with_data / _SEGMENTS_A_NEIGHBOUR
        if over_spin_downs:
            least_clump *= _SPIN_DOWNS_ALIKE
        return NullDistribution(dof, shift, scale, least_clump)

    def gains(self) -> PathGains:
        whole = as_matrices(self._M.sum(axis=(1, 2)))
        two_f = 2 * np.real(CIRCULAR.conj() @ whole @ CIRCULAR) / self._with_data
        unit = CIRCULAR / math.sqrt(two_f)  # whose strength is 1
        factors = np.sqrt(_STRENGTHS).astype(np.float32)[:, None, None]

        draws, column = np.arange(_SIGNAL_DRAWS), np.zeros(_SIGNAL_DRAWS, int)
        best = np.zeros((len(_STRENGTHS), _SIGNAL_DRAWS, self._columns), np.float32)
        on_true_path = np.zeros(best.shape[:2])
        for M in self._M.swapaxes(0, 1):  # segment by segment
            column += self._rng.integers(-self._reach, self._reach + 1, _SIGNAL_DRAWS)
            signal, noise = self._signal(M, unit, column), self._noise(M, _SIGNAL_DRAWS)
            maps = two_f_of_whitened(noise[:, None] + factors * signal[:, None])
            best = advance(best, maps, self._reach, "wrap")
            on_true_path += maps[:, draws, column % self._columns]
        gains = np.mean(best.max(axis=-1) - on_true_path, axis=1)
        return PathGains(self._with_data * (4 + _STRENGTHS) + gains, gains)

    def _noise(self, M: np.ndarray, draws: int) -> np.ndarray:
        y = GaussianNoise(np.repeat(M[:, None], draws, axis=1)).draw(self._rng)
        return whitened_map(y, M, self._columns)

    def _signal(self, M: np.ndarray, amplitudes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        turns = np.exp(2j * np.pi * np.outer(columns, np.arange(M.shape[-1])) / self._columns)
        return whitened_map((as_matrices(M) @ amplitudes).T[:, None] * turns, M, self._columns)


def _skewness(segments: int) -> float:
    """It falls from that of χ² with four degrees of freedom to that of Tracy and Widom's law, which
    holds for long paths. The power is fitted to simulations of 2 to 365 segments."""
    of_one, of_many = math.sqrt(2), 0.29
    return float(of_many + (of_one - of_many) / segments**0.9)
