"""A directed search's segments, and the templates that cover its ranges.

Times are GPS times of emission. Nothing here needs data or is slow, for a plan asks about every
band.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from py5vec.errors import InputError
from py5vec.model.times import SIDEREAL_DAY
from py5vec.searches.directed import cost
from py5vec.searches.directed.extent import Extent, extent_of
from py5vec.searches.directed.ranges import OrbitRanges, Range, Ranges
from py5vec.searches.directed.steps import OrbitMetric, Steps, choose_steps

LEAST_MISMATCH, MOST_MISMATCH = 0.02, 0.4

_SPARE = 0.05  # of a segment: data that overrun by less make the segments longer, and not one more
_TAILS = 100  # Fourier bins on each side of a signal, beyond which lies a thousandth of its power
_SIDEREAL_LINES = 2 / SIDEREAL_DAY  # Hz on each side of a signal

# An orbit's steps shrink as the frequency and asini grow. They change only at the rungs of a
# ladder.
_FREQUENCY_RUNGS = 32  # in an octave
_ASINI_RUNGS = 8


@dataclass(frozen=True)
class Tiling:
    """The time from `start` to `end`, in equal segments of at most about `coherence` seconds.

    `mismatch` is the mean share of a signal's 2F that its best template loses. A sweep keeps the
    loudest template of each narrow bin, which is `bin_size` Fourier bins of a segment wide. With
    `wander`, a template's 2F is summed along the best path that moves by up to a Fourier bin from
    each segment to the next, and its frequency is the one at which that path ends.

    If `stretches` are given, the templates are chosen for data that lie only within those.
    """

    start: float
    end: float
    coherence: float
    mismatch: float = 0.12
    bin_size: int = 128
    wander: bool = False
    stretches: tuple[Range, ...] = ()

    def __post_init__(self) -> None:
        if not LEAST_MISMATCH <= self.mismatch <= MOST_MISMATCH:
            raise InputError(
                f"mismatch is {self.mismatch}. Give a mean loss of 2F from {LEAST_MISMATCH} to "
                f"{MOST_MISMATCH}."
            )
        if not (self.coherence > 0 and self.end > self.start):
            raise InputError("The coherence time and the span of the data must be above 0.")
        if self.bin_size < 32 or self.bin_size % 32:
            raise InputError(f"bin_size is {self.bin_size}. Give a multiple of 32.")

    @cached_property
    def count(self) -> int:
        """Of segments."""
        return max(1, math.ceil((self.end - self.start) / self.coherence - _SPARE))

    @cached_property
    def with_data(self) -> Sequence[int]:
        """The numbers of the segments that are expected to hold data."""
        if not self.stretches:
            return range(self.count)
        edges = self.edges
        is_met = np.zeros(self.count, bool)
        for start, end in self.stretches:
            is_met |= (edges[:-1] < end) & (edges[1:] > start)
        return tuple(np.flatnonzero(is_met).tolist()) or range(self.count)

    @cached_property
    def length(self) -> float:
        """Of a segment, in seconds."""
        return (self.end - self.start) / self.count

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def edges(self) -> np.ndarray:
        return np.linspace(self.start, self.end, self.count + 1)

    @cached_property
    def middles(self) -> np.ndarray:
        """Of the segments."""
        return self.edges[:-1] + self.length / 2

    @property
    def bin_width(self) -> float:
        """In Hz. Narrow bin k holds the templates from k times this, at the reference time."""
        return self.bin_size / self.length

    def zones(self, ranges: Ranges) -> list[Ranges]:
        """Parts of the ranges that each have constant steps. Only an orbit has several."""
        if not (orbit := ranges.orbit):
            return [ranges]
        # Below this asini, an orbit moves the phase by under a radian and needs few nodes.
        least = 1 / (math.tau * ranges.frequency[1])
        return [
            replace(ranges, frequency=frequency, orbit=replace(orbit, asini=asini))
            for frequency in _between_rungs(ranges.frequency, _FREQUENCY_RUNGS, 0.0)
            for asini in _between_rungs(orbit.asini, _ASINI_RUNGS, least)
        ]

    def steps(self, ranges: Ranges) -> Steps:
        """Every job has the same. For an orbit, they are those of the finest zone."""
        metric = None
        if orbit := ranges.orbit:
            frequency = _rung_above(ranges.frequency[1], _FREQUENCY_RUNGS)
            asini = _rung_above(orbit.asini[1], _ASINI_RUNGS)
            metric = OrbitMetric.of(orbit, frequency, asini, self.length)
        wander = self.wander and self.count > 1
        return choose_steps(
            self.count, self.with_data, self.length, self.mismatch, ranges.order, wander, metric
        )

    def extent(self, zone: Ranges) -> Extent:
        return extent_of(zone, self.steps(zone), self.start, self.end)

    def indices(self, ranges: Ranges) -> tuple[range, range, range]:
        """The templates' frequencies and two spin-downs, as whole steps from `ranges.origin`."""
        extent = self.extent(ranges)
        return extent.frequencies, extent.firsts, extent.seconds

    def in_bin(self, ranges: Ranges) -> int:
        """The steps of frequency in a narrow bin."""
        return round(self.bin_size * self.steps(ranges).oversampling)

    def reach(self, ranges: Ranges) -> int:
        """The steps of frequency by which a path may move from one segment to the next."""
        return int(self.steps(ranges).oversampling) if self.wander else 0

    def bins(self, ranges: Ranges) -> range:
        """The narrow bins that hold the templates."""
        frequencies, in_bin = self.extent(ranges).frequencies, self.in_bin(ranges)
        return range(frequencies[0] // in_bin, frequencies[-1] // in_bin + 1)

    def templates(self, ranges: Ranges) -> int:
        return sum(self.extent(zone).size for zone in self.zones(ranges))

    def parameters(self, ranges: Ranges) -> int:
        """In which the templates differ: the frequency, and each other that has several steps."""
        return 1 + sum(len(axis) > 1 for axis in self.extent(ranges).axes)

    def seconds(self, ranges: Ranges) -> float:
        """About the time that a sweep takes on one core, once its band is in memory."""
        low, high = self.frequencies_read(ranges, np.mean(ranges.bounds[:3], axis=1).tolist())
        sweeping = 0.0
        for zone in self.zones(ranges):
            sidebands = 2 * orbit_reach(zone.orbit, zone.frequency[1]) if zone.orbit else 0.0
            steps = self.steps(zone)
            sweeping += cost.seconds(self.extent(zone), steps, self.reach(zone), sidebands)
        return sweeping + cost.seconds_to_cut(high - low, self.end - self.start)

    def frequencies_read(self, ranges: Ranges, removed: Sequence[float] = (0, 0, 0)) -> Range:
        """The Hz outside which a sweep needs nothing of a band. They are counted from the template
        that was `removed` from the band, which has the ranges' reference time."""
        extent, steps = self.extent(ranges), self.steps(ranges)
        first_step, second_step = steps.levels[0].steps[:2]
        ends = [self.start - ranges.reference_gps, self.end - ranges.reference_gps]
        drifts = []
        for j in (extent.firsts[0], extent.firsts[-1]):
            for k in (extent.seconds[0], extent.seconds[-1]):
                first = ranges.origin[0] + j * first_step - removed[1]
                second = ranges.origin[1] + k * second_step - removed[2]
                times = list(ends)
                if second and ends[0] < -first / second < ends[1]:
                    times.append(-first / second)  # where the frequency turns round
                drifts += [first * time + second * time**2 / 2 for time in times]

        margin = _TAILS / self.length + _SIDEREAL_LINES
        margin += self.reach(ranges) * (self.count - 1) * steps.frequency
        if ranges.orbit:
            margin += orbit_reach(ranges.orbit, ranges.frequency[1])
        low = extent.frequencies[0] * steps.frequency - removed[0] + min(drifts)
        high = extent.frequencies[-1] * steps.frequency - removed[0] + max(drifts)
        return low - margin, high + margin


def orbit_reach(orbit: OrbitRanges, frequency: float) -> float:
    """The Hz on each side that hold an orbit's sidebands."""
    doppler = frequency * orbit.speed / (1 - orbit.speed)
    return float(sidebands_reach(doppler, orbit.period[0]))


def sidebands_reach(swing: np.ndarray | float, period: float) -> np.ndarray:
    """The same, for a frequency that swings by so many Hz each way. Of its n sidebands on each
    side, the last fades over about the cube root of n more."""
    count = np.multiply(swing, period)
    return np.asarray(swing + (2 + 2 * np.cbrt(count)) / period)


def _rung_above(value: float, in_octave: int) -> float:
    """The lowest rung that is not below the value, but for rounding."""
    return float(2 ** (math.ceil(math.log2(value) * in_octave - 1e-9) / in_octave))


def _between_rungs(bounds: Range, in_octave: int, least: float) -> list[Range]:
    """A range, cut at each rung inside it that is above `least`."""
    low, high = bounds
    first = math.floor(math.log2(max(low, least)) * in_octave + 1e-9) + 1
    end = math.ceil(math.log2(high) * in_octave - 1e-9)
    return list(pairwise([low, *(2 ** (rung / in_octave) for rung in range(first, end)), high]))
