"""The loudest sum of 2F that noise makes, measured in the search's own data.

One template's sum is χ² with k degrees of freedom, and exceeds x with the chance Q(x). Neighbouring
templates exceed it together, so what counts is the number of independent clumps, n. The mean number
of clumps above x is then Λ(x) = n Q(x), and the loudest template exceeds x with the chance
1 − exp(−Λ). This is the Gumbel law of maxima, with the exact tail of χ² in place of its limit.

A sweep keeps the loudest template of each narrow bin, so each bin is a small search of its own.
Half of them exceed their median, so there each has Λ = ln 2, and that gives n. Each cell has its
own, and the whole search has the sum of their Λ.

Cells may have data in different numbers of segments, and so different k. Their sums are compared by
Q: two are as loud as each other if one template exceeds them with the same chance. So each cell has
its own threshold on the sum, and all of those have one Q.

Higher clumps are smaller, so n rises with x towards the number of templates, N. In simulations,
ln(N / n) falls as 1 / (1 + r / R) once Λ has fallen by the factor exp(r). At first it falls at the
same rate for each parameter that is searched, and that fixes R.

Lines must not raise the threshold. Bins that noise cannot explain are left out of the median. If
lines fill a cell, n is N, which Gaussian noise cannot exceed.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.scan.noise.maxima import LoudestInNoise
from py5vec.storage import Record

FALSE_ALARM = 0.01  # that noise gives an outlier anywhere in a source's search
_BY_CHANCE = 0.01  # the most that Gaussian noise makes a bin of a cell be left out
_BESIDE_LOUD = 2  # bins on each side of such a bin, which are left out with it
_LEAST_BINS = 12  # whose median then fixes n to 40%
_MOST_EXCESS = 3.0  # n / N, beyond what an error of a few per cent in the noise level can make
# That rate: the fall of ln(N / n) over r, for each parameter. It is fitted to 11,000 simulated
# searches of 1 to 60 segments. docs/validation.md tests it on others, and far into the tail.
_SHRINKING = 0.17
_LEAST_CHANCE = 1e-300


@dataclass(frozen=True)
class Law:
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
        return _chance_above(value, self.dof, self.shift, self.scale)

    def value_at(self, chance: float) -> float:
        """The sum whose Q is that."""
        from scipy.special import chdtri

        return self.shift + self.scale * float(chdtri(self.dof, chance))

    def loudness(self, value: float) -> tuple[float, float]:
        """By which sums of different laws are sorted. The rarer is the louder. Where Q is too small
        for a float, the excess over the mean decides."""
        return -float(self.chance_above(value)), value - self.mean


def _chance_above(value: Any, dof: Any, shift: Any, scale: Any) -> np.ndarray:
    from scipy.special import chdtrc

    return np.asarray(chdtrc(dof, np.maximum(value - shift, 0) / scale))


@dataclass(frozen=True)
class CellNoise:
    """A cell's `templates` differ in so many `parameters`, and make so many `clumps` at the sum of
    2F `level`. If it `is_bound`, the clumps could not be measured. If it `is_disturbed`, that is
    because the noise is not Gaussian."""

    law: Law
    templates: float
    clumps: float
    level: float
    parameters: int = 1
    is_bound: bool = False
    is_disturbed: bool = False

    @classmethod
    def from_record(cls, record: Record) -> "CellNoise":
        own: Record = {"law": Law(**record["law"])}
        return cls(**record | own)


def measure(
    maxima: np.ndarray, bins: float, law: Law, templates: float, parameters: int
) -> CellNoise:
    """`maxima` are those of a cell's narrow bins. The first and the last may be of part of a bin,
    so that the cell is `bins` of them wide."""
    whole = maxima[1:-1]
    is_loud = templates * law.chance_above(whole) < _BY_CHANCE
    quiet = whole[~_widened(is_loud, _BESIDE_LOUD)]
    if len(quiet) < _LEAST_BINS:
        return CellNoise(law, templates, templates, law.mean, is_bound=True)

    level = float(np.median(quiet))
    clumps = bins * math.log(2) / float(law.chance_above(level))
    # Gaussian noise of the measured level has at least a clump a bin, and at most one a template.
    if not bins < clumps < _MOST_EXCESS * templates:
        return CellNoise(law, templates, templates, level, is_bound=True, is_disturbed=True)
    return CellNoise(law, templates, clumps, level, parameters)


def _widened(chosen: np.ndarray, places: int) -> np.ndarray:
    wide = chosen.copy()
    for shift in range(1, places + 1):
        wide[shift:] |= chosen[:-shift]
        wide[:-shift] |= chosen[shift:]
    return wide


def _fall_of_clumps(
    fall_of_chance: np.ndarray, ln_size: np.ndarray, parameters: np.ndarray
) -> np.ndarray:
    """r, by which ln Λ falls while ln Q falls by so much. `ln_size` is ln(N / n) at the start.

    The two falls differ by the growth of ln n, which is `ln_size` r / (R + r). That is a quadratic
    equation for r.
    """
    R = ln_size / (_SHRINKING * parameters)
    fall = np.maximum(fall_of_chance, 0)
    half = (R + ln_size - fall) / 2
    above_the_level = np.sqrt(half**2 + R * fall) - half
    return np.where(fall_of_chance > 0, above_the_level, fall_of_chance)


@dataclass(frozen=True, eq=False)
class SearchNoise(LoudestInNoise):
    """Of some cells together. Its values are sums of 2F over the segments, in the cell that has the
    most. `p_value_under` and `threshold_under` are for a cell that has any other law."""

    cells: Sequence[CellNoise]

    @cached_property
    def _columns(self) -> np.ndarray:
        rows = [(c.templates, c.clumps, c.level, c.parameters, *astuple(c.law)) for c in self.cells]
        return np.array(rows, float).T

    @cached_property
    def _fullest(self) -> Law:
        return max((cell.law for cell in self.cells), key=lambda law: law.mean)

    @cached_property
    def _chance_at_threshold(self) -> float:
        return float(self._fullest.chance_above(self.threshold(FALSE_ALARM)))

    @cached_property
    def _chances_at_levels(self) -> np.ndarray:
        _, _, level, _, *law, _ = self._columns
        return _chance_above(level, *law)

    def threshold_under(self, law: Law) -> float:
        """Noise exceeds its own cell's threshold somewhere with the chance `FALSE_ALARM`."""
        return law.value_at(self._chance_at_threshold)

    def p_value(self, value: float) -> float:
        return self.p_value_under(self._fullest, value)

    def p_value_under(self, law: Law, value: float) -> float:
        """The chance that any cell has a sum as rare as this one is under its own `law`."""
        templates, clumps, _, parameters, *_, least_clump = self._columns
        at_level, here = self._chances_at_levels, float(law.chance_above(value))
        if here < _LEAST_CHANCE:
            return 0.0
        fall_of_chance = np.log(at_level) - math.log(here)
        ln_size = np.log(np.maximum(templates / clumps / least_clump, 1))
        fall = _fall_of_clumps(fall_of_chance, ln_size, parameters)
        return -math.expm1(-float(np.sum(clumps * at_level * np.exp(-fall))))
