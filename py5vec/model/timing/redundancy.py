"""Quantities that a par file gives in another form, or twice: converted, or checked and dropped."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model import sky
from py5vec.model.times import DAY
from py5vec.model.timing.par_contents import ParFile
from py5vec.model.timing.terms import SUN_SECONDS

_SIGMAS = 3
_FRAMES_DIFFER = 0.1 / 3600  # degrees: programs define the ecliptic up to 0.06″ apart

Formula = Callable[..., Any]


def reconcile(par: ParFile) -> None:
    """Leave each quantity in `par.numbers` once. What disagrees goes to `par.faults`."""
    for step in (_spin, _position, _motion, _orbital_period, _shape, _orbital_epoch, _shapiro):
        try:
            step(par)
        except InputError as fault:
            par.faults.append(str(fault))


def _has(par: ParFile, *names: str) -> bool:
    """Zero is what programs write for a term that is not set."""
    return all(map(par.note, names))


def _drop(par: ParFile, *names: str) -> None:
    for name in filter(par.note, names):
        del par.numbers[name]
        par.errors.pop(name, None)


def _slack(par: ParFile, name: str) -> float:
    """How far a value can be from the truth, by its digits, a double's, and its uncertainty."""
    rounding = float(par.digits.get(name, 0)) / 2 + 1e-15 * abs(par.note(name))
    return rounding + _SIGMAS * par.errors.get(name, 0)


def _evaluate(
    par: ParFile, formula: Formula, inputs: tuple[str, ...], size: Callable[[str], float]
) -> tuple[Fraction, list[float]]:
    """A formula of some terms, and its change as each term moves by its `size`."""
    values = {name: par.numbers.get(name, (Fraction(0),))[0] for name in inputs}
    try:
        result = Fraction(formula(*values.values()))
        moved = ({**values, name: values[name] + Fraction(size(name))} for name in inputs)
        changes = [abs(float(Fraction(formula(*one.values())) - result)) for one in moved]
        if abs(result) < 1e100:
            return result, changes
    except (ArithmeticError, ValueError):
        pass
    raise InputError(f"{' or '.join(inputs)} has an impossible value. Correct it.")


def _derive(par: ParFile, name: str, formula: Formula, *inputs: str) -> None:
    value, errors = _evaluate(par, formula, inputs, lambda key: par.errors.get(key, 0))
    digits = _evaluate(par, formula, inputs, lambda key: float(par.digits.get(key, 0)))[1]
    par.numbers[name], par.digits[name] = (value,), Fraction(sum(digits))
    if any(errors):
        par.errors[name] = math.hypot(*errors)


def _require(par: ParFile, name: str, formula: Formula, *inputs: str, allow: float = 0) -> None:
    """Refuse `name` unless it is what `formula` makes of the `inputs`."""
    expected, changes = _evaluate(par, formula, inputs, lambda key: _slack(par, key))
    given = par.numbers.get(name, (Fraction(0),))[0]
    if abs(given - expected) > _slack(par, name) + sum(changes) + allow:
        raise InputError(
            f"{name} is {float(given):.15g}, but {float(expected):.15g} follows from "
            f"{' and '.join(inputs)}. Remove whichever is out of date."
        )


def _is_finer(par: ParFile, name: str, other: str) -> bool:
    """Whether `name` is printed to more significant digits."""
    a, b = (par.digits[key] / abs(par.numbers[key][0]) for key in (name, other))
    return a < b


def _spin(par: ParFile) -> None:
    forms: tuple[tuple[str, Formula, tuple[str, ...]], ...] = (
        ("F0", lambda p0: 1 / p0, ("P0",)),
        ("F1", lambda p1, f0: -p1 * f0**2, ("P1", "F0")),
        ("F2", lambda p2, f0, f1: 2 * f1**2 / f0 - p2 * f0**2, ("P2", "F0", "F1")),
    )
    for name, formula, inputs in forms:
        if not _has(par, inputs[0]) or (name != "F0" and not _has(par, "F0")):
            continue
        if _has(par, name):
            _require(par, name, formula, *inputs)
        if not _has(par, name) or (name == "F0" and _is_finer(par, "P0", "F0")):
            _derive(par, name, formula, *inputs)
    if _has(par, "BRAKE", "F0", "F1"):  # a braking index, whose terms TEMPO2 adds to F2 and F3
        inputs = ("BRAKE", "F0", "F1")
        _derive(par, "F2", lambda n, f0, f1, f2: f2 + n * f1**2 / f0, *inputs, "F2")
        _derive(
            par, "F3", lambda n, f0, f1, f3: f3 + n * (2 * n - 1) * f1**3 / f0**2, *inputs, "F3"
        )
    if _has(par, "WAVE_FREQ"):
        settle = _require if _has(par, "WAVE_OM") else _derive
        settle(par, "WAVE_OM", lambda per_year: math.tau * per_year / 365.25, "WAVE_FREQ")
    _drop(par, "P0", "P1", "P2", "BRAKE", "WAVE_FREQ")


