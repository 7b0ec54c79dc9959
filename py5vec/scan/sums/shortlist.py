"""A sweep's candidates: many more templates than it keeps as its narrow bins' loudest."""

import math

import numpy as np

from py5vec.scan.box import concatenated
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.sums.loudest import LoudestInBins

_TEMPLATES_A_CANDIDATE = 8  # that exceed a level together, at most
_CROWDED, _LEAST_ROOM = 3, 8  # a bin may have so many times its share of them, and so many more
_QUANTILES = (np.arange(40) + 0.5) / 40
_MOST_PARTS = 256  # tiles' candidates that are held before they are thinned out


class Shortlist:
    """Of the `count` loudest, among so many `templates` in so many narrow `bins`.

    Each tile offers its loudest in each bin, if that is above the `level`. One line or one loud
    star would fill the list, so no bin may have far more than its share.
    """

    def __init__(self, count: int, templates: float, bins: float, null: NullDistribution) -> None:
        self.count, self._in_a_bin = count, math.ceil(_CROWDED * count / bins) + _LEAST_ROOM
        self.level = null.value_at(min(0.5, _TEMPLATES_A_CANDIDATE * count / templates))
        self._parts, self._places = list[LoudestInBins](), 0

    def offer(self, loudest: LoudestInBins, bins: int) -> None:
        """Of a tile, which has searched so many `bins`."""
        self._parts.append(loudest.at(loudest.two_f > self.level))
        self._places += bins
        if len(self._parts) > _MOST_PARTS:
            self._parts = [self.candidates]

    @property
    def candidates(self) -> LoudestInBins:
        """From the loudest."""
        bins = np.concatenate([part.bins for part in self._parts])
        two_f = np.concatenate([part.two_f for part in self._parts])
        every = LoudestInBins(bins, two_f, concatenated([part.templates for part in self._parts]))
        every = every.at(np.lexsort((-two_f, bins)))
        rank_in_bin = np.arange(len(bins)) - np.searchsorted(every.bins, every.bins)
        every = every.at(rank_in_bin < self._in_a_bin)
        return every.at(np.argsort(-every.two_f, kind="stable")[: self.count])

    @property
    def to_beat(self) -> np.ndarray:
        """Quantiles of the sum that a signal needs: that of the last candidate, or that of one
        which is in the signal's own tile and bin."""
        sums = self.candidates.two_f
        last = sums[-1] if len(sums) == self.count else self.level
        ranks = ((1 - _QUANTILES) * self._places).astype(int)
        return np.asarray(np.append(sums, last)[ranks.clip(max=len(sums))])
