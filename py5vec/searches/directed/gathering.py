"""The peaks above a threshold, gathered so that one signal or one line is one outlier.

The loudest peak is followed up. If it survives, it takes in the peaks that its own sidebands can
explain. If it dies, the peaks round it are suspect, but a signal may lie among them. So each is
given a quick test, and is followed up only if it does not look like a line.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from py5vec.searches.directed.following import FollowUp
from py5vec.searches.directed.outliers import RUN_GAP, Outlier, bins_of
from py5vec.searches.directed.screening import Screen
from py5vec.searches.directed.swept import Reader, Swept, spectra_of

_NOBODY = -1


class Gathering:
    """One cell's `outliers`, after the `earlier` ones of louder cells. The peaks that it has not
    dealt with are `left`."""

    def __init__(
        self,
        swept: Swept,
        read: Reader,
        threshold: float,
        follow_up: FollowUp,
        earlier: Sequence[Outlier],
    ) -> None:
        self._swept, self._read = swept, read
        self._threshold, self._follow_up = threshold, follow_up
        self.left = swept.two_f >= threshold
        self._runs = _runs(self.left)
        self._suspected_by = np.full(len(self.left), _NOBODY)  # the number of a dead outlier
        self.outliers = [self._with_sidebands(one) if one.survives else one for one in earlier]

    def gather(self, follows: int, tests: int) -> None:
        """Follow up at most so many peaks, and give at most so many the quick test."""
        two_f = self._swept.two_f
        while self.left.any() and follows and tests:
            unsuspected = self.left & (self._suspected_by == _NOBODY)
            peak = int(np.argmax(two_f * (unsuspected if unsuspected.any() else self.left)))
            self.left[peak] = False
            if self._suspected_by[peak] != _NOBODY:
                tests -= 1
                if self._screen.looks_like_a_line(self._swept.templates[peak]):
                    self._give_to_suspect(peak)
                    continue
            follows -= 1
            outlier = self._follow_up.outlier(self._swept, peak, self._read, self._threshold)
            self._enter(peak, outlier)

    def _enter(self, peak: int, outlier: Outlier) -> None:
        if outlier.survives:
            self.outliers.append(self._with_sidebands(outlier))
        elif self._suspected_by[peak] != _NOBODY:
            self._give_to_suspect(peak)
        else:
            near = self._explained_by(outlier) | (self._runs == self._runs[peak])
            self._suspected_by[near & (self._suspected_by == _NOBODY)] = len(self.outliers)
            self.outliers.append(outlier)

    def _explained_by(self, outlier: Outlier) -> np.ndarray:
        swept = self._swept
        could_be = outlier.explains(swept.templates, swept.two_f, swept.cell.setup, self._threshold)
        return np.asarray(could_be & self.left & (swept.two_f <= outlier.grid_two_f))

    def _with_sidebands(self, survivor: Outlier) -> Outlier:
        explained = self._explained_by(survivor)
        self.left &= ~explained
        return survivor.taking_in(bins_of(self._swept, explained))

    def _give_to_suspect(self, peak: int) -> None:
        number = self._suspected_by[peak]
        self.outliers[number] = self.outliers[number].taking_in(bins_of(self._swept, [peak]))

    @cached_property
    def _screen(self) -> Screen:
        """It has the whole cell's spectra, which only a cell with lines needs."""
        return Screen(self._swept.cell, spectra_of(self._swept.cell, self._read))


def _runs(is_loud: np.ndarray) -> np.ndarray:
    """A number for each bin, which is the same through a run of loud ones."""
    loud_before = np.convolve(is_loud, np.ones(RUN_GAP + 1))[: len(is_loud)]
    return np.cumsum(loud_before == 0)
