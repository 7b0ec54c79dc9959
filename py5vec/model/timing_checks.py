"""Whether the terms of a par file make one whole timing model."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction

from py5vec.errors import InputError
from py5vec.model import terms
from py5vec.model.sky import OBLIQUITY

Terms = dict[str, tuple[Fraction, ...]]

_ORBIT = r"A1|A1DOT|PB|PBDOT|FB\d+|ORBWAVE.*"
_KEPLER = rf"{_ORBIT}|T0|ECC|EDOT|OM|OMDOT|GAMMA"
_DD = rf"{_KEPLER}|DR|DTH|A0|B0"
_ELL1 = rf"{_ORBIT}|TASC|EPS[12]"
# The terms that each binary model is defined to have.
BINARY_TERMS = {
    "BT": rf"{_KEPLER}|XPBDOT",
    "BT1P": rf"{_KEPLER}|XPBDOT|(A1|PB|T0|ECC|OM)_2",
    "BT2P": rf"{_KEPLER}|XPBDOT|(A1|PB|T0|ECC|OM)_[23]",
    "BT_PIECEWISE": rf"{_KEPLER}|(T0X|A1X|XR1|XR2)_\d+",
    "DD": rf"{_DD}|XPBDOT|M2|SINI",
    "MSS": rf"{_DD}|XPBDOT|M2|SINI",
    "DDS": rf"{_DD}|XPBDOT|M2|SHAPMAX",
    "DDH": rf"{_DD}|H3|STIGMA",
    "DDK": rf"{_DD}|M2|KIN|KOM",
    "DDGR": rf"{_DD}|XPBDOT|XOMDOT|M2|MTOT|SINI",
    "ELL1": rf"{_ELL1}|XPBDOT|EPS[12]DOT|M2|SINI",
    "ELL1H": rf"{_ELL1}|EPS[12]DOT|H3|H4|STIGMA|NHARMS",
    "ELL1K": rf"{_ELL1}|OMDOT|LNEDOT|M2|SINI",
}
ANY_BINARY_TERM = re.compile("|".join(BINARY_TERMS.values()))


def binary_model(name: str | None, values: Terms) -> str | None:
    """The model's canonical name. Rewrites `values` where TEMPO2's conventions differ."""
    active = {key for key, value in values.items() if any(value)}
    if "PB" in active and "FB0" not in active and any(key.startswith("FB") for key in active):
        values["FB0"] = (1 / (values.pop("PB")[0] * 86400),)
    if name in ("T2", "DDH") and "T0" in values and {"H3", "H4"} <= active:
        values.setdefault("STIGMA", (values.pop("H4")[0] / values["H3"][0],))
    if name == "T2" and "KIN" in values and "KOM" not in values:
        values["SINI"] = (Fraction(math.sin(math.radians(values.pop("KIN")[0]))),)
    if name != "T2":
        return "BT" if name == "BTX" else name
    if "TASC" in values:
        return "ELL1H" if "H3" in values else "ELL1"
    if "KIN" in values and "KOM" in values:
        # TEMPO2 measures these angles as the IAU does, DDK as Damour and Taylor do.
        values["KIN"], values["KOM"] = (180 - values["KIN"][0],), (90 - values["KOM"][0],)
        return "DDK"
    return "DDH" if "H3" in values else "DDS" if "SHAPMAX" in values else "DD"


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
    if not re.fullmatch(r"DE\d{3}[A-Z]?|INPOP\w+", words.get("EPHEM", "DE405")):
        raise InputError(f"EPHEM is {words['EPHEM']}. Name an ephemeris such as DE440.")
    if "SINI" in words and "SINI" not in values:
        _require(values, "KIN", because="SINI KIN")
    _check_position(values, active, words)
    _check_binary(values, active, binary)
    for name in active:
        if glitch := re.fullmatch(r"GL(?:PH|F0|F1|F2|(F0D))_(\d+)", name):
            _require(values, f"GLEP_{glitch[2]}", because=name)
            if glitch[1] and values.get(f"GLTD_{glitch[2]}", (0,))[0] <= 0:
                raise InputError(f"{name} needs a positive GLTD_{glitch[2]}, in days. Add it.")
        elif re.fullmatch(r"WAVE\d+", name):
            _require(values, "WAVE_OM", because=name)


def _require(values: Terms, *names: str, because: str = "a timing model") -> None:
    if missing := [name for name in names if name not in values]:
        raise InputError(
            f"{because} needs {' and '.join(missing)}. "
            "Add what is missing, or fetch the file again if it is truncated."
        )


def _check_position(values: Terms, active: set[str], words: Mapping[str, str]) -> None:
    equatorial = ("RAJ", "DECJ", "PMRA", "PMDEC")
    ecliptic = ("ELONG", "ELAT", "PMELONG", "PMELAT")
    used, other = (ecliptic, equatorial) if "ELONG" in values else (equatorial, ecliptic)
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
    if period == "FB0" and (twice := active & {"PB", "PBDOT", "XPBDOT"}):
        raise InputError(
            f"FB0 and {', '.join(sorted(twice))} both set the orbit's phase. Keep one."
        )
    eps = sum(values.get(name, (0,))[0] ** 2 for name in ("EPS1", "EPS2"))
    if values[period][0] <= 0 or not 0 <= values.get("ECC", (0,))[0] < 1 or eps >= 1:
        raise InputError(f"{period} must be positive, and the eccentricity below 1. Correct them.")
    if abs(float(values.get("SINI", (0,))[0])) > 1:
        raise InputError("SINI is above 1. Correct it.")
