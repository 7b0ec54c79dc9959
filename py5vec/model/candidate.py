"""A candidate from any search: a signal's parameters, and the box round them that is in doubt."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property

from py5vec.errors import InputError
from py5vec.model.orbit import EARLIEST_NODE, Orbit, mjd_text
from py5vec.model.pulsar import EARTH_SPEED, Pulsar
from py5vec.model.times import PLAUSIBLE_GPS

SPIN = ("frequency", "spin_down", "second_spin_down")
SKY = ("alpha", "delta")
ORBIT = tuple(entry.name for entry in fields(Orbit))
PARAMETERS = (*SPIN, *SKY, *ORBIT)
REQUIRED = ("alpha", "delta", "frequency", "spin_down", "reference_gps")
_NEEDED_BY_AN_ORBIT = ("period", "asini", "ascending_node_gps")

EPHEMERIS = "DE440"
# The range of each parameter, far beyond any neutron star's, and its unit.
_RANGES = {
    "frequency": (1.0, 8192.0, "Hz"),
    "spin_down": (-1e-5, 1e-5, "Hz/s"),
    "second_spin_down": (-1e-11, 1e-11, "Hz/s²"),
    "alpha": (-math.pi, math.tau, "radians"),
    "delta": (-math.pi / 2, math.pi / 2, "radians"),
    "reference_gps": (*PLAUSIBLE_GPS, "GPS seconds"),
    "period": (300.0, 1e10, "seconds"),
    "asini": (0.0, 1e5, "light-seconds"),
    "ascending_node_gps": (EARLIEST_NODE, PLAUSIBLE_GPS[1], "GPS seconds"),
    "eccentricity": (0.0, 0.95, "a pure number"),
    "periastron": (-math.tau, math.tau, "radians"),
}
UNITS = {name: unit for name, (*_, unit) in _RANGES.items()}
_FASTEST_ORBIT = 0.01  # over c
GREATEST_BRAKING_INDEX = 7  # f f̈ / ḟ² for r-modes, which is the most that any known torque gives
WIDEST_ANGLE = 0.3  # radians of sky or of orbital phase, within which the phase is nearly linear


@dataclass(frozen=True)
class Candidate:
    """`values` are by the names of `PARAMETERS`: those of the wave, at `reference_gps`, with angles
    in radians. `errors` are half-widths to search. A parameter that has none is held."""

    name: str
    reference_gps: float
    values: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in (*self.values, *self.errors):
            if name not in PARAMETERS:
                raise InputError(f"{name} is no parameter. Use {', '.join(PARAMETERS)}.")
        self._check_values({**self.values, "reference_gps": self.reference_gps})
        self._check_errors()

    def __repr__(self) -> str:
        lines = [f"<Candidate {self.name} at GPS {self.reference_gps:.0f}"]
        for name, value in self.values.items():
            error = f" ± {self.error(name):.2g}" if self.error(name) else ""
            unit = "" if name == "eccentricity" else f" {UNITS[name]}"
            lines.append(f"  {name} {value:.12g}{error}{unit}")
        return "\n".join(lines) + ">"

    def _check_values(self, values: Mapping[str, float]) -> None:
        needed = (*REQUIRED, *(_NEEDED_BY_AN_ORBIT if self.value("asini") else ()))
        for name in needed:
            if name not in values:
                raise InputError(f"it has no {name}. Give one.")
        if "asini" not in values and (given := [name for name in ORBIT if values.get(name)]):
            raise InputError(f"it has an orbit's {given[0]}, but no asini. Give one, or 0.")
        if self.orbit and self.value("eccentricity") and "periastron" not in values:
            raise InputError("its orbit is eccentric, but it has no periastron. Give one.")
        for name in (*needed, "second_spin_down", "eccentricity", "periastron"):
            low, high, unit = _RANGES[name]
            if not low <= values.get(name, 0.0) <= high:
                raise InputError(
                    f"its {name} is {values[name]:g}. Give one from {low:g} to {high:g} ({unit})."
                )
        if self.orbit and self.orbit.speed > _FASTEST_ORBIT:
            raise InputError(
                f"its orbit has a speed of {self.orbit.speed:.2g} c. Give the period in seconds, "
                "and asini in light-seconds."
            )

    def _check_errors(self) -> None:
        for name, error in self.errors.items():
            if not 0 <= error < math.inf:
                raise InputError(f"its {name}_error is {error:g}. Give a half-width, 0 or more.")
            if error and name in ORBIT and not self.orbit:
                raise InputError(f"it has a {name}_error, but no orbit. Give its asini.")
            if error > WIDEST_ANGLE and name in (*SKY, "periastron"):
                raise InputError(
                    f"its {name}_error is {error:g}. Give it in radians, up to {WIDEST_ANGLE}."
                )

    def value(self, name: str) -> float:
        return float(self.values.get(name, 0.0))  # NumPy's own would be written with its type

    def error(self, name: str) -> float:
        return self.errors.get(name, 0.0)

    @property
    def orbit(self) -> Orbit | None:
        return Orbit(*map(self.value, ORBIT)) if self.value("asini") else None

    @cached_property
    def pulsar(self) -> Pulsar:
        """The timing model in the middle of its box. The wave is at twice the spin frequency."""
        return Pulsar.from_text(self.par_text(), source=f"the candidate {self.name}")

    def par_text(self) -> str:
        terms = {
            "PSRJ": _as_pulsars_name(self.name),
            "RAJ": _sexagesimal(self.value("alpha") % math.tau * 24 / math.tau),
            "DECJ": _sexagesimal(math.degrees(self.value("delta"))),
            **{f"F{n}": repr(self.value(name) / 2) for n, name in enumerate(SPIN)},
            "PEPOCH": mjd_text(self.reference_gps),
            "UNITS": "TDB",
            "EPHEM": EPHEMERIS,
        }
        text = "".join(f"{key} {value}\n" for key, value in terms.items())
        return text + (self.orbit.par_lines() if self.orbit else "")

    def orbital_phase_error(self, start: float, end: float) -> float:
        """The most radians by which its box moves the star along its orbit, between two times."""
        if not (orbit := self.orbit):
            return 0.0
        elapsed = max(abs(gps - orbit.ascending_node_gps) for gps in (start, end))
        seconds = self.error("ascending_node_gps") + self.error("period") * elapsed / orbit.period
        return orbit.angular_frequency * seconds

    def spread(self, start: float, end: float) -> float:
        """A bound in Hz on how far its box strays from its middle, between two GPS times."""
        elapsed = max(abs(gps - self.reference_gps) for gps in (start, end))
        of_spin = sum(
            self.error(one) * elapsed**n / math.factorial(n) for n, one in enumerate(SPIN)
        )
        speed = EARTH_SPEED * (self.error("alpha") + self.error("delta"))
        if orbit := self.orbit:
            share = self.error("asini") / orbit.asini + self.error("period") / orbit.period
            share += self.orbital_phase_error(start, end)
            share += 2 * (self.error("eccentricity") + self.error("periastron"))
            speed += orbit.speed * share / (1 - orbit.eccentricity) ** 2
        return of_spin + speed * self.value("frequency")


def _as_pulsars_name(name: str) -> str:
    """With only the characters that a pulsar's name may have."""
    return re.sub(r"[^A-Za-z0-9+._-]+", "_", name).lstrip("+._-") or "candidate"


def _sexagesimal(value: float) -> str:
    """Hours or degrees, to a billionth of their second."""
    billionths = round(abs(value) * 3600 * 10**9)
    seconds, fraction = divmod(billionths, 10**9)
    minutes, seconds = divmod(seconds, 60)
    whole, minutes = divmod(minutes, 60)
    sign = "-" if value < 0 else ""
    return f"{sign}{whole:02}:{minutes:02}:{seconds:02}.{fraction:09}"
