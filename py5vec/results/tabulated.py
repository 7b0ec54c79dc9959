"""Posteriors as a file holds them: as numbers, which no later change to the inference can move."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.errors import InputError, require_probability
from py5vec.inference.averaged import Averaged
from py5vec.inference.credible import CredibleLimits
from py5vec.inference.network import Network
from py5vec.storage import Record

_POINTS = 200  # of a distribution, between which it is a straight line
# The levels of the usual limits and intervals, and the far tails. These are stored exactly.
_LEVELS = (1e-6, 1e-4, 0.001, 0.005, 0.025, 0.05, 0.5, 0.9, 0.95, 0.975, 0.99, 0.999, 1 - 1e-6)
_BELOW, _ABOVE = 6, 10  # standard deviations of h0 from its mean. Its long tail is above


@dataclass(frozen=True, eq=False, repr=False)
class TabulatedPosterior(CredibleLimits):
    """With the methods of a search's own posterior. Each of the `marginals` has a parameter's
    `mean` and `std`, and the `levels` of its cumulative distribution at some `values`."""

    ln_bayes: float
    marginals: Mapping[str, Record]
    draws: Mapping[str, np.ndarray]
    network: Network | None = None

    @classmethod
    def of(
        cls, posterior: Any, draws: Mapping[str, np.ndarray], network: Network | None = None
    ) -> "TabulatedPosterior":
        marginals = {name: _marginal(posterior, name, draws[name]) for name in posterior.parameters}
        return cls(posterior.ln_bayes, marginals, draws, network)

    def __repr__(self) -> str:
        return f"<Saved posterior of {', '.join(self.parameters)}: ln Bayes {self.ln_bayes:.2f}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.marginals)

    def mean(self, name: str) -> float:
        return float(self.marginals[name]["mean"])

    def std(self, name: str) -> float:
        return float(self.marginals[name]["std"])

    def cdf(self, name: str, value: float) -> float:
        marginal = self.marginals[name]
        return float(np.interp(value, marginal["values"], marginal["levels"], left=0, right=1))

    def quantile(self, name: str, level: float) -> float:
        require_probability(level)
        marginal = self.marginals[name]
        return float(np.interp(level, marginal["levels"], marginal["values"]))

    def samples(self, count: int = 5000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Some of the stored draws, which are those of the search's own `samples()`."""
        stored = len(next(iter(self.draws.values())))
        if count > stored:
            raise InputError(f"A saved posterior has {stored} samples. Ask for no more than that.")
        chosen = np.sort(np.random.default_rng(seed).choice(stored, count, replace=False))
        return {name: values[chosen] for name, values in self.draws.items()}


def _marginal(posterior: Any, name: str, draws: np.ndarray) -> Record:
    """The draws say where the distribution needs its points."""
    values = np.quantile(draws, np.linspace(0, 1, _POINTS))
    points = {posterior.cdf(name, value): value for value in values}
    points |= {level: posterior.quantile(name, level) for level in _LEVELS}
    levels = sorted(points)
    return {
        "mean": posterior.mean(name),
        "std": posterior.std(name),
        "values": np.sort([points[level] for level in levels]),
        "levels": np.array(levels),
    }


@dataclass(frozen=True, eq=False)
class TabulatedAmplitude:
    """A posterior of h0 that is averaged over templates. Its cumulative distribution has those
    `levels` at those `values`."""

    ln_bayes: float
    h0_mean: float
    h0_std: float
    h0_ul95: float
    values: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, averaged: Averaged, limit: float) -> "TabulatedAmplitude":
        mean, std = averaged.h0_mean, averaged.h0_std
        values = np.linspace(max(0, mean - _BELOW * std), mean + _ABOVE * std, _POINTS)
        levels = np.array([averaged.cdf(h0) for h0 in values])
        return cls(averaged.ln_bayes, mean, std, limit, values, levels)

    def __repr__(self) -> str:
        return f"<Saved posterior: h0 < {self.h0_ul95:.3g} at 95%, ln Bayes {self.ln_bayes:.2f}>"

    def cdf(self, h0: float) -> float:
        return float(np.interp(h0, self.values, self.levels, left=0, right=1))

    def upper_limit(self) -> float:
        return self.h0_ul95


@dataclass(frozen=True, eq=False)
class TabulatedPopulation:
    """The posterior of the mean ellipticity: its `density` at `means`, per unit of their ln."""

    ln_bayes: float
    means: np.ndarray
    density: np.ndarray

    def __repr__(self) -> str:
        return f"<Saved posterior: mean ellipticity < {self.quantile(0.95):.3g} at 95%>"

    def quantile(self, level: float) -> float:
        return quantile_in_log(self.means, self.density, level)


def quantile_in_log(values: np.ndarray, density: np.ndarray, level: float) -> float:
    """Of a distribution whose `density` is per unit of the logarithm of its `values`."""
    require_probability(level)
    logs = np.log(values)
    masses = (density[1:] + density[:-1]) / 2 * np.diff(logs)
    below = np.append(0, np.cumsum(masses))
    return float(np.exp(np.interp(level, below, logs)))
