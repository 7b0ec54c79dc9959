"""A binary orbit: its period and the time of its ascending node in seconds, and its asini.

The node may be given at any epoch. The grid is laid out round the node in the middle of the data,
to which it is carried by whole turns. A longer period carries it further, so the grid is sheared.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.orbit import EARLIEST_NODE, Orbit
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.scan.axes.axis import TILE_DRIFT, Axis, Spacing, Zone
from py5vec.scan.box import Box, Range, Templates, as_range
from py5vec.scan.segments import Grouping, SegmentGroup, Segments
from py5vec.spectra.terms import ORBIT_TERMS

NODE = "ascending_node_gps"
ORBIT_NAMES = ("period", "asini", NODE)
# Of light's. Neighbouring orbits are compared to first order in the speed, which then errs by 1%.
FASTEST_ORBIT = 0.01
_SHORTEST_PERIOD = 300.0  # seconds: half that of the closest binary that is known
_LONGEST_PERIOD = 1e10  # seconds: three centuries, of which a run sees only a change in spin

# The steps shrink as the frequency and asini grow. They change only so many times in an octave.
_FREQUENCY_ZONES, _ASINI_ZONES = 32, 8
# Periods share their coherent templates, and so are cheap. They get little of the mismatch.
_PERIOD_SHARE, _PERIOD_SHARE_IN_A_SEGMENT = 0.3, 0.05
_TILE_PERIODS, _TILE_NODES = 8, 32
_ROOM = 1.5  # times the error that loses all of 2F, as the parameters partly make up for each other
_WIDEST_NODE = 1 / 8  # of a period, for an orbit so small that its node hardly matters


@dataclass(frozen=True)
class OrbitAxis(Axis):
    """Its `eccentricity`, and the argument of its `periastron`, are held."""

    eccentricity: float = 0.0
    periastron: float = 0.0

    terms = ORBIT_TERMS[: len(ORBIT_NAMES)]
    has_delay = True
    suits_levels = False
    neighbours = (1, 0, 1)

    def orbit(self, template: Templates) -> Orbit:
        period, asini, node = (float(template[name]) for name in ORBIT_NAMES)
        return Orbit(period, asini, node, self.eccentricity, self.periastron)

    def delay(self, templates: Templates, emitted: np.ndarray, gps: float) -> np.ndarray:
        if not np.ndim(templates[NODE]):
            return self.orbit(templates).light_time(emitted, gps)
        # The delay is proportional to asini, so each pair of a period and a node is found once.
        pairs, pair_of = np.unique(templates["period"] + 1j * templates[NODE], return_inverse=True)
        turns = (emitted + (gps - pairs.imag[:, None])) / pairs.real[:, None]
        of_unit_orbit = Orbit(1.0, 1.0, 0.0, self.eccentricity, self.periastron).light_time(turns)
        delays = np.take(of_unit_orbit, pair_of, axis=0)
        return np.asarray(np.multiply(delays, templates["asini"][..., None], out=delays))

    def turns(self, templates: Templates, seconds: float) -> float:
        """An eccentric orbit counts for more, since it passes its periastron quickly."""
        return float(seconds / templates["period"] / (1 - self.eccentricity))

    def speed(self, box: Box) -> float:
        """Of the fastest orbit, over c."""
        return self.orbit({"period": min(box["period"]), "asini": max(box["asini"]), NODE: 0}).speed

    def swing(self, box: Box, frequency: float) -> float:
        speed = self.speed(box)
        return float(sidebands_reach(frequency * speed / (1 - speed), min(box["period"])))

    def zones(self, box: Box) -> list[Box]:
        # Below this asini, an orbit moves the phase by under a radian and needs few nodes.
        least_asini = 1 / (math.tau * max(box["frequency"]))
        return [
            box.with_ranges(frequency=frequency, asini=asini)
            for frequency in _in_zones(box["frequency"], _FREQUENCY_ZONES, 0.0)
            for asini in _in_zones(box["asini"], _ASINI_ZONES, least_asini)
        ]

    def finest(self, box: Box) -> Templates:
        return {
            "frequency": _top_of_zone(max(box["frequency"]), _FREQUENCY_ZONES),
            "asini": _top_of_zone(max(box["asini"]), _ASINI_ZONES),
            "period": min(box["period"]),
        }

    def spacings(self, grouping: Grouping, finest: Templates, wander: bool) -> dict[str, Spacing]:
        """The metric is Leaci and Prix's (2015), less what a short segment takes for a constant."""
        length, period = grouping.segments.length, finest["period"]
        angle = math.pi * length / period
        within_segment = 1 - (math.sin(angle) / angle) ** 2 if angle < math.pi else 1.0
        of_asini = 2 * math.pi**2 * finest["frequency"] ** 2 * within_segment
        speed = finest["asini"] * math.tau / period
        # An eccentric orbit's mean square speed along the line of sight is at most this much more.
        eccentric = 2 / (1 + math.sqrt(1 - self.eccentricity**2))
        of_node = of_asini * speed**2 * eccentric
        # An error in the period is one in the node, which grows with every turn.
        of_period = of_node * (grouping.effective_size * length / period) ** 2 / 12
        period_share = _PERIOD_SHARE if grouping.groups == 1 else _PERIOD_SHARE_IN_A_SEGMENT
        return {
            "period": Spacing(of_period, period_share),
            "asini": Spacing(of_asini, share=1.0),
            NODE: Spacing(of_node, share=1.0, most_step=period / 4),
        }

    def rounded(self, free: frozenset[str], is_top: bool) -> set[str]:
        """A segment has the top level's steps. Only a change of period moves its node off them."""
        if is_top:
            return set(free.intersection(self.names))
        return {NODE} if "period" in free else set()

    def origin(self, box: Box, segments: Segments) -> Templates:
        period, node = sum(box["period"]) / 2, sum(box[NODE]) / 2
        amid_the_data = node + _turns_to(segments.middle, box) * period
        return super().origin(box, segments) | {"period": period, NODE: amid_the_data}

    def cover(self, zone: Zone, slack: Templates) -> dict[str, tuple[range, float]]:
        periods, period_error = zone.cover("period", slack=0)
        turns, nodes = _turns_to(zone.segments.middle, zone.box), zone.box[NODE]
        half_width = max(nodes) - sum(nodes) / 2 + abs(turns) * period_error
        if len(periods) > 1 and turns:
            half_width += zone.steps[NODE] / 2  # by which the `_shear` is rounded
        half_width = min(half_width, max(zone.box["period"]) / 2)  # beyond which the orbits repeat
        return {
            "period": (periods, period_error),
            "asini": zone.cover("asini", slack=0),
            NODE: zone.cover(NODE, 0, (-half_width, half_width)),
        }

    def arranged(self, points: Templates, zone: Zone) -> Templates:
        return points | {NODE: points[NODE] + _shear(points["period"], zone)}

    def as_given(self, templates: Templates, zone: Zone) -> Templates:
        turns = _turns_to(zone.segments.middle, zone.box)
        return {NODE: templates[NODE] - turns * templates["period"]}

    def nearest(
        self, signals: Templates, moves: Templates, zone: Zone, extent: dict[str, range]
    ) -> Templates:
        points, period = super().nearest(signals, moves, zone, extent), signals["period"]
        shear = _shear(points["period"], zone)
        node = signals[NODE] + _turns_to(zone.segments.middle, zone.box) * period
        offset = node - zone.origin[NODE] - shear * zone.steps[NODE]
        offset -= np.rint(offset / period) * period  # whole turns, which change nothing
        return points | {NODE: shear + zone.nearest(NODE, offset, moves[NODE], extent[NODE])}

    def to_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        """The node that, with the origin's period, gives the same angle in the group's middle."""
        period, since_node = zone.origin["period"], group.middle - zone.origin[NODE]
        behind = offsets[NODE] + offsets["period"] * since_node / period
        return {NODE: behind * period / (period + offsets["period"])}

    def from_group(self, offsets: Templates, group: SegmentGroup, zone: Zone) -> Templates:
        period, since_node = zone.origin["period"], group.middle - zone.origin[NODE]
        behind = offsets[NODE] * (period + offsets["period"]) / period
        return {NODE: behind - offsets["period"] * since_node / period}

    def tile_steps(self, zone: Zone) -> Templates:
        # A step in asini or the node moves the phase by about a radian, to and fro in each orbit.
        most = TILE_DRIFT / max(1.0, 1 / zone.fourier_bin / zone.origin["period"])
        return {"period": min(_TILE_PERIODS, most), NODE: min(_TILE_NODES, most), "asini": most}

    def widened(self, widths: Templates, zone: Zone) -> Templates:
        from_middle = zone.segments.count / zone.fourier_bin / 4  # seconds, of a typical segment
        return {NODE: widths[NODE] + widths["period"] * from_middle / zone.origin["period"]}

    def margins(self, tile: Templates, whole: Templates, zone: Zone) -> tuple[float, float]:
        return 0.0, 2 * self.swing(zone.box, max(zone.box["frequency"]))

    def box_round(self, template: Templates, whole: Box, segments: Segments) -> Box:
        """The orbits, within the `whole` ranges, that a signal may have if that is its loudest
        template. Their node is the one in the middle of the data."""
        orbit, finest = self.orbit(template), template | {"period": min(whole["period"])}
        spacings = self.spacings(Grouping(segments, 1), finest, wander=False)
        node_error = _WIDEST_NODE * orbit.period
        if spacings[NODE].metric > 0:
            node_error = min(node_error, _ROOM / math.sqrt(spacings[NODE].metric))
        asini_error = _ROOM / math.sqrt(spacings["asini"].metric)
        period_error = node_error / (segments.span / orbit.period / math.sqrt(12))  # the rms turns

        near, both_ways = orbit.carried_to(segments.middle), np.array([-1, 1])
        periods = (near.period + period_error * both_ways).clip(*whole["period"])
        radii = (near.asini + asini_error * both_ways).clip(*whole["asini"])
        nodes = near.ascending_node_gps + node_error * both_ways

        # The node's range and the node in the data bound each other, and the period between them.
        # They do not if a whole turn more or fewer could lie between the two.
        turns, given = orbit.turns_to(segments.middle), np.array(whole[NODE])
        if np.ptp(given) + abs(turns) * np.ptp(periods) < orbit.period / 2:
            nodes = nodes.clip(*(given + np.sort(turns * periods)))
            if turns:
                periods = np.sort((nodes - given[::-1]) / turns).clip(*periods)
        low, high = np.transpose([periods, radii, nodes])
        return Box.about(self.terms, (low + high) / 2, (high - low) / 2)


