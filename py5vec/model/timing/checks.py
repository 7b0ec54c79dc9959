"""Whether the terms of a par file make one whole timing model."""

import math
import re
from collections.abc import Mapping

from py5vec.errors import InputError
from py5vec.model.sky import ECLIPTIC, EQUATORIAL, OBLIQUITY
from py5vec.model.times import DAY
from py5vec.model.timing import terms
from py5vec.model.timing.binary_models import ANY_BINARY_TERM, BINARY_TERMS
from py5vec.model.timing.terms import SUN_SECONDS, Terms

# Terms that mean nothing without others. \1 stands for the same ending.
_COMPANIONS = {
    r"GL(?:PH|F[012]|F0D\d?)_(\d+)": (r"GLEP_\1",),
    r"WAVE\d+": ("WAVE_OM",),
    r"IFUNC\d+": ("SIFUNC",),
    r"WX(?:SIN|COS)_(\d+)": (r"WXFREQ_\1",),
    r"PW(?:PH|F[012])_(\d+)": (r"PWEP_\1", r"PWSTART_\1", r"PWSTOP_\1"),
    r"ORBWAVE[CS](\d+)": ("ORBWAVE_OM", "ORBWAVE_EPOCH", r"ORBWAVEC\1", r"ORBWAVES\1"),
    r"(?:T0X|A1X)_(\d+)": (r"XR1_\1", r"XR2_\1"),
    r"H4": ("H3",),
}
_NEVER_ZERO = re.compile(r"WAVE_OM|ORBWAVE_OM|WXFREQ_\d+|H3")
# Sizes far beyond any pulsar's, in the par file's units: a lost exponent, or another unit.
_LIMITS = {
    r"PM\w+": 1e5,
    r"PX|GAMMA|OMDOT|XOMDOT|LNEDOT|GLF0D?\d?_\d+|PWF0_\d+": 1e4,
    r"(GL|PW)F[12]_\d+|X?PBDOT|A1DOT|EDOT|EPS[12]DOT": 1e-3,
    r"H[34]|A0|B0|DR|DTH": 1,
    r"NHARMS|SHAPMAX|STIGMA": 100,
    r".*": 1e9,
}
_DERIVATIVE = re.compile(r"(FB?)(0*[1-9]\d*)")


def drop_unset(values: Terms) -> None:
    """Remove what programs write for a part of the model that is not there."""
    for match in list(filter(None, map(terms.RECOVERY.fullmatch, values))):
        if values.get(match.expand(r"GLTD\1_\2")) == (0,) and any(values[match[0]]):
            del values[match[0]]  # it adds nothing to the phase in TEMPO2
    active = " ".join(name for name, value in values.items() if any(value))
    users = {"POSEPOCH": r"\bPM", "WAVEEPOCH": r"\bWAVE\d", "PEPOCH": ""}
    for name in list(filter(terms.EPOCH.fullmatch, values)):
        # Any other epoch that is needed will be missed by name.
        if not values[name][0] and not re.search(users.get(name, "(?!)"), active):
            del values[name]


def check_terms(values: Terms, binary: str | None, words: Mapping[str, str]) -> None:
    active = {name for name, value in values.items() if any(value)}
    _require(values, "F0", "PEPOCH")
    if not 0 < values["F0"][0] < 1e4:
        raise InputError("F0 must be the spin frequency in Hz, between 0 and 10,000. Correct it.")
    for name in filter(terms.EPOCH.fullmatch, values):
        if not 15020 <= values[name][0] < 100000:
            raise InputError(f"{name} is {float(values[name][0]):g}. Give it as an MJD.")
    if words.get("UNITS", "TDB") not in ("TDB", "TCB", "SI"):
        raise InputError(f"UNITS is {words['UNITS']}. Use TDB or TCB.")
    if not re.fullmatch(r"DE\d{3}[A-Z]?|INPOP\w+|EPM\d+", words.get("EPHEM", "DE405")):
        raise InputError(f"EPHEM is {words['EPHEM']}. Name an ephemeris such as DE440.")
    _check_position(values, active, words)
    _check_sizes(values, active)
    _check_binary(values, active, binary)
    for name in sorted(active):
        for pattern, companions in _COMPANIONS.items():
            if match := re.fullmatch(pattern, name):
                needed = [match.expand(companion) for companion in companions]
                _require(values, *needed, because=name)
                if _NEVER_ZERO.fullmatch(needed[0]) and needed[0] not in active:
                    raise InputError(f"{name} needs {needed[0]}, which is 0. Give the fitted one.")
        if recovery := terms.RECOVERY.fullmatch(name):
            time = recovery.expand(r"GLTD\1_\2")
            if values.get(time, (0,))[0] <= 0:
                raise InputError(f"{name} needs a positive {time}, in days. Add it.")


def _check_sizes(values: Terms, active: set[str]) -> None:
    for name in sorted(active):
        limit = next(size for names, size in _LIMITS.items() if re.fullmatch(names, name))
        if derivative := _DERIVATIVE.fullmatch(name):  # no frequency changes by itself in a day
            frequency = float(values.get(f"{derivative[1]}0", (1,))[0]) or 1
            limit = 10 * abs(frequency) * 1e-6 ** int(derivative[2])
        if (size := max(map(abs, values[name]))) > limit:
            also = f"{derivative[1]}0, and " if derivative else ""
            raise InputError(
                f"{name} has the size {float(size):.3g}, which no pulsar's has. "
                f"Check {also}the exponent and unit of {name}."
            )


