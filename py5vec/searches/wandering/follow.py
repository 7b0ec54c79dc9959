"""Follow a significant path out of the range that was searched.

The band and the speed limit were guesses. A wave beyond the band leaks into it, and a
wave that drifts too fast shows in the few stretches where a path crosses it. Either would fail the
vetoes. So the wave itself is looked for first, in a strip of the map round the path.
"""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.scan.paths.viterbi import REACH, along, best_partial_path, best_path, best_path_through
from py5vec.searches.wandering.leakage import Leakage, smear
from py5vec.searches.wandering.stretches import Stretches

_FASTEST = 256  # columns a row. A wave so fast leaves under 1% of its power in any one entry
_OTHER_WAVES = 5  # louder ones beyond the band, that are set aside before the path stands as it is
# With n times the choice of columns, the best path in noise gains up to about 3 ln n a stretch.
_GAIN_PER_CHOICE = 4.0
_LEAST_GAIN = 25.0  # in the sum of 2F, above that allowance: more than noise gives
_ROUNDING_LOSS = 0.1  # of its power, that a wave within the speed limit may lose to that limit
_LOST_SHARE = 0.25  # of its power in a stretch: a path with less has only a wave's leakage


@dataclass(frozen=True, eq=False)
class Strip:
    """Part of the map. A path through it has, in each row, an index into `columns`.
    `noise_level` is the mean 2F of a stretch along the best path in noise."""

    stretches: Stretches
    columns: np.ndarray
    two_f: np.ndarray
    noise_level: float

    def excess(self, path: np.ndarray) -> np.ndarray:
        """A path's 2F above `noise_level`, in each row."""
        values = along(self.two_f, path)
        values[self.stretches.data_rows] -= self.noise_level
        return values


def beyond_the_band(strip: Strip, path: np.ndarray, leakage: Leakage) -> np.ndarray:
    """The loudest path in the strip that accounts for `path`, which may be `path` itself. One
    accounts for it if taking that one out takes away most of this one's power."""
    left = strip.two_f.copy()
    power = strip.excess(path).sum()
    for _ in range(_OTHER_WAVES):
        loudest = best_path(left)
        before = along(left, path).sum()
        if along(left, loudest).sum() <= before:
            break
        leakage.take_out(left, loudest)
        if before - along(left, path).sum() > power / 2:
            return loudest
    return path


def beyond_the_speed_limit(strip: Strip, path: np.ndarray) -> np.ndarray | None:
    """A faster path that follows the same wave clearly better, or None if there is none."""
    best = None
    best_gain = _LEAST_GAIN + _ROUNDING_LOSS * max(0.0, strip.excess(path).sum())
    loudest = int(np.argmax(along(strip.two_f, path)))
    is_on_peak = np.abs(np.arange(len(strip.columns)) - path[loudest]) <= strip.stretches.peak_width
    reach = 2 * REACH
    while reach <= min(_FASTEST, len(strip.columns)):
        faster = best_path_through(strip.two_f, loudest, is_on_peak, reach)
        gains = along(strip.two_f, faster) - along(strip.two_f, path)
        gains[strip.stretches.data_rows] -= _GAIN_PER_CHOICE * math.log(reach / REACH)
        rows, _ = best_partial_path(gains[:, None], 0)  # a fast wave may be here only briefly
        gain = gains[rows].sum()
        if gain > best_gain and _is_same_wave(strip, path, faster):
            best = faster
            best_gain = gain
        reach *= 2
    return best


def _is_same_wave(strip: Strip, path: np.ndarray, faster: np.ndarray) -> bool:
    """Whether the path has lost its wave wherever the faster one leaves it. If it is still loud
    there, the faster one has only jumped across to a neighbour."""
    with_data = strip.stretches.data_rows
    excess = strip.excess(path)[with_data]
    peak_widths = strip.stretches.peak_width + smear(faster)
    together = (np.abs(faster - path) <= peak_widths)[with_data]
    if together.all():
        return True
    wave = strip.excess(faster)[with_data][together].mean()
    return bool(excess[~together].mean() < _LOST_SHARE * wave)
