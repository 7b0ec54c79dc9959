"""The best straight line through a map of 2F, and the best two with a glitch between them."""

from dataclasses import dataclass

import numpy as np

from py5vec.model.times import DAY
from py5vec.spectra.track import Track
from py5vec.spectra.track_map import TrackMap

_MOST_STRETCHES, _LEAST_STRETCHES = 64, 8
_FEWER = 3  # times the stretches from one map to the next, in which a smaller glitch shows
_SHORT_ENOUGH = DAY / 2  # for a stretch, which then still tells a sidereal sideband from its signal
_STEEPEST = 64  # columns that a line may rise or fall by, from the middle of the data to its end
_WORTH_A_SLOPE = 20.0  # the gain in 2F for which a glitch changes the spin-down too


@dataclass(frozen=True)
class StraightLine:
    """The Hz from a track in the `middle` of its data, and the Hz/s. It holds that `power`."""

    middle: float
    frequency: float
    spin_down: float
    power: float

    def at(self, time: float) -> float:
        return self.frequency + self.spin_down * (time - self.middle)


@dataclass(frozen=True)
class TwoLines:
    """One `before` the `time` of a glitch, and one `after`."""

    before: StraightLine
    after: StraightLine
    time: float
    stretches: int

    @property
    def power(self) -> float:
        return self.before.power + self.after.power


def maps_near(track: Track) -> list["StraightLines"]:
    """In short stretches, and then in longer ones."""
    start, end = track.window
    counts = [int(np.clip((end - start) / _SHORT_ENOUGH, _LEAST_STRETCHES, _MOST_STRETCHES))]
    while counts[-1] > _LEAST_STRETCHES:
        counts.append(max(_LEAST_STRETCHES, counts[-1] // _FEWER))
    return [StraightLines(track, count) for count in counts]


class StraightLines:
    """Those near a track, in a map of so many stretches."""

    def __init__(self, track: Track, count: int) -> None:
        start, end = track.window
        self._map = found = TrackMap.of(track, (end - start) / count)
        self._middle, half_span = (start + end) / 2, (end - start) / 2
        rises, columns = np.arange(-_STEEPEST, _STEEPEST + 1), np.arange(len(found.offsets))
        step = 1 / (2 * (found.edges[1] - found.edges[0]))
        self._spin_downs = rises * step / half_span

        # A line gains the excess of 2F over its mean in noise, and nothing beyond the map.
        padded = np.pad(found.two_f - found.dof[:, None], [(0, 0), (_STEEPEST, _STEEPEST)])
        times = (found.edges[1:] + found.edges[:-1]) / 2
        shifts = np.rint(np.outer((times - self._middle) / half_span, rises)).astype(int)
        along = [
            row[own[:, None] + _STEEPEST + columns] for row, own in zip(padded, shifts, strict=True)
        ]
        self._so_far = np.cumsum(along, axis=0)  # by stretch, by spin-down and by frequency

    def best(self) -> StraightLine:
        return self._line_of(self._so_far[-1])

    def best_with_a_glitch(self) -> TwoLines:
        before = self._so_far[:-1]
        after = self._so_far[-1] - before
        by_slope = before.max(axis=2) + after.max(axis=2)
        with_two_slopes = before.max(axis=(1, 2)) + after.max(axis=(1, 2))
        if with_two_slopes.max() > by_slope.max() + _WORTH_A_SLOPE:
            last, is_allowed = np.argmax(with_two_slopes), np.ones(len(self._spin_downs), bool)
        else:
            last, slope = np.unravel_index(np.argmax(by_slope), by_slope.shape)
            is_allowed = np.arange(len(self._spin_downs)) == slope
        first, second = (
            np.where(is_allowed[:, None], one[last], -np.inf) for one in (before, after)
        )
        time = float(self._map.edges[last + 1])
        return TwoLines(self._line_of(first), self._line_of(second), time, len(self._so_far))

    def _line_of(self, sums: np.ndarray) -> StraightLine:
        """The gentlest of those with the greatest sum, since one stretch alone has no slope."""
        slopes, columns = np.nonzero(sums == sums.max())
        best = np.argmin(np.abs(self._spin_downs[slopes]))
        frequency, spin_down = self._map.offsets[columns[best]], self._spin_downs[slopes[best]]
        return StraightLine(self._middle, float(frequency), float(spin_down), float(sums.max()))
