"""An outlier of the narrowband search: its verdict, its timing model and its posterior."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates import error_bars
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.solution import glitch_lines
from py5vec.candidates.verdict import LINE, Verdict
from py5vec.candidates.vetoes import CHECKS
from py5vec.inference.network import Network
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.inference.two_f import two_f_of_whitened, whitened
from py5vec.model.orbit import Orbit
from py5vec.model.timing.retiming import fit_lines, with_errors, with_spin
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import RIVAL, offset_posterior, peak_covariance, phase_residual
from py5vec.scan.near.template import BandTemplate
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.spectra.band import Band
from py5vec.spectra.terms import SPIN_DOWN

# The freedoms that leave a signal with no parameters but the offsets of its spin.
_OF_THE_SPIN = {"range", "second_spin_down", "line"}
_APART = 6  # widths of the peak, beyond which a template belongs to another peak
_SPIN_DOWNS = 10  # steps on each side that are searched for a rival, two templates to a step
_OVERSAMPLING = 16  # of the frequencies, since fringes are far narrower than a step


@dataclass(frozen=True, eq=False)
class NarrowbandOutlier:
    """`peak` is the number of its loudest sub-band, and it `explains` some of them. `candidate` has
    the offsets of its spin. `box` is the range searched, widened to hold those. It was `followed`
    up, as any search's candidates are, for that `inquiry`.

    In a search over `orbits`, it was found at the `nearest`, and its candidate has the best one.
    """

    candidate: BandTemplate
    box: Box
    peak: int
    followed: Followed
    inquiry: Inquiry
    explains: np.ndarray
    orbits: OrbitGrid | None = None
    nearest: Orbit | None = None

    @property
    def sub_bands(self) -> int:
        return int(np.count_nonzero(self.explains))

    @property
    def verdict(self) -> Verdict:
        return self.followed.verdict

    @property
    def vetoes(self) -> dict[str, bool | None]:
        """Whether each check vetoes it, or None where one cannot be made."""
        checks = self.followed.checks
        return dict(checks.by_check) if checks else dict.fromkeys(CHECKS)

    @property
    def vetoed(self) -> bool:
        return self.verdict.word == LINE or any(self.vetoes.values())

    @property
    def survives(self) -> bool:
        return self.followed.survives

    @property
    def out_of_range(self) -> bool:
        return self.followed.is_out_of_range

    @property
    def is_plain(self) -> bool:
        """Whether its `candidate` is the whole of its model."""
        return self.verdict.freed <= _OF_THE_SPIN

    @property
    def two_f(self) -> float:
        return self.candidate.two_f if self.is_plain else self.followed.two_f

    @cached_property
    def is_ambiguous(self) -> bool:
        """Whether another fringe, or a sidereal sideband, is at least 1% as likely."""
        if self.followed.is_ambiguous:
            return True
        return self.is_plain and _has_rival(self.candidate, self.box)

    @cached_property
    def network(self) -> Network:
        """Its 5-vectors, as the targeted search would have them."""
        return Network(self.candidate.track().vectors())

    @property
    def par(self) -> str:
        """A par file with its offsets and their errors, and with any glitch."""
        band = self.candidate.band
        has_no_phase = self.is_ambiguous or self.followed.path is not None
        text = _par_text(self.candidate, self.box, has_no_phase)
        number = max(map(int, filter(str.isdigit, band.pulsar.glitch_labels)), default=0) + 1
        return text + glitch_lines(self.followed, band.harmonic, number)

    def likelihood(self) -> Any:
        """A bilby likelihood of its offsets, h0, cosi and psi. Its `priors` suit it."""
        from py5vec.searches.narrowband.bilby_likelihood import OffsetLikelihood

        return OffsetLikelihood(self.candidate, self.box)

    def posterior(
        self, prior: GivenPrior = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """Samples of those parameters, and of any orbit. They are drawn near the peak, and ln Bayes
        is for a prior that is uniform over the whole search."""
        prior = Prior.of(prior).without_sampling("an outlier")
        if self.is_plain and not self.orbits:
            near, track = self.candidate.nearby(), self.candidate.track()
            plain = offset_posterior(near, track, self.box, prior, seed)
            return plain.samples, plain.ln_bayes

        # The follow-up's prior is uniform only over its box, which is a share of the search's.
        inquiry = replace(self.inquiry, prior=prior, seed=seed)
        found = error_bars.with_errors(self.followed, inquiry).posterior
        assert found
        is_searched, samples = self.box.is_free, dict(found.samples)
        followed = self.followed.fit.box.half_widths[: len(is_searched)][is_searched]
        shares = (followed / self.box.half_widths[is_searched])[followed > 0]
        ln_bayes = found.ln_bayes + math.log(np.prod(shares.clip(0, 1)))
        if self.orbits and self.nearest:
            samples = self.orbits.with_whole_orbits(samples, self.nearest)
            ln_bayes += math.log(self.orbits.share_near(self.nearest))
        return samples, ln_bayes


def _par_text(candidate: BandTemplate, box: Box, is_ambiguous: bool) -> str:
    """The offsets are of the wave, at the band's reference. A par file has the spin, at PEPOCH."""
    band, pulsar = candidate.band, candidate.band.pulsar
    elapsed = pulsar.epoch("PEPOCH") - Fraction(band.reference)
    of_spin = [Fraction(offset) / Fraction(band.harmonic) for offset in candidate.offsets.tolist()]
    changes = []
    for order in range(len(of_spin)):
        taylor = (
            offset * elapsed**n / math.factorial(n) for n, offset in enumerate(of_spin[order:])
        )
        changes.append(sum(taylor, Fraction(0)))
    caution = "# A narrowband outlier. A targeted search of it does not count that search's trials."
    text = f"{caution}\n{with_spin(pulsar, changes)}"
    if is_ambiguous:  # so its phase is unknown even between its data
        in_steps = (box.half_widths / box.steps)[box.is_free]
        return with_errors(text, _spin_errors(np.diag(in_steps**2), box, band, float(elapsed)))
    errors = _spin_errors(peak_covariance(candidate.nearby(), box), box, band, float(elapsed))
    frequency = band.harmonic * pulsar.frequency(band.reference)
    residual = phase_residual(candidate.two_f, box, frequency)
    return with_errors(text, errors) + fit_lines(band.ends, residual)