def _place(par: ParFile, frame: tuple[str, ...], motion: tuple[float, float]) -> sky.Position:
    obliquity = 0.0
    if frame == sky.ECLIPTIC:
        obliquity = sky.OBLIQUITY.get(par.words.get("ECL", ""), sky.OBLIQUITY["IERS2010"])
    degrees = [par.note(name) for name in frame[:2]]
    return sky.Position.from_frame(degrees, list(motion), obliquity, 0)


def _position(par: ParFile) -> None:
    for decimal, name in (("RAJD", "RAJ"), ("DECJD", "DECJ")):
        if _has(par, decimal, name):
            _require(par, decimal, lambda degrees: degrees, name, allow=_FRAMES_DIFFER)
    frames = (sky.EQUATORIAL, sky.ECLIPTIC)
    if not all(_has(par, *frame[:2]) for frame in frames):
        return
    a, b = (_place(par, frame, (0, 0)).direction(np.zeros(1)) for frame in frames)
    apart = math.degrees(np.linalg.norm(a - b))
    slacks = [
        _slack(par, along) * math.cos(math.radians(par.note(across))) + _slack(par, across)
        for along, across, *_ in frames
    ]
    if apart > sum(slacks) + _FRAMES_DIFFER:
        raise InputError(
            f"ELONG and ELAT are {3600 * apart:.3g} arcseconds from RAJ and DECJ. "
            "Remove whichever pair is out of date."
        )
    # The pair that was fitted must stay. Catalogues give a derived ELONG no uncertainty.
    equatorial_slack, ecliptic_slack = slacks
    if "ELONG" in par.errors and ecliptic_slack < 10 * equatorial_slack:
        _drop(par, *sky.EQUATORIAL[:2])
    else:
        _drop(par, *sky.ECLIPTIC[:2])


def _motion(par: ParFile) -> None:
    if "ELONG" in par.numbers:
        own, other = sky.ECLIPTIC, sky.EQUATORIAL
    else:
        own, other = sky.EQUATORIAL, sky.ECLIPTIC
    if not _has(par, *other[2:]):
        return
    # The two frames' axes differ, at the pulsar, by one angle: where our east points in the other.
    place = _place(par, own, (1, 0))
    obliquity = sky.OBLIQUITY["IERS2010"] if other == sky.ECLIPTIC else 0.0
    cos, sin = place.heading(obliquity)
    formulas = (lambda east, north: east * cos + north * sin, lambda e, n: n * cos - e * sin)
    given = any(map(par.note, own[2:]))
    for name, formula in zip(own[2:], formulas, strict=True):
        if given:
            speed = math.hypot(*map(par.note, other[2:]))
            _require(par, name, formula, *other[2:], allow=1e-4 * speed)
        else:
            _derive(par, name, formula, *other[2:])
    _drop(par, *other[2:])


def _orbital_period(par: ParFile) -> None:
    if _has(par, "PB", "FB1", "PBDOT") and math.isclose(
        par.note("PBDOT"), -(par.note("PB") ** 2) * par.note("FB1"), rel_tol=1e-9
    ):
        par.remarks.append("PBDOT is left out: psrqpy derived it from FB1 with PB in days.")
        _drop(par, "PBDOT")
    if _has(par, "PB", "FB0"):
        _require(par, "FB0", lambda pb: 1 / (pb * DAY), "PB")
        _drop(par, "FB0" if _is_finer(par, "PB", "FB0") else "PB")
    period = "FB0" if _has(par, "FB0") else "PB"
    series = {name for name in par.numbers if re.fullmatch(r"FB\d+", name) and _has(par, name)}
    if series and _has(par, "PBDOT", period):
        settle = _require if "FB1" in series else _derive
        power = 2 if period == "FB0" else -2
        unit = 1 if period == "FB0" else DAY
        settle(par, "FB1", lambda rate, size: -rate * (size * unit) ** power, "PBDOT", period)
        _drop(par, "FB1" if series == {"FB1"} else "PBDOT")


