"""The binary models, and which of them a par file's orbit is."""

import math
import re
from fractions import Fraction

from py5vec.errors import InputError
from py5vec.model import sky
from py5vec.model.times import DAY, YEAR
from py5vec.model.timing.par_contents import ParFile
from py5vec.model.timing.terms import SUN_SECONDS, Terms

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
# Timing programs carry these along under any model, and use only those that the model has.
_CARRIED = ("M2", "SINI", "KIN", "KOM", "SHAPMAX", "H3", "H4", "STIGMA", "NHARMS")
_NEGLIGIBLE = 0.02  # radians at twice the spin frequency


def binary_model(par: ParFile, values: Terms) -> str | None:
    """The model's canonical name. Rewrites `values` into that model's terms."""
    name = par.words.get("BINARY")
    if "SINI" in par.words and not {"SINI", "KIN"} & values.keys():
        raise InputError("SINI KIN needs KIN. Add it, or give SINI as a number.")
    series = any(key.startswith("FB") and any(value) for key, value in values.items())
    if series and _get(values, "PB") and not _get(values, "FB0"):
        values["FB0"] = (1 / (values.pop("PB")[0] * DAY),)
    if 1 < _get(values, "SINI") < 1.1:  # a fit can overshoot, and TEMPO2 then takes 1
        values["SINI"] = (Fraction(1),)
    if name in ("T2", "DDH") and "T0" in values and _get(values, "H3") and _get(values, "H4"):
        values.setdefault("STIGMA", (values.pop("H4")[0] / values["H3"][0],))
    if name == "T2":
        name = _tempo2_model(par, values)
    elif name == "BTX":
        name = "BT"
    if name == "DDH" and not _get(values, "H3"):
        name = "DD"
    h3, stigma = _get(values, "H3"), _get(values, "STIGMA")
    if name == "DDH" and min(h3, stigma) < 0 and 1e-3 < abs(stigma) < 100:
        # A weak detection can have either sign, which PINT refuses. DD gives the same delay.
        values["M2"] = (Fraction(h3 / stigma**3 / SUN_SECONDS),)
        values["SINI"] = (Fraction(2 * stigma / (1 + stigma**2)),)
        del values["H3"], values["STIGMA"]
        name = "DD"
    if name == "DDK" and _get(values, "PX") <= 0 and {"KIN", "KOM"} <= values.keys():
        _absorb_kopeikin(values, moving=par.words.get("K96", "Y")[0] not in "NF0")
        name = "DD"
    if name in BINARY_TERMS:
        _keep_own_form(par, values, name)
    return name


def _get(values: Terms, name: str) -> float:
    return float(values.get(name, (0,))[0])


def _add(values: Terms, name: str, amount: float | Fraction) -> None:
    if amount:
        values[name] = (values.get(name, (Fraction(0),))[0] + Fraction(amount),)


def _frequency(values: Terms) -> float:
    period = _get(values, "PB") * DAY
    return _get(values, "FB0") or (1 / period if period else 0.0)


def _leave_out(par: ParFile, values: Terms, names: list[str]) -> None:
    if unused := [name for name in names if _get(values, name)]:
        par.remarks.append(f"BINARY {par.words['BINARY']} does not use {', '.join(unused)} here.")
    for name in unused:
        del values[name]


def _tempo2_model(par: ParFile, values: Terms) -> str:
    """T2 is whichever model its terms describe."""
    if "KIN" in values and "KOM" not in values:
        values["SINI"] = (Fraction(math.sin(math.radians(values.pop("KIN")[0]))),)
    if oriented := "KIN" in values:
        # TEMPO2 measures these angles as the IAU does, DDK as Damour and Taylor do.
        values["KIN"], values["KOM"] = (180 - values["KIN"][0],), (90 - values["KOM"][0],)
    if "TASC" in values:
        _leave_out(par, values, ["OMDOT", "EDOT", "GAMMA"])
        name = "ELL1H" if "H3" in values else "ELL1"
    elif _get(values, "A1_2") and _bt_will_do(values):
        name = "BT2P" if _get(values, "A1_3") else "BT1P"
    elif _get(values, "MTOT"):
        name = "DDGR"
    elif oriented:
        if _get(values, "H3") and _get(values, "STIGMA") > 1e-3 and not _get(values, "M2"):
            _add(values, "M2", _get(values, "H3") / _get(values, "STIGMA") ** 3 / SUN_SECONDS)
        return "DDK"
    elif "H3" in values and _get(values, "STIGMA"):
        name = "DDH"
    else:
        name = "DDS" if "SHAPMAX" in values else "DD"
    if oriented:
        _absorb_kopeikin(values, moving=True)
    return name


