"""An outlier of the narrowband search: its verdict, its timing model and its posterior."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.candidates.error_bars import with_errors
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.solution import glitch_lines
from py5vec.candidates.verdict import LINE, Verdict
from py5vec.candidates.vetoes import CHECKS
from py5vec.inference.network import Network
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.scan.box import Box
from py5vec.scan.near.candidate import Candidate
from py5vec.scan.near.posterior import offset_posterior
from py5vec.searches.narrowband import solution

# The freedoms that leave a signal with no parameters but the offsets of its spin.
_OF_THE_SPIN = {"range", "second_spin_down", "line"}


@dataclass(frozen=True, eq=False)
class Outlier:
    """`peak` is the number of its loudest sub-band, and it `explains` some of them. `candidate` has
    the offsets of its spin. `box` is the range searched, widened to hold those. It was `followed`
    up, as any search's candidates are, for that `inquiry`."""

    candidate: Candidate
    box: Box
    peak: int
    followed: Followed
    inquiry: Inquiry
    explains: np.ndarray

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
        return self.is_plain and solution.has_rival(self.candidate, self.box)

    @cached_property
    def network(self) -> Network:
        """Its 5-vectors, as the targeted search would have them."""
        return Network(self.candidate.track().vectors())

    @property
    def par(self) -> str:
        """A par file with its offsets and their errors, and with any glitch."""
        band = self.candidate.band
        has_no_phase = self.is_ambiguous or self.followed.path is not None
        text = solution.par_text(self.candidate, self.box, has_no_phase)
        number = max(map(int, filter(str.isdigit, band.pulsar.glitch_labels)), default=0) + 1
        return text + glitch_lines(self.followed, band.harmonic, number)

    def likelihood(self) -> Any:
        """A bilby likelihood of its offsets, h0, cosi and psi. Its `priors` suit it."""
        from py5vec.searches.narrowband.bilby_likelihood import OffsetLikelihood

        return OffsetLikelihood(self.candidate, self.box)

    def posterior(
        self, prior: GivenPrior = None, seed: int = 0
    ) -> tuple[dict[str, np.ndarray], float]:
        """Samples of those parameters, and ln Bayes for offsets uniform over the whole search."""
        if not self.is_plain:
            return self._posterior_of_its_fit(prior, seed)
        near, track = self.candidate.nearby(), self.candidate.track()
        found = offset_posterior(
            near, track, self.box, Prior.of(prior).without_sampling("an outlier"), seed
        )
        return found.samples, found.ln_bayes

    def _posterior_of_its_fit(
        self, prior: GivenPrior, seed: int
    ) -> tuple[dict[str, np.ndarray], float]:
        """The follow-up's own, whose prior is uniform only over the follow-up's box."""
        inquiry = replace(
            self.inquiry, prior=Prior.of(prior).without_sampling("an outlier"), seed=seed
        )
        found = with_errors(self.followed, inquiry).posterior
        assert found
        is_searched = self.box.is_free
        own = self.followed.fit.box.half_widths[: len(is_searched)][is_searched]
        shares = (own / self.box.half_widths[is_searched])[own > 0]
        return dict(found.samples), found.ln_bayes + math.log(np.prod(shares.clip(0, 1)))
