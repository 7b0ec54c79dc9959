"""The false-alarm probability of the loudest sum of 2F, from the noise of the search itself.

In noise one template's sum is χ², and exceeds x with the chance Q(x). Neighbouring templates exceed
x together, in clumps. So the trials factor is not the number of templates, N, but the number of
independent clumps, n. The mean number of clumps above x is Λ(x) = n Q(x), and the loudest template
exceeds x with the chance p = 1 − exp(−Λ).

1. `measure` finds a sweep's n. The sweep kept the loudest template of each narrow bin, so each bin
   is a small search. Half of them exceed their median, so there each has p = 1/2 and Λ = ln 2.
2. `_clumps_above` carries that n from the median up to x. Higher clumps hold fewer templates, so n
   rises towards N.
3. `SearchNoise` adds up the Λ of all the sweeps of a search.

Sweeps may have data in different numbers of segments. Their sums are compared by Q: two are equally
loud if one template exceeds them with the same chance. So each sweep has its threshold on the sum,
and all of those have one Q.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.scan.noise.maxima import LoudestInNoise

FALSE_ALARM = 0.01  # that noise gives an outlier anywhere in a search
_BY_CHANCE = 0.01  # the most often that Gaussian noise has a bin of a sweep taken for a line's
_BESIDE_LOUD = 2  # bins on each side of such a bin, which are left out of the median with it
_LEAST_BINS = 12  # whose median then fixes n to 40%
_MOST_EXCESS = 3.0  # n / N, which leaves room for an error in the noise level: see docs/scan.md
# The fall of ln(N / n) over that of ln Λ, at the median and for each parameter. It is fitted to
# 11,000 simulated searches of 1 to 60 segments. docs/validation.md tests it far into the tail.
_SHRINKING = 0.17
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class NullDistribution:
    """Of one template's sum in noise: `shift` + `scale` × χ² with `dof` degrees of freedom. Only a
    best path's has a shift and a scale, and a `least_clump` of more than one template."""

    dof: float
    shift: float = 0.0
    scale: float = 1.0
    least_clump: float = 1.0

    @property
    def mean(self) -> float:
        return self.shift + self.scale * self.dof

    def chance_above(self, value: np.ndarray | float) -> np.ndarray:
        """Q."""
        from scipy.special import chdtrc

        return np.asarray(chdtrc(self.dof, np.maximum(value - self.shift, 0) / self.scale))

    def value_at(self, chance: float) -> float:
        """The sum whose Q is that."""
        from scipy.special import chdtri

        return self.shift + self.scale * float(chdtri(self.dof, chance))

    def loudness(self, value: float) -> tuple[float, float]:
        """By which sums of different distributions are sorted. The rarer is the louder. Where Q is
        too small for a float, the excess over the mean decides."""
        return -float(self.chance_above(value)), value - self.mean


@dataclass(frozen=True)
class SweepNoise:
    """A sweep's `templates` differ in so many `parameters`. They make so many `clumps` at the
    `median` of its bins' loudest sums.

    If it `is_unmeasured`, every template counts as a clump. Either it has too few quiet bins, or it
    `is_non_gaussian`: their median gives an n that Gaussian noise cannot have.
    """

    null: NullDistribution
    templates: float
    clumps: float
    median: float
    parameters: float = 1
    is_unmeasured: bool = False
    is_non_gaussian: bool = False

    @property
    def trials(self) -> float:
        """The n that is counted. Noise that is not Gaussian has the most that any measured sweep
        can have, so that worse noise never lowers the threshold."""
        return _MOST_EXCESS * self.templates if self.is_non_gaussian else self.clumps


def measure(
    maxima: np.ndarray, bins: float, null: NullDistribution, templates: float, parameters: float
) -> SweepNoise:
    """`maxima` are the loudest sums of a sweep's narrow bins. The first and the last may be of part
    of a bin, so that the sweep is `bins` of them wide."""
    from scipy.ndimage import binary_dilation

    # Lines must not raise the threshold, so bins that noise cannot explain are left out.
    whole = maxima[1:-1]
    is_loud = templates * null.chance_above(whole) < _BY_CHANCE
    quiet = whole[~binary_dilation(is_loud, iterations=_BESIDE_LOUD)]
    unmeasured = SweepNoise(null, templates, templates, null.mean, is_unmeasured=True)
    if len(quiet) < _LEAST_BINS:
        return unmeasured

    median = float(np.median(quiet))
    clumps = bins * math.log(2) / float(null.chance_above(median))
    # Gaussian noise of the measured level has at least a clump a bin, and at most one a template.
    if not bins < clumps < _MOST_EXCESS * templates:
        return replace(unmeasured, median=median, is_non_gaussian=True)
    return SweepNoise(null, templates, clumps, median, parameters)


@dataclass(frozen=True, eq=False)
class SearchNoise(LoudestInNoise):
    """Of some `sweeps` together. `p_value` and `threshold` are for the one with the most data, and
    `p_value_of` and `threshold_for` are for a sweep that has any `null` distribution."""

    sweeps: Sequence[SweepNoise]

    def p_value_of(self, value: float, null: NullDistribution) -> float:
        """The chance that noise makes a sum as rare as this one, in any of the sweeps."""
        chance = float(null.chance_above(value))
        if chance < _LEAST_CHANCE:
            return 0.0
        return -math.expm1(-float(np.sum(self._clumps_above(chance))))

    def threshold_for(self, null: NullDistribution) -> float:
        """Noise exceeds some sweep's threshold with the chance `FALSE_ALARM`."""
        return null.value_at(self._chance_at_threshold)

    def p_value(self, value: float) -> float:
        return self.p_value_of(value, self._of_most_data)

    def _clumps_above(self, chance: float) -> np.ndarray:
        """Each sweep's Λ, at the sum whose Q is that `chance`.

        From the median, let ln Λ fall by r and ln Q by q. In simulations ln(N / n) falls from s to
        s / (1 + r / R), where R follows from `_SHRINKING`. Since Λ = n Q, q = r + s r / (R + r). So

            r² + b r − R q = 0,  where b = R + s − q.
        """
        chance_at_median, clumps_at_median, s, R = self._at_medians
        q = np.log(chance_at_median) - math.log(chance)
        b = R + s - q
        positive_root = (np.sqrt(b**2 + 4 * R * np.maximum(q, 0)) - b) / 2
        r = np.where(q > 0, positive_root, q)  # below the median, n is taken to stay as it is
        return np.asarray(clumps_at_median * chance_at_median * np.exp(-r))

    @cached_property
    def _at_medians(self) -> tuple[np.ndarray, ...]:
        """Each sweep's Q and n at its median, and the s and R of `_clumps_above`."""
        chances = np.array([one.null.chance_above(one.median) for one in self.sweeps])
        clumps = np.array([one.trials for one in self.sweeps])
        most_clumps = np.array([one.templates / one.null.least_clump for one in self.sweeps])
        s = np.log(np.maximum(most_clumps / clumps, 1))
        R = s / (_SHRINKING * np.array([one.parameters for one in self.sweeps]))
        return chances, clumps, s, R

    @cached_property
    def _of_most_data(self) -> NullDistribution:
        return max((one.null for one in self.sweeps), key=lambda null: null.mean)

    @cached_property
    def _chance_at_threshold(self) -> float:
        return float(self._of_most_data.chance_above(self.threshold(FALSE_ALARM)))
