"""A signal or a line among a directed search's peaks: how much of it shows in other templates, and
how those of many cells are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from py5vec.candidates.followed import Followed
from py5vec.candidates.gathering import RUN_GAP
from py5vec.candidates.verdict import SIGNAL, UNEXPLAINED, VERDICTS
from py5vec.scan.axes.orbit import sidebands_reach
from py5vec.scan.box import Templates, difference, how_many
from py5vec.scan.noise.clumps import NullDistribution, SearchNoise
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import PATH
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.storage import Record

_SIGMAS_OF_ONE_SPIN = 4  # within which two signals' spins are the same
# The edges of gaps carry a signal's amplitude a distance d in Hz, falling as 1 / d. This many Hz
# over d is ten times what gaps at every hour would carry.
_LEAKAGE = 1e-4
_UNEVEN = 4  # times an interval's share of the weight: its most of a polarised signal's power
_ORBITAL_PHASES = 64  # at which two templates' orbits are compared, at each end of the data


@dataclass(frozen=True, eq=False)
class Outlier:
    """`sum_two_f` is the sum of its loudest template over the `segments`, where a sum has that
    `null` distribution. `template` is the one that fits it best, of the kind that was searched.
    `columns` are what the follow-up found. Its `verdict` is None if it could not be followed up.

    It explains some `LOUD_BINS`, of which its loudest is the first. `weight_in_time` is that of its
    cell's `Sensitivity`. Its `power` is the most excess of 2F that any fit found, and it strays by
    up to `reach` Hz from its template. A wandering one has a `PATH`. One that may be a star has the
    `details` from which its files and page are made.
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

    def taking_in(self, bins: np.ndarray) -> "Outlier":
        return replace(self, bins=np.append(self.bins, bins))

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

        share = _leaked(self.template, templates, setup, self.weight_in_time, self.reach)
        whole = amplitude(self.best_sum if self.survives else self.sum_two_f, self.null.mean)
        return amplitude(sum_two_f, null.mean) < amplitude(threshold, null.mean) + share * whole


def leading_first(outliers: Sequence[Outlier]) -> list[Outlier]:
    """The signals, then the unexplained, and then the rest, each from the loudest."""

    def rank(one: Outlier) -> tuple[int, tuple[float, float]]:
        if one.may_be_a_star:
            return -VERDICTS.index(one.verdict), one.null.loudness(one.best_sum)
        return -len(VERDICTS), one.loudness

    return sorted(outliers, key=rank, reverse=True)


def joined(outliers: Sequence[Outlier], setup: Setup, noise: SearchNoise) -> list[Outlier]:
    """Those of several cells, with each signal and each line only once. The loudest come first."""
    kept: list[Outlier] = []
    for outlier in leading_first(outliers):
        threshold = noise.threshold_for(outlier.null)
        owners = (n for n, one in enumerate(kept) if _is_part_of(outlier, one, setup, threshold))
        if (owner := next(owners, None)) is None:
            kept.append(outlier)
        else:
            louder = max(kept[owner], outlier, key=lambda one: one.loudness)
            kept[owner] = replace(
                kept[owner].taking_in(outlier.bins),
                sum_two_f=louder.sum_two_f,
                segments=louder.segments,
                null=louder.null,
            )
    return sorted(kept, key=lambda one: one.loudness, reverse=True)


def _is_part_of(outlier: Outlier, other: Outlier, setup: Setup, threshold: float) -> bool:
    is_alike = outlier.verdict == other.verdict and not outlier.survives
    if is_alike and _is_beside(outlier.bins, other.bins):
        return True
    if not other.may_be_a_star:
        return False
    if outlier.survives and _has_the_same_spin(outlier.columns, other.columns):
        return True
    if outlier.loudness > other.loudness and not outlier.may_be_a_star:
        return False
    templates = {name: np.array([value]) for name, value in outlier.template.items()}
    sum_two_f = np.array([outlier.sum_two_f])
    return bool(other.explains(templates, sum_two_f, outlier.null, setup, threshold).item())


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


def _leaked(
    signal: Templates, templates: Templates, setup: Setup, weights: np.ndarray, reach: float = 0.0
) -> np.ndarray:
    """The most of its amplitude that a `signal` can put into each of the `templates`. The data
    have those shares of their `weights` in some intervals of equal length. The signal may stray
    from its template by a `reach` in Hz."""
    length, apart = setup.segments.length, difference(templates, signal)
    overlapping = 2 * SIDEREAL_REACH + 2 / length  # the Hz within which their peaks overlap
    margins = np.full(how_many(templates), reach + overlapping + 2 * setup.wandering)
    in_one_sideband = 1.0
    if setup.orbit_ranges:
        # In a wrong orbit the signal's frequency swings to and fro, which shares its power among n
        # sidebands, or n Fourier bins of a segment. None of those gets more than 1 / √n of it.
        period, _ = setup.orbit_ranges["period"]
        steady, swing = _doppler_shifts(signal, templates, period, setup)
        apart["frequency"] += steady
        margins += sidebands_reach(swing, period)
        in_one_sideband = np.maximum(1, swing * min(length, period)) ** (-1 / 4)

    # Two tracks that cross share only the intervals in which they are close.
    distance = _closest_approach(apart, setup, len(weights)) - margins[:, None]
    power = (_LEAKAGE / np.maximum(distance, _LEAKAGE)) ** 2
    over_time = np.minimum(_UNEVEN * power @ weights, power.max(axis=1))
    return np.asarray(in_one_sideband * np.sqrt(over_time))


def _closest_approach(differences: Templates, setup: Setup, intervals: int) -> np.ndarray:
    """The least Hz between pairs of spins, in each interval of the data. It is 0 if they cross."""
    times = np.linspace(setup.start, setup.end, intervals + 1) - setup.reference_gps
    apart = setup.scan.carried(differences, times[:, None])["frequency"].T
    at_start, at_end = apart[:, :-1], apart[:, 1:]
    return np.where(at_start * at_end > 0, np.minimum(abs(at_start), abs(at_end)), 0.0)


def _doppler_shifts(
    signal: Templates, templates: Templates, period: float, setup: Setup
) -> tuple[np.ndarray, np.ndarray]:
    """The Hz by which each template's orbital Doppler shift exceeds the signal's on average, and
    the most by which it swings about that. The first is large in a small part of a long orbit."""
    span = setup.segments.span
    one_turn = np.linspace(0, min(period, span), _ORBITAL_PHASES)
    times = np.append(one_turn, span - one_turn)
    of_signal = setup.scan.receding(signal, times, setup.start)
    of_each = setup.scan.receding(templates, times, setup.start)
    shifts = signal["frequency"] * (of_signal - of_each)  # a star that recedes is lower
    highest, lowest = shifts.max(axis=1), shifts.min(axis=1)
    return (highest + lowest) / 2, (highest - lowest) / 2