def _spin_errors(covariance: np.ndarray, box: Box, band: Band, elapsed: float) -> dict[str, float]:
    """Of F0, F1 and F2, so much later than the band's reference. The `covariance` is of the box's
    free terms, in its steps."""
    taylor = np.array([[1, elapsed, elapsed**2 / 2], [0, 1, elapsed], [0, 0, 1]])
    of_steps = (taylor * box.steps)[:, box.is_free] / band.harmonic
    variances = np.diag(of_steps @ covariance @ of_steps.T)
    return {f"F{order}": math.sqrt(one) for order, one in enumerate(variances) if one > 0}


def _has_rival(candidate: BandTemplate, box: Box) -> bool:
    """Whether a template outside the peak is within 1% as likely. Runs far apart make such
    fringes, since a whole cycle may have slipped between them."""
    u, streams = candidate.streams
    streams = whitened(streams, candidate.M)
    count = _OVERSAMPLING * len(u)
    frequencies = np.fft.fftfreq(count, u[1] - u[0])
    is_near = np.abs(frequencies) <= (candidate.band.margin if "frequency" in box.free_names else 0)
    reach = _SPIN_DOWNS if "spin_down" in box.free_names else 0
    curvature = np.linalg.inv(peak_covariance(candidate.nearby(), box))
    box = box.including(candidate.offsets, candidate.offsets)
    for spin_down in np.arange(-reach, reach + 0.5, 0.5) * box.by_name(box.steps)["spin_down"]:
        turned = streams * np.exp(-1j * spin_down * SPIN_DOWN.phase(u))
        two_f = two_f_of_whitened(np.fft.fft(turned, count)[:, is_near])
        moves = np.column_stack(np.broadcast_arrays(frequencies[is_near], spin_down, 0.0))
        steps = (moves / box.steps)[:, box.is_free]
        is_apart = np.sum(steps @ curvature * steps, axis=1) > _APART**2
        is_as_likely = two_f > candidate.two_f - RIVAL
        if np.any(is_apart & is_as_likely & box.holds(candidate.offsets + moves)):
            return True
    return False
