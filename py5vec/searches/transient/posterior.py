"""A transient's posterior: uniform in start and duration, with the targeted search's priors.

A window's evidence goes nearly as exp(F) / (F^1.5 √trace M), which gives the posterior of start and
duration. A few windows, spread evenly through that, then give the evidence and the posterior of h0,
as `inference.averaged` explains.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from py5vec.inference.averaged import Averaged, exact_posterior, ln_rough_evidence
from py5vec.inference.priors import Prior
from py5vec.progress import with_bar
from py5vec.searches.transient.windows import TransientWindow, WindowMap

_SAMPLED = 40  # windows that get the exact integral, which takes most of a search's time
_LEAST_SHARE = 1e-9  # of a window's weight. A timing model that has less tells nothing of a signal


@dataclass(frozen=True)
class MeanAndError:
    """A posterior's mean and standard deviation, in seconds."""

    mean: float
    std: float


class WindowPosterior:
    """`masses` and `prior_masses` are by start and duration. The share `unseen` of the prior has no
    data, and is left out."""

    def __init__(self, mapped: WindowMap, prior: Prior) -> None:
        self._map = mapped
        self.prior = prior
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
    def averaged(self) -> Averaged:
        """The evidence, and the posterior of h0."""
        posteriors, ln_weights = [], []
        for (row, column), count in with_bar(
            Counter(evenly_through(self.masses, _SAMPLED)).items(), "Windows"
        ):
            terms = _terms_of_models(self._map, self._map.windows.at(row, column))
            posteriors.append(exact := exact_posterior(terms, self.prior))
            correction = exact.ln_bayes - self._ln_rough[row, column]
            ln_weights.append(self._ln_rough_total + np.log(count / _SAMPLED) + correction)
        return Averaged(posteriors, np.array(ln_weights))

    @classmethod
    def of(cls, mapped: WindowMap, prior: Prior) -> "WindowPosterior":
        """Under a prior that is wide enough for it."""
        return prior.wide_enough(partial(cls, mapped), lambda found: found.reaches_amplitude_max)[1]

    @property
    def reaches_amplitude_max(self) -> bool:
        return self.prior.sets_the_limit(self.averaged.cdf)

    @property
    def start(self) -> MeanAndError:
        starts = self._map.windows.starts
        return self._moments(starts, np.zeros(len(starts)), self.masses.sum(axis=1))

    @property
    def duration(self) -> MeanAndError:
        durations = self._map.windows.durations
        spans = np.zeros(len(durations))
        spans[-1] = self._beyond
        return self._moments(durations, spans, self.masses.sum(axis=0))

    def _moments(self, values: np.ndarray, spans: np.ndarray, masses: np.ndarray) -> MeanAndError:
        """Each mass is spread evenly over its own block, and over `spans` more after it."""
        middles = values + spans / 2
        mean = float(masses @ middles)
        own_variances = (spans + self._map.windows.block) ** 2 / 12
        variance = masses @ ((middles - mean) ** 2 + own_variances)
        return MeanAndError(mean, float(np.sqrt(variance)))


def _terms_of_models(
    mapped: WindowMap, window: TransientWindow
) -> list[tuple[np.ndarray, np.ndarray]]:
    """y and M, for each timing model that the window reaches."""
    terms = [mapped.windows.terms(one, window) for one in mapped.models]
    weight = sum(M[0] + M[2] for _, M in terms)
    return [(y, M) for y, M in terms if M[0] + M[2] > _LEAST_SHARE * weight]


def _ln_rough_evidence(mapped: WindowMap) -> np.ndarray:
    weight = np.where(mapped.has_data, mapped.weight, 1)
    return ln_rough_evidence(mapped.two_f) - 0.5 * np.log(weight)


def evenly_through(masses: np.ndarray, count: int) -> list[tuple[int, int]]:
    """The rows and columns of windows at even quantiles of a map of masses. The windows are taken
    in order of duration, on which a limit depends most."""
    quantiles = (np.arange(count) + 0.5) / count
    places = np.searchsorted(np.cumsum(masses.T), quantiles)
    columns, rows = np.divmod(places, len(masses))
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
