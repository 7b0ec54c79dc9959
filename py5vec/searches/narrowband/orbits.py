"""Ranges for a pulsar's orbit, and the grid of orbits that covers them.

The grid is the scan's lattice, for one coherent segment. The spectra are resampled for each of
its orbits, and then swept as those of any timing model are.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, YEAR
from py5vec.model.timing.retiming import orbit_of, with_orbit
from py5vec.scan.axes.orbit import NODE, OrbitAxis, offsets_from, read_orbit
from py5vec.scan.axes.spin_downs import SPIN_DOWNS
from py5vec.scan.box import Box, Templates, concatenated, how_many, pick
from py5vec.scan.grid import Grid, require_width
from py5vec.scan.lattice import Lattice, lattices_of
from py5vec.scan.loss import losses
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments
from py5vec.searches.assessment.timing import TOLERANCE

MOST_ORBITS = 1_000_000
_MISMATCH = 0.1  # of 2F on average, with the frequency's share
_DRAWS = 200  # orbits, whose losses stand for all
_PROBES = (8, 4)  # lots of so many times, at which orbits are compared
_NODES_DRAWN = 100_000  # which measure a share of a thousandth to 10%
_ROUNDING = 1e-5  # seconds: far more than that of a GPS time
_PLANNED_TIMES = (1.1e9, 1.7e9)  # GPS, between which data are taken to lie until they are seen
_MOST_DRIFT = 0.2  # radians of the wave's phase, that the orbit's slow changes may hide
_WORK_AN_ORBIT, _WORK_A_BIN = 4e6, 200  # templates that take as long, in two detectors
_SIGMAS = 3  # of a par file's error, that a range must reach if it is to cover it


def orbit_ranges(pulsar: Pulsar, given: Mapping[str, Any]) -> tuple[OrbitAxis, Box]:
    """`given` has a range, or one value, for any of `ORBIT_NAMES`. The rest are the par file's."""
    of_par = orbit_of(pulsar)
    try:
        return read_orbit(given, of_par)
    except InputError as fault:
        raise InputError(f"orbit: {fault}") from None


def doppler_spread(
    pulsar: Pulsar,
    harmonic: float,
    axis: OrbitAxis,
    ranges: Box,
    times: tuple[float, float] = _PLANNED_TIMES,
) -> float:
    """The most Hz by which any of those orbits moves the wave from the par file's, with the
    sidebands that reach a little farther."""
    change = ranges.with_ranges(asini=(0.0, _largest_change(orbit_of(pulsar), ranges, times)))
    return axis.swing(change, harmonic * pulsar.value("F0"))


def room_for_orbits(pulsar: Pulsar, harmonic: float, given: Mapping[str, Any]) -> float:
    """The Hz that the data must keep for them: twice the Doppler spread, since an outlier's orbit
    is varied again in its follow-up."""
    return 2 * doppler_spread(pulsar, harmonic, *orbit_ranges(pulsar, given))


def _largest_change(of_par: Orbit, ranges: Box, times: tuple[float, float]) -> float:
    """In light-seconds, of the light time from the par file's orbit to any in the ranges."""
    turns = [
        (gps - node) / period - (gps - of_par.ascending_node_gps) / of_par.period
        for gps in times
        for node in ranges[NODE]
        for period in ranges["period"]
    ]
    radians = math.tau * np.max(np.abs(np.subtract(turns, round(np.mean(turns)))))
    of_radius = max(abs(asini - of_par.asini) for asini in ranges["asini"])
    tiny = 1e-9  # so that it is a size of orbit even where nothing differs
    return float(of_radius + of_par.asini * min(2.0, radians / (1 - of_par.eccentricity)) + tiny)


