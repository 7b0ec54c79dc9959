"""Each segment's y at every frequency, for any one template of the other parameters.

The band is cut into segments once. A segment is then resampled to the template's time of emission,
its spin-down is removed, and one transform gives y at every frequency.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from py5vec.compiling import compiled
from py5vec.errors import InputError
from py5vec.fivevectors.templates import sidereal_basis
from py5vec.inference.two_f import trace_of, whitening
from py5vec.scan.box import Box, Range, Templates
from py5vec.scan.lattice import Lattice
from py5vec.scan.scan import Scan
from py5vec.scan.segments import BLOCKS, projected
from py5vec.spectra.band import PADDING, Band

_RESPONSE_TIME = 400.0  # seconds, between which the antenna response is straight to 4e-4
# A series that is sampled twice as finely as it need be is interpolated to 2e-4 by so many taps,
# with this shape of window, at the nearest of so many places between two samples.
_TAPS, _KAISER, _PHASES = 12, 8.5, 2048
_CUT_PADDING = 1.17  # of a segment: room for `PADDING`, an orbit's stretching of time, and the taps
_TAILS = 64  # Fourier bins that are read beyond those wanted
_NOISE_BINS = 16  # Fourier bins over which the noise level is taken as constant
_FLAT = 1e-4  # a noise level that varies by less is constant
_SIZES_IN_OCTAVE = (8, 10, 16)  # in eighths of a power of 2. FFTW is slow with a factor of 3 or 7


def fast_size(least: float) -> int:
    """A length from a short list, so that plans are used again."""
    unit = 2 ** max(1, math.floor(math.log2(least / 8)))
    return next(unit * size for size in _SIZES_IN_OCTAVE if unit * size >= least)


def fft_plan(shape: tuple[int, ...], direction: str = "FORWARD") -> Any:
    """FFTW's, along the last axis, with its buffers. Neither direction is normalised. It is
    not tuned by timing, which would vary the rounding."""
    import pyfftw

    values = pyfftw.zeros_aligned(shape, np.complex64)
    out = pyfftw.empty_aligned(shape, np.complex64)
    return pyfftw.FFTW(values, out, direction=f"FFTW_{direction}", flags=["FFTW_ESTIMATE"])


def turn(cycles: np.ndarray) -> np.ndarray:
    """exp(−2πj cycles), in single precision."""
    angle, factor = np.empty(cycles.shape, np.float32), np.empty(cycles.shape, np.complex64)
    _within_a_turn(angle.reshape(-1), cycles.reshape(-1))
    factor.real, factor.imag = np.cos(angle), np.sin(angle)
    return factor


@compiled
def _within_a_turn(angle: np.ndarray, cycles: np.ndarray) -> None:
    for k in range(len(angle)):
        angle[k] = np.float32(cycles[k] - np.rint(cycles[k])) * np.float32(-math.tau)


def copy_window(values: np.ndarray, first: int, out: np.ndarray) -> None:
    """Fill `out` from values[..., first] on, with zeros where there are none."""
    held = values[..., max(0, first) : max(0, first + out.shape[-1])]
    out[...] = 0
    out[..., max(0, -first) :][..., : held.shape[-1]] = held


@compiled
def _add_terms(terms: np.ndarray, series: np.ndarray, response: np.ndarray, pace: float) -> None:
    """Add the `series` times each row of `response`, which moves on by `pace` with each sample."""
    for k in range(len(series)):
        place = k * pace
        before = int(place)
        part = np.float32(place - before)
        for row in range(2):
            low, high = response[row, before], response[row, before + 1]
            factor = low + part * (high - low)
            terms[row, k] += np.complex64(complex(series[k].real * factor, series[k].imag * factor))


@dataclass(frozen=True, eq=False)
class _CutSegment:
    """`y` has two rows. Column k is at k / `period` Hz above the lowest frequency of the cut, and
    its phase is that at `origin`, in seconds from the segment's middle."""

    y: np.ndarray
    period: float
    origin: float


def frequencies_needed(band: Band, scan: Scan, box: Box) -> Range:
    """The offsets in Hz between which a sweep of the box reads the band."""
    return Lattice(scan, box).frequencies_read(scan.model_of(band))


