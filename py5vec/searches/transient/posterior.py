"""A transient's posterior: uniform in start and duration, with the targeted search's priors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Coherent
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.band import as_matrices
from py5vec.spectra.blocks import Blocks

_SAMPLED = 40  # windows


@dataclass(frozen=True)
class _Window:
    """As much of a `Network` as the quadrature needs."""

    segments: tuple[Coherent]
    method: str = "exact"


class WindowPosterior:
    """A window's evidence goes nearly as exp(F) / (F^1.5 √trace M). That gives `masses`, by start
    and duration. Windows spread evenly through those masses then get the exact quadrature, which
    corrects the evidence and gives the posterior of h0. The share `unseen` of the prior has no
    data, and is left out."""

    def __init__(
        self, windows: Windows, blocks: Blocks, two_f: np.ndarray, trace: np.ndarray, prior: Prior
    ) -> None:
        self._windows, self._blocks, self._prior = windows, blocks, prior
        widths = np.gradient(windows.durations) if len(windows.durations) > 1 else np.ones(1)
        # A rectangular window that reaches past the data stands for all the longer ones.
        self._beyond = max(0.0, windows.longest - windows.durations[-1] - windows.block)
        widths[-1] += self._beyond
        prior_masses = (trace > 0) * widths
        self.unseen = float(1 - prior_masses.sum() / (len(trace) * widths.sum()))
        f = two_f.astype(float) / 2
        self._rough = f - 1.5 * np.log(1.5 + f) - 0.5 * np.log(np.where(trace > 0, trace, 1))
        peak = self._rough[trace > 0].max()
        masses = np.exp(np.minimum(self._rough - peak, 0)) * prior_masses / prior_masses.sum()
        self._ln_rough, self.masses = peak + np.log(masses.sum()), masses / masses.sum()

    @cached_property
    def _exact(self) -> tuple[list[Posterior], np.ndarray]:
        """Posteriors of single windows, and the logarithms of their weights."""
        windows, levels = self._windows, (np.arange(_SAMPLED) + 0.5) / _SAMPLED
        # In order of duration, on which the limit depends most.
        chosen, counts = np.unique(
            np.searchsorted(np.cumsum(self.masses.T), levels), return_counts=True
        )
        posteriors, logs = [], np.log(counts / _SAMPLED)
        for number, (j, i) in enumerate(zip(*np.divmod(chosen, len(windows.starts)), strict=True)):
            y, M = windows.terms(self._blocks, windows.starts[i], windows.durations[j])
            matrix = as_matrices(M) + 0j
            network: Any = _Window((Coherent(y, matrix, 0.0, 2, np.empty((0, 2)), matrix),))
            posteriors.append(Posterior(Quadrature(Likelihood(network), self._prior, 1)))
            logs[number] += posteriors[-1].ln_bayes - self._rough[i, j]
        return posteriors, logs

    @property
    def ln_bayes(self) -> float:
        return float(self._ln_rough + np.logaddexp.reduce(self._exact[1]))

    def _average(self, values: list[float]) -> float:
        logs = self._exact[1]
        return float(np.average(values, weights=np.exp(logs - logs.max())))

    @property
    def h0_mean(self) -> float:
        return self._average([one.mean("h0") for one in self._exact[0]])

    def cdf(self, h0: float) -> float:
        return self._average([one.cdf("h0", h0) for one in self._exact[0]])

    def upper_limit(self) -> float:
        low, high = 0.0, max(one.mean("h0") + 5 * one.std("h0") for one in self._exact[0])
        while high - low > 1e-4 * high:
            middle = (low + high) / 2
            low, high = (middle, high) if self.cdf(middle) < 0.95 else (low, middle)
        return high

    def moments(self, axis: int) -> tuple[float, float]:
        """The mean and standard deviation in seconds, of the start (0) or the duration (1)."""
        values, masses = (
            (self._windows.starts, self._windows.durations)[axis],
            self.masses.sum(1 - axis),
        )
        spans = np.append(np.zeros(len(values) - 1), self._beyond * axis)
        mean = float(masses @ (middles := values + spans / 2))
        squares = (middles - mean) ** 2 + (spans + self._windows.block) ** 2 / 12
        return mean, float(np.sqrt(masses @ squares))
