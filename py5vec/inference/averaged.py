"""The posterior of h0, averaged over templates: windows in time, or errors of a timing model.

The exact integral over amplitude and orientation is too slow for every template. But a template's
evidence goes nearly as exp(F) / F^1.5. A few templates are drawn by that, and get the exact
integral. This is importance sampling: their weights correct for the difference.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Coherent
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.inference.two_f import as_matrices

_CREDIBILITY = 0.95
_PRECISION = 1e-4  # of the upper limit
_BRACKET = 5  # standard deviations above the mean. Chebyshev's inequality leaves under 4% beyond


def ln_rough_evidence(two_f: np.ndarray) -> np.ndarray:
    """Up to a constant. Adding the exponent to F keeps it finite, and rising, from F = 0."""
    F = two_f.astype(float) / 2
    return F - 1.5 * np.log(1.5 + F)


@dataclass(frozen=True)
class _AveragedNetwork:
    """As much of a `Network` as the quadrature needs."""

    segments: tuple[Coherent, ...]
    method: str = "exact"


def exact_posterior(terms: Sequence[tuple[np.ndarray, np.ndarray]], prior: Prior) -> Posterior:
    """Of one template, from each coherent segment's y and its M₊₊, M₊× and M××."""
    segments = []
    for y, cells in terms:
        M = as_matrices(cells).astype(complex)
        no_offsource = np.empty((0, 2))
        segments.append(Coherent(y, M, 0.0, 2, no_offsource, M))
    network: Any = _AveragedNetwork(tuple(segments))
    return Posterior(Quadrature(Likelihood(network), prior, 1))


@dataclass(frozen=True, eq=False)
class Averaged:
    """Some templates' exact `posteriors`, and the logarithm of each one's share of the evidence."""

    posteriors: Sequence[Posterior]
    ln_weights: np.ndarray

    def __repr__(self) -> str:
        limit = f"h0 < {self.upper_limit():.3g} at 95%"
        return f"<Posterior averaged over templates: {limit}, ln Bayes {self.ln_bayes:.2f}>"

    def _average(self, values: Sequence[float]) -> float:
        return float(np.average(values, weights=np.exp(self.ln_weights - self.ln_weights.max())))

    @property
    def ln_bayes(self) -> float:
        return float(np.logaddexp.reduce(self.ln_weights))

    @property
    def h0_mean(self) -> float:
        return self._average([one.mean("h0") for one in self.posteriors])

    @property
    def h0_std(self) -> float:
        mean = self.h0_mean
        squares = [one.std("h0") ** 2 + (one.mean("h0") - mean) ** 2 for one in self.posteriors]
        return self._average(squares) ** 0.5

    def cdf(self, h0: float) -> float:
        return self._average([one.cdf("h0", h0) for one in self.posteriors])

    def upper_limit(self) -> float:
        """The h0 below which 95% of the posterior lies, by bisection."""
        if len(self.posteriors) == 1:
            return self.posteriors[0].upper_limit()
        low = 0.0
        high = max(one.mean("h0") + _BRACKET * one.std("h0") for one in self.posteriors)
        while high - low > _PRECISION * high:
            middle = (low + high) / 2
            if self.cdf(middle) < _CREDIBILITY:
                low = middle
            else:
                high = middle
        return high
