"""A candidate from any search: a signal's parameters, and the box round them that is in doubt."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from py5vec.errors import InputError
from py5vec.model.orbit import EARLIEST_NODE, Orbit, mjd_text
from py5vec.model.pulsar import EARTH_SPEED, Pulsar
from py5vec.model.sky import place_as_text
from py5vec.model.times import DAY, PLAUSIBLE_GPS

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
# The values that a box is cut to, so that it holds no template that cannot be.
_POSSIBLE = {"delta": (-math.pi / 2, math.pi / 2), "asini": (1e-9, 1e5), "eccentricity": (0, 0.95)}


@dataclass(frozen=True)
class EarlierSearch:
    """What another search's file says of it. None stands for what it does not say.

    It `varied` some parameters, over ranges of which some have the widths `widest`. It had so many
    `segments` of `coherence` seconds, between two GPS times. Its grid had at most that `mismatch`.
    """

    varied: Sequence[str] = field(default=(), hash=False)
    widest: Mapping[str, float] = field(default_factory=dict, hash=False)
    coherence: float | None = None
    segments: int | None = None
    start: float | None = None
    end: float | None = None
    mismatch: float = 0.0

    @property
    def varies_the_sky(self) -> bool:
        return bool(set(SKY) & set(self.varied))

    @classmethod
    def unknown(cls) -> "EarlierSearch":
        """With segments that are shorter than most searches', which only widens a box."""
        return cls(coherence=DAY)


@dataclass(frozen=True)
class Candidate:
    """A candidate to follow up, and the box to search round it.

    Parameters
    ----------
    name : str
        What its row is called.
    reference_gps : float
        The time at which the frequency and its derivatives hold, in GPS seconds.
    values : dict
        The wave's `frequency` in Hz and `spin_down` in Hz/s, and the place `alpha` and `delta` in
        radians. Optionally `second_spin_down` in Hz/s². A binary has a `period` in seconds, `asini`
        in light-seconds and `ascending_node_gps`, and may have an `eccentricity` with its
        `periastron` in radians.
    errors : dict, optional
        Half-widths to search, by the same names and in the same units. A parameter that has none is
        held.
    search : EarlierSearch, optional
        The other program's search that it came from, which `read_candidates` fills in. The box then
        comes from that search's metric, and is tilted. `errors` are its least half-widths.
    """

    name: str
    reference_gps: float
    values: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)
    search: EarlierSearch | None = None

    def record(self) -> dict[str, Any]:
        """As JSON holds it. A `search` is left out unless there is one."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Candidate":
        search = record.get("search")
        return cls(**{**record, "search": search and EarlierSearch(**search)})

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
            if error > math.pi and name in (*SKY, "periastron"):
                raise InputError(f"its {name}_error is {error:g}. Give it in radians, up to π.")

    def value(self, name: str) -> float:
        return float(self.values.get(name, 0.0))  # NumPy's own would be written with its type

    def error(self, name: str) -> float:
        return self.errors.get(name, 0.0)

    def range_of(self, name: str) -> tuple[float, float]:
        """The least and the greatest offset from its value that its half-width allows."""
        least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
        value, error = self.value(name), self.error(name)
        return -min(error, value - least), min(error, most - value)

    def moved_by(self, moves: Mapping[str, float], errors: Mapping[str, float]) -> "Candidate":
        """With some values changed by those `moves`, and other `errors`."""
        values = {name: self.value(name) + move for name, move in moves.items()}
        return replace(self, values={**self.values, **within_range(values)}, errors=errors)

    @property
    def orbit(self) -> Orbit | None:
        return Orbit(*map(self.value, ORBIT)) if self.value("asini") else None

    @cached_property
    def pulsar(self) -> Pulsar:
        """The timing model in the middle of its box. The wave is at twice the spin frequency."""
        return Pulsar.from_text(self.par_text(), source=f"the candidate {self.name}")

    def par_text(self) -> str:
        ra, dec = place_as_text(self.value("alpha"), self.value("delta"))
        terms = {
            "PSRJ": _as_pulsars_name(self.name),
            "RAJ": ra,
            "DECJ": dec,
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


def within_range(values: Mapping[str, float]) -> dict[str, float]:
    """A move may take the right ascension or the periastron beyond a whole turn. Rounding may
    take a value at the edge of a box just beyond what is possible."""
    turned = dict(values)
    for name in turned.keys() & {"delta", "eccentricity"}:
        turned[name] = min(max(turned[name], _POSSIBLE[name][0]), _POSSIBLE[name][1])
    if "alpha" in turned:
        turned["alpha"] %= math.tau
    if "periastron" in turned:
        turned["periastron"] = math.fmod(turned["periastron"], math.tau)
    return turned


def _as_pulsars_name(name: str) -> str:
    """With only the characters that a pulsar's name may have."""
    return re.sub(r"[^A-Za-z0-9+._-]+", "_", name).lstrip("+._-") or "candidate"
