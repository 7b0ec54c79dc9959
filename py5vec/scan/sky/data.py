"""A band, cut into each detector's segments once for all the tiles of a sweep.

The detectors are kept apart, since each has its own delay from a place in the sky.
"""

import math
from functools import lru_cache

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.templates import analytic_templates, sidereal_basis
from py5vec.inference.two_f import trace_of
from py5vec.model.sky import Position
from py5vec.scan.box import Range
from py5vec.scan.scan import Scan
from py5vec.scan.sky.grids import blocks_in
from py5vec.scan.sky.paths import DetectorPaths
from py5vec.scan.sums.resampling import copy_window
from py5vec.spectra.band import PADDING, Band, sums_between

_GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread evenly, and keep pace with no day
_EVEN_SHARE = 0.02  # of a segment's weight, spread evenly, so that its gaps too have a metric


class SkyData:
    """Between two `offsets` in Hz from the band's model.

    `spectra` has the axes segment, detector and bin. Bin k is at `lowest` + k × `spacing` Hz, and
    its phase is that at the segment's first `sample_times`. A segment `has_data` only if it
    measures both polarisations. `weights` are for the `blocks` of all its detectors.
    """

    def __init__(self, band: Band, scan: Scan, offsets: Range) -> None:
        self.band, self.scan, segments = band, scan, scan.segments
        self.has_data = segments.degrees_of_freedom(band) == 4
        if not self.has_data.any():
            raise InputError(
                f"{band.pulsar.name}: no segment has the hours of data that measure both "
                "polarisations, which a search of the sky needs. Raise `coherence_days`."
            )
        self.spacing = 1 / (PADDING * segments.length)
        # Weights are near 1e48, which single precision cannot hold. This unit brings them near 1.
        self.unit = sum(float(trace_of(one.M)) for one in band.spectra)
        self._cut(offsets)

        count = blocks_in(segments.length)
        middles = segments.middles[:, None] + segments.block_middles(count)
        self.blocks = DetectorPaths.of(band, scan, middles)
        self.block_weights = np.stack([self.weights_in(one, count) for one in band.detectors], 1)
        weights = self.block_weights.reshape(segments.count, -1)
        self.weights = weights + _EVEN_SHARE * weights.mean(axis=1, keepdims=True)
        self._block_basis = _basis_at(self.blocks)
        self.covariances = [self._covariance(number) for number in range(len(band.spectra))]
        self.samples = lru_cache(maxsize=3)(self._samples)

    def _cut(self, offsets: Range) -> None:
        from scipy import fft

        band, segments = self.band, self.scan.segments
        first_bin = math.floor(min(offsets) * band.period)
        self.lowest = first_bin / band.period
        # The band's period is that of a padded segment times their number, so the samples agree.
        size = fft.next_fast_len(math.ceil(np.ptp(offsets) / self.spacing) + 2)
        count = size * segments.count
        dt = band.period / count
        edges = np.ceil((segments.edges() - band.reference) / dt).astype(int)
        starts = (edges[:-1] + edges[1:] - size) // 2
        self._starts = band.reference + starts * dt

        self.spectra = np.zeros((segments.count, len(band.detectors), size), np.complex64)
        bins = np.empty(count, np.complex64)
        for spectrum in band.spectra:
            copy_window(spectrum.values, spectrum.place_of(first_bin), bins)
            if not np.isfinite(bins.view(np.float32)).all():
                raise InputError(f"{band.pulsar.name}: the data are not all finite numbers.")
            series = fft.ifft(bins * np.float32(self.unit**-0.5), overwrite_x=True)
            own = self.spectra[:, band.detectors.index(spectrum.vector.detector)]
            for segment in np.flatnonzero(self.has_data):
                inside = np.arange(edges[segment], edges[segment + 1])  # negative before the middle
                own[segment, inside - starts[segment]] += series[inside]
        self.spectra = fft.fft(self.spectra, overwrite_x=True)

    def weights_in(self, detector: str, blocks: int) -> np.ndarray:
        """For so many `blocks` of each segment."""
        edges = self.scan.segments.edges(blocks) - self.band.reference
        own = self.band.of([detector]).spectra
        total = sum(np.median(one.scales) * sums_between(one.weights, one.u, edges) for one in own)
        return np.asarray(np.reshape(total, (-1, blocks)) * self.has_data[:, None] / self.unit)

    def _covariance(self, number: int) -> np.ndarray:
        """Of a spectrum's 5-vector in each segment, from which M follows for any place."""
        spectrum = self.band.spectra[number]
        edges = self.scan.segments.edges() - self.band.reference
        basis, weights = sidereal_basis(spectrum.times), spectrum.weights / self.unit
        rows = [sums_between(weights * row.conj() * basis, spectrum.u, edges) for row in basis]
        return np.moveaxis(np.array(rows), -1, 0)

    def _samples(self, count: int) -> tuple[DetectorPaths, np.ndarray]:
        """At so many times across each padded segment; and exp(jkΘ) there, along a first axis."""
        emitted = self._starts[:, None] + np.arange(count) / (count * self.spacing)
        paths = DetectorPaths.of(self.band, self.scan, emitted)
        return paths, _basis_at(paths)

    def some_segments(self, count: int) -> np.ndarray:
        """At most so many that have data, which stand for all."""
        every = np.flatnonzero(self.has_data)
        if len(every) <= count:
            return every
        return np.unique(every[(np.arange(count) * _GOLDEN % 1 * len(every)).astype(int)])

    def responses(self, place: np.ndarray) -> np.ndarray:
        """Each detector's `analytic_templates`, for a right ascension and a declination."""
        position = Position(place[0], place[1], 0.0, 0.0, 0.0)
        return np.array([analytic_templates(name, position) for name in self.band.detectors])

    def patterns(self, place: np.ndarray) -> np.ndarray:
        """The two antenna patterns for a place, in the `blocks`."""
        return np.asarray(
            np.einsum("dkp,ksdt->psdt", self.responses(place), self._block_basis).real
        )

    def M(self, responses: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """For each of the band's spectra: its detector's number, and its rows of M in each segment,
        before the noise is allowed for."""
        found = []
        for spectrum, covariance in zip(self.band.spectra, self.covariances, strict=True):
            detector = self.band.detectors.index(spectrum.vector.detector)
            M = (responses[detector].conj().T @ covariance @ responses[detector]).real
            found.append((detector, np.array([M[:, 0, 0], M[:, 0, 1], M[:, 1, 1]])))
        return found


def _basis_at(paths: DetectorPaths) -> np.ndarray:
    return sidereal_basis(paths.gps.ravel()).astype(np.complex64).reshape(-1, *paths.gps.shape)
