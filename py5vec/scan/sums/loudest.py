"""What a sweep keeps: the loudest template of each narrow bin of frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.box import Templates, concatenated, pick
from py5vec.scan.sums.lanes import BUNCH, FULL, WIDE


@dataclass(frozen=True, eq=False)
class LoudestInBins:
    """`bins` are rising numbers that label some narrow bins. Each has its loudest sum of 2F over
    the segments in `two_f`, and the template of that sum in `templates`."""

    bins: np.ndarray
    two_f: np.ndarray
    templates: Templates

    def at(self, index: np.ndarray) -> "LoudestInBins":
        return LoudestInBins(self.bins[index], self.two_f[index], pick(self.templates, index))

    @property
    def loudest_template(self) -> Templates:
        return pick(self.templates, np.argmax(self.two_f))


def merge(parts: Sequence[LoudestInBins]) -> LoudestInBins:
    """The loudest of each bin, over sweeps of one scan."""
    bins = np.concatenate([part.bins for part in parts])
    two_f = np.concatenate([part.two_f for part in parts])
    every = LoudestInBins(bins, two_f, concatenated([part.templates for part in parts]))
    loudest_first = np.lexsort((-two_f, bins))
    _, first_of_each = np.unique(bins[loudest_first], return_index=True)
    return every.at(loudest_first[first_of_each])


class LoudestSoFar(NamedTuple):
    """The same while a sweep runs, in the form that compiled code takes.

    Frequencies are steps from `origin`, the start of the first bin. Those from `first` up to `end`
    are searched, and each bin has `in_bin` of them. For each bin, `counts` is its loudest sum,
    `frequencies` is where that is, and `points` is which of the present tile's points has it.
    `to_beat` repeats its bin's count for each bunch of frequencies.
    """

    origin: int
    first: int
    end: int
    in_bin: int
    counts: np.ndarray
    frequencies: np.ndarray
    points: np.ndarray
    to_beat: np.ndarray


def before_any_sum(frequencies: range, in_bin: int, overrun: int) -> LoudestSoFar:
    """Kernels may look at `overrun` frequencies past the end, where no sum can beat `FULL`."""
    origin = frequencies.start // in_bin * in_bin
    first, end = frequencies.start - origin, frequencies.stop - origin
    starts = np.arange(0, end, in_bin).clip(first)
    to_beat = np.full((end + in_bin + overrun) // BUNCH + WIDE, FULL, np.uint16)
    to_beat[first // BUNCH : (end - 1) // BUNCH + 1] = 0
    counts = np.zeros(len(starts), np.uint16)
    points = np.zeros(len(starts), np.int64)  # so that a bin with no data has a template too
    return LoudestSoFar(origin, first, end, in_bin, counts, starts, points, to_beat)


def lower_to(loudest: LoudestSoFar, count: int) -> None:
    """So that the next tile keeps any sum above that `count`, though its bin has had a louder."""
    searched = loudest.to_beat[loudest.first // BUNCH : (loudest.end - 1) // BUNCH + 1]
    for counts in (loudest.counts, searched):
        np.minimum(counts, min(count, FULL), out=counts)


@compiled
def keep_loudest(loudest: LoudestSoFar, sums: np.ndarray, frequency: int, point: int) -> None:
    """Keep any of a point's `sums`, which begin at a `frequency`, that is its bin's loudest yet."""
    for k in range(max(frequency, loudest.first), min(frequency + len(sums), loudest.end)):
        count = sums[k - frequency]
        if count > loudest.to_beat[k // BUNCH]:
            bin_ = k // loudest.in_bin
            loudest.counts[bin_] = count
            loudest.frequencies[bin_] = k
            loudest.points[bin_] = point
            bunches = loudest.in_bin // BUNCH
            for bunch in range(bin_ * bunches, (bin_ + 1) * bunches):
                loudest.to_beat[bunch] = max(loudest.to_beat[bunch], count)
