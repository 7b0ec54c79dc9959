"""A transient's posterior: uniform in start and duration, with the targeted search's priors.

The exact integral over amplitude and orientation is too slow to do for a million windows. But a
window's evidence goes nearly as exp(F) / (F^1.5 √trace M), which gives the posterior of start and
duration. A few windows, spread evenly through that posterior, then get the exact integral. This is
importance sampling: it corrects the evidence, and gives the posterior of h0.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Coherent
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.inference.two_f import as_matrices
from py5vec.searches.transient.windows import Window, WindowMap

_SAMPLED = 40  # windows that get the exact integral, which takes most of a search's time
_CREDIBILITY = 0.95
_PRECISION = 1e-4  # of the upper limit
_BRACKET = 5  # standard deviations above the mean. Chebyshev's inequality leaves under 4% beyond


@dataclass(frozen=True)
class Moments:
    """A posterior's mean and standard deviation, in seconds."""

    mean: float
    std: float


@dataclass(frozen=True)
class _Sample:
    """One window's exact posterior, and the logarithm of its importance weight."""

    posterior: Posterior
    ln_weight: float


@dataclass(frozen=True)
class _OneSegment:
    """As much of a `Network` as the quadrature needs."""

    segments: tuple[Coherent]
    method: str = "exact"


class WindowPosterior:
    """`masses` and `prior_masses` are by start and duration. The share `unseen` of the prior has no
    data, and is left out."""

    def __init__(self, mapped: WindowMap, prior: Prior) -> None:
        self._map = mapped
        self._prior = prior
        windows = mapped.windows
        # A rectangular window that reaches past the data stands for all the longer ones.
        self._beyond = max(0.0, windows.longest - windows.durations[-1] - windows.block)
        widths = np.gradient(windows.durations) if len(windows.durations) > 1 else np.ones(1)
        widths[-1] += self._beyond
        prior_masses = mapped.has_data * widths
        self.prior_masses = prior_masses / prior_masses.sum()
        self.unseen = float(1 - prior_masses.sum() / (len(windows.starts) * widths.sum()))

        self._ln_rough = _ln_rough_evidence(mapped)
        greatest = self._ln_rough[mapped.has_data].max()
        evidence = np.exp(np.minimum(self._ln_rough - greatest, 0))
        masses = evidence * self.prior_masses
        self._ln_rough_total = greatest + np.log(masses.sum())
        self.masses = masses / masses.sum()

    @cached_property
    def _samples(self) -> list[_Sample]:
        chosen = Counter(evenly_through(self.masses, _SAMPLED))
        samples = []
        for (row, column), count in chosen.items():
            exact = self._exact_posterior(self._map.windows.at(row, column))
            correction = exact.ln_bayes - self._ln_rough[row, column]
            samples.append(_Sample(exact, np.log(count / _SAMPLED) + correction))
        return samples

    def _exact_posterior(self, window: Window) -> Posterior:
        y, cells = self._map.windows.terms(self._map.blocks, window)
        M = as_matrices(cells).astype(complex)
        no_offsource = np.empty((0, 2))
        network: Any = _OneSegment((Coherent(y, M, 0.0, 2, no_offsource, M),))
        return Posterior(Quadrature(Likelihood(network), self._prior, 1))

    def _average(self, values: list[float]) -> float:
        """Of a value for each of the samples."""
        ln_weights = np.array([sample.ln_weight for sample in self._samples])
        return float(np.average(values, weights=np.exp(ln_weights - ln_weights.max())))

    @property
    def ln_bayes(self) -> float:
        correction = np.logaddexp.reduce([sample.ln_weight for sample in self._samples])
        return float(self._ln_rough_total + correction)

    @property
    def h0_mean(self) -> float:
        return self._average([sample.posterior.mean("h0") for sample in self._samples])

    def cdf(self, h0: float) -> float:
        return self._average([sample.posterior.cdf("h0", h0) for sample in self._samples])

    def upper_limit(self) -> float:
        """The h0 below which 95% of the posterior lies, by bisection."""
        posteriors = [sample.posterior for sample in self._samples]
        low = 0.0
        high = max(one.mean("h0") + _BRACKET * one.std("h0") for one in posteriors)
        while high - low > _PRECISION * high:
            middle = (low + high) / 2
            if self.cdf(middle) < _CREDIBILITY:
                low = middle
            else:
                high = middle
        return high

    @property
    def start(self) -> Moments:
        starts = self._map.windows.starts
        return self._moments(starts, np.zeros(len(starts)), self.masses.sum(axis=1))

    @property
    def duration(self) -> Moments:
        durations = self._map.windows.durations
        spans = np.zeros(len(durations))
        spans[-1] = self._beyond
        return self._moments(durations, spans, self.masses.sum(axis=0))

    def _moments(self, values: np.ndarray, spans: np.ndarray, masses: np.ndarray) -> Moments:
        """Each mass is spread evenly over its own block, and over `spans` more after it."""
        middles = values + spans / 2
        mean = float(masses @ middles)
        own_variances = (spans + self._map.windows.block) ** 2 / 12
        variance = masses @ ((middles - mean) ** 2 + own_variances)
        return Moments(mean, float(np.sqrt(variance)))


def _ln_rough_evidence(mapped: WindowMap) -> np.ndarray:
    """Up to a constant. Adding the exponent to F keeps it finite, and rising, from F = 0."""
    F = mapped.two_f.astype(float) / 2
    weight = np.where(mapped.has_data, mapped.weight, 1)
    return F - 1.5 * np.log(1.5 + F) - 0.5 * np.log(weight)


def evenly_through(masses: np.ndarray, count: int) -> list[tuple[int, int]]:
    """The rows and columns of windows at even quantiles of a map of masses. The windows are taken
    in order of duration, on which a limit depends most."""
    quantiles = (np.arange(count) + 0.5) / count
    places = np.searchsorted(np.cumsum(masses.T), quantiles)
    columns, rows = np.divmod(places, len(masses))
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
