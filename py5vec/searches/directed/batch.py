"""One batch of a search, once its cells are swept: its peaks, gathered into outliers.

The threshold here is that of the batch alone. The whole search's is higher, so all of its outliers
are among these, and a batch need not be redone when the search is widened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.gathering import MOST_GIVEN_FREEDOMS, Peaks, gather
from py5vec.candidates.instruments import VETO_P_VALUE
from py5vec.candidates.verdict import LINE
from py5vec.inference import diagnostics
from py5vec.inference.two_f import two_f_of_whitened
from py5vec.scan.box import Range, Templates, pick
from py5vec.scan.noise.clumps import SearchNoise
from py5vec.scan.paths.recovered import recovered_path
from py5vec.scan.scan import Scan
from py5vec.scan.sums.resampling import SegmentSpectra, frequencies_needed
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.swept import NO_BINS, CellSummary, FailedCell, SweptCell
from py5vec.spectra.band import Band
from py5vec.spectra.track import IntervalFits

# The peaks that a batch follows up, and those that it gives a quick test, which bound its time.
FOLLOWS, TESTS = 100, 3000
_FOLLOWS_A_CELL = 30
_LEAST_FOLLOWS = 3


@dataclass(frozen=True, eq=False)
class FollowedBatch:
    """The `outliers` include its loudest template, however quiet. Some `LOUD_BINS` may have been
    too many to follow: those `beside_lines`, and others, which are `unexamined`."""

    frequency: Range
    cells: list[CellSummary]
    failures: list[FailedCell]
    outliers: list[Outlier]
    beside_lines: np.ndarray
    unexamined: np.ndarray


def follow_batch(
    frequency: Range, results: Sequence[SweptCell | FailedCell], follow_up: FollowUp
) -> FollowedBatch:
    swept = [one for one in results if isinstance(one, SweptCell)]
    failures = [one for one in results if isinstance(one, FailedCell)]
    outliers, beside_lines, unexamined = list[Outlier](), NO_BINS, NO_BINS
    noise = SearchNoise([one.summary.sweep_noise for one in swept])
    loud = _loud_cells(swept, noise) if swept else []
    for cell, threshold in loud:
        peaks = CellPeaks(cell, follow_up, noise, threshold, outliers)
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
    return FollowedBatch(frequency, summaries, failures, outliers, beside_lines, unexamined)


def _loud_cells(swept: Sequence[SweptCell], noise: SearchNoise) -> list[tuple[SweptCell, float]]:
    """Those that reach their thresholds, from the loudest, and each one's threshold. If none does,
    the loudest template alone is followed."""
    in_order = sorted(swept, key=lambda one: one.summary.loudness, reverse=True)
    pairs = [(one, noise.threshold_for(one.summary.null)) for one in in_order]
    loud = [(one, threshold) for one, threshold in pairs if one.summary.loudest >= threshold]
    return loud or [(in_order[0], in_order[0].summary.loudest)]


def _with_their_sidebands(
    outliers: list[Outlier], peaks: "CellPeaks", swept: SweptCell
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


@dataclass(eq=False)
class CellPeaks(Peaks[Outlier]):
    """One cell's, as `gather` takes them. `noise` is that of the whole batch, whose louder cells
    gave the `earlier` outliers."""

    swept: SweptCell
    follow_up: FollowUp
    noise: SearchNoise
    threshold: float
    earlier: list[Outlier]

    def __post_init__(self) -> None:
        self.two_f = self.swept.sum_two_f

    def follow(
        self, peak: int, earlier: list[Outlier], is_beside_a_line: bool
    ) -> tuple[Outlier, str | None]:
        spent = sum(one.verdict != LINE for one in (*self.earlier, *earlier))
        given = self.swept, peak, self.noise
        found = self.follow_up.outlier(*given, spent < MOST_GIVEN_FREEDOMS, is_beside_a_line)
        if is_beside_a_line and "line_like" in found.columns["flags"].split():
            found = replace(found, verdict=LINE)  # a line fits it as well, and there is one
        return found, found.verdict

    def explained_by(self, found: Outlier) -> np.ndarray:
        swept, null, setup = self.swept, self.swept.summary.null, self.swept.cell.setup
        could_be = found.explains(swept.templates, swept.sum_two_f, null, setup, self.threshold)
        is_no_louder = self.two_f - null.mean <= found.sum_two_f - found.null.mean
        return np.asarray(could_be & (self.threshold <= self.two_f) & is_no_louder)

    def looks_like_a_line(self, peak: int) -> bool:
        """Whether it is unsteady, or the detectors disagree, by the rules of the shared vetoes."""
        cell, template = self.swept.cell, pick(self.swept.templates, peak)
        of_network, *of_detectors = self._fits
        path = np.zeros(of_network.spectra.segments.count)
        if cell.setup.scan.has_paths:
            path, _ = recovered_path(of_network.spectra, cell.box, template)
        network, loss = of_network.fit(template, path), cell.setup.worst_loss
        singles = [one.fit(template, path).total for one in of_detectors]
        agreement = diagnostics.detectors_agree(network.total, singles, loss)
        if agreement is not None and agreement < diagnostics.FLAG_P_VALUE:
            return True
        steadiness = vetoes.power_is_steady(network, loss)
        return steadiness is not None and steadiness < VETO_P_VALUE

    @cached_property
    def _fits(self) -> list["_FitsBySegment"]:
        """The network's, and then each detector's. They take the whole cell's spectra, which only a
        cell with lines needs."""
        cell = self.swept.cell
        scan = cell.scan(data := cell.spectra(self.follow_up.read))
        offsets = frequencies_needed(data, scan, cell.box)
        if scan.segments.count < vetoes.PARTS:  # too few to tell whether a peak is steady
            coherence = scan.segments.span / vetoes.PARTS
            scan = replace(scan, segments=replace(scan.segments, coherence=coherence))
        network_then_each = [data, *(data.of([name]) for name in data.detectors)]
        return [_FitsBySegment(one, scan, offsets) for one in network_then_each]


class _FitsBySegment:
    """Of one detector or of the network, for any template of a box."""

    def __init__(self, data: Band, scan: Scan, offsets: Range) -> None:
        self.spectra = SegmentSpectra(data, scan, offsets)
        self._weight = scan.segments.weights(data)
        self._dof = scan.segments.degrees_of_freedom(data)

    def fit(self, template: Templates, path: np.ndarray) -> IntervalFits:
        """`path` is the Hz by which it is off the template in each segment."""
        two_f = np.zeros(len(path))
        for segment in np.flatnonzero(self._dof).tolist():
            there = self.spectra.scan.in_segment(template, segment, path[segment])
            two_f[segment] = two_f_of_whitened(self.spectra.whitened(segment, there, 1)).item()
        return IntervalFits(two_f, self._dof, self._weight)
