"""The distribution of the loudest template's 2F in Gaussian noise.

Neighbouring templates exceed a level together, and so do those a sidereal frequency apart. For any
set of them, P(some template exceeds x) = Σ P(this one does) × the mean, given that it does, of
1 / (the number that do). That mean is found by simulating a template's neighbourhood, under the
data's own gaps and weights. Neighbourhoods far apart are independent.
"""

import math

import numpy as np
from scipy import fft
from scipy.special import chdtrc, chdtri

from py5vec.model.times import SIDEREAL_DAY
from py5vec.spectra.band import Band, as_matrices, whitening
from py5vec.spectra.offsets import Grid, phase_terms

_WORK = 2e7  # templates to simulate
_CORRELATED = 0.12  # the squared correlation from which a template is a neighbour
_MOST = (48, 6)  # spin-downs and second spin-downs on each side


class Significance:
    """For the observed 2F on the grid, and for levels round a false-alarm chance of 1%."""

    def __init__(self, band: Band, grid: Grid, observed: float, rng: np.random.Generator) -> None:
        self._grid, count = grid, fft.next_fast_len(int(np.clip(band.span / 3600, 64, 20000)))
        edges = band.span * np.linspace(-0.5, 0.5, count + 1)
        cells, white = as_matrices(band.cells(edges, 0.0)), whitening(band.M(0.0))
        self._cells = white @ cells @ white.T
        self._terms = phase_terms((edges[1:] + edges[:-1]) / 2) * grid.steps[:, None]
        reach = min(2 * grid.counts[0], count - 1, int(4.3 / SIDEREAL_DAY / grid.steps[0]) + 40)
        self._reaches = [reach, self._reach(1), self._reach(2)]
        typical = float(chdtri(4, min(0.01, 0.03 / grid.size)))
        self._levels = np.unique([min(observed, 250.0), typical - 4, typical + 4, typical + 60])
        self._neighbours, self._shares = self._simulate(rng)

    def p_value(self, two_f: float) -> float:
        share = math.exp(np.interp(two_f, self._levels, np.log(self._shares)))
        near = min(self._neighbours * float(chdtrc(4, two_f)) * share, 1 - 1e-9)
        return -math.expm1(self._grid.size / self._neighbours * math.log1p(-near))

    def threshold(self, chance: float) -> float:
        low, high = 0.0, 300.0
        while high - low > 1e-3:
            middle = (low + high) / 2
            low, high = (middle, high) if self.p_value(middle) > chance else (low, middle)
        return high

    def kept(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The share of a signal's power that the best template keeps, for signals at random."""
        weights = np.trace(self._cells, axis1=1, axis2=2)
        metric = np.cov(self._terms, aweights=weights / weights.sum(), ddof=0)
        spread = np.minimum(np.divide(self._grid.widths, self._grid.steps), 0.5)
        near = [np.arange(-min(1, n), min(1, n) + 1) for n in self._grid.counts]
        corners = np.stack(np.meshgrid(*near), axis=-1).reshape(-1, 1, 3)
        errors = rng.uniform(-spread, spread, (count, 3)) - corners
        return np.exp(-np.einsum("cni,ij,cnj->cn", errors, metric, errors).min(axis=0))

    def _field(self, values: np.ndarray, chirps: np.ndarray, reach: int) -> np.ndarray:
        """Σ values × chirp × exp(−2πj Δf u) but for a phase, at `reach` frequencies each way."""
        out = fft.fft(values[..., None, :] * chirps, 2 * values.shape[-1])
        return np.concatenate([out[..., out.shape[-1] - reach :], out[..., : reach + 1]], axis=-1)

    def _reach(self, axis: int) -> int:
        steps = np.arange(min(2 * self._grid.counts[axis], _MOST[axis - 1]) + 1)
        chirps = np.exp(-1j * np.outer(steps, self._terms[axis]))
        kernel = self._field(self._cells.reshape(-1, 4).T, chirps, len(self._cells) - 1)
        return int(
            steps[np.sum(np.abs(kernel) ** 2, axis=0).max(axis=1) / 2 > _CORRELATED].max(initial=0)
        )

    def _simulate(self, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """The mean size of a neighbourhood, and the mean of 1 / (the number above each level)."""
        reach, counts = self._reaches[0], np.array(self._grid.counts)
        frequencies, *others = (np.arange(-n, n + 1) for n in self._reaches)
        spins = np.stack(np.meshgrid(*others), axis=-1).reshape(-1, 2)
        chirps = np.exp(-1j * spins @ self._terms[1:]).astype(np.complex64)
        kernel = self._field(np.moveaxis(self._cells, 0, -1).astype(np.float32), chirps, reach)
        values, axes = np.linalg.eigh(self._cells)
        roots = (axes * np.sqrt(values.clip(0) / 2)[:, None, :]).astype(np.float32)
        draws = int(np.clip(_WORK / (2 * chirps.size), 250, 1500))
        tails = (np.arange(draws)[:, None] + 0.5) / draws * chdtrc(4, self._levels)
        sizes, shares = 0, np.zeros(len(self._levels))
        for radii in np.sqrt(chdtri(4, tails) / 2).astype(np.float32):
            place = rng.integers(-counts, counts + 1)
            rows = np.all(np.abs(spins + place[1:]) <= counts[1:], axis=1)
            columns = slice(*np.searchsorted(frequencies + place[0], [-counts[0], counts[0] + 1]))
            white = rng.standard_normal((len(roots), 1, 4), np.float32).view(np.complex64)
            noise, own = np.sum(roots * white, axis=-1).T, kernel[:, :, rows, columns]
            # Given the value at the middle, the rest is noise less its regression on that value.
            middle = noise.sum(axis=1)
            direction = middle / np.linalg.norm(middle)
            shape = own[:, 0] * direction[0] + own[:, 1] * direction[1]
            rest = (
                self._field(noise, chirps[rows], reach)[..., columns]
                - np.linalg.norm(middle) * shape
            )
            a, b, c = (
                np.sum((x.conj() * y).real, axis=0)
                for x, y in ((rest, rest), (rest, shape), (shape, shape))
            )
            for index, (radius, level) in enumerate(zip(radii, self._levels, strict=True)):
                above = int(np.count_nonzero(a + radius * (2 * b + radius * c) >= level / 2))
                shares[index] += 1 / max(1, above)
            sizes += a.size
        return sizes / draws, shares / draws
