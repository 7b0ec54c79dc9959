"""A signal or a line among a directed search's peaks: how much of it shows in other templates, and
how those of many cells are joined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from py5vec.candidates.followed import Followed
from py5vec.candidates.gathering import RUN_GAP
from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, VERDICTS
from py5vec.scan.box import Templates
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.searches.directed.outliers.leakage import leaked
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.setups import Setups, setup_at
from py5vec.searches.directed.swept import PATH
from py5vec.storage import Record

_SAME_TRACK = 0.99  # of its amplitude, which a signal can give only to a track that stays beside it
_SIGMAS_OF_ONE_SPIN = 4  # within which two signals' spins are the same


@dataclass(frozen=True, eq=False)
class Outlier:
    """`sum_two_f` is the sum of its loudest template over the `segments`, where a sum has that
    `null` distribution. `template` is the one that fits it best, of the kind that was searched.
    `columns` are what the follow-up found. Its `verdict` is None if it could not be followed up.

    It explains some `LOUD_BINS`, of which its loudest is the first. `weight_in_time` is that of its
    cell's `Sensitivity`. Its `power` is the most excess of 2F that any fit found, and it strays by
    up to `reach` Hz from its template. A wandering one has a `PATH`. One that may be a star has the
    `details` from which its files and page are made. One that came to the top of the quick ladder
    had a `coherent_two_f` there.
    """

    sum_two_f: float
    segments: int
    null: NullDistribution
    template: Templates
    bins: np.ndarray
    weight_in_time: np.ndarray
    verdict: str | None = None
    power: float = 0.0
    reach: float = 0.0
    coherent_two_f: float = 0.0
    columns: Record = field(default_factory=dict)
    path: np.ndarray = field(default_factory=lambda: np.empty(0, PATH))
    details: Record | None = field(default=None, repr=False)
    follow_up: Followed | None = field(default=None, repr=False)

    @property
    def loudness(self) -> tuple[float, float]:
        return self.null.loudness(self.sum_two_f)

    @property
    def survives(self) -> bool | None:
        return None if self.verdict is None else self.verdict == SIGNAL

    @property
    def may_be_a_star(self) -> bool:
        return self.verdict in (SIGNAL, UNEXPLAINED)

    @property
    def best_sum(self) -> float:
        """The sum that a template would have if it lost nothing. In the sweep, a loud signal passes
        partly for noise."""
        return max(self.sum_two_f, self.null.mean + self.power)

    @property
    def frequency(self) -> float:
        """As fitted, which differs from its template's if it is in another place."""
        return float((self.template | self.columns)["frequency"])

    def chance(self, noise: HierarchyNoise) -> float:
        """That noise is as loud, in the whole hierarchy."""
        return noise.chance_of(self.sum_two_f, self.null, self.coherent_two_f)

    def is_loud(self, noise: HierarchyNoise) -> bool:
        is_loud_in_the_sweep = self.sum_two_f > noise.threshold_for(self.null)
        return is_loud_in_the_sweep or self.coherent_two_f > noise.coherent_threshold

    def explains_coherently(
        self, template: Templates, two_f: float, setup: Setup, threshold: float
    ) -> bool:
        """As `explains`, for the coherent 2F of one template and the `threshold` on that."""
        share = self.share_in(_as_many(template), setup).item()
        whole = math.sqrt(max(self.best_sum - self.null.mean, self.coherent_two_f))
        return bool(math.sqrt(two_f) < math.sqrt(threshold) + share * whole)

    def taking_in(self, bins: np.ndarray) -> "Outlier":
        return replace(self, bins=np.append(self.bins, bins))

    def share_in(self, templates: Templates, setup: Setup) -> np.ndarray:
        """The most of its amplitude that each of them can have."""
        return leaked(self.template, templates, setup, self.weight_in_time, self.reach)

    def explains(
        self,
        templates: Templates,
        sum_two_f: np.ndarray,
        null: NullDistribution,
        setup: Setup,
        threshold: float,
    ) -> np.ndarray:
        """Which peaks could be noise plus this outlier's sidebands. The `null` and the `threshold`
        are those of the peaks' cell."""

        def amplitude(value: np.ndarray | float, mean: float) -> np.ndarray:
            return np.sqrt(np.maximum(np.subtract(value, mean), 0))

        share = self.share_in(templates, setup)
        whole = amplitude(self.best_sum if self.survives else self.sum_two_f, self.null.mean)
        return amplitude(sum_two_f, null.mean) < amplitude(threshold, null.mean) + share * whole


