"""The sub-bands' peaks, as `candidates.gathering` takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.error_bars import beyond_its_ranges
from py5vec.candidates.fit import climbed
from py5vec.candidates.followed import Inquiry
from py5vec.candidates.gathering import MOST_GIVEN_FREEDOMS, Peaks
from py5vec.candidates.judge import judge
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import trace_of
from py5vec.model.orbit import Orbit
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Box, from_array
from py5vec.scan.grid import Grid
from py5vec.scan.near.template import BandTemplate
from py5vec.scan.noise.maxima import LoudestInNoise
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import NarrowbandOutlier
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.resampling import in_orbit
from py5vec.spectra.terms import SPIN_TERMS

_ROUND_THE_PEAK = 2  # steps on each side, which hold an outlier's follow-up and its posterior
_TESTABLE = 2.0  # times the threshold: a weaker peak passes the vetoes whatever it is
_LEAK_ALLOWANCE = 1.5  # for the antenna response, which makes some sidebands stronger than the rest
_ROOM = 3e-3  # Hz round a peak, for the vetoes and for the follow-up's other places in the sky
_BLOCK = 60.0  # seconds, in which the weights are summed for their spectrum


@dataclass(eq=False)
class SubBandPeaks(Peaks[NarrowbandOutlier]):
    """`two_f` is that of each sub-band's loudest template, and `offsets` are the `SPIN_TERMS` of
    its peak. G is the metric. `noise` and `templates` are those of the whole search. If that is
    over `orbits`, then `nearest` has each peak's."""

    band: Band
    grid: Grid
    G: np.ndarray
    two_f: np.ndarray
    offsets: np.ndarray
    threshold: float
    noise: LoudestInNoise
    templates: float
    lines: Lines
    prior: Prior
    orbits: OrbitGrid | None
    nearest: list[Orbit]

    def follow(
        self, peak: int, earlier: list[NarrowbandOutlier], is_beside_a_line: bool
    ) -> tuple[NarrowbandOutlier, str]:
        # It is coherent already, so its box is only the peak's neighbourhood.
        ranges, model, orbits = self.grid.box, PhaseModel(self.band), self.orbits
        half_widths = np.minimum(ranges.half_widths, _ROUND_THE_PEAK * ranges.steps)
        box, nearest = Box.about(ranges.terms, self.offsets[peak], half_widths), None
        if orbits:
            nearest = self.nearest[peak]
            box, ranges = (
                box.joined(orbits.box(nearest)),
                ranges.joined(orbits.ranges_from(nearest)),
            )
            near = nearest.carried_to(self.band.reference)
            model = PhaseModel(self._in_orbit(self.offsets[peak], near).band, None, near, near)
        inquiry = Inquiry(
            self.lines,
            self.prior,
            trials=self.templates,
            chance=None if is_beside_a_line else self.noise.p_value(self.two_f[peak]),
            ranges=ranges,
            hertz=self.grid.widths.frequency,
            has_a_timing_model=True,
            may_free=sum(one.verdict.word != LINE for one in earlier) < MOST_GIVEN_FREEDOMS,
        )
        found = judge(climbed(model, box), inquiry)

        spin = np.array([found.offsets[term.name] for term in SPIN_TERMS])
        is_outside = np.abs(spin) > self.grid.widths
        if found.survives and np.any(is_outside & (np.array(self.grid.counts) > 0)):
            found = beyond_its_ranges(found)
        orbit = found.model.orbit_at(found.fit.offsets) if orbits else None
        candidate = self._in_orbit(spin, orbit) if orbit else BandTemplate(found.model.band, spin)
        room = _ROUND_THE_PEAK * self.grid.steps * is_outside
        box, explains = self.grid.box.including(spin - room, spin + room), np.zeros(0, bool)
        outlier = NarrowbandOutlier(candidate, box, peak, found, inquiry, explains, orbits, nearest)
        return outlier, found.verdict.word

    def explained_by(self, found: NarrowbandOutlier) -> np.ndarray:
        candidate = found.candidate
        low, high = candidate.frequency_range
        # A template and a signal meet if any of their sidereal lines do, at any time.
        overlapping = 2 * SIDEREAL_REACH + self.grid.drift + max(self.grid.drift, (high - low) / 2)
        apart = from_array(self.offsets - candidate.offsets, SPIN_NAMES)["frequency"]
        # One signal shows in many wrong orbits, as sidebands.
        distances = np.abs(apart) - (found.followed.reach + 2 * self._orbits_spread)
        leaked = _LEAK_ALLOWANCE * self._leakage(np.maximum(distances - overlapping, 0))
        two_f = max(self.two_f[found.peak], found.two_f if found.survives else 0)
        return np.asarray(np.sqrt(self.two_f) < np.sqrt(self.threshold) + leaked * np.sqrt(two_f))

    def looks_like_a_line(self, peak: int) -> bool:
        if self.two_f[peak] < _TESTABLE * self.threshold:
            return True
        return vetoes.examine(self.template(peak).track(), self.lines).vetoed

    def are_the_same(self, first: NarrowbandOutlier, second: NarrowbandOutlier) -> bool:
        error = first.candidate.offsets - second.candidate.offsets
        return first.survives and second.survives and bool(error @ self.G @ error < 1)

    def template(self, peak: int) -> BandTemplate:
        if self.orbits:
            return self._in_orbit(self.offsets[peak], self.nearest[peak])
        return BandTemplate(self.band, self.offsets[peak])

    def _in_orbit(self, offsets: np.ndarray, orbit: Orbit) -> BandTemplate:
        (frequency, _, _), room = offsets, 3 * self._orbits_spread + self.grid.drift + _ROOM
        near = self.band.cut(frequency - room, frequency + room)
        return BandTemplate(in_orbit(near, orbit), offsets)

    @property
    def _orbits_spread(self) -> float:
        return self.orbits.spread if self.orbits else 0.0

    def _leakage(self, distances: np.ndarray) -> np.ndarray:
        """The most of a signal's amplitude that gaps can carry over each distance in Hz."""
        frequencies, envelope = self._spectrum_of_weights
        measured = envelope[np.searchsorted(frequencies, distances, "right") - 1]
        # Farther out than was measured, the sharp edges of gaps leak as 1 / distance.
        return measured / np.maximum(1, distances / frequencies[-1])

    @cached_property
    def _spectrum_of_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and the greatest relative amplitude of the weights at or beyond each."""
        band = self.band
        count = 2 ** int(np.ceil(np.log2(max(64, band.span / _BLOCK + 2))))
        amplitude = np.zeros(count // 2 + 1)
        for spectrum in band.spectra:
            block = ((spectrum.u + band.span / 2) / _BLOCK).astype(int)
            weights = np.bincount(block, spectrum.weights / spectrum.weights.sum())
            amplitude += np.abs(np.fft.rfft(weights, count)) * trace_of(spectrum.M)
        envelope = np.maximum.accumulate(amplitude[::-1])[::-1] / amplitude[0]
        unaliased = count // 4 + 1
        return np.fft.rfftfreq(count, _BLOCK)[:unaliased], envelope[:unaliased]
