"""The terms of y and M in blocks of time, from which any window's 2F is a weighted sum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.fivevectors.templates import analytic_templates
from py5vec.fivevectors.weights import Weighted
from py5vec.model.sky import Position
from py5vec.spectra.band import Band, Slice, Spectrum, sums_between
from py5vec.spectra.simulated import GaussianNoise
from py5vec.spectra.terms import phases

_RESOLUTION = 120.0  # seconds, to which a band's data are placed in their blocks
_SPARE_BINS = 64  # on each side of a slice, for its taper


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
        y = sums_between(w * series.data * np.array([a, b]), series.times, edges)
        M = sums_between(w * np.array([a * a, a * b, b * b]), series.times, edges)
        return cls(y, M, sums_between(np.full(len(w), series.dt, float), series.times, edges))

    @classmethod
    def of_band(cls, band: Band, offsets: np.ndarray, edges: np.ndarray) -> list["Blocks"]:
        """Each spectrum's, between `edges` in the band's own time u, at the given offsets."""
        bins = 2 * int(band.period / (2 * _RESOLUTION) + _SPARE_BINS)
        piece = Slice(band, round(offsets[0] * band.period), bins)
        turn = piece.turn(offsets @ phases(piece.u))
        parts = []
        for spectrum, terms in zip(band.spectra, piece.terms, strict=True):
            y = sums_between(terms * turn, piece.u, edges)
            M = spectrum.scale(offsets[0]) * spectrum.blocks_of_M(edges)
            parts.append(cls(y, M, seconds_in(spectrum, edges)))
        return parts

    @cached_property
    def _noise(self) -> GaussianNoise:
        return GaussianNoise(self.M)

    def noise(self, rng: np.random.Generator) -> "Blocks":
        """With y drawn from Gaussian noise alone."""
        return Blocks(self._noise.draw(rng), self.M, self.seconds)


def response_of(weighted: Weighted, position: Position) -> np.ndarray:
    """Rows of ½a and ½b."""
    return (analytic_templates(weighted.series.detector, position).T @ weighted.basis).real


def seconds_in(spectrum: Spectrum, edges: np.ndarray) -> np.ndarray:
    return np.histogram(spectrum.u, edges)[0] * spectrum.vector.t_eff / len(spectrum.u)