class SegmentSpectra:
    """A band's segments, between two offsets in Hz. Only each that `has_data` is kept. Threads must
    not share one of these."""

    def __init__(self, band: Band, scan: Scan, offsets: Range) -> None:
        self.band, self.scan, self.segments = band, scan, scan.segments
        low, high = offsets
        first_bin = math.floor(low * band.period)
        self._lowest = first_bin / band.period
        self._plan = lru_cache(maxsize=4)(fft_plan)

        edges = scan.segments.edges(BLOCKS) - band.reference
        # Weights are near 1e48, which single precision cannot hold. This unit brings them near 1.
        unit = sum(float(trace_of(one.M)) for one in band.spectra)
        self._M = [one.blocks_of_M(edges).reshape(3, -1, BLOCKS) / unit for one in band.spectra]
        self._measured = scan.segments.measured(band)
        self.has_data = np.asarray(self._measured.any(axis=(1, 2)))
        self._cuts = self._cut(first_bin, math.ceil(high * band.period), unit**-0.5)
        model = scan.model_of(band)
        self._models = {segment: scan.in_segment(model, segment) for segment in self._cuts}

    def _cut(self, first_bin: int, last_bin: int, scale: float) -> dict[int, _CutSegment]:
        """Turn those bins into time, apply the antenna response, and transform each segment."""
        from scipy import fft  # which is quicker than FFTW's untimed plans, beyond the cache

        band = self.band
        count = 2 * fft.next_fast_len((last_bin - first_bin) // 2 + 1, real=True)
        dt = band.period / count
        bins = np.empty(count, np.complex64)
        nodes = np.arange(-band.period / 2, band.period / 2 + 2 * _RESPONSE_TIME, _RESPONSE_TIME)
        terms = np.zeros((2, count), np.complex64)  # at the times of `band.u`
        for spectrum in band.spectra:
            copy_window(spectrum.values, spectrum.place_of(first_bin), bins)
            if not np.isfinite(bins.view(np.float32)).all():
                raise InputError(f"{band.pulsar.name}: the data are not all finite numbers.")
            bins[1::2] *= -1  # which puts u = 0 in the middle
            series = fft.ifft(bins, overwrite_x=True)
            response = spectrum.response(sidereal_basis(spectrum.gps(nodes))) * scale
            _add_terms(terms, series, response.astype(np.float32), dt / _RESPONSE_TIME)

        to_frequency = fft_plan((2, fast_size(_CUT_PADDING * self.segments.length / dt)))
        size = to_frequency.input_shape[1]
        firsts = np.ceil((self.segments.edges() - band.reference) / dt).astype(int) + count // 2
        segments = {}
        for segment in np.flatnonzero(self.has_data).tolist():
            first, end = firsts[segment : segment + 2]
            middle = self.segments.middles[segment]
            before = (size - (end - first)) // 2
            to_frequency.input_array[:] = 0
            copy_window(terms, first, to_frequency.input_array[:, before : before + end - first])
            to_frequency.execute()
            origin = (first - before - count // 2) * dt + band.reference - middle
            segments[segment] = _CutSegment(to_frequency.output_array.copy(), size * dt, origin)
        return segments

    def times(self, count: int) -> np.ndarray:
        """Of so many samples across a segment and its padding, from its middle."""
        return (np.arange(count) - count // 2) * (PADDING * self.segments.length / count)

    def whitened(self, segment: int, template: Templates, count: int) -> np.ndarray:
        """W y, as two rows of `count` of the padded segment's Fourier bins, from the template's
        frequency on. The template's reference time is the segment's middle."""
        if not self.has_data[segment]:
            return np.zeros((2, count), np.complex64)
        scan, gps, length = self.scan, self.segments.middles[segment], self.segments.length
        emitted_in_middle = scan.emitted(template, np.zeros(1), gps)

        def phase(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """For `times` of emission: those of arrival, and the template's cycles in the band."""
            emitted = emitted_in_middle + times
            arrived = emitted + scan.delay(template, emitted, gps)
            return arrived, scan.cycles_in_band(template, self._models[segment], emitted, arrived)

        # Its offset in Hz, finely enough to follow an orbit through its periastron.
        in_block = 2 * math.ceil(scan.turns(template)) + 1
        arrived, cycles = phase(np.linspace(-0.5, 0.5, BLOCKS * in_block + 1) * length)
        track = np.diff(cycles) / np.diff(arrived)

        spacing = 1 / (PADDING * length)
        room = _TAILS / length + np.abs(np.diff(track)).max()
        low, high = track.min() - room, track.max() + count * spacing + room
        to_frequency = self._plan((2, fast_size((high - low) / spacing)))
        cut, times = self._cuts[segment], self.times(to_frequency.N)
        self._resample(to_frequency.input_array, cut, (low, high), *phase(times))
        to_frequency.execute()

        nodes = (np.arange(0, count, _NOISE_BINS) + _NOISE_BINS / 2) * spacing
        W = self._whitening(segment, track.reshape(BLOCKS, -1), nodes)
        gain = to_frequency.N * spacing * cut.period  # of the transforms
        white = np.empty((2, count), np.complex64)
        _whiten(white, to_frequency.output_array, (W / gain).astype(np.float32))
        return white

    def _resample(
        self,
        out: np.ndarray,
        cut: _CutSegment,
        held: Range,
        arrived: np.ndarray,
        cycles: np.ndarray,
    ) -> None:
        """Fill `out` with the terms of y that lie between two offsets, at the times at which evenly
        emitted waves `arrived`, and with so many `cycles` removed."""
        low, high = held
        half = math.ceil((high - low) * cut.period / 2)
        centre_bin = math.floor((low - self._lowest) * cut.period) + half
        to_time = self._plan((2, fast_size(4 * half)), "BACKWARD")
        to_time.input_array[:, half:-half] = 0
        copy_window(cut.y, centre_bin, to_time.input_array[:, :half])
        copy_window(cut.y, centre_bin - half, to_time.input_array[:, -half:])
        to_time.execute()

        places = (arrived - cut.origin) * (to_time.N / cut.period)
        factors = turn(cycles - (self._lowest + centre_bin / cut.period) * arrived)
        _interpolate(out, to_time.output_array.view(np.float32), places, factors, _taps())

    def _whitening(self, segment: int, track: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """W at some offsets from a track. Each block of the segment has the noise that it meets."""
        M = np.zeros((3, 1))
        for spectrum, blocks in zip(self.band.spectra, self._M, strict=True):
            first, last = np.searchsorted(spectrum.nodes, [track.min(), track.max() + offsets[-1]])
            met = spectrum.scales[max(0, first - 1) : last + 1]
            if np.ptp(met) < _FLAT * met[0]:
                scales = np.full((BLOCKS, 1), met.mean())
            else:
                scales = spectrum.scale(track[:, :, None] + offsets).mean(axis=1)
            M = M + blocks[:, segment] @ scales
        return np.broadcast_to(
            whitening(projected(M, self._measured[segment])), (2, 2, len(offsets))
        )


@compiled
def _whiten(white: np.ndarray, y: np.ndarray, W: np.ndarray) -> None:
    for k in range(white.shape[1]):
        node = k // _NOISE_BINS
        white[0, k] = W[0, 0, node] * y[0, k] + W[0, 1, node] * y[1, k]
        white[1, k] = W[1, 0, node] * y[0, k] + W[1, 1, node] * y[1, k]


@compiled
def _interpolate(
    out: np.ndarray, series: np.ndarray, places: np.ndarray, factors: np.ndarray, taps: np.ndarray
) -> None:
    """Two complex series, as pairs of reals, at some `places` and times `factors`."""
    for k in range(len(places)):
        before, part = divmod(int(places[k] * _PHASES + 0.5), _PHASES)
        first = min(max(before + 1 - _TAPS // 2, 0), series.shape[1] // 2 - _TAPS)
        for row in range(2):
            real = imaginary = np.float32(0)
            for tap in range(_TAPS):
                place = np.uint64(2 * (first + tap))
                real += taps[part, tap] * series[row, place]
                imaginary += taps[part, tap] * series[row, place + np.uint64(1)]
            out[row, k] = complex(real, imaginary) * factors[k]


@cache
def _taps() -> np.ndarray:
    """A sinc in Kaiser's window, with a row for each place between two samples."""
    distance = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.i0(_KAISER * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(_KAISER)
    return (np.sinc(distance) * window).astype(np.float32)
