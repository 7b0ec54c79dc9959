"""One coherent segment's data, as each detector's spectrum in the time of emission.

Throughout, u is the time of emission in seconds from the middle of the data, and Δf is an offset
in Hz from the timing model. M is the three rows M₊₊, M₊× and M××, as in `inference.two_f`.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec import storage
from py5vec.fivevectors.templates import sidereal_basis
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.two_f import as_rows, trace_of
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import SIDEREAL_DAY

# A spectrum's bins are 1 / (PADDING × span) apart. The padding lets a slice be tapered in time.
PADDING = 1.125
# A signal has sidereal lines out to twice the Earth's rate of rotation. This is a little more.
SIDEREAL_REACH = 2.1 / SIDEREAL_DAY
_TAPER_BINS = 48  # over which the taper spreads a line, before it is down to a thousandth
_REMEMBERED_BASES = 8  # sizes of slice; a search uses only a few


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of one detector and run: `values` is Σ w x exp(−2πj Δf u), with Δf = 0 in its middle.

    `times` (in GPS), their `u` and their `weights` are of samples about a minute apart, and
    `vector` is their 5-vector. The noise and the filter's droop vary with Δf, and multiply the
    weights by `scales` at the offsets `nodes`. `values` already allow for that. Of a spectrum that
    is cut, `zero` is the place that Δf = 0 would have in `values`.
    """

    values: np.ndarray
    nodes: np.ndarray
    scales: np.ndarray
    times: np.ndarray
    u: np.ndarray
    weights: np.ndarray
    vector: FiveVector
    zero: int | None = None

    def place_of(self, bin_: int) -> int:
        """In `values`, of a bin that is counted from Δf = 0."""
        return bin_ + (len(self.values) // 2 if self.zero is None else self.zero)

    def scale(self, frequency: Any) -> Any:
        return np.interp(frequency, self.nodes, self.scales)

    def gps(self, u: np.ndarray) -> np.ndarray:
        """When the wave that left the star at u reached this detector."""
        return u + np.interp(u, self.u, self.times - self.u)

    @cached_property
    def M(self) -> np.ndarray:
        templates = self.vector.response
        return as_rows(templates.conj().T @ self.vector.covariance @ templates)

    @cached_property
    def basis(self) -> np.ndarray:
        """exp(jkΘ) at `times`."""
        return sidereal_basis(self.times)

    def response(self, basis: np.ndarray) -> np.ndarray:
        """The antenna response, as rows of ½a and ½b, from exp(jkΘ) at some times."""
        return (self.vector.response.T @ basis).real

    @cached_property
    def pattern(self) -> np.ndarray:
        """The `response` at `times`."""
        return self.response(sidereal_basis(self.times))

    def blocks_of_M(self, edges: np.ndarray) -> np.ndarray:
        """M for each interval of u between `edges`."""
        return sums_between(self._terms_of_M, self.u, edges)

    @cached_property
    def _terms_of_M(self) -> np.ndarray:
        a, b = self.pattern
        return np.asarray(self.weights * np.array([a * a, a * b, b * b]))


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
        """The seconds after which the spectra's inverse transform repeats."""
        return PADDING * self.span

    @property
    def pulsar(self) -> Pulsar:
        return Pulsar.remembered(self.spectra[0].vector.par)

    @property
    def harmonic(self) -> float:
        return self.spectra[0].vector.harmonic

    @property
    def vectors(self) -> list[FiveVector]:
        return [spectrum.vector for spectrum in self.spectra]

    @property
    def detectors(self) -> list[str]:
        return sorted({vector.detector for vector in self.vectors})

    @property
    def ends(self) -> tuple[float, float]:
        """The GPS times at which its first and last data reached a detector."""
        return min(one.start for one in self.vectors), max(one.end for one in self.vectors)

    @property
    def margin(self) -> float:
        """The Hz that a slice needs on each side, for the sidereal lines and for its taper."""
        return SIDEREAL_REACH + _TAPER_BINS / self.period

    def M(self, frequency: Any) -> np.ndarray:
        """The network's, at one Δf or at each of several."""
        each = [np.multiply.outer(one.M, one.scale(frequency)) for one in self.spectra]
        return np.sum(each, axis=0)

    def weight(self, frequency: Any) -> np.ndarray:
        """The trace of that M, to which a signal's 2F is proportional."""
        return trace_of(self.M(frequency))

    def even_edges(self, count: int) -> np.ndarray:
        """In u, of `count` blocks of equal length that cover the data."""
        return self.span * np.linspace(-0.5, 0.5, count + 1)

    def blocks_of_M(self, edges: np.ndarray, frequency: float = 0.0) -> np.ndarray:
        """The network's M for each interval of u between `edges`."""
        each = [one.scale(frequency) * one.blocks_of_M(edges) for one in self.spectra]
        return np.sum(each, axis=0)

    def u(self, count: int) -> np.ndarray:
        """The times of a slice of `count` bins."""
        return (np.arange(count) - count // 2) * (self.period / count)

    def bases(self, count: int) -> list[np.ndarray]:
        """Each spectrum's exp(jkΘ) at `u(count)`."""
        found = self._bases.get(count)
        if found is None:
            found = [sidereal_basis(one.gps(self.u(count))) for one in self.spectra]
            if len(self._bases) >= _REMEMBERED_BASES:
                self._bases.clear()
            self._bases[count] = found
        return found

    def of(self, detectors: Collection[str]) -> "Band":
        """With only those detectors' spectra."""
        spectra = tuple(one for one in self.spectra if one.vector.detector in detectors)
        return Band(self.reference, self.span, self.reach, spectra)

    def cut(self, low: float, high: float) -> "Band":
        """With its spectra only between two offsets in Hz."""
        spectra = []
        for one in self.spectra:
            first = max(0, one.place_of(math.floor(low * self.period)))
            last = max(0, one.place_of(math.ceil(high * self.period)))
            zero = one.place_of(0) - first
            spectra.append(replace(one, values=one.values[first : last + 1], zero=zero))
        return Band(self.reference, self.span, self.reach, tuple(spectra))

    def slice(self, low: float, high: float) -> "Slice":
        """One that holds every signal whose Δf stays between `low` and `high`."""
        bins = (high - low + 2 * self.margin) * self.period + 8  # with some for the rounding
        return Slice(self, round((low + high) / 2 * self.period), 2 ** math.ceil(math.log2(bins)))


@dataclass(frozen=True, eq=False)
class Slice:
    """`count` bins of a band's spectra, round the bin `centre`, turned back into time.

    That bin is moved to 0 Hz. A sum over the few times `u` then gives what a sum over all the data
    would, for any template that is well inside the slice.
    """

    band: Band
    centre: int
    count: int

    @property
    def frequency(self) -> float:
        """The Δf of its middle."""
        return self.centre / self.band.period

    @cached_property
    def u(self) -> np.ndarray:
        return self.band.u(self.count)

    def turn(self, phase: np.ndarray) -> np.ndarray:
        """The factor that removes a template's `phase` from the slice."""
        return np.exp(-1j * (phase - 2 * np.pi * self.frequency * self.u))

    @cached_property
    def series(self) -> list[np.ndarray]:
        """Each spectrum's w x."""
        parts = []
        for spectrum in self.band.spectra:
            first = spectrum.place_of(self.centre - self.count // 2)
            held = spectrum.values[max(0, first) : max(0, first + self.count)]
            bins = np.zeros(self.count, complex)  # those beyond the spectrum stay empty
            bins[max(0, -first) :][: len(held)] = held
            parts.append(np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(bins))) * taper(self.count))
        return parts

    @property
    def terms(self) -> list[np.ndarray]:
        """The terms of each spectrum's y, as two rows: w x times the antenna response."""
        parts = zip(self.band.spectra, self.band.bases(self.count), self.series, strict=True)
        return [spectrum.response(basis) * x for spectrum, basis, x in parts]

    @property
    def streams(self) -> np.ndarray:
        """The network's `terms`."""
        return np.sum(self.terms, axis=0)


def sums_between(terms: np.ndarray, times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Of `terms`, which have a value for each of some rising `times` along their last axis."""
    places = np.searchsorted(times, edges)
    filled = np.flatnonzero(places[1:] > places[:-1])
    sums = np.zeros((*terms.shape[:-1], len(edges) - 1), terms.dtype)
    if len(filled):
        sums[..., filled] = np.add.reduceat(terms[..., : places[-1]], places[filled], axis=-1)
    return sums


def taper(count: int) -> np.ndarray:
    """1 across the data, and falling to 0 across the padding."""
    from_middle = np.abs(np.arange(count) / count - 0.5) * 2 * PADDING  # 1 at the data's ends
    into_padding = np.clip((from_middle - 1) / (PADDING - 1), 0, 1)
    return np.cos(np.pi / 2 * into_padding) ** 2


def write_bands(path: storage.PathName, bands: list[Band], provenance: storage.Record) -> None:
    def fields_of(spectrum: Spectrum) -> storage.Record:
        without_caches = replace(spectrum)
        return vars(without_caches) | {"vector": vars(spectrum.vector)}

    tree = [
        {
            "reference": band.reference,
            "span": band.span,
            "reach": band.reach,
            "spectra": list(map(fields_of, band.spectra)),
        }
        for band in bands
    ]
    storage.write_tree(path, "spectra", tree, provenance)


def read_bands(path: storage.PathName) -> list[Band]:
    def spectrum(values: storage.Record) -> Spectrum:
        return Spectrum(vector=FiveVector(**storage.frozen(values.pop("vector"))), **values)

    return [
        Band(band["reference"], band["span"], band["reach"], tuple(map(spectrum, band["spectra"])))
        for band in storage.read_tree(path, "spectra")
    ]
