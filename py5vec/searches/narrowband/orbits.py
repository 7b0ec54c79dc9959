"""Ranges for a pulsar's orbit, and the grid of orbits that covers them.

The grid is the directed search's, for one coherent segment. The spectra are resampled for each of
its orbits, and then swept as those of any timing model are.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.retiming import orbit_of, with_orbit
from py5vec.model.times import DAY, YEAR
from py5vec.scan.box import Box
from py5vec.scan.grid import Grid, require_width
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.loss import draw_signals, losses
from py5vec.searches.directed.ranges import ORBIT_NAMES, OrbitRanges, Ranges, require_orbit_units
from py5vec.searches.directed.tiling import Tiling, orbit_reach
from py5vec.searches.directed.uncertainty import orbits_round
from py5vec.searches.narrowband.sub_bands import count_templates
from py5vec.searches.timing import TOLERANCE
from py5vec.spectra.band import Band
from py5vec.spectra.terms import ORBIT_TERMS

MOST_ORBITS = 1_000_000
_MISMATCH = 0.1  # of 2F on average, with the frequency's share
_DRAWS = 200  # orbits, whose losses stand for all
_PROBES = 32  # times, at which orbits are compared
_NODES_DRAWN = 100_000  # which measure a share of a thousandth to 10%
_ROUNDING = 1e-5  # seconds: far more than that of a GPS time
_PLANNED_TIMES = (1.1e9, 1.7e9)  # GPS, between which data are taken to lie until they are seen
_MOST_DRIFT = 0.2  # radians of the wave's phase, that the orbit's slow changes may hide
_WORK_AN_ORBIT, _WORK_A_BIN = 4e6, 200  # templates that take as long, in two detectors
_SIGMAS = 3  # of a par file's error, that a range must reach if it is to cover it


def orbit_ranges(pulsar: Pulsar, given: Mapping[str, Any]) -> OrbitRanges:
    """`given` has a range, or one value, for any of `ORBIT_NAMES`. The rest are the par file's."""
    if unknown := given.keys() - set(ORBIT_NAMES):
        raise InputError(f"orbit: {min(unknown)} cannot be searched. Use {', '.join(ORBIT_NAMES)}.")
    own = orbit_of(pulsar)
    bounds = {}
    for name in ORBIT_NAMES:
        ends = np.ravel(given.get(name, getattr(own, name))).tolist()
        if len(ends) not in (1, 2):
            raise InputError(f"orbit: {name} is {ends}. Give a range of two numbers, or one.")
        bounds[name] = float(ends[0]), float(ends[-1])
    try:
        require_orbit_units({name: bounds[name] for name in given})
    except InputError as fault:
        raise InputError(f"orbit: {fault}") from None
    return OrbitRanges(**bounds, eccentricity=own.eccentricity, periastron=own.periastron)


def doppler_spread(
    pulsar: Pulsar,
    harmonic: float,
    ranges: OrbitRanges,
    times: tuple[float, float] = _PLANNED_TIMES,
) -> float:
    """The most Hz by which any of those orbits moves the wave from the par file's, with the
    sidebands that reach a little farther."""
    own = orbit_of(pulsar)
    change = replace(ranges, asini=(0.0, _largest_change(own, ranges, times)))
    return orbit_reach(change, harmonic * pulsar.value("F0"))


def _largest_change(own: Orbit, ranges: OrbitRanges, times: tuple[float, float]) -> float:
    """In light-seconds, of the light time from the par file's orbit to any in the ranges."""
    turns = [
        (gps - node) / period - (gps - own.ascending_node_gps) / own.period
        for gps in times
        for node in ranges.ascending_node_gps
        for period in ranges.period
    ]
    radians = math.tau * np.max(np.abs(np.subtract(turns, round(np.mean(turns)))))
    of_radius = max(abs(asini - own.asini) for asini in ranges.asini)
    tiny = 1e-9  # so that it is a size of orbit even where nothing differs
    return float(of_radius + own.asini * min(2.0, radians / (1 - own.eccentricity)) + tiny)


