"""Which whole steps of the lattice cover a zone of the ranges."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.searches.directed.ranges import OrbitRanges, Range, Ranges
from py5vec.searches.directed.steps import Steps


@dataclass(frozen=True)
class OrbitExtent:
    """Steps are counted from `origin`, whose node is carried by `turns` to the data's middle.

    A longer period carries the node further, so the box is sheared. The nodes of a period's step
    are `nodes`, moved by `shear` times that step.
    """

    origin: tuple[float, float, float]
    turns: int
    periods: range
    radii: range
    nodes: range
    shear: float

    def node_offset(self, periods: np.ndarray) -> np.ndarray:
        return np.rint(periods * self.shear).astype(np.int64)


@dataclass(frozen=True)
class Extent:
    """The steps of frequency and of the two spin-downs. `farthest` is the longest time from the
    reference time to any data."""

    frequencies: range
    firsts: range
    seconds: range
    orbit: OrbitExtent | None
    farthest: float

    @property
    def axes(self) -> tuple[range, ...]:
        """Of all but the frequency."""
        if not self.orbit:
            return self.firsts, self.seconds
        return self.firsts, self.seconds, self.orbit.periods, self.orbit.radii, self.orbit.nodes

    @property
    def size(self) -> int:
        return math.prod(axis.stop - axis.start for axis in (self.frequencies, *self.axes))


def extent_of(zone: Ranges, steps: Steps, start: float, end: float) -> Extent:
    first_step, second_step, *orbit_steps = steps.levels[0].steps
    middle = (start + end) / 2
    away = abs(zone.reference_gps - middle)

    # The best template matches a signal in the middle of the data. At another time, its error in
    # one parameter has become an error in those before it, so their ranges are widened.
    seconds, second_error = _cover(zone.second_spin_down, zone.origin[1], second_step, 0.0)
    firsts, first_error = _cover(zone.spin_down, zone.origin[0], first_step, second_error * away)
    slack = first_error * away + second_error * away**2 / 2
    if slack < steps.oversampling * steps.frequency:  # within the signal's own peak
        slack = 0.0
    lowest = round((zone.frequency[0] - slack) / steps.frequency)
    highest = round((zone.frequency[1] + slack) / steps.frequency)
    frequencies = range(lowest, max(highest, lowest + 1))

    orbit = _orbit_extent(zone.orbit, orbit_steps, middle) if zone.orbit else None
    return Extent(frequencies, firsts, seconds, orbit, away + (end - start) / 2)


def _orbit_extent(orbit: OrbitRanges, steps: list[float], middle: float) -> OrbitExtent:
    period_step, asini_step, node_step = steps
    period = sum(orbit.period) / 2
    asini = orbit.asini[0] if orbit.asini[0] == orbit.asini[1] else 0.0
    node = sum(orbit.ascending_node_gps) / 2
    turns = orbit.turns_to(middle)

    periods, period_error = _cover(orbit.period, period, period_step, 0.0)
    radii, _ = _cover(orbit.asini, asini, asini_step, 0.0)
    half_width = orbit.ascending_node_gps[1] - node + abs(turns) * period_error
    if len(periods) > 1 and turns:
        half_width += node_step / 2  # by which `node_offset` is rounded
    half_width = min(half_width, orbit.period[1] / 2)  # beyond which the orbits repeat
    nodes, _ = _cover((-half_width, half_width), 0.0, node_step, 0.0)
    origin = period, asini, node + turns * period
    return OrbitExtent(origin, turns, periods, radii, nodes, turns * period_step / node_step)


def _cover(bounds: Range, origin: float, step: float, slack: float) -> tuple[range, float]:
    """The steps that are nearest to some value in a range, and how far from them a value can be."""
    low, high = bounds[0] - origin - slack, bounds[1] - origin + slack
    first, last = round(low / step), round(high / step)
    if first < last:
        return range(first, last + 1), step / 2
    return range(first, last + 1), max(abs(low - first * step), abs(high - first * step))