def leading_first(outliers: Sequence[Outlier]) -> list[Outlier]:
    """The signals, then the unexplained, and then the rest, each from the loudest."""

    def rank(one: Outlier) -> tuple[int, tuple[float, float]]:
        if one.may_be_a_star:
            return -VERDICTS.index(one.verdict), one.null.loudness(one.best_sum)
        return -len(VERDICTS), one.loudness

    return sorted(outliers, key=rank, reverse=True)


def joined(outliers: Sequence[Outlier], setups: Setups, noise: HierarchyNoise) -> list[Outlier]:
    """Those of several cells, with each signal and each line only once. The loudest come first."""
    kept: list[Outlier] = []
    for outlier in leading_first(outliers):
        setup = setup_at(setups, outlier.bins["low"][0])
        owners = (n for n, one in enumerate(kept) if _is_part_of(outlier, one, setup, noise))
        if (owner := next(owners, None)) is None:
            kept.append(outlier)
        else:
            louder = max(kept[owner], outlier, key=lambda one: one.loudness)
            kept[owner] = replace(
                kept[owner].taking_in(outlier.bins),
                sum_two_f=louder.sum_two_f,
                segments=louder.segments,
                null=louder.null,
                coherent_two_f=max(kept[owner].coherent_two_f, outlier.coherent_two_f),
            )
    return sorted(kept, key=lambda one: one.loudness, reverse=True)


def _is_part_of(outlier: Outlier, other: Outlier, setup: Setup, noise: HierarchyNoise) -> bool:
    is_alike = outlier.verdict == other.verdict and not outlier.survives
    if is_alike and _is_beside(outlier.bins, other.bins):
        return True
    if not other.may_be_a_star:
        return False
    if outlier.survives and _has_the_same_spin(outlier.columns, other.columns):
        return True
    if outlier.survives and setup.sky:  # over the sky, the tracks of any two stars may cross
        return bool(other.share_in(_as_many(outlier.template), setup).item() > _SAME_TRACK)
    if outlier.loudness > other.loudness and not outlier.may_be_a_star:
        return False
    threshold = noise.threshold_for(outlier.null)
    if outlier.coherent_two_f > noise.coherent_threshold and outlier.sum_two_f <= threshold:
        given = outlier.template, outlier.coherent_two_f, setup, noise.coherent_threshold
        return other.explains_coherently(*given)
    templates, sum_two_f = _as_many(outlier.template), np.array([outlier.sum_two_f])
    return bool(other.explains(templates, sum_two_f, outlier.null, setup, threshold).item())


def _as_many(template: Templates) -> Templates:
    return {name: np.array([value]) for name, value in template.items()}


def _has_the_same_spin(first: Record, second: Record) -> bool:
    """As when a star is followed up from each side of its glitch."""
    for name in ("frequency", "spin_down"):
        errors = [row.get(f"{name}_std") or 0.0 for row in (first, second)]
        if abs(first[name] - second[name]) > _SIGMAS_OF_ONE_SPIN * sum(errors):
            return False
    return True


def _is_beside(bins: np.ndarray, other: np.ndarray) -> bool:
    """Whether an outlier's loudest bin is in a run with another's bins."""
    low, high = bins["low"][0], bins["high"][0]
    gap = (RUN_GAP + 0.5) * (high - low)
    return bool(np.any((other["low"] < high + gap) & (low - gap < other["high"])))
