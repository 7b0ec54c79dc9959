"""The 95% upper limit on h0 in each band.

It is the h0 at which 95% of signals would have been louder than anything that the band holds.

1. It does not hold at the frequencies of lines or of `_bad_noise`. If those are all, there is none.
2. `_sum_to_exceed` is the threshold, or the loudest sum above it. A line's templates are skipped,
   unless one of the band's cells has noise that is not Gaussian.
3. `Sensitivity.upper_limit` turns that sum into an h0 in each cell, and the highest is taken.
   Cells that differ only in their places are taken together.
   Where candidates were followed up below the threshold, and no outlier is in the band, a signal
   may come by the `DeepRoute` too.
4. `_floor_from_signals` keeps the limit above the h0 of any signal in the band.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from py5vec.candidates.verdict import LINE, SIGNAL, UNEXPLAINED, UNEXPLAINED_POWER_FACTOR
from py5vec.inference.priors import Prior
from py5vec.model import intervals
from py5vec.scan.box import Range
from py5vec.scan.noise.hierarchy import HierarchyNoise
from py5vec.scan.sky.plan import ELSEWHERE, MOST_IN_A_BIN
from py5vec.searches.directed.batch import FollowedBatch
from py5vec.searches.directed.division import BAND_WIDTH, cut
from py5vec.searches.directed.every_stage import DeepRoute
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.swept import CellSummary

_SIGMAS_ABOVE_A_SIGNAL = 2  # of its h0, by which a limit lies above it
_OTHER_CONFIDENCE = 0.9  # at which many searches publish their limits


@dataclass(frozen=True, eq=False)
class BandLimit:
    """`h0` holds in the `clean_fraction` of the band. It is set by the cell whose number is
    `worst_cell`, where a signal has a sum of 2F `to_exceed`, which is at least the `threshold`. A
    band with a `failure`, or with no clean fraction, has none of those. It has so many `signals`
    and `unexplained` outliers.

    In a search of the sky `h0` is for a star anywhere in it, and there is a `h0_worst_place` too.
    `h0_at_90` is as `h0`, for 90% of signals.
    """

    frequency: Range
    cells: list[CellSummary]
    failure: str = ""
    worst_cell: int = 0
    to_exceed: float = np.nan
    threshold: float = np.nan
    h0: float = np.nan
    h0_at_90: float = np.nan
    h0_worst_place: float = np.nan
    deep: DeepRoute | None = None
    clean_fraction: float = 0.0
    signals: int = 0
    unexplained: int = 0
    has_unexamined_peaks: bool = False

    @property
    def has_excluded_frequencies(self) -> bool:
        return not self.failure and self.clean_fraction < 1


def band_limits(
    batches: Sequence[FollowedBatch],
    outliers: Sequence[Outlier],
    noise: HierarchyNoise,
    prior: Prior,
    seed: int,
) -> list[BandLimit]:
    lines = [one.bins for one in outliers if one.verdict == LINE]
    search = _WholeSearch(
        not_lines=[one for one in outliers if one.verdict != LINE],
        line_bins=np.concatenate([*lines, *(batch.beside_lines for batch in batches)]),
        unexamined_bins=np.concatenate([batch.unexamined for batch in batches]),
        noise=noise,
    )
    limits = []
    for batch in batches:
        for band in cut(batch.frequency, BAND_WIDTH):
            cells = [one for one in batch.cells if _holds(band, one.frequency)]
            if failures := [one for one in batch.failures if _holds(band, one.frequency)]:
                limits.append(BandLimit(band, cells, failures[0].reason))
            else:
                limits.append(search.limit_in(band, cells, prior, seed))
    return limits


@dataclass(frozen=True, eq=False)
class _WholeSearch:
    """What any band's limit must allow for: outliers that are `not_lines`, and some `LOUD_BINS`."""

    not_lines: list[Outlier]
    line_bins: np.ndarray
    unexamined_bins: np.ndarray
    noise: HierarchyNoise

    def limit_in(self, band: Range, cells: list[CellSummary], prior: Prior, seed: int) -> BandLimit:
        threshold = min(self.noise.threshold_for(cell.null) for cell in cells)
        unexamined = _within(self.unexamined_bins, band, above=threshold)
        inside = [one for one in self.not_lines if _lies_in(one, band)]
        reaching = [one for one in self.not_lines if len(_within(one.bins, band))]
        excluded = _hidden_by_lines(_within(self.line_bins, band, above=threshold), cells)
        excluded += _bad_noise(cells, [*inside, *reaching])
        limit = BandLimit(
            band,
            cells,
            clean_fraction=_fraction_left(band, excluded),
            signals=sum(one.verdict == SIGNAL for one in inside),
            unexplained=sum(one.verdict == UNEXPLAINED for one in inside),
            has_unexamined_peaks=bool(len(unexamined)),
        )
        if not limit.clean_fraction:
            return limit

        bins = np.concatenate([unexamined, *(_within(one.bins, band) for one in reaching)])
        limits, at_90 = [], []
        for number, sensitivity in _with_the_sky_pooled(cells).items():
            to_exceed = self._sum_to_exceed(cells[number], cells, bins, inside)
            given = to_exceed, cells[number].dof, prior, seed
            deep = None if reaching or inside else self._deep_route(cells[number], cells)
            h0 = sensitivity.upper_limit(*given, deep=deep)
            at_90.append(sensitivity.upper_limit(*given, confidence=_OTHER_CONFIDENCE, deep=deep))
            own = replace(limit, threshold=self.noise.threshold_for(cells[number].null))
            limits.append(replace(own, worst_cell=number, to_exceed=to_exceed, h0=h0, deep=deep))
            if len(sensitivity.places):
                at_worst = max(h0, sensitivity.at_the_worst_place().upper_limit(*given, deep=deep))
                limits[-1] = replace(limits[-1], h0_worst_place=at_worst)
        worst, floor = max(limits, key=lambda one: one.h0), _floor_from_signals(inside)
        at_worst = np.max([floor, *(one.h0_worst_place for one in limits)])
        worst = replace(worst, h0_at_90=max(floor, *at_90))
        return replace(worst, h0=max(worst.h0, floor), h0_worst_place=float(at_worst))

    def _deep_route(self, cell: CellSummary, cells: list[CellSummary]) -> DeepRoute | None:
        """Of one of a band's `cells`, if their candidates were followed up in Gaussian noise."""
        alike = [one for one in cells if one is cell or _differ_only_in_place(one, cell)]
        hierarchies = [one.hierarchy for one in alike if one.hierarchy]
        is_bad = any(one.sweep_noise.is_non_gaussian or one.cancelled for one in cells)
        if is_bad or len(hierarchies) < len(alike):
            return None
        unjudged = max(one.hierarchy.unjudged for one in cells if one.hierarchy)
        hardest = max(hierarchies, key=lambda one: one.to_beat.mean())
        return DeepRoute(hardest, max(self.noise.coherent_threshold, unjudged))

    def _sum_to_exceed(
        self, cell: CellSummary, cells: list[CellSummary], bins: np.ndarray, outliers: list[Outlier]
    ) -> float:
        """In one of a band's `cells`. The band's loud `bins` and its `outliers` are no line's. Sums
        count as they are, so one from a cell with more segments asks too much, which is safe."""
        sums = [self.noise.threshold_for(cell.null), *bins["sum_two_f"]]
        if any(one.sweep_noise.is_non_gaussian for one in cells):
            sums += [one.loudest for one in cells]  # so the limit is above whatever that noise has
        # What the sweep would have found if a template had fitted each, or a sign had been right.
        sums += [cell.null.mean + _greatest_excess(one) for one in outliers]
        sums += [cell.null.mean + one.cancelled["excess"] for one in cells if one.cancelled]
        return float(max(sums))


