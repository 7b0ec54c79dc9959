"""The two derivatives of the wave's frequency, in Hz/s and Hz/s², at the reference time."""

import math
from typing import Any

from py5vec.scan.axes.axis import TILE_DRIFT, USUAL_SHARE, Axis, Spacing, Zone
from py5vec.scan.box import Templates
from py5vec.scan.segments import Grouping, SegmentGroup, Segments
from py5vec.spectra.terms import SECOND_SPIN_DOWN, SPIN_DOWN, SPIN_TERMS

SPIN_NAMES = tuple(term.parameter for term in SPIN_TERMS)

_FOLLOWED_DRIFT = 0.25  # Fourier bins a segment: a step in spin-down that a best path makes up for
_TILE_SPREAD = 8192  # steps of frequency by which a tile's tracks may part, by the ends of the data
_YOUNG_REMNANT = 1e-17  # Hz/s²: the range of second spin-down for which the levels are planned
_SECOND_IN_A_SEGMENT = 0.1  # its share of the mismatch there, where it seldom needs many steps


class SpinDown(Axis):
    terms = (SPIN_DOWN,)

    def carried(self, templates: Templates, seconds: Any) -> Templates:
        return {"frequency": templates["frequency"] + templates["spin_down"] * seconds}

    def spacings(self, grouping: Grouping, finest: Templates, wander: bool) -> dict[str, Spacing]:
        length, is_top = grouping.segments.length, grouping.groups == 1
        metric = math.pi**2 * (grouping.mean_square / 3 + 1 / 180) * length**4
        share = 1.0 if grouping.groups == grouping.segments.count else USUAL_SHARE
        least_step = _FOLLOWED_DRIFT / length**2 if wander and is_top else 0.0
        return {"spin_down": Spacing(metric, share, least_step)}

    def tile_steps(self, zone: Zone) -> Templates:
        return {"spin_down": _tile_width(zone) / zone.steps["spin_down"]}

    def margins(self, tile: Templates, whole: Templates, zone: Zone) -> tuple[float, float]:
        length = 1 / zone.fourier_bin
        return tile["spin_down"] * zone.farthest / 2, whole["spin_down"] * length / 4


class SecondSpinDown(Axis):
    terms = (SECOND_SPIN_DOWN,)

    def carried(self, templates: Templates, seconds: Any) -> Templates:
        second = templates["second_spin_down"]
        return {
            "frequency": templates["frequency"] + second * seconds**2 / 2,
            "spin_down": templates["spin_down"] + second * seconds,
        }

    def spacings(self, grouping: Grouping, finest: Templates, wander: bool) -> dict[str, Spacing]:
        """Its metric is for a group whose frequency is that of `to_group`."""
        length, count = grouping.segments.length, grouping.segments.count
        shape = grouping.mean_square_curve / 3 + grouping.mean_square / 180 + 1 / 25200
        metric, is_top = math.pi**2 * shape * length**6, grouping.groups == 1
        share = USUAL_SHARE if is_top else _SECOND_IN_A_SEGMENT
        least_step = _FOLLOWED_DRIFT / length**3 / count if wander and is_top else 0.0
        spacing = Spacing(metric, share if count > 1 else 1.0, least_step, math.inf, _YOUNG_REMNANT)
        return {"second_spin_down": spacing}

    def to_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        return {"frequency": offsets["frequency"] + offsets["second_spin_down"] * _bend(group)}

    def from_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        return {"frequency": offsets["frequency"] - offsets["second_spin_down"] * _bend(group)}

    def tile_steps(self, zone: Zone) -> Templates:
        width = _tile_width(zone) / (2 * zone.farthest)
        return {"second_spin_down": width / zone.steps["second_spin_down"]}


SPIN_DOWNS: tuple[Axis, ...] = (SpinDown(), SecondSpinDown())


def _bend(group: SegmentGroup) -> float:
    """The Hz by which the frequency that fits a group best lies above that in its middle, for a
    unit of second spin-down. In one segment of length L it is L²/40."""
    mean_square = (group.count**2 - 1) / 12
    return group.length**2 * (mean_square / 2 + 1 / 40)


def _tile_width(zone: Zone) -> float:
    """In spin-down."""
    length, spread = 1 / zone.fourier_bin, _TILE_SPREAD * zone.steps["frequency"]
    return min(TILE_DRIFT / length**2, spread / zone.farthest)


def spin_uncertainty(segments: Segments) -> Templates:
    """How far a signal may lie from its loudest template, in the middle of the data. Each is about
    the error that would alone lose all of its 2F, by the metric."""
    length, span = segments.length, segments.span
    if segments.count == 1:
        errors = 1.5 / span, 4.3 / span**2, 50 / span**3
    else:
        errors = 1.5 / length, 2 / (length * span), 15 / (length * span**2)
    return dict(zip(SPIN_NAMES, errors, strict=True))
