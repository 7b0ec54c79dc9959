"""The names that py5vec takes from par files, and their units. `unapplied` has all the others."""

import re
from fractions import Fraction

Terms = dict[str, tuple[Fraction, ...]]
SUN_SECONDS = 4.925490947641267e-6  # G M / c³, the unit of M2 and MTOT

ALIASES = {
    "RA": "RAJ", "DEC": "DECJ", "LAMBDA": "ELONG", "BETA": "ELAT", "PMLAMBDA": "PMELONG",
    "PMBETA": "PMELAT", "F": "F0", "E": "ECC", "XDOT": "A1DOT", "ECCDOT": "EDOT", "FB": "FB0",
    "STIG": "STIGMA", "VARSIGMA": "STIGMA", "DTHETA": "DTH", "E_2": "ECC_2", "E_3": "ECC_3",
    "WAVEOM": "WAVE_OM", "NHARM": "NHARMS", "JNAME": "PSRJ", "BNAME": "PSRB", "P": "P0",
    "PDOT": "P1", "E_1": "ECC", "XDOT1": "A1DOT",
    **{f"{name}_1": name for name in ("A1", "PB", "T0", "ECC", "OM")},
    **{name: f"{name}_1" for name in ("GLEP", "GLPH", "GLF0", "GLF1", "GLF0D", "GLTD")},
}  # fmt: skip

NAMES = ("PSRJ", "PSR", "PSRB", "NAME")
WORDS = (*NAMES, "BINARY", "EPHEM", "UNITS", "ECL", "K96", "PLANET_SHAPIRO")
# Numbers that do not enter the phase, but that the analysis uses. A file is good without a record.
RECORDS = ("START", "FINISH", "TRES", "DIST")
NOTES = (*RECORDS, "EPHVER", "H0", "COSIOTA", "IOTA", "PSI", "PHI0", "C21", "C22", "PHI21", "PHI22")
# Other forms of the terms below, which are converted to them or checked against them.
OTHER_FORMS = ("P0", "P1", "P2", "BRAKE", "WAVE_FREQ", "RAJD", "DECJD")
# TEMPO gives these in a small unit. A value above the threshold can only be in that unit.
SCALED = {
    **dict.fromkeys(("PBDOT", "XPBDOT", "A1DOT", "EDOT", "EPS1DOT", "EPS2DOT"), (1e-7, -12)),
    **dict.fromkeys(("DR", "DTH", "A0", "B0"), (1e-2, -6)),
    "P1": (1e-7, -15),
    "P2": (1e-7, -30),
}
# Terms whose value is two numbers.
PAIRS = re.compile(r"(WAVE|IFUNC)\d+|SIFUNC")
# The size of a glitch's recovery. Its time is GLTD, with the same endings.
RECOVERY = re.compile(r"GLF0D([2-9]?)_(\d+)")

EPOCH = re.compile(
    r"(P|POS|WAVE|WX|ORBWAVE_)EPOCH|T0(_[23])?|TASC|(GLEP|PWEP|PWSTART|PWSTOP|T0X|XR1|XR2)_\d+"
)
# The power of time in the unit of every other term.
_POWERS = {
    0: r"RAJ|DECJ|ELONG|ELAT|(ECC|OM)(_[23])?|EPS[12]|SINI|SHAPMAX|STIGMA|NHARMS|KIN|KOM|DR|DTH"
    r"|X?PBDOT|A1DOT|(GLPH|PWPH)_\d+|ORBWAVE[CS]\d+|SIFUNC",
    1: r"(A1|PB)(_[23])?|GAMMA|M2|MTOT|H3|H4|A0|B0|(GLTD[2-9]?|WXSIN|WXCOS|A1X)_\d+"
    r"|(WAVE|IFUNC)\d{1,4}",
    -1: r"PM(RA|DEC|ELONG|ELAT)|PX|X?OMDOT|EDOT|LNEDOT|EPS[12]DOT|(ORB)?WAVE_OM"
    r"|(GLF0D[2-9]?|WXFREQ)_\d+",
}
_DERIVATIVE = re.compile(r"(?:F|FB)(\d{1,2})|(?:GLF|PWF)([012])_\d+")


def power_of_time(name: str) -> int | None:
    """The power of seconds in a term's unit, or None for a name that is no such term."""
    if match := _DERIVATIVE.fullmatch(name):
        return -1 - int(match[1] or match[2])
    return next((power for power, names in _POWERS.items() if re.fullmatch(names, name)), None)


def is_term(name: str) -> bool:
    return bool(EPOCH.fullmatch(name)) or power_of_time(name) is not None


# IAU 2006 Resolution B3: TDB = TCB − L_B (TCB − T0) + TDB0.
_L_B = Fraction("1.550519768e-8")
_T0_MJD = Fraction("43144.0003725")
_TDB0_DAYS = Fraction("-6.55e-5") / 86400


def tdb_from_tcb(name: str, values: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
    """A term's values in TDB. The two scales are linear in each other, so the phase is the same."""

    def epoch(mjd: Fraction) -> Fraction:
        return mjd - _L_B * (mjd - _T0_MJD) + _TDB0_DAYS

    if EPOCH.fullmatch(name):
        return (epoch(values[0]),)
    scaled = tuple(value * (1 - _L_B) ** (power_of_time(name) or 0) for value in values)
    return (epoch(values[0]), scaled[1]) if name.startswith("IFUNC") else scaled
