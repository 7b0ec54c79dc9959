"""An outlier's likelihood as a bilby object."""

from collections.abc import Mapping

import bilby
import numpy as np

from py5vec.inference.bilby_priors import as_bilby
from py5vec.inference.priors import Prior
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import log_likelihood, peak_covariance
from py5vec.scan.near.template import BandTemplate

_WIDTHS = 8  # of the peak, on each side


class OffsetLikelihood(bilby.Likelihood):
    """Of frequency_offset, spin_down_offset, second_spin_down_offset, h0, cosi and psi, with φ0
    marginalised. It holds for offsets within some twenty steps of the grid from the outlier."""

    def __init__(self, candidate: BandTemplate, box: Box) -> None:
        super().__init__()
        self._near, self._box = candidate.nearby(), box

    @property
    def priors(self) -> bilby.core.prior.PriorDict:
        """The default ones on the amplitudes, and eight widths of the peak each way."""
        priors, peak = as_bilby(Prior(), "exact", with_phase=False), self._near.offsets
        widths = np.sqrt(np.diag(peak_covariance(self._near, self._box)))
        box = self._box.including(peak, peak)
        for n, width in zip(np.flatnonzero(self._box.is_free), widths, strict=True):
            reach = _WIDTHS * width * box.steps[n]
            low, high = max(peak[n] - reach, box.low[n]), min(peak[n] + reach, box.high[n])
            priors[box.terms[n].name] = bilby.core.prior.Uniform(low, high, box.terms[n].name)
        return priors

    def log_likelihood(self, parameters: Mapping[str, float] | None = None) -> float:
        given = self.parameters if parameters is None else parameters
        at_peak = zip(self._box.terms, self._near.offsets, strict=True)
        moves = np.array([given.get(term.name, offset) - offset for term, offset in at_peak])
        return float(log_likelihood(self._near, moves, given))

    def noise_log_likelihood(self) -> float:
        return 0.0