@dataclass(frozen=True, eq=False)
class OrbitGrid:
    """For one segment of a pulsar, whose data last `span` seconds round the time `reference`."""

    pulsar: Pulsar
    harmonic: float
    ranges: OrbitRanges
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
        own, value = orbit_of(self.pulsar), self.pulsar.value
        elapsed = max(abs(gps - own.ascending_node_gps) for gps in self._times)
        slowing = value("FB1") - (value("PBDOT") + value("XPBDOT")) / own.period**2
        drift = (
            math.pi * abs(slowing) * elapsed**2 + math.radians(abs(value("OMDOT"))) * elapsed / YEAR
        )
        change = _largest_change(own, self.ranges, self._times)
        if math.tau * self.harmonic * value("F0") * change * drift > _MOST_DRIFT:
            raise InputError(
                f"{self.pulsar.source}: its orbit drifts by {drift:.2g} rad from its epoch to the "
                "data, which is too much for these ranges. Move the orbit's epoch into the data."
            )

    def _require_node_near(self) -> None:
        """The flag `timing` counts the period's error from the par file's node. A range for the
        node that is farther from the data would add to that unseen."""
        own = orbit_of(self.pulsar)
        if "period" in self._covered():
            return
        from_own = max(self.span / 2, abs(self.reference - own.ascending_node_gps))
        from_range = abs(self.reference - sum(self.ranges.ascending_node_gps) / 2)
        seconds = (from_range - from_own) / own.period * self._sigmas["period"]
        if math.tau * self.harmonic * self.pulsar.value("F0") * own.speed * seconds > TOLERANCE:
            raise InputError(
                f"{self.pulsar.name}: the range of ascending_node_gps is so far from the data that "
                f"the period's error moves the node by {seconds:.2g} s. Give the node at a time "
                f"within the data, or a range of periods that covers {_SIGMAS} times its error."
            )

    @cached_property
    def _tiling(self) -> Tiling:
        return Tiling(*self._times, self.span, _MISMATCH)

    @cached_property
    def _at_one_frequency(self) -> Ranges:
        """That of a template, so that only the orbit's share of the loss is counted."""
        frequency = self.harmonic * self.pulsar.frequency(self.reference)
        ranges = Ranges(frequency=(frequency,) * 2, reference_gps=self.reference, orbit=self.ranges)
        step = self._tiling.steps(ranges).frequency
        return replace(ranges, frequency=(step * round(frequency / step),) * 2)

    @cached_property
    def _lattices(self) -> list[Lattice]:
        return [Lattice(self._tiling, zone) for zone in self._tiling.zones(self._at_one_frequency)]

    @cached_property
    def size(self) -> int:
        return sum(math.prod(map(len, lattice.extent.axes)) for lattice in self._lattices)

    @cached_property
    def orbits(self) -> list[Orbit]:
        found = []
        for lattice in self._lattices:
            points = lattice.points(*lattice.extent.axes)
            templates = lattice.templates(np.zeros(len(points)), points)
            found += [self.ranges.at(*row) for row in templates[:, -len(ORBIT_NAMES) :].tolist()]
        return found

    @property
    def spread(self) -> float:
        return doppler_spread(self.pulsar, self.harmonic, self.ranges, self._times)

    def resampling_work(self, grid: Grid) -> float:
        """For all the orbits, as the number of templates that take as long."""
        bins = 2 * (grid.widths[0] + grid.drift + self.spread) * self.span
        return self.size * (_WORK_AN_ORBIT + _WORK_A_BIN * bins)

    def kept(self, rng: np.random.Generator) -> np.ndarray:
        """The share of 2F that the nearest orbit keeps, for orbits drawn from all the ranges."""
        signals = draw_signals(self._at_one_frequency, _DRAWS, rng)
        return 1 - losses(self._tiling, self._at_one_frequency, signals)

    def phases_near(self, chosen: int, count: int, u: np.ndarray) -> np.ndarray:
        """The radians by which each of the `count` orbits that are most like a `chosen` one differs
        from it, at the times `u` from the reference. It is among them itself."""
        templates = np.array(
            [[0, 0, 0, one.period, one.asini, one.ascending_node_gps] for one in self.orbits]
        )
        squares = np.zeros(len(templates))
        for time in np.random.default_rng(0).choice(u, (_PROBES, 1)):
            seconds = self.ranges.light_times(templates, time, self.reference)[:, 0]
            squares += (seconds - seconds[chosen]) ** 2
        nearest = templates[np.argsort(squares)[:count]]
        seconds = self.ranges.light_times(nearest, u, self.reference)
        return np.asarray(math.tau * self._at_one_frequency.frequency[0] * (seconds - seconds[0]))

    def box(self, orbit: Orbit) -> Box:
        """The part of the ranges that is near an orbit, as offsets from `orbit.carried_to` the
        data. At a distant epoch the period and the node would be almost the same parameter."""
        frequency, near = self._at_one_frequency.frequency[0], orbit.carried_to(self.reference)
        ends = orbits_round(self._tiling, self.ranges, frequency, orbit)
        middle = ends.mean(axis=1) - [getattr(near, name) for name in ORBIT_NAMES]
        return Box.about(ORBIT_TERMS[: len(ORBIT_NAMES)], middle, np.ptp(ends, axis=1) / 2)

    def ranges_from(self, orbit: Orbit) -> Box:
        """The whole of the ranges, as offsets in the terms of an orbit's `box`."""
        near = orbit.carried_to(self.reference)
        turns = round((near.ascending_node_gps - orbit.ascending_node_gps) / orbit.period)
        periods, radii, nodes = np.array(self.ranges.bounds)
        ends = np.array([periods, radii, nodes + np.sort(turns * periods)])
        middle = ends.mean(axis=1) - [getattr(near, name) for name in ORBIT_NAMES]
        return Box.about(ORBIT_TERMS[: len(ORBIT_NAMES)], middle, np.ptp(ends, axis=1) / 2)

    def share_near(self, orbit: Orbit) -> float:
        """The share of all the ranges that is in its `box`."""
        near, box = orbit.carried_to(self.reference), self.box(orbit)
        period_range, asini_range, _ = np.ptp(self.ranges.bounds, axis=1)
        period_width, asini_width, node_width = box.high - box.low
        of_periods = period_width / period_range if period_range else 1.0
        of_radii = asini_width / asini_range if asini_range else 1.0

        # Of the orbits with those periods, only some have a node near the box's, amid the data.
        rng = np.random.default_rng(0)
        periods = near.period + rng.uniform(box.low[0], box.high[0], _NODES_DRAWN)
        nodes = rng.uniform(*self.ranges.ascending_node_gps, _NODES_DRAWN)
        turns = (near.ascending_node_gps + box.middle[2] - nodes) / periods
        is_near = np.abs(turns - np.rint(turns)) * periods < node_width / 2 + _ROUNDING
        return float(of_periods * of_radii * max(1, is_near.sum()) / _NODES_DRAWN)

    def par_of_the_rest(self) -> str:
        """The par file without the errors that the ranges cover, which must raise no flag."""
        return with_orbit(self.pulsar, orbit_of(self.pulsar), self._covered())

    @cached_property
    def _sigmas(self) -> dict[str, float]:
        """The par file's errors, in the units of the ranges."""
        own, errors = orbit_of(self.pulsar), self.pulsar.par.errors
        sigmas = {
            "period": DAY * errors.get("PB", 0) + errors.get("FB0", 0) * own.period**2,
            "asini": errors.get("A1", 0),
            "ascending_node_gps": DAY * (errors.get("TASC", 0) + errors.get("T0", 0)),
        }
        return {name: abs(float(sigma)) for name, sigma in sigmas.items()}

    def _covered(self) -> list[str]:
        """The parameters whose ranges hold the par file's value and its error."""
        nearest = orbit_of(self.pulsar).carried_to(sum(self.ranges.ascending_node_gps) / 2)
        covered = []
        for name, (low, high) in zip(ORBIT_NAMES, self.ranges.bounds, strict=True):
            reach = _SIGMAS * self._sigmas[name]
            if low <= getattr(nearest, name) - reach and getattr(nearest, name) + reach <= high:
                covered.append(name)
        return covered


def orbit_grid(
    pulsar: Pulsar,
    harmonic: float,
    reference: float,
    reach: float,
    grid: Grid,
    given: Mapping[str, Any] | None,
) -> OrbitGrid | None:
    """For any ranges that are `given`, if data that hold `reach` Hz on each side can serve."""
    if not given:
        return None
    orbits = OrbitGrid(pulsar, harmonic, orbit_ranges(pulsar, given), reference, grid.span)
    widened = Grid(grid.span, (grid.widths[0] + orbits.spread, *grid.widths[1:]))
    require_width(widened, reach, pulsar.name)
    return orbits


def orbit_grids(
    bands: Sequence[Band], grids: Sequence[Grid], orbit: Mapping[str, Any] | None
) -> list[OrbitGrid | None]:
    """Each segment's, once the whole search is known to be within the limits and the bands."""
    found = []
    for band, grid in zip(bands, grids, strict=True):
        about = band.pulsar, band.harmonic, band.reference, band.reach
        found.append(orbit_grid(*about, grid, orbit))
    count_templates(grids, bands[0].pulsar.name, [one.size if one else 1 for one in found])
    return found
