"""One block of a search, once its cells are swept: its outliers, followed up.

The threshold here is that of the block alone. The whole search's is higher, so all of its outliers
are among these, and a block need not be redone when the search is widened.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from py5vec.candidates.gathering import Budget, gather
from py5vec.searches.directed.following import FollowUp
from py5vec.searches.directed.gathering import CellPeaks
from py5vec.searches.directed.noise import SearchNoise
from py5vec.searches.directed.outliers import Outlier, bins_of
from py5vec.searches.directed.ranges import Range
from py5vec.searches.directed.swept import Failure, Reader, Summary, Swept
from py5vec.storage import Record

# The peaks that a block follows up, and those that it gives a quick test, which bound its time.
FOLLOWS, TESTS = 100, 3000
_FOLLOWS_A_CELL = 30
_LEAST_FOLLOWS = 3


@dataclass(frozen=True, eq=False)
class Block:
    """The `outliers` include its loudest template, however quiet. Some bins, as in `Outlier.bins`,
    may have been too many to follow: those `beside_lines`, and others, which are `unexamined`."""

    frequency: Range
    cells: list[Summary]
    failures: list[Failure]
    outliers: list[Outlier]
    beside_lines: np.ndarray
    unexamined: np.ndarray

    @classmethod
    def from_record(cls, record: Record) -> "Block":
        return cls(
            frequency=tuple(record["frequency"]),
            cells=list(map(Summary.from_record, record["cells"])),
            failures=[Failure(**one) for one in record["failures"]],
            outliers=list(map(Outlier.from_record, record["outliers"])),
            beside_lines=np.reshape(record["beside_lines"], (-1, 3)),
            unexamined=np.reshape(record["unexamined"], (-1, 3)),
        )

    def record(self) -> Record:
        return {
            "frequency": self.frequency,
            "cells": [one.record() for one in self.cells],
            "failures": list(map(asdict, self.failures)),
            "outliers": [one.record() for one in self.outliers],
            "beside_lines": self.beside_lines.tolist(),
            "unexamined": self.unexamined.tolist(),
        }


def follow_block(
    frequency: Range, results: Sequence[Swept | Failure], read: Reader, follow_up: FollowUp
) -> Block:
    swept = [one for one in results if isinstance(one, Swept)]
    failures = [one for one in results if isinstance(one, Failure)]
    outliers, beside_lines, unexamined = list[Outlier](), [np.empty((0, 3))], [np.empty((0, 3))]
    if swept:
        noise = SearchNoise([one.summary.noise for one in swept])
        loud = _loud_cells(swept, noise)
        for one, threshold in loud:
            peaks = CellPeaks(one, read, follow_up, noise, threshold, outliers)
            outliers, explained = _with_their_sidebands(outliers, peaks, one)
            found = gather(peaks, _budget_of_one_of(len(loud)), explained)
            for own in found.outliers:
                own.explains[own.peak] = False  # which it has already
                outliers.append(own.found.taking_in(bins_of(one, own.explains)))
            beside_lines.append(bins_of(one, found.beside_lines))
            unexamined.append(bins_of(one, found.unexamined))
            del peaks  # and its spectra, before the next are made
    summaries = [one.summary for one in swept]
    return Block(
        frequency, summaries, failures, outliers, np.vstack(beside_lines), np.vstack(unexamined)
    )


def _loud_cells(swept: Sequence[Swept], noise: SearchNoise) -> list[tuple[Swept, float]]:
    """Those that reach their thresholds, from the loudest, and each one's threshold. If none does,
    the loudest template alone is followed."""
    in_order = sorted(swept, key=lambda one: one.summary.loudness, reverse=True)
    pairs = [(one, noise.threshold_under(one.summary.noise.law)) for one in in_order]
    loud = [(one, threshold) for one, threshold in pairs if one.summary.loudest >= threshold]
    return loud or [(in_order[0], in_order[0].summary.loudest)]


def _budget_of_one_of(cells: int) -> Budget:
    follow_ups = int(np.clip(FOLLOWS / cells, _LEAST_FOLLOWS, _FOLLOWS_A_CELL))
    return Budget(follow_ups, quick_tests=max(follow_ups, TESTS // cells))


def _with_their_sidebands(
    outliers: list[Outlier], peaks: CellPeaks, swept: Swept
) -> tuple[list[Outlier], np.ndarray]:
    """The outliers of other cells, with the bins of this one that they explain; and those peaks."""
    found, explained = [], np.zeros(len(peaks.two_f), bool)
    for one in outliers:
        if one.may_be_a_star:
            sidebands = peaks.explained_by(one) & ~explained
            one = one.taking_in(bins_of(swept, sidebands))
            explained |= sidebands
        found.append(one)
    return found, explained