def _counts_from_node(par: ParFile) -> bool:
    """Whether the model is in TASC, EPS1 and EPS2, rather than in T0, ECC and OM."""
    model = par.words.get("BINARY", "")
    if model != "T2":
        return model.startswith("ELL1")
    eccentric = par.note("ECC") > 1e-3 or _has(par, "OMDOT") or _has(par, "GAMMA")
    return _has(par, "TASC") and not (_has(par, "T0") and eccentric)


def _shape(par: ParFile) -> None:
    if not _has(par, "ECC"):
        return
    formulas: dict[str, Formula] = {
        "EPS1": lambda e, omega: e * math.sin(math.radians(omega)),
        "EPS2": lambda e, omega: e * math.cos(math.radians(omega)),
    }
    e, omega = par.note("ECC"), par.note("OM")
    pair = complex(par.note("EPS2"), par.note("EPS1"))
    slipped = e * complex(math.cos(omega), math.sin(omega))
    if omega and abs(pair - slipped) < min(2e-15 + 1e-12 * e, 1e-6 * e):
        par.remarks.append("EPS1 and EPS2 are left out: psrqpy took OM for radians in them.")
        _drop(par, *formulas)
    if any(map(par.note, formulas)):
        _require(par, "ECC", math.hypot, *formulas)
        if "OM" in par.numbers:
            # A large uncertainty of OM sweeps an arc, which one step does not measure.
            arc = e * min(2, math.radians(_slack(par, "OM")))
            for name, formula in formulas.items():
                _require(par, name, formula, "ECC", "OM", allow=arc)
    elif "OM" in par.numbers and par.words.get("BINARY", "").startswith("ELL1"):
        for name, formula in formulas.items():
            _derive(par, name, formula, "ECC", "OM")


def _orbital_epoch(par: ParFile) -> None:
    """Check TASC against T0, and keep the set of terms that the model uses."""
    from_node, laplace = _counts_from_node(par), _has(par, "EPS1") or _has(par, "EPS2")
    period = "FB0" if _has(par, "FB0") else "PB"
    if _has(par, "T0", "TASC", period):
        if laplace and "OM" not in par.numbers:
            _derive(par, "OM", lambda a, b: math.degrees(math.atan2(a, b)), "EPS1", "EPS2")

        def days(size: Any) -> Any:
            return size if period == "PB" else 1 / (size * DAY)

        between = (par.note("TASC") - par.note("T0")) / days(par.note(period))
        if abs(between) < 1e15:
            turns = round(between + par.note("OM") / 360)
            _require(
                par, "TASC", lambda t0, om, p: t0 + (turns - om / 360) * days(p), "T0", "OM", period
            )
        _drop(par, *(("T0", "OM") if from_node else ("TASC",)))
    if from_node and laplace and "EPS1" in par.numbers:
        _drop(par, "ECC", "OM")
    elif not from_node and _has(par, "ECC") and "OM" in par.numbers:
        _drop(par, "EPS1", "EPS2")


def _shapiro(par: ParFile) -> None:
    """Only check. Which of the forms stays depends on the binary model."""
    forms: tuple[tuple[str, Formula, tuple[str, ...]], ...] = (
        ("SINI", lambda kin: math.sin(math.radians(kin)), ("KIN",)),
        ("SINI", lambda shapmax: 1 - math.exp(-shapmax), ("SHAPMAX",)),
        ("SINI", lambda stigma: 2 * stigma / (1 + stigma**2), ("STIGMA",)),
        ("H3", lambda m2, stigma: SUN_SECONDS * m2 * stigma**3, ("M2", "STIGMA")),
        ("H4", lambda h3, stigma: h3 * stigma, ("H3", "STIGMA")),
    )
    for name, formula, inputs in forms:
        if _has(par, name, *inputs):
            _require(par, name, formula, *inputs)
