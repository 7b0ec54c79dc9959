"""What a sweep keeps: the loudest template of each narrow bin of frequency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Peaks:
    """`bins` are the numbers of narrow bins, in order. `two_f` is summed over the segments, and
    `templates` has a row for each bin, with the columns of `Ranges.names`."""

    bins: np.ndarray
    two_f: np.ndarray
    templates: np.ndarray


def merge(parts: Sequence[Peaks]) -> Peaks:
    """The loudest of each bin, over sweeps with one tiling and one reference time."""
    bins = np.concatenate([part.bins for part in parts])
    two_f = np.concatenate([part.two_f for part in parts])
    templates = np.concatenate([part.templates for part in parts])
    loudest_first = np.lexsort((-two_f, bins))
    kept = loudest_first[np.unique(bins[loudest_first], return_index=True)[1]]
    return Peaks(bins[kept], two_f[kept], templates[kept])
