"""What a directed search covers. A template is a row of numbers, in the order of `Ranges.names`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.orbit import EARLIEST_NODE, Orbit
from py5vec.model.times import PLAUSIBLE_GPS

Range = tuple[float, float]

SPIN_NAMES = ("frequency", "spin_down", "second_spin_down")
ORBIT_NAMES = ("period", "asini", "ascending_node_gps")
# Of light's. Neighbouring orbits are compared to first order in the speed, which then errs by 1%.
FASTEST_ORBIT = 0.01
_SHORTEST_PERIOD = 300.0  # seconds: half that of the closest binary that is known
_LONGEST_PERIOD = 1e10  # seconds: three centuries, of which a run sees only a change in spin


def _require_ranges(names: tuple[str, ...], bounds: tuple[Range, ...]) -> None:
    for name, (low, high) in zip(names, bounds, strict=True):
        if not -math.inf < low <= high < math.inf:
            raise InputError(f"{name} is [{low}, {high}]. Give two numbers, the lower first.")


def _as_range(name: str, given: Any) -> Range:
    ends = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends):
        raise InputError(f"{name} is {given!r}. Give one number, or two with the lower first.")
    return float(ends[0]), float(ends[1])


def require_orbit_units(bounds: Mapping[str, Range]) -> None:
    """Of those ranges of an orbit that a user typed, who may think in a par file's units."""
    if (period := bounds.get("period")) and period[0] < _SHORTEST_PERIOD:
        raise InputError(f"period is {list(period)}. Give it in seconds, and not in days.")
    if period and period[1] > _LONGEST_PERIOD:
        raise InputError(
            f"period is {list(period)}. The limit is {_LONGEST_PERIOD:g} s. Check the exponent."
        )
    node = bounds.get("ascending_node_gps")
    if node and (node[0] < EARLIEST_NODE or node[1] > PLAUSIBLE_GPS[1]):
        raise InputError(f"ascending_node_gps is {list(node)}. Give GPS times, not MJDs.")


@dataclass(frozen=True, kw_only=True)
class OrbitRanges:
    """Of the parameters of an `Orbit`. A range with equal ends holds its parameter."""

    period: Range
    asini: Range
    ascending_node_gps: Range
    eccentricity: float = 0.0
    periastron: float = 0.0

    def __post_init__(self) -> None:
        _require_ranges(ORBIT_NAMES, self.bounds)
        if self.period[0] <= 0 or self.asini[0] < 0 or self.asini[1] == 0:
            raise InputError("An orbit's period and asini must be above 0.")
        if not 0 <= self.eccentricity < 1:
            raise InputError(f"eccentricity is {self.eccentricity}. Give one from 0 to below 1.")
        if self.speed > FASTEST_ORBIT:
            raise InputError(
                f"The orbit reaches {self.speed:.2g} of the speed of light, and the limit is "
                f"{FASTEST_ORBIT}. Give its period in seconds, and asini in light-seconds."
            )

    @classmethod
    def from_keys(cls, given: Any) -> "OrbitRanges":
        """From a user's `orbit` block, in which a range may be one value."""
        keys = (*ORBIT_NAMES, "eccentricity", "periastron")
        if not isinstance(given, Mapping):
            raise InputError(f"Give its {', '.join(ORBIT_NAMES)} by name.")
        if unknown := given.keys() - set(keys):
            raise InputError(f"{min(unknown)} is unknown. Use {', '.join(keys)}.")
        if missing := [name for name in ORBIT_NAMES if name not in given]:
            raise InputError(f"it has no {missing[0]}. Give a range, or one value.")
        if given.get("eccentricity") and "periastron" not in given:
            raise InputError("an eccentric orbit needs the argument of its periastron, in radians.")
        held = {name: given.get(name, 0.0) for name in keys[len(ORBIT_NAMES) :]}
        for name, value in held.items():
            if not (isinstance(value, Real) and abs(float(value)) <= math.tau):
                unit = "in radians" if name == "periastron" else "from 0 to below 1"
                raise InputError(f"{name} is {value!r}. Give one value, {unit}.")
        bounds: Any = {name: _as_range(name, given[name]) for name in ORBIT_NAMES}
        require_orbit_units(bounds)
        return cls(**bounds, **held)

    @property
    def bounds(self) -> tuple[Range, ...]:
        return self.period, self.asini, self.ascending_node_gps

    @property
    def speed(self) -> float:
        """Of the fastest orbit, over c."""
        return self.at(self.period[0], self.asini[1], 0.0).speed

    def at(self, period: float, asini: float, ascending_node_gps: float) -> Orbit:
        return Orbit(period, asini, ascending_node_gps, self.eccentricity, self.periastron)

    def light_times(self, templates: np.ndarray, emitted: np.ndarray, origin: float) -> np.ndarray:
        """`Orbit.light_time`, with a row of times for each of the templates."""
        period, asini, node = (templates[..., [column]] for column in (3, 4, 5))
        turns = (emitted + (origin - node)) / period
        return asini * self.at(1.0, 1.0, 0.0).light_time(turns)

    def turns_to(self, gps: float) -> int:
        """The whole orbits from the given node to the one nearest a time."""
        return round((gps - sum(self.ascending_node_gps) / 2) / (sum(self.period) / 2))


@dataclass(frozen=True, kw_only=True)
class Ranges:
    """Of the wave, in Hz, Hz/s and Hz/s², at the time of emission `reference_gps`. A range with
    equal ends holds its parameter."""

    frequency: Range
    spin_down: Range = (0.0, 0.0)
    second_spin_down: Range = (0.0, 0.0)
    reference_gps: float
    orbit: OrbitRanges | None = None

    def __post_init__(self) -> None:
        _require_ranges(self.names, self.bounds)
        if self.frequency[0] <= 0:
            raise InputError(f"frequency is {list(self.frequency)}. Give frequencies above 0.")

    @property
    def names(self) -> tuple[str, ...]:
        return SPIN_NAMES + ORBIT_NAMES if self.orbit else SPIN_NAMES

    @property
    def bounds(self) -> tuple[Range, ...]:
        spin = self.frequency, self.spin_down, self.second_spin_down
        return spin + self.orbit.bounds if self.orbit else spin

    @property
    def order(self) -> int:
        """Of the highest derivative of the frequency that is searched."""
        if self.second_spin_down[0] < self.second_spin_down[1]:
            return 2
        return 1 if self.spin_down[0] < self.spin_down[1] else 0

    @property
    def origin(self) -> tuple[float, float]:
        """The two spin-downs from which steps are counted: 0, or the value that is held."""
        first, second = (low if low == high else 0.0 for low, high in self.bounds[1:3])
        return first, second

    def orbit_of(self, template: np.ndarray) -> Orbit | None:
        return self.orbit.at(*map(float, template[3:])) if self.orbit else None