def offsets_from(orbit: Orbit, box: Box) -> Box:
    """A box of orbits, as offsets from one."""
    middle = box.middle - [getattr(orbit, name) for name in ORBIT_NAMES]
    return Box.about(box.terms, middle, box.half_widths)


def sidebands_reach(swing: np.ndarray | float, period: float) -> np.ndarray:
    """The Hz on each side that hold the sidebands of a frequency that swings by so many Hz each
    way. Of its n sidebands on each side, the last fades over about the cube root of n more."""
    count = np.multiply(swing, period)
    return np.asarray(swing + (2 + 2 * np.cbrt(count)) / period)


def _turns_to(gps: float, box: Box) -> int:
    """The whole orbits from the given node to the one nearest a time."""
    return round((gps - sum(box[NODE]) / 2) / (sum(box["period"]) / 2))


def _shear(periods: np.ndarray, zone: Zone) -> np.ndarray:
    """The steps by which the nodes are moved, at so many steps of the period."""
    turns = _turns_to(zone.segments.middle, zone.box)
    return np.rint(periods * (turns * zone.steps["period"] / zone.steps[NODE])).astype(np.int64)


def _top_of_zone(value: float, in_octave: int) -> float:
    """The lowest edge of a zone that is not below the value, but for rounding."""
    return float(2 ** (math.ceil(math.log2(value) * in_octave - 1e-9) / in_octave))


