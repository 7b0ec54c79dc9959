"""The templates of one zone, and which coherent template each of them uses in each segment.

A point of a level's grid has a whole number of steps for each parameter but the frequency. A group
of neighbouring segments needs a far coarser grid than the whole. So a point of the top level is
rounded to the grid of each group of the level below, that one to the grids of the next level, and
so on down to single segments. Each rounding gives a point, and a shift in steps of frequency.
"""

import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.model.times import SIDEREAL_DAY
from py5vec.scan.axes.axis import Zone
from py5vec.scan.box import Box, Range, Templates, difference, from_array
from py5vec.scan.scan import Scan
from py5vec.scan.spacing import Steps

_TAILS = 100  # Fourier bins on each side of a signal, beyond which lies a thousandth of its power
_SIDEREAL_LINES = 2 / SIDEREAL_DAY  # Hz on each side of a signal
_TRACK_TIMES = np.linspace(0, 1, 65)  # shares of the span, at which a track's extremes are sought


@dataclass(frozen=True, eq=False)
class Lattice:
    """If its `box` has several zones, it has the steps of the finest throughout."""

    scan: Scan
    box: Box

    @cached_property
    def steps(self) -> Steps:
        return self.scan.steps(self.box)

    @cached_property
    def zone(self) -> Zone:
        scan, steps, origin = self.scan, self.steps, {"frequency": 0.0}
        for axis in scan.axes:
            origin |= axis.origin(self.box, scan.segments)
        at_top = {"frequency": steps.frequency} | steps.levels[0].steps
        fourier_bin = steps.oversampling * steps.frequency
        return Zone(self.box, scan.segments, scan.reference_gps, origin, at_top, fourier_bin)

    @cached_property
    def _covering(self) -> tuple[range, dict[str, range]]:
        """The best template matches a signal in the middle of the data. At another time, its error
        in one parameter has become an error in those before it, so their ranges are widened."""
        scan, zone = self.scan, self.zone
        away = abs(scan.reference_gps - scan.segments.middle)
        errors, extent = dict.fromkeys(scan.names, 0.0), {}
        for axis in reversed(scan.axes):
            for name, (steps, error) in axis.cover(zone, scan.carried(errors, away)).items():
                extent[name], errors[name] = steps, error

        slack = scan.carried(errors, away)["frequency"]
        if slack < zone.fourier_bin:  # within the signal's peak
            slack = 0.0
        steps, _ = zone.cover("frequency", slack)
        frequencies = steps[:-1] or steps  # the last belongs to the next box
        return frequencies, {name: extent[name] for name in self.steps.levels[0].steps}

    @property
    def frequencies(self) -> range:
        """The steps of frequency that cover the box."""
        frequencies, _ = self._covering
        return frequencies

    @property
    def extent(self) -> dict[str, range]:
        """The steps of each other parameter."""
        _, extent = self._covering
        return extent

    @property
    def size(self) -> int:
        """The number of its templates."""
        return math.prod(one.stop - one.start for one in (self.frequencies, *self.extent.values()))

    @property
    def dimensions(self) -> int:
        """The frequency, and each other parameter that has several steps."""
        return 1 + sum(len(steps) > 1 for steps in self.extent.values())

    @property
    def in_bin(self) -> int:
        """The steps of frequency in a narrow bin."""
        return round(self.scan.bin_size * self.steps.oversampling)

    @property
    def reach(self) -> int:
        """The steps of frequency by which a path may move from one segment to the next."""
        return int(self.steps.oversampling) if self.scan.wander else 0

    def points(self, extent: dict[str, range]) -> Templates:
        """The top level's, in all or part of its `extent`."""
        steps = (np.arange(one.start, one.stop) for one in extent.values())
        points = dict(zip(extent, map(np.ravel, np.meshgrid(*steps, indexing="ij")), strict=True))
        for axis in self.scan.axes:
            points = axis.arranged(points, self.zone)
        return points

    def templates(self, frequencies: np.ndarray, points: Templates) -> Templates:
        """From steps of the top level to templates, as the box has them."""
        offsets, _ = self._offsets(0, 0, frequencies, points)
        templates = {name: offset + self.zone.origin[name] for name, offset in offsets.items()}
        for axis in self.scan.axes:
            templates |= axis.as_given(templates, self.zone)
        return templates

    def coherent(self, segment: int, frequencies: Any, points: Templates) -> Templates:
        """From a segment's steps to templates whose reference time is its middle."""
        offsets, gps = self._offsets(len(self.steps.levels) - 1, segment, frequencies, points)
        origin = self.scan.carried(self.zone.origin, gps - self.scan.reference_gps)
        return {name: offset + origin[name] for name, offset in offsets.items()}

    def _offsets(
        self, level: int, group: int, frequencies: Any, points: Templates
    ) -> tuple[Templates, float]:
        """Of a group's points from the origin, and the reference time that they have."""
        offsets = {"frequency": frequencies * self.steps.frequency}
        offsets |= {key: points[key] * step for key, step in self.steps.levels[level].steps.items()}
        if level == 0:
            return offsets, self.scan.reference_gps
        segments = self.steps.levels[level].grouping.group(group)
        for axis in reversed(self.scan.axes):
            offsets |= axis.from_group(offsets, segments, self.zone)
        return offsets, segments.middle

    def round(
        self, level: int, group: int, child: int, points: Templates
    ) -> tuple[Templates, np.ndarray]:
        """The points of a `child` that are nearest to some of its group's, and the steps by which
        its frequency is above the group's."""
        below = self.steps.levels[level + 1]
        segments = below.grouping.group(child)
        offsets, gps = self._offsets(level, group, np.zeros(1), points)
        offsets = self.scan.carried(offsets, segments.middle - gps)
        for axis in self.scan.axes:
            offsets |= axis.to_group(offsets, segments, self.zone)
        steps = below.steps | {"frequency": self.steps.frequency}
        nearest = {name: np.rint(offsets[name] / steps[name]).astype(np.int64) for name in steps}
        shifts = nearest.pop("frequency")
        return nearest, shifts

    def children(self, level: int, group: int, is_wanted: np.ndarray) -> list[int]:
        """The groups of the next level that make up a group, and hold a segment that is wanted."""
        first, end = self.steps.levels[level].grouping.firsts[group : group + 2]
        firsts = self.steps.levels[level + 1].grouping.firsts
        children = range(bisect_left(firsts, first), bisect_left(firsts, end))
        return [child for child in children if is_wanted[firsts[child] : firsts[child + 1]].any()]

    def in_segments(
        self, points: Templates, is_wanted: np.ndarray
    ) -> dict[int, tuple[Templates, np.ndarray]]:
        """For each segment that is wanted: what the top level's points are rounded to there, and
        their shifts in frequency."""
        found = {0: (points, np.zeros_like(next(iter(points.values()))))}
        for level in range(len(self.steps.levels) - 1):
            below = {}
            for group, (above, shifts) in found.items():
                for child in self.children(level, group, is_wanted):
                    nearest, further = self.round(level, group, child, above)
                    below[child] = nearest, shifts + further
            found = below
        return found

    def frequencies_read(self, model: Templates) -> Range:
        """The Hz outside which a sweep needs nothing of a band. They are counted from the `model`
        that was removed from the band, which has the scan's reference time."""
        scan, segments = self.scan, self.scan.segments
        margin = _TAILS / segments.length + _SIDEREAL_LINES
        margin += self.reach * (segments.count - 1) * self.steps.frequency
        margin += scan.swing(self.box, max(self.box["frequency"]))

        least, most = self._drifts(model)
        low = self.frequencies[0] * self.steps.frequency - model["frequency"] + least
        high = self.frequencies[-1] * self.steps.frequency - model["frequency"] + most
        return low - margin, high + margin

    def _drifts(self, model: Templates) -> Range:
        """The least and the most Hz by which a template's track moves from the model's."""
        scan, zone = self.scan, self.zone
        names = [name for axis in scan.axes if not axis.has_delay for name in axis.names]
        ends = ((self.extent[name][0], self.extent[name][-1]) for name in names)
        steps = from_array(np.array(list(itertools.product(*ends)), float), names)
        corners = {name: zone.origin[name] + steps[name] * zone.steps[name] for name in names}
        offsets = difference(corners, model)

        start, end = (gps - scan.reference_gps for gps in (scan.segments.start, scan.segments.end))
        times = start * (1 - _TRACK_TIMES) + end * _TRACK_TIMES
        if np.any(curves := offsets.get("second_spin_down", 0)):  # where parabolas turn round
            turning = -offsets["spin_down"][curves != 0] / curves[curves != 0]
            times = np.append(times, turning.clip(start, end))
        drifts = np.asarray(scan.carried(offsets | {"frequency": 0.0}, times[:, None])["frequency"])
        return float(drifts.min()), float(drifts.max())


def lattices_of(scan: Scan, box: Box) -> list[Lattice]:
    """One for each of the box's zones."""
    zones = [box]
    for axis in scan.axes:
        zones = [zone for part in zones for zone in axis.zones(part)]
    return [Lattice(scan, zone) for zone in zones]


def templates_in(scan: Scan, box: Box) -> int:
    return sum(lattice.size for lattice in lattices_of(scan, box))


def distinct(points: Templates) -> tuple[Templates, np.ndarray]:
    """Each different point once, and which of those each point is. It takes no sorting, for the
    points lie close together."""
    lowest = {name: steps.min() for name, steps in points.items()}
    from_lowest = [steps - lowest[name] for name, steps in points.items()]
    shape = [steps.max() + 1 for steps in from_lowest]
    places = np.ravel_multi_index(from_lowest, shape)
    is_used = np.zeros(math.prod(shape), bool)
    is_used[places] = True
    used = zip(points, np.unravel_index(np.flatnonzero(is_used), shape), strict=True)
    return {name: steps + lowest[name] for name, steps in used}, (np.cumsum(is_used) - 1)[places]
