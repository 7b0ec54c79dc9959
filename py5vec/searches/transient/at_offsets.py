"""A band's data at one offset in frequency and spin-down, and the ways to improve that offset."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.inference.two_f import two_f
from py5vec.model.times import SIDEREAL_DAY
from py5vec.scan.box import Box
from py5vec.scan.grid import Grid
from py5vec.scan.metric import metric_of_rows
from py5vec.scan.near.template import BandTemplate, refine
from py5vec.searches.transient.scan import TIME_CONSTANTS
from py5vec.searches.transient.sources import TRACK_MISMATCH, TRACK_TIME_CONSTANTS
from py5vec.searches.transient.windows import TransientWindow, WindowMap
from py5vec.spectra.band import Band
from py5vec.spectra.blocks import Blocks
from py5vec.spectra.terms import SPIN_TERMS, phases
from py5vec.spectra.track import Track
from py5vec.storage import Record

_FEWEST_BLOCKS = 64  # in a window, so that the phase of a nearby template is resolved
_LONGEST_BLOCK = 1800.0  # seconds, for the same of a template some sidereal lines away
# What is seen of a signal beyond the range is a side lobe, a sidereal line or a part of its chirp.
# So the peak is sought this far to each side.
_NEARBY_SIDEREAL_LINES = 4.5  # a template's outer line may meet the signal's opposite one
_NEARBY_BINS = 8
_NEARBY_SPIN_DOWNS = 16  # steps
_OVERSAMPLING = 4  # frequencies to a Fourier bin
_MOST_DRIFT = 2e-3  # Hz across the band's data: half of what `Blocks.of_band` holds


def as_u(band: Band, gps: np.ndarray) -> np.ndarray:
    """The detectors differ by milliseconds, which is nothing to a window."""
    first = band.spectra[0]
    return gps + np.interp(gps, first.times, first.u - first.times)


def as_gps(band: Band, u: np.ndarray) -> np.ndarray:
    return band.spectra[0].gps(u)


@dataclass(frozen=True, eq=False, kw_only=True)
class _InWindow(BandTemplate):
    """A template in one window, in the form that `refine` takes.

    `y` and `blocks_of_M` are the window's terms in blocks, at the times `u` from its `middle`.
    `offsets` are further ones from those that the blocks were made with, and hold at the middle.
    """

    middle: float
    span: float
    u: np.ndarray
    y: np.ndarray
    blocks_of_M: np.ndarray

    @cached_property
    def streams(self) -> tuple[np.ndarray, np.ndarray]:
        return self.u, self.y * np.exp(-1j * self.phase(self.u))

    @cached_property
    def M(self) -> np.ndarray:
        return self.blocks_of_M.sum(axis=1)

    @property
    def weights(self) -> np.ndarray:
        return self.blocks_of_M[0] + self.blocks_of_M[2]

    @property
    def steps(self) -> np.ndarray:
        return Grid(self.span, (0, 0, 0)).steps


@dataclass(frozen=True, eq=False)
class AtOffsets:
    """A `Source` of one band. `noisy` is that band with its bursts of noise, and `grid` has the
    range of offsets that was searched."""

    band: Band
    noisy: Band
    grid: Grid
    offsets: np.ndarray

    @property
    def start(self) -> float:
        return min(float(spectrum.times[0]) for spectrum in self.band.spectra)

    @property
    def end(self) -> float:
        return max(float(spectrum.times[-1]) for spectrum in self.band.spectra)

    def blocks(self, edges: np.ndarray) -> list[Blocks]:
        return [Blocks.total(Blocks.of_band(self.band, self.offsets, as_u(self.band, edges)))]

    def covariance(self, edges: np.ndarray) -> list[np.ndarray]:
        return [self.noisy.blocks_of_M(as_u(self.band, edges), self.offsets[0])]

    def track(self, window: TransientWindow) -> Track:
        reference = self.band.reference
        start = reference + float(as_u(self.band, np.array(window.start)))
        emitted = replace(window, start=start)
        return Track.of_bands(
            [self.band],
            lambda times: self.offsets @ phases(times - reference),
            edges=np.array([start, emitted.end(TRACK_TIME_CONSTANTS)]),
            envelope=emitted.amplitude,
            mismatch=TRACK_MISMATCH,
        )

    def reweighed(self, mapped: WindowMap) -> "AtOffsets":
        """A band's weights are fixed."""
        return self

    def columns(self) -> Record:
        return {
            "frequency_offset": float(self.offsets[0]),
            "spin_down_offset": float(self.offsets[1]),
            "reference_gps": int(self.band.reference),
        }

    def refined(self, window: TransientWindow) -> "AtOffsets":
        """At the peak beside a template of the search, within the range."""
        return self._climbed(self._in(window), self.grid.widths[1]).within_range(window)

    def at_nearby_peak(self, window: TransientWindow) -> "AtOffsets":
        most_spin_down = max(self.grid.widths[1], 2 * _MOST_DRIFT / self.band.span)
        loudest = self._loudest_nearby(self._in(window), most_spin_down)
        return self._climbed(loudest, most_spin_down)

    def within_range(self, window: TransientWindow) -> "AtOffsets":
        """A short window measures only its own frequency, which many offsets at the reference give.
        So this is a least-squares fit to its phase, with the range as the bounds."""
        from scipy.optimize import lsq_linear

        if self.grid.box.holds(self.offsets):
            return self
        own = self._in(window)
        terms = phases(own.middle + own.u)
        terms -= np.average(terms, axis=1, weights=own.weights)[:, None]  # the phase itself is free
        terms *= np.sqrt(own.weights / own.weights.sum())
        widths = np.array(self.grid.widths)
        shares = lsq_linear(terms.T * widths, self.offsets @ terms, (-1, 1), method="bvls").x
        return replace(self, offsets=shares * widths)

    def _in(self, window: TransientWindow) -> _InWindow:
        start = max(window.start, self.start)
        span = max(_LONGEST_BLOCK, min(window.end(TIME_CONSTANTS), self.end) - start)
        count = max(_FEWEST_BLOCKS, math.ceil(span / _LONGEST_BLOCK))
        edges = start + np.linspace(0, span, count + 1)
        middles = (edges[:-1] + edges[1:]) / 2
        (blocks,) = self.blocks(edges)
        g = window.amplitude(middles)
        u = as_u(self.band, middles)
        middle = (u[0] + u[-1]) / 2
        return _InWindow(
            self.band,
            np.zeros(3),
            middle=middle,
            span=span,
            u=u - middle,
            y=blocks.y * g,
            blocks_of_M=blocks.M * g**2,
        )

    def _loudest_nearby(self, own: _InWindow, most_spin_down: float) -> _InWindow:
        """The loudest of a small grid of templates round these offsets."""
        length = _OVERSAMPLING * len(own.u)
        frequencies = np.fft.fftfreq(length, own.span / len(own.u))
        reach = _NEARBY_SIDEREAL_LINES / SIDEREAL_DAY + _NEARBY_BINS / own.span
        nearby = np.abs(frequencies) <= reach
        spin_downs = own.steps[1] * np.arange(-_NEARBY_SPIN_DOWNS, _NEARBY_SPIN_DOWNS + 1)
        allowed = np.abs(self.offsets[1] + spin_downs) <= most_spin_down
        spin_downs = spin_downs[allowed | (spin_downs == 0)]
        turned = own.y[:, None] * np.exp(-1j * np.pi * np.outer(spin_downs, own.u**2))
        values = two_f(np.fft.fft(turned, length)[..., nearby], own.M)
        row, column = np.unravel_index(np.argmax(values), values.shape)
        return replace(own, offsets=np.array([frequencies[nearby][column], spin_downs[row], 0]))

    def _climbed(self, own: _InWindow, most_spin_down: float) -> "AtOffsets":
        """At the peak beside that template."""
        low = np.array([-np.inf, -most_spin_down - self.offsets[1], 0])
        high = np.array([np.inf, most_spin_down - self.offsets[1], 0])
        box = Box(SPIN_TERMS, low, high, own.steps)
        peak, _ = refine(own, box, metric_of_rows(phases(own.u), own.weights))
        frequency, spin_down, _ = peak.offsets
        at_reference = np.array([frequency - spin_down * own.middle, spin_down, 0])
        return replace(self, offsets=self.offsets + at_reference)
