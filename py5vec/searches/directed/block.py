"""One block of a search, once its cells are swept: its outliers, followed up.

The threshold here is that of the block alone. The whole search's is higher, so all of its outliers
are among these, and a block need not be redone when the search is widened.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from py5vec.candidates.known_lines import Lines, lines_of
from py5vec.demodulators import emission
from py5vec.model import intervals
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.following import FollowUp
from py5vec.searches.directed.gathering import Gathering
from py5vec.searches.directed.noise import SearchNoise
from py5vec.searches.directed.outliers import Outlier, bins_of
from py5vec.searches.directed.swept import Failure, Reader, Summary, Swept
from py5vec.searches.directed.tiling import Range
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.storage import Record

FALSE_ALARM = 0.01  # that noise gives an outlier anywhere in a source's search
# The peaks that a block follows up, and those that it gives a quick test, which bound its time.
FOLLOWS, TESTS = 100, 3000
_FOLLOWS_A_CELL = 30
_LEAST_FOLLOWS = 3
_TIMES = 200  # at which the Doppler shift is sampled


@dataclass(frozen=True, eq=False)
class Block:
    """The `outliers` include its loudest template, however quiet. `unexamined` are the bins, as in
    `Outlier.lit`, that were too many to follow. `listed` are the intervals of frequency in which a
    known line could veto a signal."""

    frequency: Range
    cells: list[Summary]
    failures: list[Failure]
    outliers: list[Outlier]
    unexamined: np.ndarray
    listed: np.ndarray

    @classmethod
    def from_record(cls, record: Record) -> "Block":
        return cls(
            frequency=tuple(record["frequency"]),
            cells=list(map(Summary.from_record, record["cells"])),
            failures=[Failure(**one) for one in record["failures"]],
            outliers=list(map(Outlier.from_record, record["outliers"])),
            unexamined=np.reshape(record["unexamined"], (-1, 3)),
            listed=np.reshape(record["listed"], (-1, 2)),
        )

    def record(self) -> Record:
        return {
            "frequency": self.frequency,
            "cells": [one.record() for one in self.cells],
            "failures": list(map(asdict, self.failures)),
            "outliers": [one.record() for one in self.outliers],
            "unexamined": self.unexamined.tolist(),
            "listed": self.listed.tolist(),
        }


def follow_block(
    frequency: Range, results: Sequence[Swept | Failure], read: Reader, follow_up: FollowUp
) -> Block:
    swept = [one for one in results if isinstance(one, Swept)]
    failures = [one for one in results if isinstance(one, Failure)]
    outliers, unexamined = _gather(swept, read, follow_up) if swept else ([], np.empty((0, 3)))
    listed = _meeting_listed_lines(swept, follow_up.lines)
    return Block(frequency, [one.summary for one in swept], failures, outliers, unexamined, listed)


def _gather(
    swept: Sequence[Swept], read: Reader, follow_up: FollowUp
) -> tuple[list[Outlier], np.ndarray]:
    threshold = SearchNoise([one.summary.noise for one in swept]).threshold(FALSE_ALARM)
    threshold = min(threshold, max(one.summary.loudest for one in swept))
    loud = [one for one in swept if one.summary.loudest >= threshold]
    follows = int(np.clip(FOLLOWS / len(loud), _LEAST_FOLLOWS, _FOLLOWS_A_CELL))
    outliers, unexamined = list[Outlier](), []
    for one in sorted(loud, key=lambda one: -one.summary.loudest):
        gathering = Gathering(one, read, threshold, follow_up, outliers)
        gathering.gather(follows, max(follows, TESTS // len(loud)))
        outliers = gathering.outliers
        unexamined.append(bins_of(one, gathering.left))
        del gathering  # and its spectra, before the next are made
    return outliers, np.vstack(unexamined)


def _meeting_listed_lines(swept: Sequence[Swept], lines: Lines) -> np.ndarray:
    met = [intervals.NOTHING]
    for detector in sorted({name for one in swept for name in one.summary.detectors}):
        listed = lines_of(lines, detector)
        if listed is None or not len(listed):
            continue
        setup = swept[0].cell.setup
        times = np.linspace(setup.start, setup.end, _TIMES)
        delay = emission.delay(swept[0].cell.model, detector, setup.start, setup.end)
        doppler = delay(times, 1)  # the share by which the frequency is higher at the detector
        met += [_meeting(one.cell, listed, times, doppler) for one in swept]
    return intervals.merge(np.vstack(met))


def _meeting(cell: Cell, listed: np.ndarray, times: np.ndarray, doppler: np.ndarray) -> np.ndarray:
    """The frequencies of a cell whose templates may at some time be on one of the lines."""
    ranges, elapsed = cell.ranges, times - cell.setup.reference_gps
    shifts = [
        first * elapsed + second * elapsed**2 / 2 + doppler * cell.middle[0]
        for first in ranges.spin_down
        for second in ranges.second_spin_down
    ]
    swing = SIDEREAL_REACH + cell.swing
    reach = [-np.max(shifts) - swing, -np.min(shifts) + swing]
    return intervals.intersect(intervals.merge(listed + reach), np.array([ranges.frequency]))