def _bt_will_do(values: Terms) -> bool:
    """Whether BT, the only model with outer orbits, gives the inner one as DD does."""
    x, n = abs(_get(values, "A1")), math.tau * _frequency(values)
    advance = abs(math.radians(_get(values, "OMDOT"))) / YEAR / n if n else 0
    shapiro = 2 * SUN_SECONDS * abs(_get(values, "M2") * _get(values, "SINI"))
    seconds = x * (min(abs(n * x), 1) ** 2 + 2 * _get(values, "ECC") * advance) + shapiro
    return 2 * math.tau * _get(values, "F0") * seconds < _NEGLIGIBLE


def _absorb_kopeikin(values: Terms, *, moving: bool) -> None:
    """Replace KIN and KOM by the drifts of A1 and ω that the proper motion causes.

    These are equations 8 and 9 of Kopeikin (1996). The annual orbital parallax is left out.
    """
    i, node = (math.radians(values.pop(name)[0]) for name in ("KIN", "KOM"))
    x = _get(values, "A1")
    parallax = abs(x * _get(values, "PX")) * sky.MILLIARCSECOND
    swing = 2 * math.tau * _get(values, "F0") * parallax
    if abs(math.sin(i)) < 1e-3 or swing > _NEGLIGIBLE * abs(math.sin(i)):
        raise InputError(
            "With this KIN, A1 and PX the orbit's annual parallax matters, and only DDK with a "
            "positive PX has it. Correct them, or refit with BINARY DDK."
        )
    if not _get(values, "SINI"):
        values["SINI"] = (Fraction(math.sin(i)),)
    frame = sky.ECLIPTIC if "ELONG" in values else sky.EQUATORIAL
    east, north = (moving * _get(values, name) * sky.MILLIARCSECOND / YEAR for name in frame[2:])
    _add(values, "A1DOT", x / math.tan(i) * (north * math.cos(node) - east * math.sin(node)))
    turning = (east * math.cos(node) + north * math.sin(node)) / math.sin(i)
    if "TASC" not in values:
        _add(values, "OMDOT", math.degrees(turning) * YEAR)
        return
    # ELL1 counts the phase from the node, so the turning of ω is part of its frequency.
    _add(values, "EPS1DOT", turning * _get(values, "EPS2"))
    _add(values, "EPS2DOT", -turning * _get(values, "EPS1"))
    faster = Fraction(turning / math.tau)
    if _get(values, "FB0"):
        _add(values, "FB0", faster)
    elif _get(values, "PB"):
        values["PB"] = (1 / (1 / values["PB"][0] + faster * DAY),)


def _keep_own_form(par: ParFile, values: Terms, model: str) -> None:
    """Of the ways to give the Shapiro delay, keep the model's own."""

    def has(name: str) -> bool:
        return bool(re.fullmatch(BINARY_TERMS[model], name))

    if _get(values, "KIN") and not has("KIN"):
        sine = Fraction(math.sin(math.radians(values.pop("KIN")[0])))
        values["SINI"] = values["SINI"] if _get(values, "SINI") else (sine,)
    if model == "DDS" and 0 < _get(values, "SINI") < 1 and not _get(values, "SHAPMAX"):
        values["SHAPMAX"] = (Fraction(-math.log1p(-_get(values, "SINI"))),)
    if has("SINI") and _get(values, "SHAPMAX") > 0 and not _get(values, "SINI"):
        values["SINI"] = (Fraction(-math.expm1(-_get(values, "SHAPMAX"))),)
    if model == "ELL1H" and _get(values, "H4") and _get(values, "STIGMA"):
        del values["STIGMA"]  # as TEMPO2 does
    inclined = any(_get(values, name) for name in ("KIN", "SHAPMAX", "STIGMA", "H4") if has(name))
    if inclined and _get(values, "SINI") and not has("SINI"):
        del values["SINI"]  # the same inclination twice
    carried = [*_CARRIED, "MTOT"] if _get(values, "OMDOT") else _CARRIED
    _leave_out(par, values, [name for name in carried if not has(name)])
