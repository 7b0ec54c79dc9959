"""The upper limit that a set-up is expected to give in Gaussian noise, with no data and no draws.

A signal's *power* is the 2F that it adds to the noise's, if its template loses nothing. It is
recovered by either of the routes of `every_stage`, whose levels are worked out here from counts.
"""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.inference.injections import upper_limit
from py5vec.scan.noise.clumps import FALSE_ALARM, NullDistribution, SearchNoise, SweepNoise
from py5vec.scan.noise.hierarchy import CellHierarchy, CoherentNoise
from py5vec.searches.directed.every_stage import FOUND, KEPT_BY_A_STEP
from py5vec.searches.directed.search_cost import Cost
from py5vec.searches.directed.setup import Setup

_DIMENSIONS = 3  # of the coherent peaks. Depth hardly depends on it
_POWERS = np.geomspace(3, 3000, 120)  # at which the chance of recovery is worked out
_ALONG = np.linspace(-4, 4, 81)  # the noise along a signal, in standard deviations
_WEIGHTS = np.exp(-(_ALONG**2) / 2) / np.sum(np.exp(-(_ALONG**2) / 2))
_ACROSS_A_SIGNAL = 3  # the mean 2F of the noise's other three degrees of freedom
_WEAKEST = 0.01  # of the signals, which may be missed well above the limit
_TABULATED = 400  # values of a χ², between which its tail is interpolated


def expected_threshold(null: NullDistribution, trials: float) -> float:
    """On the sweep's sum, in a whole search that has so many independent trials."""
    clumps = max(1, trials)
    return SearchNoise([SweepNoise(null, clumps, clumps, null.mean)]).threshold(FALSE_ALARM)


@dataclass(frozen=True)
class Recovery:
    """By a sweep of that `setup` and `cost`, whose sum on a true track must exceed `threshold`."""

    setup: Setup
    cost: Cost
    threshold: float

    def limit(self, powers: np.ndarray, candidates: float) -> float:
        """On h0, if so many candidates are followed up. `powers` are of signals whose h0 is 1."""
        chances = self._chance_above(self.threshold)
        if candidates:
            level = self._level(candidates)
            coherent = (np.sqrt(KEPT_BY_A_STEP * _POWERS)[:, None] + _ALONG) ** 2 + _ACROSS_A_SIGNAL
            climbs = FOUND * (coherent > self._coherent_threshold(level))
            chances += climbs * (self._chance_above(level) - chances).clip(0)
        recovered = chances @ _WEIGHTS

        too_loud = math.sqrt(_POWERS[-1] / np.quantile(powers, _WEAKEST))
        return upper_limit(lambda h0: np.interp(h0**2 * powers, _POWERS, recovered), too_loud)

    @property
    def _dof(self) -> int:
        return 4 * len(self.setup.segments.with_data)

    def _chance_above(self, level: float) -> np.ndarray:
        """Of the sweep's sum, for each power and each noise along the signal."""
        from scipy.special import chdtrc

        along = (np.sqrt((1 - self.setup.mismatch) * _POWERS)[:, None] + _ALONG) ** 2
        across = np.linspace(0, level, _TABULATED)  # what the other degrees of freedom must add
        return np.asarray(np.interp(level - along, across, chdtrc(self._dof - 1, across)))

    def _level(self, candidates: float) -> float:
        """The sum that a candidate needs. It must also be the loudest of its tile's narrow bin."""
        louder = 1 / (1 / candidates + 1 / self.cost.most_candidates)
        chance = min(0.5, louder / self.cost.trials)
        return NullDistribution(self._dof).value_at(chance)

    def _coherent_threshold(self, level: float) -> float:
        kept, peaks = 1 - self.setup.mismatch, self.cost.coherent_trials
        hierarchy = CellHierarchy(self._dof, kept, np.array([level]), peaks, _DIMENSIONS, [])
        return CoherentNoise([hierarchy]).threshold(FALSE_ALARM)
