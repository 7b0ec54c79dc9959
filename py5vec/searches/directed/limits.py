"""The 95% upper limit on h0 in each band.

A signal is recovered if its best template's sum of 2F exceeds both its band's threshold and the
loudest template of its band. The limit is the h0 at which 95% of injections are recovered. They
have the prior's orientations, and lie anywhere in the band and between the templates.

No injection is added to the data and searched again. Each one's sum is drawn from its distribution
in Gaussian noise, so the data enter through M and through the sum that must be exceeded. A best
path gains a little more from the noise, so a wandering signal's own sum need not be quite so high.

Only a line takes frequencies out of a limit. Its bins do not count towards the loudest template,
the limit does not hold in them, and such a band is flagged. Any other outlier raises its band's
limit, by all of the power that its follow-up found. A band that lines fill has no limit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.verdict import LINE, SIGNAL, UNEXPLAINED, UNFITTED
from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices
from py5vec.model import intervals
from py5vec.searches.directed.block import Block
from py5vec.searches.directed.cells import BAND_WIDTH, cut
from py5vec.searches.directed.noise import SearchNoise
from py5vec.searches.directed.outliers import Outlier
from py5vec.searches.directed.ranges import Range
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.swept import Summary

_SIGMAS = 2  # of a signal's own h0, by which a limit lies above it


@dataclass(frozen=True, eq=False)
class BandLimit:
    """`h0` holds in the `clean` share of the band. It is set by the `worst` of the `cells`, where a
    signal's sum of 2F must exceed the `level`. A band with a `failure`, or with no clean share, has
    none of those. It holds so many `signals` and `unexplained` ones."""

    frequency: Range
    cells: list[Summary]
    failure: str = ""
    worst: int = 0
    level: float = np.nan
    h0: float = np.nan
    clean: float = 0.0
    signals: int = 0
    unexplained: int = 0
    has_unexamined_peaks: bool = False

    @property
    def is_disturbed(self) -> bool:
        return not self.failure and self.clean < 1


def limit(sensitivity: Sensitivity, dof: int, level: float, prior: Prior, seed: int) -> float:
    rng = np.random.default_rng(seed)  # the same in every band, so that only the data vary
    kept = rng.choice(sensitivity.kept, INJECTIONS) * rng.choice(sensitivity.weights, INJECTIONS)
    matrix = as_matrices(sensitivity.M)
    on_its_track = level - float(np.interp(level, *sensitivity.gains))
    return Injections.in_gaussian_noise(matrix, prior, rng, kept, dof).limit(on_its_track)


def band_limits(
    blocks: Sequence[Block],
    outliers: Sequence[Outlier],
    noise: SearchNoise,
    prior: Prior,
    seed: int,
) -> list[BandLimit]:
    lines = [one.bins for one in outliers if one.verdict == LINE]
    of_lines = np.vstack([*lines, *(block.beside_lines for block in blocks)])
    others = [one for one in outliers if one.verdict != LINE]
    of_others = np.vstack([np.empty((0, 3)), *(one.bins for one in others)])
    unexamined = np.vstack([block.unexamined for block in blocks])

    def of_band(band: Range, cells: list[Summary]) -> BandLimit:
        threshold = min(noise.threshold_under(one.noise.law) for one in cells)
        own_lines = _above(_within(of_lines, band), threshold)
        own_unexamined = _above(_within(unexamined, band), threshold)
        held = [one for one in others if _lies_in(one, band)]
        sums = [*own_unexamined[:, 2], *_within(of_others, band)[:, 2]]
        excesses = [*map(_greatest_excess, held), *_cancelled_excesses(cells)]
        verdicts = [one.verdict for one in held]
        found = BandLimit(
            band,
            cells,
            clean=_clean_share(band, _left_out(cells, own_lines, bool(sums or excesses))),
            signals=verdicts.count(SIGNAL),
            unexplained=verdicts.count(UNEXPLAINED),
            has_unexamined_peaks=bool(len(own_unexamined)),
        )
        if not found.clean:
            return found
        if any(one.noise.is_disturbed for one in cells):
            sums += [one.loudest for one in cells]  # then the limit is above whatever fills them

        limits = []
        for number in _least_sensitive(cells):
            cell, law = cells[number], cells[number].noise.law
            level = max([noise.threshold_under(law), *sums, *(law.mean + one for one in excesses)])
            limits.append((limit(cell.sensitivity, cell.dof, level, prior, seed), level, number))
        h0, level, worst = max(limits)
        h0 = max([h0, *map(_greatest_amplitude, held)])
        return replace(found, worst=worst, level=level, h0=h0)

    bands = []
    for block in blocks:
        for band in cut(block.frequency, BAND_WIDTH):
            cells = [one for one in block.cells if _holds(band, one.frequency)]
            failures = [one.reason for one in block.failures if _holds(band, one.frequency)]
            bands.append(BandLimit(band, cells, failures[0]) if failures else of_band(band, cells))
    return bands


def _least_sensitive(cells: Sequence[Summary]) -> list[int]:
    """The number of the cell with the least weight, among those of each number of segments. Other
    spin-downs meet other frequencies, so even one band's cells may have different data."""
    found = []
    for segments in {one.segments for one in cells}:
        alike = [number for number, one in enumerate(cells) if one.segments == segments]
        found.append(min(alike, key=lambda number: cells[number].sensitivity.weight))
    return found


def _lies_in(outlier: Outlier, band: Range) -> bool:
    """By its loudest bin or by its own frequency, which may lie on two sides of a band's edge."""
    low, high, _ = outlier.bins[0]
    return bool(low < band[1] and band[0] < high) or band[0] < outlier.frequency < band[1]


def _greatest_excess(outlier: Outlier) -> float:
    """Over the mean in noise, of the sum that a template would have if it lost nothing."""
    excess = outlier.best_sum - outlier.in_noise
    return excess * (UNFITTED if outlier.verdict == UNEXPLAINED else 1)


def _greatest_amplitude(outlier: Outlier) -> float:
    columns = outlier.columns
    return float(columns["h0_mean"] + _SIGMAS * columns["h0_std"]) if outlier.survives else 0.0


def _cancelled_excesses(cells: Sequence[Summary]) -> list[float]:
    """Of any signal that cancels between the detectors, as it would be if it did not."""
    return [one.cancelled[1] for one in cells if one.cancelled]


def _left_out(cells: Sequence[Summary], of_lines: np.ndarray, has_a_candidate: bool) -> np.ndarray:
    """The intervals of frequency in which lines keep a band's limit from holding."""
    if has_a_candidate:  # which may itself be loud enough to fill a cell, or to bury its noise
        return of_lines[:, :2]
    filled = [one.frequency for one in cells if one.noise.is_disturbed]
    buried = [part for one in cells for part in one.swamped]
    return np.vstack([of_lines[:, :2], *filled, *buried])


def _holds(band: Range, part: Range) -> bool:
    return band[0] < (part[0] + part[1]) / 2 < band[1]


def _within(bins: np.ndarray, band: Range) -> np.ndarray:
    return np.asarray(bins[(bins[:, 1] > band[0]) & (bins[:, 0] < band[1])])


def _above(bins: np.ndarray, threshold: float) -> np.ndarray:
    return np.asarray(bins[bins[:, 2] > threshold])


def _clean_share(band: Range, left_out: np.ndarray) -> float:
    clean = intervals.subtract(np.array([band]), intervals.merge(left_out))
    return round(intervals.duration(clean) / (band[1] - band[0]), 6)