def _require(values: Terms, *names: str, because: str = "a timing model") -> None:
    if missing := [name for name in names if name not in values]:
        raise InputError(
            f"{because} needs {' and '.join(missing)}. "
            "Add what is missing, or fetch the file again if it is truncated."
        )


def _check_position(values: Terms, active: set[str], words: Mapping[str, str]) -> None:
    used, other = (ECLIPTIC, EQUATORIAL) if "ELONG" in values else (EQUATORIAL, ECLIPTIC)
    _require(values, *used[:2])
    if mixed := [name for name in other if name in active]:
        raise InputError(f"{', '.join(mixed)} and {used[0]} are in different frames. Keep one set.")
    if abs(values[used[1]][0]) > 90:
        raise InputError(f"{used[1]} is beyond ±90 degrees. Correct it.")
    if words.get("ECL", "IERS2010") not in OBLIQUITY:
        raise InputError(f"ECL is {words['ECL']}. Use one of {', '.join(OBLIQUITY)}.")


def _check_binary(values: Terms, active: set[str], binary: str | None) -> None:
    orbital = sorted(filter(ANY_BINARY_TERM.fullmatch, active))
    if binary is None:
        if orbital:
            raise InputError(f"{', '.join(orbital)} describe an orbit. Add the BINARY line.")
        return
    if binary not in BINARY_TERMS:
        known = ", ".join([*BINARY_TERMS, "BTX", "T2"])
        raise InputError(f"BINARY {binary} is not a model that py5vec can apply. Use {known}.")
    if foreign := [name for name in orbital if not re.fullmatch(BINARY_TERMS[binary], name)]:
        raise InputError(
            f"BINARY {binary} has no term {', '.join(foreign)}. "
            "Name the model that was fitted, or remove what it did not use."
        )
    period = "FB0" if "FB0" in active else "PB"
    epoch = "TASC" if binary.startswith("ELL1") else "T0"
    _require(values, "A1", period, epoch, because=f"BINARY {binary}")
    for orbit in {"BT1P": "2", "BT2P": "23"}.get(binary, ""):
        _require(values, f"A1_{orbit}", f"PB_{orbit}", f"T0_{orbit}", because=f"BINARY {binary}")
        _check_ellipse(values, f"PB_{orbit}", f"_{orbit}")
    needs = {"DDH": ("STIGMA",), "DDK": ("KIN", "KOM"), "DDGR": ("MTOT", "M2")}.get(binary, ())
    _require(values, *needs, because=f"BINARY {binary}")
    if period == "FB0" and (twice := active & {"PB", "PBDOT", "XPBDOT"}):
        raise InputError(
            f"FB0 and {', '.join(sorted(twice))} both set the orbit's phase. Keep one."
        )
    _check_ellipse(values, period, "")
    if abs(float(values.get("SINI", (0,))[0])) > 1:
        raise InputError("SINI is above 1. Correct it.")
    if binary == "DDH" and abs(values["STIGMA"][0]) < 1e-3:
        raise InputError("BINARY DDH needs a STIGMA other than 0. Give it, or remove H3.")
    if binary == "DDK" and not 0.05 < values["KIN"][0] < 179.95:
        raise InputError("KIN must be an inclination between 0 and 180 degrees. Correct it.")
    if values.get("SHAPMAX", (0,))[0] < 0:
        raise InputError("SHAPMAX is negative, which no inclination makes it. Correct it.")
    if binary == "DDGR":
        _check_masses(values, period)


def _angular_frequency(values: Terms, period: str) -> float:
    size = float(values[period][0])
    return math.tau * (size if period == "FB0" else 1 / (size * DAY))


def _check_ellipse(values: Terms, period: str, orbit: str) -> None:
    if values[period][0] <= 0 or not 1e-14 < _angular_frequency(values, period) < 1:
        unit = "Hz" if period == "FB0" else "days"
        raise InputError(f"{period} is {float(values[period][0]):g}. Give the orbit's, in {unit}.")
    if not 0 <= values.get(f"ECC{orbit}", (0,))[0] < 1:
        raise InputError(f"ECC{orbit} must be at least 0 and below 1. Correct it.")
    if sum(values.get(name, (0,))[0] ** 2 for name in ("EPS1", "EPS2")) >= 1:
        raise InputError("EPS1 and EPS2 must give an eccentricity below 1. Correct them.")
    if abs(values[f"A1{orbit}"][0]) * _angular_frequency(values, period) > 0.1:
        raise InputError(
            f"A1{orbit} and {period} move the pulsar at over a tenth of the speed of light. "
            "Check their units."
        )


def _check_masses(values: Terms, period: str) -> None:
    total, companion = (SUN_SECONDS * float(values[name][0]) for name in ("MTOT", "M2"))
    if not 0 < companion < total:
        raise InputError("M2 must be positive and below MTOT, in solar masses. Correct them.")
    separation = (total / _angular_frequency(values, period) ** 2) ** (1 / 3)
    if total > 0.01 * separation or abs(values["A1"][0]) > separation * companion / total:
        raise InputError(
            f"By Kepler's law, MTOT and M2 cannot make an orbit with this A1 and {period}. "
            "Correct them, or use BINARY DD."
        )
