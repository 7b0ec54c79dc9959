"""What the scan asks of an axis.

Most methods return only the values that the axis changes, by name. The defaults suit a parameter
that adds a fixed shape to the phase, which then needs only its `terms` and `carried`.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from py5vec.scan.box import Box, Range, Templates
from py5vec.scan.metric import metric_of_rows
from py5vec.scan.segments import Grouping, SegmentGroup, Segments
from py5vec.spectra.terms import PhaseTerm, phases

USUAL_SHARE = 0.35  # of the mismatch, for a step of the sum. A dear coherent template's is 1
# A tile's templates share one resampling of each segment, so they must stay close to each other.
TILE_DRIFT = 64  # Fourier bins by which their frequencies may part within a segment
_TILE_STEPS = 16  # which stay within that, for a step adds under a radian in a segment
_BLOCKS = 64  # in a segment, which give its metric to a part in a thousand


@dataclass(frozen=True)
class Spacing:
    """How one parameter is spaced at one level. An error δ in it loses `metric` × δ² of 2F.

    A sum without levels divides the mismatch in proportion to each `share`. A sum in levels is
    planned for a range of the `usual_width`, so that all the jobs of a search have one lattice.
    """

    metric: float
    share: float = USUAL_SHARE
    least_step: float = 0.0
    most_step: float = math.inf
    usual_width: float = math.inf

    def step(self, loss: float) -> float:
        """Rounding to a step s loses `metric` × s² / 12 on average."""
        return min(max(math.sqrt(12 * loss / self.metric), self.least_step), self.most_step)


@dataclass(frozen=True, eq=False)
class Zone:
    """A `box` in which the `steps` of the top level are constant. They are counted from `origin`.
    `fourier_bin` is that of a segment, in Hz."""

    box: Box
    segments: Segments
    reference_gps: float
    origin: Templates
    steps: Templates
    fourier_bin: float

    @property
    def farthest(self) -> float:
        """The most seconds from the reference time to any data."""
        return abs(self.reference_gps - self.segments.middle) + self.segments.span / 2

    def cover(self, name: str, slack: float, ends: Range | None = None) -> tuple[range, float]:
        """The steps that are nearest to some value in the box, or within `slack` of it; and how far
        from its nearest step a value can be. Other `ends` are offsets from the origin."""
        low, high = ends or (end - self.origin[name] for end in self.box[name])
        step, low, high = self.steps[name], low - slack, high + slack
        first, last = round(low / step), round(high / step)
        if first < last:
            return range(first, last + 1), step / 2
        return range(first, last + 1), max(abs(low - first * step), abs(high - first * step))

    def nearest(self, name: str, offsets: np.ndarray, moves: np.ndarray, among: range) -> Any:
        """The steps that are so many `moves` from the nearest to each offset, or else the ends."""
        steps = np.rint(offsets / self.steps[name]).astype(np.int64) + moves
        return np.clip(steps, among[0], among[-1])


class Axis:
    """One physical effect, with a parameter for each of its `terms`. It either adds their phases to
    the wave's, or else it `has_delay`. A scan lists an axis after any that it is `carried` into."""

    terms: ClassVar[tuple[PhaseTerm, ...]]
    has_delay: ClassVar[bool] = False
    # Whether a few segments need a far coarser grid than all of them, so that levels pay.
    suits_levels: ClassVar[bool] = True
    # The steps on each side of the nearest, among which a signal's best template lies.
    neighbours: ClassVar[tuple[int, ...]] = (2,)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(term.parameter for term in self.terms)

    # How it moves the phase.

    def carried(self, templates: Templates, seconds: Any) -> Templates:
        """What it changes in the templates, if their reference time is so much later."""
        return {}

    def delay(self, templates: Templates, emitted: np.ndarray, gps: float) -> np.ndarray:
        """The seconds by which it delays waves that are `emitted` so long after a GPS time. It has
        a row of times for each template."""
        raise NotImplementedError

    def turns(self, templates: Templates, seconds: float) -> float:
        """The most times that its delay swings to and fro in so long."""
        return 0.0

    def swing(self, box: Box, frequency: float) -> float:
        """The Hz on each side over which its delay spreads a wave."""
        return 0.0

    # How its grid is spaced.

    def zones(self, box: Box) -> list[Box]:
        """The parts of a box in which its steps are constant, from the lowest."""
        return [box]

    def finest(self, box: Box) -> Templates:
        """The values on which its metric depends, where that is greatest in a zone."""
        return {}

    def spacings(self, grouping: Grouping, finest: Templates, wander: bool) -> dict[str, Spacing]:
        """For the level that has this grouping. By default its metric is found numerically."""
        segments = grouping.segments
        times = grouping.places[:, None] * segments.length + segments.block_middles(_BLOCKS)
        G = metric_of_rows(phases(times, self.terms), np.ones(times.shape))
        return dict(zip(self.names, map(Spacing, np.diag(G).tolist()), strict=True))

    def rounded(self, free: frozenset[str], is_top: bool) -> set[str]:
        """The parameters that it makes a level round, and so lose some 2F in. By default they are
        its `free` ones, and those into which these are `carried`."""
        searched = free.intersection(self.names)
        moved = self.carried(defaultdict(float), 0.0)
        return {*searched, *moved} - {"frequency"} if searched else set()

    # Where its points lie.

    def origin(self, box: Box, segments: Segments) -> Templates:
        """0, or the value that is held. So a wider box has the same points and some more."""
        return {name: 0.0 if name in box.free_names else box[name][0] for name in self.names}

    def cover(self, zone: Zone, slack: Templates) -> dict[str, tuple[range, float]]:
        """`Zone.cover`, for each of its parameters."""
        return {name: zone.cover(name, slack[name]) for name in self.names}

    def arranged(self, points: Templates, zone: Zone) -> Templates:
        """All of the points to search, from a rectangle of them that it may shear or trim."""
        return points

    def as_given(self, templates: Templates, zone: Zone) -> Templates:
        """From the origin plus some steps, to the parameters that the box has."""
        return {}

    def nearest(
        self, signals: Templates, moves: Templates, zone: Zone, extent: dict[str, range]
    ) -> Templates:
        """The points of the `extent` that are so many `moves` from the nearest to each signal."""
        offsets = {name: signals[name] - zone.origin[name] for name in self.names}
        return {key: zone.nearest(key, offsets[key], moves[key], extent[key]) for key in self.names}

    def to_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        """From offsets in a group's middle, to the coordinates in which the group rounds them. Over
        a short time, part of one parameter looks like another, and should be handed to that."""
        return {}

    def from_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        """The inverse of `to_group`."""
        return {}

    # What it costs.

    def tile_steps(self, zone: Zone) -> Templates:
        """The most that a tile may have. Room in a tile goes to the parameters in this order."""
        return dict.fromkeys(self.names, _TILE_STEPS)

    def widened(self, widths: Templates, zone: Zone) -> Templates:
        """How a tile's width in its parameters widens that in others, in a typical group."""
        return self.carried(widths, zone.farthest / 2)

    def margins(self, tile: Templates, whole: Templates, zone: Zone) -> tuple[float, float]:
        """The Hz that it adds to each row of 2F, and to each band that is resampled, given the
        widths of a `tile` and of the `whole` zone."""
        return 0.0, 0.0
