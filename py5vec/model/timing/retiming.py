"""A par file with another spin frequency, another orbit, or the errors of another fit."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Context
from fractions import Fraction

from py5vec.errors import InputError
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.model.timing import terms

_SPIN = ("F0", "F1", "F2", "F3")
_OTHER_FORMS_OF_SPIN = ("P0", "P1", "P2", "BRAKE")
_SEARCHED = ("period", "asini", "ascending_node_gps")
_SPARE = 3600.0  # seconds round a fit's span, for the samples at its ends that had no weight


def with_spin(pulsar: Pulsar, changes: Sequence[Fraction]) -> str:
    """Its text, with `changes` in TDB added to F0, F1 and F2, and with their uncertainties gone.
    F3 is written anew, since a braking index may have given it."""
    by_name = dict(zip(_SPIN, [*changes, Fraction(0)], strict=False))
    return _changed(pulsar, by_name, (*_SPIN, *_OTHER_FORMS_OF_SPIN))


def orbit_of(pulsar: Pulsar) -> Orbit:
    """The Keplerian part of its orbit, at the orbit's own epoch."""
    if not (pulsar.binary and pulsar.value("A1")):
        raise InputError(
            f"{pulsar.source}: has no orbit to search round. Give it one within the ranges."
        )
    period, value = 1 / pulsar.orbital_frequency, pulsar.value
    if pulsar.binary.startswith("ELL1"):
        periastron, node = math.atan2(value("EPS1"), value("EPS2")), float(pulsar.epoch("TASC"))
    else:
        periastron = math.radians(value("OM"))
        node = float(pulsar.epoch("T0")) - periastron / math.tau * period
    return Orbit(period, value("A1"), node, pulsar.eccentricity, periastron)


def with_orbit(pulsar: Pulsar, orbit: Orbit, names: Collection[str] = _SEARCHED) -> str:
    """Its text, with those of an orbit's parameters, and with their uncertainties gone."""
    own = orbit_of(pulsar)
    orbit, changes = orbit.carried_to(own.ascending_node_gps), {}
    if "asini" in names:
        changes["A1"] = orbit.asini - own.asini
    if "period" in names and pulsar.value("FB0"):
        changes["FB0"] = 1 / orbit.period - 1 / own.period
    elif "period" in names:
        changes["PB"] = (orbit.period - own.period) / DAY
    if "ascending_node_gps" in names and str(pulsar.binary).startswith("ELL1"):
        changes["TASC"] = (orbit.ascending_node_gps - own.ascending_node_gps) / DAY
    elif "ascending_node_gps" in names:
        changes["T0"] = (orbit.periastron_gps - own.periastron_gps) / DAY
    # A par file may give the period and the epoch in both of their forms.
    twins = {"PB": "FB0", "FB0": "PB", "T0": "TASC", "TASC": "T0"}
    replaced = [*changes, *(twins[name] for name in changes if name in twins)]
    return _changed(pulsar, {name: Fraction(one) for name, one in changes.items()}, replaced)


def with_errors(text: str, errors: Mapping[str, float]) -> str:
    """A par file that was fitted to a wave, and not to pulses. It gets the `errors`, which are by
    its own names and in its own units, and loses the span and residuals of any earlier fit."""
    lines = []
    for line in filter(str.strip, text.split("\n")):
        if _key(line) in errors:
            lines.append(f"{' '.join(line.split()[:2])} 1 {errors[_key(line)]:.3g}")
        elif _key(line) not in ("START", "FINISH", "TRES"):
            lines.append(line)
    stated = set(map(_key, lines))
    lines += [f"{name} 0 1 {error:.3g}" for name, error in errors.items() if name not in stated]
    return "\n".join([*lines, ""])


def fit_lines(span: tuple[float, float], residual: float) -> str:
    """Of a par file that holds the phase between two GPS times, to so many seconds rms. The flag
    `timing` then counts its errors only beyond those times."""
    first, last = mjd_from_seconds(span[0] - _SPARE), mjd_from_seconds(span[1] + _SPARE)
    return f"START {first:.4f}\nFINISH {last:.4f}\nTRES {1e6 * residual:.3g}\n"


def _key(line: str) -> str:
    typed = re.match(r"\s*([\w-]*)", line)[1].upper()  # type: ignore[index]
    return terms.ALIASES.get(typed, typed)


def _changed(pulsar: Pulsar, changes: Mapping[str, Fraction], replaced: Sequence[str]) -> str:
    """Its text without the lines that are `replaced`, and with each term plus its TDB change."""
    lines = []
    for line in pulsar.text.split("\n"):
        if line.strip() and _key(line) not in (*replaced, "UNITS"):
            lines.append(line)
    for name, change in changes.items():
        value = pulsar.terms.get(name, (Fraction(0),))[0] + change
        if pulsar.par.units == "TCB":  # the conversion is linear, and moves an epoch's origin
            at_zero, at_one = (terms.tdb_from_tcb(name, (Fraction(n),))[0] for n in (0, 1))
            value = (value - at_zero) / (at_one - at_zero)
        if value:
            lines.append(f"{name} {Context(prec=24).divide(value.numerator, value.denominator)}")
    return "\n".join([*lines, f"UNITS {pulsar.par.units}", ""])