def _in_zones(ends: Range, in_octave: int, least: float) -> list[Range]:
    """A range, cut at each edge of a zone that is inside it and above `least`."""
    low, high = ends
    first = math.floor(math.log2(max(low, least)) * in_octave + 1e-9) + 1
    end = math.ceil(math.log2(high) * in_octave - 1e-9)
    return list(pairwise([low, *(2 ** (edge / in_octave) for edge in range(first, end)), high]))


def read_orbit(given: Any, known: Orbit | None = None) -> tuple[OrbitAxis, Box]:
    """From a user's `orbit`, which has a range or one value for each of `ORBIT_NAMES`. If an orbit
    is `known`, that supplies any of them that are left out, and its shape."""
    shape_names = ("eccentricity", "periastron")
    keys = ORBIT_NAMES if known else (*ORBIT_NAMES, *shape_names)
    if not isinstance(given, Mapping):
        raise InputError(f"Give its {', '.join(ORBIT_NAMES)} by name.")
    if unknown := given.keys() - set(keys):
        fault = "cannot be searched" if known else "is unknown"
        raise InputError(f"{min(unknown)} {fault}. Use {', '.join(keys)}.")
    values = {**(vars(known) if known else {}), **given}
    if missing := [name for name in ORBIT_NAMES if name not in values]:
        raise InputError(f"it has no {missing[0]}. Give a range, or one value.")
    if values.get("eccentricity") and "periastron" not in values:
        raise InputError("an eccentric orbit needs the argument of its periastron, in radians.")
    for name, unit in zip(shape_names, ("from 0 to below 1", "in radians"), strict=True):
        value = given.get(name, 0.0)
        if not (isinstance(value, Real) and abs(float(value)) <= math.tau):
            raise InputError(f"{name} is {value!r}. Give one value, {unit}.")

    ranges = {name: as_range(name, values[name]) for name in ORBIT_NAMES}
    _require_units({name: ranges[name] for name in ranges if name in given})
    axis = OrbitAxis(*(values.get(name, 0.0) for name in shape_names))
    box = Box.of(axis.terms, ranges)
    _require_possible(axis, box)
    return axis, box


