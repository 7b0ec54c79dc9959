"""The sub-bands' peaks, as `candidates.gathering` takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.error_bars import beyond_its_ranges
from py5vec.candidates.fit import CoherentFit, climbed
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.gathering import FREED, Peaks
from py5vec.candidates.judge import judge
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE
from py5vec.inference.priors import Prior
from py5vec.scan.box import Box
from py5vec.scan.grid import Grid
from py5vec.scan.near.candidate import Candidate
from py5vec.scan.noise.maxima import LoudestInNoise
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import SPIN_TERMS

_ROUND_THE_PEAK = 2  # steps on each side, which hold an outlier's follow-up and its posterior
_TESTABLE = 2.0  # times the threshold: a weaker peak passes the vetoes whatever it is
_LEAK_ALLOWANCE = 1.5  # for the antenna response, which makes some sidebands stronger than the rest
_WINDOW_STEP = 60.0  # seconds, in which the weights are summed for their spectrum


@dataclass(eq=False)
class SubBandPeaks(Peaks[Outlier]):
    """`two_f` is that of each sub-band's loudest template, and `offsets` are of the refined peak.
    G is the metric. `noise` is that of the whole search, which has so many `templates`."""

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

    def follow(self, peak: int, earlier: list[Outlier], is_beside_a_line: bool) -> Outlier:
        inquiry = Inquiry(
            self.lines,
            self.prior,
            trials=self.templates,
            chance=None if is_beside_a_line else self.noise.p_value(self.two_f[peak]),
            ranges=self._ranges(peak),
            hertz=self.grid.widths[0],
            has_a_timing_model=True,
            may_free=sum(one.verdict.word != LINE for one in earlier) < FREED,
        )
        found = judge(self._climbed(peak), inquiry)
        spin = np.array([found.offsets[term.name] for term in SPIN_TERMS])
        is_outside = (np.abs(spin) > self.grid.widths) & (np.array(self.grid.counts) > 0)
        if found.survives and is_outside.any():
            found = beyond_its_ranges(found)
        return self._outlier(peak, spin, found, inquiry)

    def verdict_on(self, found: Outlier) -> str:
        return found.verdict.word

    def explained_by(self, found: Outlier) -> np.ndarray:
        candidate = found.candidate
        low, high = candidate.frequency_range
        # A template and a signal meet if any of their sidereal lines do, at any time.
        overlapping = 2 * SIDEREAL_REACH + self.grid.drift + max(self.grid.drift, (high - low) / 2)
        distances = np.abs(self.offsets[:, 0] - candidate.offsets[0]) - self._reach_of(found)
        leaked = _LEAK_ALLOWANCE * self._leakage(np.maximum(distances - overlapping, 0))
        two_f = max(self.two_f[found.peak], found.two_f if found.survives else 0)
        return np.asarray(np.sqrt(self.two_f) < np.sqrt(self.threshold) + leaked * np.sqrt(two_f))

    def looks_like_a_line(self, peak: int) -> bool:
        if self.two_f[peak] < _TESTABLE * self.threshold:
            return True
        return vetoes.examine(self._template(peak).track(), self.lines).vetoed

    def are_the_same(self, first: Outlier, second: Outlier) -> bool:
        error = first.candidate.offsets - second.candidate.offsets
        return first.survives and second.survives and bool(error @ self.G @ error < 1)

    def _template(self, peak: int) -> Candidate:
        return Candidate(self.band, self.offsets[peak])

    def _ranges(self, peak: int) -> Box:
        return self.grid.box

    def _climbed(self, peak: int) -> CoherentFit:
        return climbed(PhaseModel(self.band), self._round_the_peak(peak))

    def _round_the_peak(self, peak: int) -> Box:
        """It is coherent already, so its box is only the peak's own neighbourhood."""
        box = self.grid.box
        half_widths = np.minimum(box.half_widths, _ROUND_THE_PEAK * box.steps)
        return Box.about(box.terms, self.offsets[peak], half_widths)

    def _outlier(self, peak: int, spin: np.ndarray, found: Followed, inquiry: Inquiry) -> Outlier:
        candidate, no_sub_bands = Candidate(found.model.band, spin), np.zeros(0, bool)
        return Outlier(candidate, self._box_holding(spin), peak, found, inquiry, no_sub_bands)

    def _box_holding(self, spin: np.ndarray) -> Box:
        room = _ROUND_THE_PEAK * self.grid.steps * (np.abs(spin) > self.grid.widths)
        return self.grid.box.including(spin - room, spin + room)

    def _reach_of(self, found: Outlier) -> float:
        return found.followed.reach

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
        count = 2 ** int(np.ceil(np.log2(max(64, band.span / _WINDOW_STEP + 2))))
        amplitude = np.zeros(count // 2 + 1)
        for spectrum in band.spectra:
            step = ((spectrum.u + band.span / 2) / _WINDOW_STEP).astype(int)
            weights = np.bincount(step, spectrum.weights / spectrum.weights.sum())
            amplitude += np.abs(np.fft.rfft(weights, count)) * (spectrum.M[0] + spectrum.M[2])
        envelope = np.maximum.accumulate(amplitude[::-1])[::-1] / amplitude[0]
        unaliased = count // 4 + 1
        return np.fft.rfftfreq(count, _WINDOW_STEP)[:unaliased], envelope[:unaliased]