@dataclass(frozen=True, eq=False)
class OrbitGrid:
    """For one segment of a pulsar, whose data last `span` seconds round the time `reference`."""

    pulsar: Pulsar
    harmonic: float
    axis: OrbitAxis
    ranges: Box
    reference: float
    span: float

    def __post_init__(self) -> None:
        if self.size > MOST_ORBITS:
            raise InputError(
                f"{self.pulsar.name}: its ranges hold {self.size:.2g} orbits, over the limit of "
                f"{MOST_ORBITS:,}. Narrow them, or search it in segments under `sources`."
            )
        self._require_steady()
        self._require_node_near()

    @property
    def _times(self) -> tuple[float, float]:
        return self.reference - self.span / 2, self.reference + self.span / 2

    def _require_steady(self) -> None:
        """Two orbits are compared as Keplerian ones, while the par file's may turn and shrink."""
        of_par, value = orbit_of(self.pulsar), self.pulsar.value
        elapsed = max(abs(gps - of_par.ascending_node_gps) for gps in self._times)
        slowing = value("FB1") - (value("PBDOT") + value("XPBDOT")) / of_par.period**2
        drift = (
            math.pi * abs(slowing) * elapsed**2 + math.radians(abs(value("OMDOT"))) * elapsed / YEAR
        )
        change = _largest_change(of_par, self.ranges, self._times)
        if math.tau * self.harmonic * value("F0") * change * drift > _MOST_DRIFT:
            raise InputError(
                f"{self.pulsar.source}: its orbit drifts by {drift:.2g} rad from its epoch to the "
                "data, which is too much for these ranges. Move the orbit's epoch into the data."
            )

    def _require_node_near(self) -> None:
        """The flag `timing` counts the period's error from the par file's node. A range for the
        node that is farther from the data would add to that unseen."""
        of_par = orbit_of(self.pulsar)
        if "period" in self._covered():
            return
        from_par = max(self.span / 2, abs(self.reference - of_par.ascending_node_gps))
        from_range = abs(self.reference - sum(self.ranges[NODE]) / 2)
        seconds = (from_range - from_par) / of_par.period * self._sigmas["period"]
        if math.tau * self.harmonic * self.pulsar.value("F0") * of_par.speed * seconds > TOLERANCE:
            raise InputError(
                f"{self.pulsar.name}: the range of ascending_node_gps is so far from the data that "
                f"the period's error moves the node by {seconds:.2g} s. Give the node at a time "
                f"within the data, or a range of periods that covers {_SIGMAS} times its error."
            )

    @cached_property
    def _scan(self) -> Scan:
        segments = Segments(*self._times, self.span)
        return Scan(segments, self.reference, (*SPIN_DOWNS, self.axis), _MISMATCH)

    @cached_property
    def _frequency(self) -> float:
        """That of a template, so that only the orbit's share of the loss is counted."""
        frequency = self.harmonic * self.pulsar.frequency(self.reference)
        step = self._scan.steps(self._box_at(frequency)).frequency
        return step * round(frequency / step)

    def _box_at(self, frequency: float) -> Box:
        return self._scan.box(frequency=(frequency, frequency), **self.ranges.ranges)

    @cached_property
    def _lattices(self) -> list[Lattice]:
        return lattices_of(self._scan, self._box_at(self._frequency))

    @cached_property
    def size(self) -> int:
        return sum(lattice.size for lattice in self._lattices)

    @cached_property
    def _templates(self) -> Templates:
        found = []
        for lattice in self._lattices:
            points = lattice.points(lattice.extent)
            found.append(lattice.templates(np.zeros(how_many(points)), points))
        return concatenated(found)

    @cached_property
    def orbits(self) -> list[Orbit]:
        return [self.axis.orbit(pick(self._templates, number)) for number in range(self.size)]

    @property
    def spread(self) -> float:
        return doppler_spread(self.pulsar, self.harmonic, self.axis, self.ranges, self._times)

    def resampling_work(self, grid: Grid) -> float:
        """For all the orbits, as the number of templates that take as long."""
        bins = 2 * (grid.widths.frequency + grid.drift + self.spread) * self.span
        return self.size * (_WORK_AN_ORBIT + _WORK_A_BIN * bins)

    def kept(self, rng: np.random.Generator) -> np.ndarray:
        """The share of 2F that the nearest orbit keeps, for orbits drawn from all the ranges."""
        box = self._box_at(self._frequency)
        return 1 - losses(self._scan, box, box.draw(_DRAWS, rng))

    def phases_near(self, chosen: int, count: int, u: np.ndarray) -> np.ndarray:
        """The radians by which each of the `count` orbits that are most like a `chosen` one differs
        from it, at the times `u` from the reference. It is the first of them itself."""
        squares = np.zeros(self.size)
        for times in np.random.default_rng(0).choice(u, _PROBES):
            delays = self.axis.delay(self._templates, times, self.reference)
            squares += np.sum((delays - delays[chosen]) ** 2, axis=1)
        nearest = pick(self._templates, np.argsort(squares)[:count])
        delays = self.axis.delay(nearest, u, self.reference)
        return np.asarray(math.tau * self._frequency * (delays - delays[0]))

    def box(self, orbit: Orbit) -> Box:
        """The part of the ranges that is near an orbit, as offsets from `orbit.carried_to` the
        data. At a distant epoch the period and the node would be almost the same parameter."""
        template = vars(orbit) | {"frequency": self._frequency}
        box = self.axis.box_round(template, self.ranges, self._scan.segments)
        return offsets_from(orbit.carried_to(self.reference), box)

    def ranges_from(self, orbit: Orbit) -> Box:
        """The whole of the ranges, as offsets in the terms of an orbit's `box`."""
        near, turns = orbit.carried_to(self.reference), orbit.turns_to(self.reference)
        low, high = self.ranges[NODE] + np.sort(np.multiply(turns, self.ranges["period"]))
        return offsets_from(near, self.ranges.with_ranges(ascending_node_gps=(low, high)))

    def with_whole_orbits(self, samples: Templates, orbit: Orbit) -> Templates:
        """From samples of the offsets in an orbit's `box`, to orbits at the epoch of the ranges."""
        if (node := f"{NODE}_offset") in samples:
            later = orbit.turns_to(self.reference) * samples.get("period_offset", 0)
            samples[node] = samples[node] - later
        for name, value in vars(orbit).items():
            if f"{name}_offset" in samples:
                samples[name] = samples.pop(f"{name}_offset") + value
        return samples

    def share_near(self, orbit: Orbit) -> float:
        """The share of all the ranges that is in its `box`."""
        near, box = orbit.carried_to(self.reference), self.box(orbit)
        searched = self.ranges.free_names - {NODE}
        share = math.prod(np.ptp(box[name]) / np.ptp(self.ranges[name]) for name in searched)

        # Of the orbits with those periods, only some have a node near the box's, amid the data.
        rng = np.random.default_rng(0)
        periods = near.period + rng.uniform(*box["period"], _NODES_DRAWN)
        nodes = rng.uniform(*self.ranges[NODE], _NODES_DRAWN)
        turns = (near.ascending_node_gps + sum(box[NODE]) / 2 - nodes) / periods
        is_near = np.abs(turns - np.rint(turns)) * periods < np.ptp(box[NODE]) / 2 + _ROUNDING
        return float(share * max(1, is_near.sum()) / _NODES_DRAWN)

    def par_of_the_rest(self) -> str:
        """The par file without the errors that the ranges cover, which must raise no flag."""
        return with_orbit(self.pulsar, orbit_of(self.pulsar), self._covered())

    @cached_property
    def _sigmas(self) -> dict[str, float]:
        """The par file's errors, in the units of the ranges."""
        of_par, errors = orbit_of(self.pulsar), self.pulsar.par.errors
        sigmas = {
            "period": DAY * errors.get("PB", 0) + errors.get("FB0", 0) * of_par.period**2,
            "asini": errors.get("A1", 0),
            "ascending_node_gps": DAY * (errors.get("TASC", 0) + errors.get("T0", 0)),
        }
        return {name: abs(float(sigma)) for name, sigma in sigmas.items()}

    def _covered(self) -> list[str]:
        """The parameters whose ranges hold the par file's value and its error."""
        nearest = orbit_of(self.pulsar).carried_to(sum(self.ranges[NODE]) / 2)
        covered = []
        for name, (low, high) in self.ranges.ranges.items():
            reach = _SIGMAS * self._sigmas[name]
            if low <= getattr(nearest, name) - reach and getattr(nearest, name) + reach <= high:
                covered.append(name)
        return covered


def orbit_grid(
    pulsar: Pulsar, harmonic: float, middle: float, reach: float, grid: Grid, given: Any
) -> OrbitGrid | None:
    """For any ranges that are `given`, if data that hold `reach` Hz on each side can serve."""
    if not given:
        return None
    orbits = OrbitGrid(pulsar, harmonic, *orbit_ranges(pulsar, given), middle, grid.span)
    widened = Grid(grid.span, grid.widths._replace(frequency=grid.widths.frequency + orbits.spread))
    require_width(widened, reach, pulsar.name)
    return orbits
