"""An outlier's likelihood as a bilby object."""

from collections.abc import Mapping

import bilby
import numpy as np

from py5vec.inference.bilby_priors import as_bilby
from py5vec.inference.priors import Prior
from py5vec.searches.narrowband import follow_up
from py5vec.spectra.candidate import Candidate
from py5vec.spectra.offsets import Grid


class OffsetLikelihood(bilby.Likelihood):
    """Of frequency_offset, spin_down_offset, second_spin_down_offset, h0, cosi and psi, with φ0
    marginalised. It holds for offsets within some twenty steps of the grid from the outlier."""

    def __init__(self, candidate: Candidate, grid: Grid) -> None:
        super().__init__()
        self._candidate, self._grid = candidate, grid

    @property
    def priors(self) -> bilby.core.prior.PriorDict:
        """The default ones on the amplitudes, and eight widths of the peak each way."""
        priors, grid = as_bilby(Prior(), "exact", with_phase=False), self._grid
        free, covariance = follow_up.spread(self._candidate, grid)
        for axis, reach in zip(np.flatnonzero(free), 8 * np.sqrt(np.diag(covariance)), strict=True):
            name, centre = follow_up.OFFSETS[axis], self._candidate.offsets[axis]
            most = max(grid.widths[axis], abs(centre))
            ends = np.clip(centre + reach * grid.steps[axis] * np.array([-1, 1]), -most, most)
            priors[name] = bilby.core.prior.Uniform(*ends, name)
        return priors

    def log_likelihood(self, parameters: Mapping[str, float] | None = None) -> float:
        given = self.parameters if parameters is None else parameters
        return float(follow_up.log_likelihood(self._candidate, given))

    def noise_log_likelihood(self) -> float:
        return 0.0
