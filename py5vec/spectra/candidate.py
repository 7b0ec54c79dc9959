"""One template, off the grid: its 2F, and the data as its own timing model would leave them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.fivevectors.templates import covariance_of, harmonics_of, sidereal_basis
from py5vec.fivevectors.vectors import FiveVector
from py5vec.spectra.band import Band, whitening
from py5vec.spectra.offsets import Grid, phase_terms

_RESOLUTION = 600.0  # seconds


@dataclass(frozen=True, eq=False)
class Candidate:
    """`offsets` are in Hz, Hz/s and Hz/s²."""

    band: Band
    offsets: np.ndarray

    def frequency(self, u: np.ndarray) -> np.ndarray:
        """Its Δf at times u."""
        return np.polyval(self.offsets[::-1] / [2, 1, 1], u)

    def slice(self, least: float = 0) -> tuple[int, int, np.ndarray]:
        """A slice that holds it: its middle bin, its length, and the phase to remove from it."""
        band, (frequency, spin, second) = self.band, self.offsets
        drift = abs(spin) * band.span / 2 + abs(second) * band.span**2 / 8
        count = 2 ** int(np.ceil(np.log2(max(least, 2 * (drift + band.margin) * band.period + 8))))
        centre = round(frequency * band.period)
        within = np.array([frequency - centre / band.period, spin, second])
        return centre, count, np.exp(-1j * within @ phase_terms(band.u(count)))

    @cached_property
    def streams(self) -> tuple[np.ndarray, np.ndarray]:
        """Times u, and the terms of y at each."""
        centre, count, turn = self.slice()
        return self.band.u(count), self.band.streams(centre, count) * turn

    @cached_property
    def M(self) -> np.ndarray:
        return self.band.M(self.offsets[0])

    @cached_property
    def series(self) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """Times u that resolve the hours, and each detector's w x and exp(jkΘ) at them."""
        centre, count, turn = self.slice(max(256, self.band.period / _RESOLUTION))
        values = [x * turn for x in self.band.series(centre, count)]
        return self.band.u(count), list(zip(values, self.band.bases(count), strict=True))

    def vectors(self, edges: np.ndarray | None = None) -> list[list[FiveVector]]:
        """The 5-vectors of each stretch of u between `edges`, or of the whole as one.
        A stretch without data has none."""
        (u, parts), inner = self.series, np.empty(0) if edges is None else edges[1:-1]
        stretches: list[list[FiveVector]] = [[] for _ in range(len(inner) + 1)]
        for spectrum, (x, basis) in zip(self.band.spectra, parts, strict=True):
            fine, coarse = np.searchsorted(inner, u), np.searchsorted(inner, spectrum.u)
            for index in np.unique(coarse):
                own = coarse == index
                weights = spectrum.scale(self.offsets[0]) * spectrum.weights[own]
                covariance = covariance_of(weights, sidereal_basis(spectrum.times[own]))
                z = harmonics_of(x * (fine == index), basis)
                seconds = spectrum.vector.t_eff * own.mean()
                stretches[index].append(
                    replace(spectrum.vector, z=z, covariance=covariance, t_eff=seconds)
                )
        return stretches


def metric(band: Band) -> np.ndarray:
    """G: an error δ in the offsets costs the share δᵀ G δ of 2F."""
    edges = band.span * np.linspace(-0.5, 0.5, 1025)
    weights = band.cells(edges, 0.0)[[0, 2]].sum(axis=0)
    return np.cov(phase_terms((edges[1:] + edges[:-1]) / 2), aweights=weights, ddof=0)


def refine(band: Band, grid: Grid, steps: np.ndarray, G: np.ndarray) -> tuple[np.ndarray, float]:
    """The offsets and 2F of the peak beside a template, within the range of the search."""
    start = Candidate(band, steps * grid.steps)
    u, streams = start.streams
    streams, terms = whitening(start.M) @ streams, phase_terms(u) * grid.steps[:, None]
    widths = np.divide(grid.widths, grid.steps)
    free = widths > 1e-3
    low, high = (
        np.maximum(-1.5, np.minimum(-widths - steps, 0)),
        np.minimum(1.5, np.maximum(widths - steps, 0)),
    )
    inverse = np.linalg.pinv(G * np.outer(grid.steps * free, grid.steps * free), rtol=1e-6)
    best, most, shift = np.zeros(3), 0.0, np.zeros(3)
    for _ in range(12):
        trial = np.clip(best + shift, low, high)
        turned = streams * np.exp(-1j * (trial @ terms))
        y = turned.sum(axis=1)
        if (power := float(np.sum(np.abs(y) ** 2))) <= most:
            shift /= 2
            continue
        gain, best, most = power - most, trial, power
        if gain < 1e-4 * power:
            break
        shift = (
            inverse @ (y.conj() @ turned @ terms.T).imag / power
        )  # Newton's, with G as curvature
    return (steps + best) * grid.steps, 2 * most
