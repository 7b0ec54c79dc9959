"""The terms of y and M in blocks of time, from which any window's 2F is a weighted sum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.fivevectors.templates import analytic_templates
from py5vec.fivevectors.weights import Weighted
from py5vec.model.sky import Position
from py5vec.spectra.band import Band, Spectrum
from py5vec.spectra.offsets import phase_terms


@dataclass(frozen=True, eq=False)
class Blocks:
    """`y` has two rows. `M` has those of M₊₊, M₊× and M××. `seconds` are of data."""

    y: np.ndarray
    M: np.ndarray
    seconds: np.ndarray

    def __add__(self, other: "Blocks") -> "Blocks":
        return Blocks(self.y + other.y, self.M + other.M, self.seconds + other.seconds)

    @classmethod
    def total(cls, parts: Sequence["Blocks"]) -> "Blocks":
        return sum(parts[1:], parts[0])

    @classmethod
    def of_series(cls, weighted: Weighted, position: Position, edges: np.ndarray) -> "Blocks":
        """Between `edges` in GPS time, with no offset from the timing model."""
        series, w = weighted.series, weighted.weights
        a, b = response_of(weighted, position)
        terms = [w * series.data * a, w * series.data * b, w * a * a, w * a * b, w * b * b]
        sums = _sums(series.times, [*terms, np.full(len(w), series.dt)], edges)
        return cls(sums[:2], sums[2:5].real, sums[5].real)

    @classmethod
    def of_band(cls, band: Band, offsets: np.ndarray, edges: np.ndarray) -> list["Blocks"]:
        """Each spectrum's, between `edges` in the band's own time u, at the given offsets."""
        centre, count = round(offsets[0] * band.period), 2 * int(band.period / 240 + 64)
        u, within = band.u(count), offsets - [centre / band.period, 0, 0]
        turn, parts = np.exp(-1j * within @ phase_terms(u)), []
        for own, terms in zip(band.spectra, band.terms(centre, count), strict=True):
            y = _sums(u, terms * turn, edges)
            parts.append(cls(y, own.scale(offsets[0]) * own.cells(edges), seconds_in(own, edges)))
        return parts

    @cached_property
    def _roots(self) -> np.ndarray:
        return noise_roots(self.M)

    def noise(self, rng: np.random.Generator) -> "Blocks":
        """With y drawn from Gaussian noise alone."""
        return Blocks(draw_noise(self._roots, rng), self.M, self.seconds)


def response_of(weighted: Weighted, position: Position) -> np.ndarray:
    """Rows of ½a and ½b."""
    return (analytic_templates(weighted.series.detector, position).T @ weighted.basis).real


def _sums(
    times: np.ndarray, terms: Sequence[np.ndarray] | np.ndarray, edges: np.ndarray
) -> np.ndarray:
    index, count = np.searchsorted(edges, times, side="right"), len(edges) + 1
    rows = [
        np.bincount(index, row.real, count) + 1j * np.bincount(index, row.imag, count)
        for row in terms
    ]
    return np.array(rows)[:, 1:-1]


def seconds_in(spectrum: Spectrum, edges: np.ndarray) -> np.ndarray:
    return np.histogram(spectrum.u, edges)[0] * spectrum.vector.t_eff / len(spectrum.u)


def noise_roots(M: np.ndarray) -> np.ndarray:
    """Rows of the lower triangular root of each M / 2."""
    first = np.sqrt(M[0])
    mixed = M[1] / np.where(first > 0, first, 1)
    return np.array([first, mixed, np.sqrt(np.maximum(M[2] - mixed**2, 0))]) / np.sqrt(2)


def draw_noise(roots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    white = rng.standard_normal((2, *roots.shape[1:], 2)).view(complex)[..., 0]
    return np.array([roots[0] * white[0], roots[1] * white[0] + roots[2] * white[1]])


def whitened(y: np.ndarray, M: np.ndarray) -> np.ndarray:
    """Two rows whose squared moduli add to half of 2F. M's rows broadcast against y's.

    A window of an hour or two barely measures one polarisation. That one is damped, lest the
    blurring of its edges be magnified.
    """
    ridge = 3e-4 * (M[0] + M[2]) + 1e-300
    first = np.sqrt(M[0] + ridge)
    mixed = M[1] / first
    return np.array(
        [y[0] / first, (y[1] - mixed * y[0] / first) / np.sqrt(M[2] + ridge - mixed**2)]
    )


def two_f(y: np.ndarray, M: np.ndarray) -> np.ndarray:
    white = whitened(y, M)
    return 2 * np.sum(white.real**2 + white.imag**2, axis=0)
