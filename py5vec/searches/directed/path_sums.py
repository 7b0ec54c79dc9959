"""The sum of 2F along a best path, in simulated noise and with simulated signals.

A path picks its way through the noise, so its sum is not χ². In noise it follows a shifted and
stretched χ² law, whose mean and width are found here under the data's own gaps. A path that follows
a signal gains a little from the noise too, and the upper limits must count that.
"""

import math
from collections.abc import Iterator

import numpy as np

from py5vec.inference.two_f import as_matrices, two_f_of_whitened, whitened
from py5vec.searches.directed.noise import Law
from py5vec.spectra.simulated import GaussianNoise

_NOISE_DRAWS = 1000  # which give the law's width to about 1%
_SIGNAL_DRAWS = 24  # which give a signal's gain to about 1% of a threshold
_STRENGTHS = np.geomspace(1, 64, 13)  # a signal's mean 2F in a segment, without the noise
_CIRCULAR = np.array([1, 1j])  # the amplitudes of + and ×
_LEAST_BLOCKS = 64
# A loud path lights the ends of its neighbours too: one more for each so many segments. This is
# fitted to simulations of 4 to 360 segments.
_SEGMENTS_A_NEIGHBOUR = 20
_SPIN_DOWNS_ALIKE = 3  # neighbouring steps of spin-down, whose best paths are the same
_STRAY = 6  # Fourier bins, times segments^(2/3): several times as far as a best path strays


def blocks_for(segments: int) -> int:
    """Into which each segment is cut. The simulated maps are as many Fourier bins wide."""
    return int(2 ** math.ceil(math.log2(max(_LEAST_BLOCKS, _STRAY * segments ** (2 / 3)))))


def _skewness(segments: int) -> float:
    """It falls from that of χ² with four degrees of freedom to that of Tracy and Widom's law, which
    holds for long paths. The power is fitted to simulations of 2 to 365 segments."""
    of_one, of_many = math.sqrt(2), 0.29
    return float(of_many + (of_one - of_many) / segments**0.9)


class SimulatedPaths:
    """`M` has its three rows for each block of each segment. A map has `oversampling` columns in a
    Fourier bin, and its two ends are joined. A path moves by up to `reach` columns a segment."""

    def __init__(self, M: np.ndarray, oversampling: float, reach: int) -> None:
        self._M, self._reach = M, reach
        self._columns = round(M.shape[-1] * oversampling)
        self._filled = int(np.count_nonzero(M[0].sum(axis=-1) + M[2].sum(axis=-1)))
        self._rng = np.random.default_rng(0)

    def law(self, *, over_spin_downs: bool) -> Law:
        """Of the sum along the best path that ends at one frequency, in noise."""
        sums = np.zeros((_NOISE_DRAWS, self._columns), np.float32)
        for M in self._segments():
            sums = self._best_within_reach(sums) + two_f_of_whitened(self._noise(M, _NOISE_DRAWS))
        dof = 8 / _skewness(self._filled) ** 2
        scale = float(sums.std()) / math.sqrt(2 * dof)
        shift = float(sums.mean()) - scale * dof
        least_clump = 1 + self._filled / _SEGMENTS_A_NEIGHBOUR
        if over_spin_downs:
            least_clump *= _SPIN_DOWNS_ALIKE
        return Law(dof, shift, scale, least_clump)

    def gains(self) -> np.ndarray:
        """Two rows, for signals of rising strength that walk at random: the mean sum along the best
        path, and by how much that exceeds the sum along the signal's own."""
        whole = as_matrices(self._M.sum(axis=(1, 2)))
        two_f = 2 * np.real(_CIRCULAR.conj() @ whole @ _CIRCULAR) / self._filled
        unit = _CIRCULAR / math.sqrt(two_f)  # whose strength is 1
        factors = np.sqrt(_STRENGTHS).astype(np.float32)[:, None, None]

        draws, column = np.arange(_SIGNAL_DRAWS), np.zeros(_SIGNAL_DRAWS, int)
        best = np.zeros((len(_STRENGTHS), _SIGNAL_DRAWS, self._columns), np.float32)
        own = np.zeros(best.shape[:2])
        for M in self._segments():
            column += self._rng.integers(-self._reach, self._reach + 1, _SIGNAL_DRAWS)
            signal, noise = self._signal(M, unit, column), self._noise(M, _SIGNAL_DRAWS)
            maps = two_f_of_whitened(noise[:, None] + factors * signal[:, None])
            best = self._best_within_reach(best) + maps
            own += maps[:, draws, column % self._columns]
        gains = np.mean(best.max(axis=-1) - own, axis=1)
        return np.array([self._filled * (4 + _STRENGTHS) + gains, gains])

    def _segments(self) -> Iterator[np.ndarray]:
        """Each one's M."""
        return iter(self._M.transpose(1, 0, 2))

    def _best_within_reach(self, sums: np.ndarray) -> np.ndarray:
        from scipy.ndimage import maximum_filter1d

        return np.asarray(maximum_filter1d(sums, 2 * self._reach + 1, mode="wrap"))

    def _noise(self, M: np.ndarray, draws: int) -> np.ndarray:
        y = GaussianNoise(np.repeat(M[:, None], draws, axis=1)).draw(self._rng)
        return self._spectra(y, M)

    def _signal(self, M: np.ndarray, amplitudes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        turns = np.exp(2j * np.pi * np.outer(columns, np.arange(M.shape[-1])) / self._columns)
        return self._spectra((as_matrices(M) @ amplitudes).T[:, None] * turns, M)

    def _spectra(self, y: np.ndarray, M: np.ndarray) -> np.ndarray:
        """From y in each block to y at each column, whitened so that 2F is twice its square."""
        from scipy import fft

        white = whitened(y, M.sum(axis=-1)[:, None, None])
        return np.asarray(fft.fft(white.astype(np.complex64), self._columns))
