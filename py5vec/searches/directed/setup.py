"""What a directed search scans: its segments and its axes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.demodulators.lowpass import most_reach
from py5vec.model import intervals
from py5vec.model.target import Target
from py5vec.model.times import DAY
from py5vec.scan.axes.orbit import OrbitAxis
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_DOWNS
from py5vec.scan.box import Box, Range
from py5vec.scan.scan import BIN_UNIT, Scan
from py5vec.scan.segments import Segments
from py5vec.searches.directed.source import Source

MAX_SEGMENTS = 500  # that hold data

_USUAL_DAYS, _USUAL_MISMATCH = 5.0, 0.12  # of a source that gives none
_FOLLOW_UP_ROOM = 3e-3  # Hz beside a cell's templates
_SEGMENT_ROOM = 100  # Fourier bins of a segment, which the sweep's tapers take up
_LIGHT_TIME = 600.0  # seconds by which a time of emission may lie outside the data
_WORST_LOSS = 3  # times the mean: what a true signal's best template may lose
_WORST_LOSS_IN_THE_SKY = 2
_DRIFT_LOSS = 0.1  # more, of a wave that drifts by a Fourier bin within a segment
# The noise is measured from the loudest template of each narrow bin, and those must be independent.
_LEAST_BIN = 2e-4  # Hz: four times the spread of a signal's five sidereal lines


@dataclass(frozen=True)
class Setup:
    """What the cells of a range of frequency share. The data last from GPS `start` to `end`, and
    lie within the `stretches` if there are any. The rest are as in the source."""

    target: Target
    start: float
    end: float
    reference_gps: float
    coherence_days: float
    mismatch: float
    wander: bool = False
    orbit_axis: OrbitAxis | None = None
    orbit_ranges: Box | None = None
    stretches: tuple[Range, ...] = ()
    sky: SkyAxis | None = None
    candidates_per_hz: float | None = None

    @classmethod
    def of(
        cls,
        source: Source,
        start: float,
        end: float,
        find_stretches: Callable[[], np.ndarray] | None = None,
    ) -> "Setup":
        """`find_stretches` gives the GPS intervals that hold data. That may open every file, so it
        is called only if the span has too many segments. A path must cross the empty ones too."""
        reference = source.reference_gps or round((start + end) / 2)
        setup = cls(
            source.target,
            start,
            end,
            reference,
            source.coherence_days or _USUAL_DAYS,
            source.mismatch or _USUAL_MISMATCH,
            source.wander,
            *source.orbit_axis_and_ranges,
            sky=source.sky_axis,
            candidates_per_hz=source.candidates_per_hz,
        )
        if setup.segments.count <= MAX_SEGMENTS or source.wander or not find_stretches:
            return setup
        # A gap that is shorter than a segment leaves none empty.
        stretches = intervals.bridged(find_stretches(), setup.segments.length)
        return replace(setup, stretches=tuple((low, high) for low, high in stretches.tolist()))

    def scan_between(self, start: float, end: float) -> Scan:
        segments = Segments(start, end, self.coherence_days * DAY, self.stretches)
        axes = (*SPIN_DOWNS, *filter(None, (self.orbit_axis, self.sky)))
        bin_size = BIN_UNIT * math.ceil(_LEAST_BIN * segments.length / BIN_UNIT)
        return Scan(segments, self.reference_gps, axes, self.mismatch, bin_size, self.wander)

    @cached_property
    def scan(self) -> Scan:
        """As planned. A sweep's is between the times at which its data left the star."""
        return self.scan_between(self.start, self.end)

    @property
    def segments(self) -> Segments:
        return self.scan.segments

    @property
    def wandering(self) -> float:
        """The most Hz that a path can move in all, at a Fourier bin a segment."""
        return (self.segments.count - 1) / self.segments.length if self.wander else 0.0

    @property
    def worst_loss(self) -> float:
        """The share of a true signal's 2F that its best template may fail to fit."""
        if self.sky:  # a template's loss is the sum of many roundings, and so varies less
            return _WORST_LOSS_IN_THE_SKY * self.mismatch
        return _WORST_LOSS * self.mismatch + (_DRIFT_LOSS if self.scan.has_paths else 0.0)

    def swing(self, frequency: float, box: Box | None) -> float:
        """The most Hz by which a path, and a box's orbits or places, take a wave from its spin's
        straight track."""
        return self.wandering + (self.scan.swing(box, frequency) if box else 0.0)

    def at(self, alpha: float, delta: float) -> "Setup":
        """Of one place in its sky."""
        return replace(self, target=Target.at(self.target.name, alpha, delta), sky=None)

    @property
    def farthest(self) -> float:
        """The most seconds between the reference time and any of the data."""
        return _LIGHT_TIME + max(abs(gps - self.reference_gps) for gps in (self.start, self.end))

    @property
    def room(self) -> float:
        """The Hz that the data must hold beyond every template's frequency."""
        return max(_FOLLOW_UP_ROOM, _SEGMENT_ROOM / self.segments.length)

    @property
    def most_reach(self) -> float:
        """The Hz on each side of its middle that a cell's data may hold."""
        return most_reach(self.segments.span)
