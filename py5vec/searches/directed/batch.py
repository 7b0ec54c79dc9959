"""One batch of a search, once its cells are swept: its peaks, gathered into outliers.

The threshold here is that of the batch alone. The whole search's is higher, so all of its outliers
are among these, and a batch need not be redone when the search is widened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from py5vec.candidates.gathering import gather
from py5vec.candidates.verdict import NOISE
from py5vec.scan.box import Range
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.searches.directed.coverage import coverage_of
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.outliers.peaks import CellPeaks, SkyPeaks
from py5vec.searches.directed.survivor import Survivor
from py5vec.searches.directed.swept import (
    NO_BINS,
    CellSummary,
    FailedCell,
    SweptCell,
    noise_of,
)
from py5vec.storage import Record

# The peaks that a batch follows up, and those that it gives a quick test, which bound its time.
FOLLOWS, TESTS = 100, 3000
_FOLLOWS_A_CELL = 30
_LEAST_FOLLOWS = 3
_VERDICTS_BELOW = 30  # for its candidates that come through the quick ladder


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
    summaries, outliers = _below_the_threshold(swept, outliers, follow_up)
    return FollowedBatch(
        frequency, summaries, failures, outliers, beside_lines, unexamined, coverage_of(swept)
    )


def _below_the_threshold(
    swept: Sequence[SweptCell], outliers: list[Outlier], follow_up: FollowUp
) -> tuple[list[CellSummary], list[Outlier]]:
    """The cells' summaries, and the outliers with those that came through the quick ladder."""
    summaries = [one.summary for one in swept]
    survivors = [(number, one) for number, cell in enumerate(swept) for one in cell.survivors]
    noise, verdicts_left = noise_of(summaries), _VERDICTS_BELOW
    for number, one in sorted(survivors, key=lambda pair: -pair[1].two_f):
        hierarchy = summaries[number].hierarchy
        if one.two_f <= noise.coherent_threshold or not hierarchy:
            break
        if _is_among(outliers, swept[number], one, noise.coherent_threshold):
            continue
        if verdicts_left:
            verdicts_left -= 1
            outliers.append(follow_up.survivor(swept[number], one, noise))
        else:
            hierarchy = replace(hierarchy, unjudged=max(hierarchy.unjudged, one.two_f))
            summaries[number] = replace(summaries[number], hierarchy=hierarchy)
    return summaries, outliers


def _is_among(outliers: list[Outlier], cell: SweptCell, found: Survivor, threshold: float) -> bool:
    """Whether a survivor is one of the `outliers`, which then gets its 2F, or is an echo of one.
    If its own outlier was taken for noise, the wider ladder lost it, and that outlier is
    dropped."""
    low = cell.bin_of(found)["low"].item()

    def is_in_its_bin(bins: np.ndarray) -> bool:
        return bool(np.any(np.abs(bins["low"] - low) < cell.summary.bin_width / 2))

    for number, one in enumerate(outliers):
        if one.verdict != NOISE and is_in_its_bin(one.bins):
            outliers[number] = replace(one, coherent_two_f=max(found.two_f, one.coherent_two_f))
            return True
    given = found.template, found.two_f, cell.cell.setup, threshold
    if any(one.may_be_a_star and one.explains_coherently(*given) for one in outliers):
        return True
    outliers[:] = [one for one in outliers if not is_in_its_bin(one.bins[:1])]
    return False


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
