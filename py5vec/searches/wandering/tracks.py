"""A path as the vetoes see it: a phase against time, which is coherent within each stretch."""

import numpy as np

from py5vec.candidates.wander import MISMATCH
from py5vec.searches.wandering.paths import Path
from py5vec.searches.wandering.stretches import Stretches
from py5vec.spectra.track import Track

_MISMATCH_IF_TOO_FAST = 1.0  # such a wave crosses several bins in a stretch, and the path has one


def track_of(path: Path, stretches: Stretches) -> Track:
    offsets = stretches.step * path.columns
    starts = stretches.times - stretches.length / 2
    # Consecutive stretches share an edge, and a gap between two is an interval without data.
    edges = stretches.start + stretches.length * np.union1d(
        stretches.numbers, stretches.numbers + 1
    )

    def phase(times: np.ndarray) -> np.ndarray:
        stretch = np.searchsorted(starts[1:], times, side="right")
        return 2 * np.pi * offsets[stretch] * (times - stretches.times[stretch])

    mismatch = _MISMATCH_IF_TOO_FAST if path.too_fast else MISMATCH
    return Track.of_bands(stretches.bands, phase, edges=edges, mismatch=mismatch)
