"""The false-alarm probability of a search that follows up candidates below its threshold.

Such a candidate is judged by its coherent 2F. In all of a cell, noise has a mean number of coherent
peaks above x that follows from the metric (Worsley 1994). Only those count whose sum in the sweep
made them candidates. A search then has two chances to be loud, and its p-value pays for both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from py5vec.scan.noise.clumps import FALSE_ALARM, NullDistribution, SearchNoise
from py5vec.scan.noise.maxima import LoudestInNoise

COUNTED_AT = 100.0  # the coherent 2F at which a cell's peaks are counted
# Round a coherent peak, noise makes some template of the sweep louder than the nearest one is. It
# does so by this many standard deviations of a sum. benchmarks/hierarchy.py tests it.
_LIFT = 0.7
_ABOVE_X = 2.0  # the mean by which a peak that exceeds x does so


@dataclass(frozen=True, eq=False)
class CellHierarchy:
    """Of one cell, whose sums have so many degrees of freedom, `dof`, and keep that share of a
    signal, `kept`. To be a candidate a sum must be above the level `to_beat` in its narrow bin, of
    which these are quantiles.

    Each later stage has so many `segments` and needs the `least` sum. `passed` has the number of
    candidates, and then of those that passed each. The `loudest` coherent 2F is among those, and
    the loudest that got no verdict is `unjudged`. Noise has so many independent `peaks` at the 2F
    `COUNTED_AT`, in so many `dimensions`.
    """

    dof: int
    kept: float
    to_beat: np.ndarray
    peaks: float
    dimensions: int
    segments: list[int]
    least: list[float] = field(default_factory=list)
    passed: list[int] = field(default_factory=list)
    loudest: float = 0.0
    unjudged: float = 0.0


def independent_peaks(extents: np.ndarray) -> float:
    """`CellHierarchy.peaks`, of a region with those lengths in radians rms along its principal
    axes."""
    return float(np.prod(1 + extents * math.sqrt(COUNTED_AT / math.tau)))


@dataclass(frozen=True, eq=False)
class CoherentNoise(LoudestInNoise):
    """The loudest coherent 2F that comes through some cells' hierarchies."""

    cells: Sequence[CellHierarchy]

    def p_value(self, value: float) -> float:
        from scipy.special import chdtrc

        dof, kept, to_beat, peaks, dimensions = self._arrays
        in_all = peaks * (max(value, 1) / COUNTED_AT) ** (dimensions / 2) * chdtrc(4, value)
        # The peak's own four degrees of freedom are in the sweep's sum, beside the others' noise.
        of_peak = 4 + kept * (value + _ABOVE_X - 4) + _LIFT * np.sqrt(2 * dof)
        is_candidate = chdtrc(dof[:, None] - 4, (to_beat - of_peak[:, None]).clip(0)).mean(axis=1)
        # Nothing comes through with less than the last step asks.
        return 1.0 if value < self.lowest else -math.expm1(-float(in_all @ is_candidate))

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        names = ("dof", "kept", "to_beat", "peaks", "dimensions")
        return tuple(np.array([getattr(one, name) for one in self.cells]) for name in names)

    @cached_property
    def lowest(self) -> float:
        """That can come through."""
        return min(one.least[-1] if one.least else 0.0 for one in self.cells)


@dataclass(frozen=True, eq=False)
class HierarchyNoise(SearchNoise):
    """Of some sweeps, and of the `hierarchies` of those whose candidates were followed up."""

    hierarchies: Sequence[CellHierarchy] = ()

    @cached_property
    def coherent(self) -> CoherentNoise:
        return CoherentNoise(self.hierarchies)

    @cached_property
    def coherent_threshold(self) -> float:
        return self.coherent.threshold(FALSE_ALARM) if self.hierarchies else math.inf

    def chance_of(self, sum_two_f: float, null: NullDistribution, coherent_two_f: float) -> float:
        """That noise gives, anywhere, as rare a sum or as rare a coherent 2F."""
        of_sum = self.p_value_of(sum_two_f, null)
        if not self.hierarchies:
            return of_sum
        rarer = min(of_sum, self.coherent.p_value(coherent_two_f))
        # Most searches of noise have no coherent 2F at all, and so no second chance.
        second = min(rarer, self.coherent.p_value(self.coherent.lowest))
        return rarer + second - rarer * second
