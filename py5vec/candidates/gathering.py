"""The peaks above a threshold, gathered so that one signal or one line is one outlier.

The loudest peak is followed up. It takes in the peaks that its own sidebands can explain. If it is
a line then the peaks round it are suspect, but a signal may lie among them. So each of those is
given a quick test, and is followed up only if it does not look like a line.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from py5vec.candidates.verdict import LINE, NOISE

Found = TypeVar("Found")
RUN_GAP = 2  # peaks below the threshold, over which a run of loud ones may pass
_NOBODY = -1
# The outliers of a search that are given freedoms, which take seconds each. Lines do not count.
MOST_GIVEN_FREEDOMS = 20


@dataclass(eq=False)
class Gathered(Generic[Found]):
    """What was `found` at a `peak`, and which of all the peaks it `explains`."""

    found: Found
    peak: int
    explains: np.ndarray


class Peaks(ABC, Generic[Found]):
    """A search's peaks, in order of frequency. Each has the statistic `two_f`."""

    two_f: np.ndarray
    threshold: float

    @abstractmethod
    def follow(
        self, peak: int, earlier: list[Found], is_beside_a_line: bool
    ) -> tuple[Found, str | None]:
        """What the judge makes of one after some `earlier` outliers, and its verdict if it has one.
        Beside a line, the search's own p-value says nothing, since the line has lifted it."""

    @abstractmethod
    def explained_by(self, found: Found) -> np.ndarray:
        """Which peaks could be noise plus its sidebands."""

    @abstractmethod
    def looks_like_a_line(self, peak: int) -> bool:
        """The quick test."""

    def are_the_same(self, first: Found, second: Found) -> bool:
        """Whether two peaks have led to one signal, if the search can tell."""
        return False


@dataclass(frozen=True, eq=False)
class Gathering(Generic[Found]):
    """The `outliers`, and the peaks for which the budget ran out: those `beside_lines`, and the
    rest, which are `unexamined`."""

    outliers: list[Gathered[Found]]
    beside_lines: np.ndarray
    unexamined: np.ndarray


def gather(
    peaks: Peaks[Found], *, follow_ups: int, quick_tests: int, explained: np.ndarray | None = None
) -> Gathering[Found]:
    """With a budget of so many `follow_ups` and `quick_tests`. Peaks that are `explained` already,
    by a signal elsewhere, are passed over."""
    is_loud = peaks.two_f >= peaks.threshold
    left = is_loud.copy() if explained is None else is_loud & ~explained
    runs = _runs(is_loud)
    beside = np.full(len(left), _NOBODY)  # the number of the line that a peak is suspected of
    outliers: list[Gathered[Found]] = []
    while left.any() and follow_ups and quick_tests:
        unsuspected = left & (beside == _NOBODY)
        peak = int(np.argmax(peaks.two_f * (unsuspected if unsuspected.any() else left)))
        left[peak] = False
        line = None if beside[peak] == _NOBODY else outliers[beside[peak]]
        if line:
            quick_tests -= 1
            if peaks.looks_like_a_line(peak):
                line.explains[peak] = True
                continue

        follow_ups -= 1
        found, verdict = peaks.follow(peak, [one.found for one in outliers], line is not None)
        same = next((one for one in outliers if peaks.are_the_same(one.found, found)), None)
        if owner := same or (line if verdict in (LINE, NOISE) else None):
            owner.explains[peak] = True
            continue
        own = Gathered(found, peak, np.arange(len(left)) == peak)
        its_sidebands = peaks.explained_by(found) & left
        if verdict == LINE:
            beside[(its_sidebands | (runs == runs[peak])) & (beside == _NOBODY)] = len(outliers)
        else:
            own.explains |= its_sidebands
            left &= ~its_sidebands
        outliers.append(own)
    return Gathering(outliers, left & (beside != _NOBODY), left & (beside == _NOBODY))


def _runs(is_loud: np.ndarray) -> np.ndarray:
    """A number for each peak, which is the same through a run of loud ones."""
    loud_before = np.convolve(is_loud, np.ones(RUN_GAP + 1))[: len(is_loud)]
    return np.cumsum(loud_before == 0)
