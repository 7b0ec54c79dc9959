"""One short Fourier transform of an SFT or SFDB file, and ranges of its bins."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from py5vec.loaders.sft.windows import SftWindow
from py5vec.model import intervals


@dataclass(frozen=True, eq=False)
class Transform:
    """Some bins of one transform, in an SFT's units: strain × seconds, over the window's rms."""

    path: Path
    start: float
    window: SftWindow
    spectrum: np.ndarray
    zero_seconds: float = 0.0  # of strain that its maker set to zero, if its header counts them
    is_called_gated: bool = False  # by its file's name or comment


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


def place_in(whole: range, part: range) -> slice:
    """Where the bins `part` are, in a spectrum of the bins `whole`."""
    return slice(part.start - whole.start, part.stop - whole.start)


def blank_spectrum(wanted: range) -> np.ndarray:
    """NaN marks the bins that no file has given yet, so that files of adjacent bands can join."""
    return np.full(len(wanted), np.nan, dtype=np.complex64)


def longest_run(spectrum: np.ndarray, wanted: range) -> range:
    """The longest range of bins without a NaN."""
    is_finite = np.isfinite(spectrum)
    first, count = int(is_finite.argmax()), int(np.count_nonzero(is_finite))
    if is_finite[first : first + count].all():  # there is only one, which is usual
        return wanted[first : first + count]
    runs = intervals.runs(is_finite)
    first, stop = runs[np.argmax(np.diff(runs))]
    return wanted[first:stop]
