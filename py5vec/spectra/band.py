"""One coherent segment's data, as each detector's spectrum in the time of emission."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec import storage
from py5vec.fivevectors.templates import sidereal_basis
from py5vec.fivevectors.vectors import FiveVector
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import SIDEREAL_DAY

# A spectrum's bins are 1 / (PADDING × span) apart. The padding lets a slice be tapered in time.
PADDING = 1.125


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of one detector and run: `values` is Σ w x exp(−2πj Δf u), with no offset in its middle.

    u is the time of emission less the band's reference. `times`, their `u` and their `weights` are
    of samples about a minute apart, and `vector` is their 5-vector. The noise and the filter's
    droop vary with Δf, and multiply the weights by `scales` at the offsets `nodes`. `values`
    already allow for that.
    """

    values: np.ndarray
    nodes: np.ndarray
    scales: np.ndarray
    times: np.ndarray
    u: np.ndarray
    weights: np.ndarray
    vector: FiveVector

    def scale(self, frequency: Any) -> Any:
        return np.interp(frequency, self.nodes, self.scales)

    @cached_property
    def M(self) -> np.ndarray:
        return (self.vector.response.conj().T @ self.vector.covariance @ self.vector.response).real

    def response(self, basis: np.ndarray) -> np.ndarray:
        """Rows of ½a and ½b."""
        return (self.vector.response.T @ basis).real

    def cells(self, edges: np.ndarray) -> np.ndarray:
        """M for each interval of u between `edges`, as rows of M₊₊, M₊× and M××."""
        own = slice(*np.searchsorted(self.u, edges[[0, -1]]))
        (a, b), index = self.pattern[:, own], np.searchsorted(edges[1:-1], self.u[own], "right")
        products = self.weights[own] * np.array([a * a, a * b, b * b])
        return np.array([np.bincount(index, row, len(edges) - 1) for row in products], float)

    @cached_property
    def pattern(self) -> np.ndarray:
        """The `response` at `times`."""
        return self.response(sidereal_basis(self.times))


@dataclass(frozen=True, eq=False)
class Band:
    """`reference` is the time of emission in the middle of the data, which last `span` seconds.
    The spectra hold `reach` Hz on each side."""

    reference: float
    span: float
    reach: float
    spectra: tuple[Spectrum, ...]
    _bases: dict[int, list[np.ndarray]] = field(default_factory=dict, repr=False)

    @property
    def period(self) -> float:
        return PADDING * self.span

    @property
    def pulsar(self) -> Pulsar:
        return Pulsar.remembered(self.spectra[0].vector.par)

    @property
    def harmonic(self) -> float:
        return self.spectra[0].vector.harmonic

    @property
    def margin(self) -> float:
        """The Hz that a slice needs on each side, for the sidereal lines and for its taper."""
        return 2.1 / SIDEREAL_DAY + 48 / self.period

    def M(self, frequency: Any) -> np.ndarray:
        """The network's, along the last two axes."""
        return np.sum([np.multiply.outer(s.scale(frequency), s.M) for s in self.spectra], axis=0)

    def cells(self, edges: np.ndarray, frequency: float) -> np.ndarray:
        return np.sum([s.scale(frequency) * s.cells(edges) for s in self.spectra], axis=0)

    def u(self, count: int) -> np.ndarray:
        return (np.arange(count) - count // 2) * (self.period / count)

    def bases(self, count: int) -> list[np.ndarray]:
        """Each spectrum's exp(jkΘ) at `u(count)`."""
        if count not in self._bases:
            u = self.u(count)
            self._bases[count] = [
                sidereal_basis(u + np.interp(u, s.u, s.times - s.u)) for s in self.spectra
            ]
        return self._bases[count]

    def series(self, centre: int, count: int) -> list[np.ndarray]:
        """Each spectrum's w x at `u(count)`, from the `count` bins round the bin `centre`, which
        is moved to 0 Hz. Their sums are the spectra's own, at any offset well inside the slice."""
        parts = []
        for spectrum in self.spectra:
            first = len(spectrum.values) // 2 + centre - count // 2
            held = spectrum.values[max(0, first) : max(0, first + count)]
            bins = np.zeros(count, complex)
            bins[max(0, -first) :][: len(held)] = held
            parts.append(np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(bins))) * taper(count))
        return parts

    def terms(self, centre: int, count: int) -> list[np.ndarray]:
        """Those of each spectrum's y at `u(count)`, as two rows."""
        pairs = zip(self.spectra, self.bases(count), self.series(centre, count), strict=True)
        return [spectrum.response(basis) * x for spectrum, basis, x in pairs]

    def streams(self, centre: int, count: int) -> np.ndarray:
        """The network's `terms`."""
        return np.sum(self.terms(centre, count), axis=0)


def taper(count: int) -> np.ndarray:
    """1 across the data, and falling to 0 across the padding."""
    beyond = np.abs(np.arange(count) / count - 0.5) * 2 * PADDING - 1
    return np.cos(np.pi / 2 * np.clip(beyond / (PADDING - 1), 0, 1)) ** 2


def whitening(M: np.ndarray) -> np.ndarray:
    """W, such that 2F = 2 |W y|². A direction that the data do not measure is left at nothing."""
    ridge = 1e-9 * np.trace(M, axis1=-2, axis2=-1) + 1e-300
    first = np.sqrt(M[..., 0, 0] + ridge)
    mixed = M[..., 0, 1] / first
    second = np.sqrt(M[..., 1, 1] + 2 * ridge - mixed**2)
    rows = [[1 / first, np.zeros_like(first)], [-mixed / (first * second), 1 / second]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def as_matrices(cells: np.ndarray) -> np.ndarray:
    """From rows of M₊₊, M₊× and M×× to matrices along the last two axes."""
    return np.moveaxis(cells[[[0, 1], [1, 2]]], (0, 1), (-2, -1))


def write_bands(path: storage.PathName, bands: list[Band], provenance: storage.Record) -> None:
    tree = [
        {name: getattr(band, name) for name in ("reference", "span", "reach")}
        | {"spectra": [vars(replace(s)) | {"vector": vars(s.vector)} for s in band.spectra]}
        for band in bands
    ]
    storage.write_tree(path, "spectra", tree, provenance)


def read_bands(path: storage.PathName) -> list[Band]:
    def spectrum(values: storage.Record) -> Spectrum:
        return Spectrum(vector=FiveVector(**storage.frozen(values.pop("vector"))), **values)

    tree = storage.read_tree(path, "spectra")
    return [Band(**band | {"spectra": tuple(map(spectrum, band["spectra"]))}) for band in tree]
