"""One batch of a search, once its cells are swept: its peaks, gathered into outliers.

The threshold here is that of the batch alone. The whole search's is higher, so all of its outliers
are among these, and a batch need not be redone when the search is widened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from py5vec.candidates.gathering import gather
from py5vec.scan.box import Range
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.searches.directed.coverage import coverage_of
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.outliers.peaks import CellPeaks, SkyPeaks
from py5vec.searches.directed.swept import NO_BINS, CellSummary, FailedCell, SweptCell
from py5vec.storage import Record

# The peaks that a batch follows up, and those that it gives a quick test, which bound its time.
FOLLOWS, TESTS = 100, 3000
_FOLLOWS_A_CELL = 30
_LEAST_FOLLOWS = 3


@dataclass(frozen=True, eq=False)
class FollowedBatch:
    """The `outliers` include its loudest template, however quiet. Some `LOUD_BINS` may have been
    too many to follow: those `beside_lines`, and others, which are `unexamined`. Its `coverage`
    is for the table of the set-up."""

    frequency: Range
    cells: list[CellSummary]
    failures: list[FailedCell]
    outliers: list[Outlier]
    beside_lines: np.ndarray
    unexamined: np.ndarray
    coverage: Record = field(default_factory=dict)


def follow_batch(
    frequency: Range, results: Sequence[SweptCell | FailedCell], follow_up: FollowUp
) -> FollowedBatch:
    swept = [one for one in results if isinstance(one, SweptCell)]
    failures = [one for one in results if isinstance(one, FailedCell)]
    outliers, beside_lines, unexamined = list[Outlier](), NO_BINS, NO_BINS
    noise = SearchNoise([one.summary.sweep_noise for one in swept])
    loud = _loud_cells(swept, noise) if swept else []
    for cell, threshold in loud:
        peaks = (SkyPeaks if cell.cell.setup.sky else CellPeaks)(
            cell, follow_up, noise, threshold, outliers
        )
        outliers, explained = _with_their_sidebands(outliers, peaks, cell)
        follow_ups = int(np.clip(FOLLOWS / len(loud), _LEAST_FOLLOWS, _FOLLOWS_A_CELL))
        tests = max(follow_ups, TESTS // len(loud))
        gathering = gather(peaks, follow_ups=follow_ups, quick_tests=tests, explained=explained)
        for one in gathering.outliers:
            one.explains[one.peak] = False  # which it has already
            outliers.append(one.found.taking_in(cell.bins_of(one.explains)))
        beside_lines = np.append(beside_lines, cell.bins_of(gathering.beside_lines))
        unexamined = np.append(unexamined, cell.bins_of(gathering.unexamined))
        del peaks  # and its spectra, before the next are made
    summaries = [one.summary for one in swept]
    return FollowedBatch(
        frequency, summaries, failures, outliers, beside_lines, unexamined, coverage_of(swept)
    )


def _loud_cells(swept: Sequence[SweptCell], noise: SearchNoise) -> list[tuple[SweptCell, float]]:
    """Those that reach their thresholds, from the loudest, and each one's threshold. If none does,
    the loudest template alone is followed."""
    in_order = sorted(swept, key=lambda one: one.summary.loudness, reverse=True)
    pairs = [(one, noise.threshold_for(one.summary.null)) for one in in_order]
    loud = [(one, threshold) for one, threshold in pairs if one.summary.loudest >= threshold]
    return loud or [(in_order[0], in_order[0].summary.loudest)]


def _with_their_sidebands(
    outliers: list[Outlier], peaks: CellPeaks, swept: SweptCell
) -> tuple[list[Outlier], np.ndarray]:
    """The outliers of other cells, with the bins of this one that they explain; and those peaks."""
    found, explained = [], np.zeros(len(peaks.two_f), bool)
    for one in outliers:
        if one.may_be_a_star:
            sidebands = peaks.explained_by(one) & ~explained
            one = one.taking_in(swept.bins_of(sidebands))
            explained |= sidebands
        found.append(one)
    return found, explained
