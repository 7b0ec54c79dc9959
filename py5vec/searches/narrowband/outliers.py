"""The peaks above the threshold, gathered so that one signal or one line is one outlier."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.judge import Followed, follow
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.vetoes import Verdicts, examine
from py5vec.errors import InputError, warn
from py5vec.inference.network import Network
from py5vec.inference.priors import Prior
from py5vec.searches.narrowband import beyond_range, solution
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.offsets import Grid
from py5vec.spectra.posterior import offset_posterior
from py5vec.spectra.terms import Box

MOST = 200  # outliers of a segment
FOLLOWED = 20  # of the loudest, which are followed out of the range and given a posterior
_ROUND_THE_PEAK = 2  # steps on each side, in which an outlier is followed up
_TESTABLE = 2.0  # times the threshold: a weaker peak passes the vetoes whatever it is
_LEAK_ALLOWANCE = 1.5  # for the antenna response, which makes some sidebands stronger than the rest
_WINDOW_STEP = 60.0  # seconds, in which the weights are summed for their spectrum


@dataclass(frozen=True, eq=False)
class Outlier:
    """`peak` is the number of its loudest sub-band, and `lit` says which sub-bands it lights.
    `box` is the range searched, or one that holds it if it lies `out_of_range`. The loudest
    that pass the vetoes are `followed` up, as any search's candidates are."""

    candidate: Candidate
    box: Box
    peak: int
    lit: np.ndarray
    verdicts: Verdicts
    out_of_range: bool = False
    followed: Followed | None = None

    @property
    def sub_bands(self) -> int:
        return int(np.count_nonzero(self.lit))

    @property
    def vetoes(self) -> dict[str, bool | None]:
        """Whether each check vetoes it, or None where one cannot be made."""
        return dict(self.verdicts.by_check)

    @property
    def vetoed(self) -> bool:
        return self.verdicts.vetoed

    @property
    def survives(self) -> bool:
        return self.followed.survives if self.followed else not self.vetoed

    @cached_property
    def is_ambiguous(self) -> bool:
        """Whether another fringe, or a sidereal sideband, is at least 1% as likely."""
        if self.followed and self.followed.searched_within(self.box.half_widths[0]).is_ambiguous:
            return True
        return solution.has_rival(self.candidate, self.box)

    @cached_property
    def network(self) -> Network:
        """Its 5-vectors, as the targeted search would have them."""
        return Network(self.candidate.track().vectors())

    @property
    def par(self) -> str:
        """A par file with its offsets and their errors."""
        return solution.par_text(self.candidate, self.box, self.is_ambiguous)

    def likelihood(self) -> Any:
        """A bilby likelihood of its offsets, h0, cosi and psi. Its `priors` suit it."""
        from py5vec.searches.narrowband.bilby_likelihood import OffsetLikelihood

        return OffsetLikelihood(self.candidate, self.box)

    def posterior(
        self, prior: Prior | None = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """Samples of those parameters, and ln Bayes for offsets uniform over the whole search."""
        near, track = self.candidate.nearby(), self.candidate.track()
        found = offset_posterior(near, track, self.box, prior or Prior(), seed)
        return found.samples, found.ln_bayes


@dataclass(frozen=True, eq=False)
class Gathering:
    """`two_f` is that of each sub-band's loudest template, and `offsets` are of the refined peak.
    G is the metric."""

    band: Band
    grid: Grid
    G: np.ndarray
    two_f: np.ndarray
    offsets: np.ndarray
    threshold: float
    lines: Lines

    def outliers(self) -> list[Outlier]:
        """The loudest first, up to one more than `MOST`.

        Each takes in the peaks that its own sidebands can explain. A line is spread over a run of
        neighbouring sub-bands, so all the vetoed peaks of a run are one outlier.
        """
        left = self.two_f > self.threshold
        runs = _runs(left)
        found: list[Outlier] = []
        line_in_run: dict[int, int] = {}  # the number of the vetoed outlier that a run has
        while left.any() and len(found) <= MOST:
            peak = int(np.argmax(self.two_f * left))
            outlier = self._beyond_range(peak, found) or self._within_range(peak)
            lit = outlier.lit & left
            number = len(found)
            if outlier.vetoed:
                lit |= left & (runs == runs[peak]) & (self.two_f < _TESTABLE * self.threshold)
                number = line_in_run.setdefault(runs[peak], number)
            if number == len(found):
                found.append(replace(outlier, lit=lit))
            else:
                found[number] = replace(found[number], lit=found[number].lit | lit)
            left &= ~lit
        chosen = [outlier for outlier in found if not outlier.vetoed][:FOLLOWED]
        return [self._followed_up(one) if one in chosen else one for one in found]

    def _followed_up(self, outlier: Outlier) -> Outlier:
        """It is coherent already, so its box is only the peak's own neighbourhood."""
        own = self._round_the_peak(outlier.candidate, outlier.box)
        try:
            return replace(outlier, followed=follow(self.band, own, lines=self.lines, prior=None))
        except InputError as fault:
            warn(f"{self.band.pulsar.name}: an outlier was not followed up, since {fault}")
            return outlier

    def _round_the_peak(self, candidate: Candidate, box: Box) -> Box:
        half_widths = np.minimum(box.half_widths, _ROUND_THE_PEAK * box.steps)
        return Box.about(box.terms, candidate.offsets, half_widths)

    def _within_range(self, peak: int) -> Outlier:
        candidate = Candidate(self.band, self.offsets[peak])
        lit = self._explained_by(candidate, self.two_f[peak])
        verdicts = examine(candidate.track(), self.lines)
        return Outlier(candidate, self.grid.box, peak, lit, verdicts)

    def _beyond_range(self, peak: int, found: list[Outlier]) -> Outlier | None:
        """A new signal outside the range that this peak leads to. A line there is of no interest,
        and must not stand in for the peak, which may be a signal beside it."""
        start = Candidate(self.band, self.offsets[peak])
        if len(found) >= FOLLOWED and not beyond_range.is_at_edge(start, self.grid):
            return None
        candidate = beyond_range.followed_out(start, self.grid, self.G)
        if candidate is None or any(self._is_same(candidate, one.candidate) for one in found):
            return None
        verdicts = examine(candidate.track(), self.lines)
        if verdicts.vetoed:
            return None
        lit = self._explained_by(candidate, candidate.two_f)
        box = beyond_range.box_round(candidate, self.grid)
        return Outlier(candidate, box, peak, lit, verdicts, out_of_range=True)

    def _is_same(self, first: Candidate, second: Candidate) -> bool:
        error = first.offsets - second.offsets
        return bool(error @ self.G @ error < 1)

    def _explained_by(self, candidate: Candidate, two_f: float, sidebands: float = 0) -> np.ndarray:
        """The sub-bands whose peaks could be noise plus a sideband of this candidate. An orbit's
        reach so many Hz."""
        low, high = candidate.frequency_range
        # A template and a signal meet if any of their sidereal lines do, at any time.
        overlapping = 2 * SIDEREAL_REACH + self.grid.drift + max(self.grid.drift, (high - low) / 2)
        distances = np.abs(self.offsets[:, 0] - candidate.offsets[0]) - sidebands
        leaked = _LEAK_ALLOWANCE * self._leakage(np.maximum(distances - overlapping, 0))
        return np.sqrt(self.two_f) < np.sqrt(self.threshold) + leaked * np.sqrt(two_f)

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


def _runs(is_lit: np.ndarray) -> np.ndarray:
    """A number for each sub-band, which is the same through a run of lit ones. A run may pass over
    up to two that are not lit."""
    lit_nearby = np.convolve(is_lit, np.ones(3))[1:-1]
    return np.cumsum(lit_nearby == 0)
