"""The 95% upper limit on h0 in each band.

It is the h0 at which 95% of signals would have been louder than anything that the band holds.

1. Frequencies that lines disturb are left out, and the limit does not hold in them. If none are
   left, the band has no limit.
2. A signal's sum of 2F must exceed the threshold, and every template above it that is not a line's.
   An outlier that is not a line counts with all of the power that its follow-up found.
3. `Sensitivity.upper_limit` turns that sum into an h0, in the band's least sensitive cell.
4. If the band holds a signal, the limit is at least two standard deviations above that one's h0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.verdict import LINE, SIGNAL, UNEXPLAINED, UNFITTED
from py5vec.inference.priors import Prior
from py5vec.model import intervals
from py5vec.scan.box import Range
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.searches.directed.batch import FollowedBatch
from py5vec.searches.directed.division import BAND_WIDTH, cut
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.swept import NO_BINS, CellSummary

_SIGMAS = 2  # of a signal's h0, by which a limit lies above it


@dataclass(frozen=True, eq=False)
class BandLimit:
    """`h0` holds in the `clean_fraction` of the band. It is set by the cell whose number is
    `worst_cell`, where a signal has a sum of 2F `to_exceed`. A band with a `failure`, or with no
    clean fraction, has none of those. It holds so many `signals` and `unexplained` outliers."""

    frequency: Range
    cells: list[CellSummary]
    failure: str = ""
    worst_cell: int = 0
    to_exceed: float = np.nan
    h0: float = np.nan
    clean_fraction: float = 0.0
    signals: int = 0
    unexplained: int = 0
    has_unexamined_peaks: bool = False

    @property
    def is_disturbed(self) -> bool:
        return not self.failure and self.clean_fraction < 1


def band_limits(
    batches: Sequence[FollowedBatch],
    outliers: Sequence[Outlier],
    noise: SearchNoise,
    prior: Prior,
    seed: int,
) -> list[BandLimit]:
    lines = [one.bins for one in outliers if one.verdict == LINE]
    line_bins = np.concatenate([*lines, *(batch.beside_lines for batch in batches)])
    not_lines = [one for one in outliers if one.verdict != LINE]
    other_bins = np.concatenate([NO_BINS, *(one.bins for one in not_lines)])
    unexamined_bins = np.concatenate([batch.unexamined for batch in batches])

    def limit_in(band: Range, cells: list[CellSummary]) -> BandLimit:
        threshold = min(noise.threshold_for(cell.null) for cell in cells)
        unexamined = _within(unexamined_bins, band, above=threshold)
        held = [one for one in not_lines if _lies_in(one, band)]
        # The sums that the sweep found. And the excesses over the mean in noise that it would have
        # found, if a template had fitted each outlier, or a detector's sign had been right.
        sums = [*unexamined["two_f"], *_within(other_bins, band)["two_f"]]
        excesses = [_greatest_excess(one) for one in held]
        excesses += [cell.cancelled["excess"] for cell in cells if cell.cancelled]

        left_out = _within(line_bins, band, above=threshold)[["low", "high"]].tolist()
        stars = [one for one in outliers if one.may_be_a_star]
        has_a_star = any(_lies_in(one, band) or len(_within(one.bins, band)) for one in stars)
        # A loud star could itself pass for disturbed or raised noise.
        if not (has_a_star or any(cell.cancelled for cell in cells)):
            left_out += [cell.frequency for cell in cells if cell.noise.is_disturbed]
            left_out += [interval for cell in cells for interval in cell.noisy_intervals]
        found = BandLimit(
            band,
            cells,
            clean_fraction=_fraction_left(band, left_out),
            signals=sum(one.verdict == SIGNAL for one in held),
            unexplained=sum(one.verdict == UNEXPLAINED for one in held),
            has_unexamined_peaks=bool(len(unexamined)),
        )
        if not found.clean_fraction:
            return found
        if any(cell.noise.is_disturbed for cell in cells):
            sums += [cell.loudest for cell in cells]  # so the limit is above whatever disturbs it

        limits = []
        for number, cell in enumerate(cells):
            as_sums = [cell.null.mean + excess for excess in excesses]
            to_exceed = max([noise.threshold_for(cell.null), *sums, *as_sums])
            h0 = cell.sensitivity.upper_limit(to_exceed, cell.dof, prior, seed)
            limits.append(replace(found, worst_cell=number, to_exceed=to_exceed, h0=h0))
        worst = max(limits, key=lambda one: one.h0)
        of_signals = [_greatest_h0(one) for one in held if one.survives]
        return replace(worst, h0=max([worst.h0, *of_signals]))

    bands = []
    for batch in batches:
        for band in cut(batch.frequency, BAND_WIDTH):
            cells = [one for one in batch.cells if _holds(band, one.frequency)]
            failures = [one.reason for one in batch.failures if _holds(band, one.frequency)]
            bands.append(BandLimit(band, cells, failures[0]) if failures else limit_in(band, cells))
    return bands


def _lies_in(outlier: Outlier, band: Range) -> bool:
    """By its loudest bin or by its fitted frequency, which may lie on two sides of an edge."""
    low, high = band
    return bool(len(_within(outlier.bins[:1], band))) or low < outlier.frequency < high


def _greatest_excess(outlier: Outlier) -> float:
    """Over the mean in noise, of the sum that a template would have if it lost nothing. No model
    fits an unexplained one, so it may have more power than any fit found."""
    excess = outlier.best_sum - outlier.null.mean
    return excess * (UNFITTED if outlier.verdict == UNEXPLAINED else 1)


def _greatest_h0(signal: Outlier) -> float:
    return float(signal.columns["h0_mean"] + _SIGMAS * signal.columns["h0_std"])


def _holds(band: Range, part: Range) -> bool:
    low, high = band
    return low < sum(part) / 2 < high


def _within(bins: np.ndarray, band: Range, above: float = 0.0) -> np.ndarray:
    """Those that overlap a band, and whose sum is `above` a value."""
    low, high = band
    return np.asarray(bins[(bins["high"] > low) & (bins["low"] < high) & (bins["two_f"] > above)])


def _fraction_left(band: Range, left_out: list[Range]) -> float:
    low, high = band
    left = intervals.subtract(np.array([band]), intervals.merge(np.reshape(left_out, (-1, 2))))
    return round(intervals.duration(left) / (high - low), 6)
