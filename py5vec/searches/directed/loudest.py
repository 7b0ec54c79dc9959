"""The loudest sum so far in each narrow bin, while a sweep runs."""

from typing import NamedTuple

import numpy as np

from py5vec.compiling import compiled
from py5vec.searches.directed.lanes import CELL, FULL, WIDE

NOT_IN_TILE = -1


class Loudest(NamedTuple):
    """Frequencies are steps from `origin`, the start of the first bin. Those from `first` up to
    `end` are searched, and each bin has `in_bin` of them.

    For each bin: `counts` is its loudest sum, `frequencies` where that is, and `numbers` which of
    the present tile's points has it. `floors` has, for each cell of frequencies, what a sum must
    exceed to be of interest.
    """

    origin: int
    first: int
    end: int
    in_bin: int
    counts: np.ndarray
    frequencies: np.ndarray
    numbers: np.ndarray
    floors: np.ndarray


def nothing_yet(frequencies: range, in_bin: int, overrun: int) -> Loudest:
    """Kernels may look at `overrun` frequencies past the end."""
    origin = frequencies.start // in_bin * in_bin
    first, end = frequencies.start - origin, frequencies.stop - origin
    starts = np.arange(0, end, in_bin)
    floors = np.full((end + in_bin + overrun) // CELL + WIDE, FULL, np.uint16)
    floors[first // CELL : (end - 1) // CELL + 1] = 0
    counts = np.zeros(len(starts), np.uint16)
    numbers = np.zeros(len(starts), np.int64)  # so that a bin with no data has a template too
    return Loudest(origin, first, end, in_bin, counts, np.maximum(starts, first), numbers, floors)


@compiled
def offer(loudest: Loudest, sums: np.ndarray, frequency: int, number: int) -> None:
    """Keep any of a point's `sums`, which begin at a `frequency`, that is its bin's loudest yet."""
    for k in range(max(frequency, loudest.first), min(frequency + len(sums), loudest.end)):
        count = sums[k - frequency]
        if count > loudest.floors[k // CELL]:
            bin_ = k // loudest.in_bin
            loudest.counts[bin_] = count
            loudest.frequencies[bin_] = k
            loudest.numbers[bin_] = number
            cells = loudest.in_bin // CELL
            for cell in range(bin_ * cells, (bin_ + 1) * cells):
                loudest.floors[cell] = max(loudest.floors[cell], count)