def _with_the_sky_pooled(cells: list[CellSummary]) -> dict[int, Sensitivity]:
    """By the number of the cell. Those that differ only in their places count as the first."""
    if not len(cells[0].sensitivity.places):
        return {number: cell.sensitivity for number, cell in enumerate(cells)}
    alike: dict[tuple[Range, float], list[int]] = {}
    for number, cell in enumerate(cells):
        alike.setdefault(_spins_of(cell), []).append(number)
    return {
        numbers[0]: Sensitivity.pooled([cells[number].sensitivity for number in numbers])
        for numbers in alike.values()
    }


def _spins_of(cell: CellSummary) -> tuple[Range, float]:
    return cell.frequency, cell.sensitivity.steepest


def _differ_only_in_place(cell: CellSummary, other: CellSummary) -> bool:
    return bool(len(cell.sensitivity.places)) and _spins_of(cell) == _spins_of(other)


def _hidden_by_lines(bins: np.ndarray, cells: list[CellSummary]) -> list[Any]:
    """Their ranges of frequency. In a search of the sky a line's template hides only the places
    round it, unless its bin could keep no more. That is counted as the same share of the bin."""
    if not len(cells[0].sensitivity.places):
        return list(bins[["low", "high"]].tolist())
    area = max(one.area for one in _with_the_sky_pooled(cells).values())
    lows, firsts, counts = np.unique(bins["low"], return_index=True, return_counts=True)
    shares = np.where(counts < MOST_IN_A_BIN, counts * np.pi * ELSEWHERE**2 / area, 1).clip(max=1)
    return list(zip(lows, lows + shares * (bins["high"][firsts] - lows), strict=True))