def _require_units(typed: Mapping[str, Range]) -> None:
    """A user may think in the units of a par file."""
    if (period := typed.get("period")) and min(period) < _SHORTEST_PERIOD:
        raise InputError(f"period is {list(period)}. Give it in seconds, and not in days.")
    if period and max(period) > _LONGEST_PERIOD:
        raise InputError(
            f"period is {list(period)}. The limit is {_LONGEST_PERIOD:g} s. Check the exponent."
        )
    if (node := typed.get(NODE)) and (min(node) < EARLIEST_NODE or max(node) > PLAUSIBLE_GPS[1]):
        raise InputError(f"ascending_node_gps is {list(node)}. Give GPS times, not MJDs.")


def _require_possible(axis: OrbitAxis, box: Box) -> None:
    if min(box["period"]) <= 0 or min(box["asini"]) < 0 or max(box["asini"]) == 0:
        raise InputError("An orbit's period and asini must be above 0.")
    if not 0 <= axis.eccentricity < 1:
        raise InputError(f"eccentricity is {axis.eccentricity}. Give one from 0 to below 1.")
    if axis.speed(box) > FASTEST_ORBIT:
        raise InputError(
            f"The orbit reaches {axis.speed(box):.2g} of the speed of light, and the limit is "
            f"{FASTEST_ORBIT}. Give its period in seconds, and asini in light-seconds."
        )