def _bad_noise(cells: list[CellSummary], outliers: list[Outlier]) -> list[Sequence[float]]:
    """The frequencies at which it is not Gaussian, or is raised tenfold. A loud star could itself
    pass for either, so a band that may have one has none."""
    if any(one.may_be_a_star for one in outliers) or any(cell.cancelled for cell in cells):
        return []
    whole_cells = [cell.frequency for cell in cells if cell.sweep_noise.is_non_gaussian]
    return [*whole_cells, *(interval for cell in cells for interval in cell.noisy_intervals)]


def _floor_from_signals(outliers: list[Outlier]) -> float:
    signals = [one.columns for one in outliers if one.survives]
    bounds = [one["h0_mean"] + _SIGMAS_ABOVE_A_SIGNAL * one["h0_std"] for one in signals]
    return float(max(bounds, default=0.0))


def _lies_in(outlier: Outlier, band: Range) -> bool:
    """By its loudest bin or by its fitted frequency, which may lie on two sides of an edge."""
    low, high = band
    return bool(len(_within(outlier.bins[:1], band))) or low < outlier.frequency < high


def _greatest_excess(outlier: Outlier) -> float:
    """Over the mean in noise, of the sum that a template would have if it lost nothing. No model
    fits an unexplained one, so it may have more power than any fit found."""
    excess = outlier.best_sum - outlier.null.mean
    return excess * (UNEXPLAINED_POWER_FACTOR if outlier.verdict == UNEXPLAINED else 1)


def _holds(band: Range, part: Range) -> bool:
    low, high = band
    return low < sum(part) / 2 < high


def _within(bins: np.ndarray, band: Range, above: float = 0.0) -> np.ndarray:
    """Those that overlap a band, and whose sum is `above` a value."""
    low, high = band
    return np.asarray(
        bins[(bins["high"] > low) & (bins["low"] < high) & (bins["sum_two_f"] > above)]
    )


def _fraction_left(band: Range, excluded: list[Range]) -> float:
    low, high = band
    left = intervals.subtract(np.array([band]), intervals.merge(np.reshape(excluded, (-1, 2))))
    return round(intervals.duration(left) / (high - low), 6)
