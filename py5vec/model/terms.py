"""The vocabulary of par files. A name that is not here is refused, so none is dropped unseen."""

import re
from fractions import Fraction

ALIASES = {
    "RA": "RAJ", "DEC": "DECJ", "LAMBDA": "ELONG", "BETA": "ELAT", "PMLAMBDA": "PMELONG",
    "PMBETA": "PMELAT", "F": "F0", "E": "ECC", "XDOT": "A1DOT", "ECCDOT": "EDOT", "FB": "FB0",
    "STIG": "STIGMA", "VARSIGMA": "STIGMA", "DTHETA": "DTH", "E_2": "ECC_2", "E_3": "ECC_3",
    "WAVEOM": "WAVE_OM",
}  # fmt: skip

NAMES = ("PSRJ", "PSR", "PSRB", "NAME")
WORDS = (*NAMES, "BINARY", "EPHEM", "UNITS", "ECL", "K96", "PLANET_SHAPIRO")
# Numbers that do not enter the phase, but that the analysis uses.
NOTES = ("START", "FINISH", "TRES", "DIST", "EPHVER", "H0", "COSIOTA", "IOTA", "PSI", "PHI0")
# By TEMPO's convention these are in units of 1e-12 when they exceed 1e-7.
SCALED = ("PBDOT", "XPBDOT", "A1DOT", "EDOT", "EPS1DOT", "EPS2DOT")
# Terms whose value is two numbers.
PAIRS = re.compile(r"(WAVE|IFUNC)\d+|SIFUNC")

EPOCH = re.compile(
    r"(P|POS|WAVE|WX|ORBWAVE_)EPOCH|T0(_[23])?|TASC|(GLEP|PWEP|PWSTART|PWSTOP|T0X|XR1|XR2)_\d+"
)
# The power of time in the unit of every other term.
_POWERS = {
    0: r"RAJ|DECJ|ELONG|ELAT|(ECC|OM)(_[23])?|EPS[12]|SINI|SHAPMAX|STIGMA|NHARMS|KIN|KOM|DR|DTH"
    r"|X?PBDOT|A1DOT|(GLPH|PWPH)_\d+|ORBWAVE[CS]\d+|SIFUNC",
    1: r"(A1|PB)(_[23])?|GAMMA|M2|MTOT|H3|H4|A0|B0|(GLTD|WXSIN|WXCOS|A1X)_\d+|(WAVE|IFUNC)\d+",
    -1: r"PM(RA|DEC|ELONG|ELAT)|PX|X?OMDOT|EDOT|LNEDOT|EPS[12]DOT|(ORB)?WAVE_OM"
    r"|(GLF0D|WXFREQ)_\d+",
}
_DERIVATIVE = re.compile(r"(?:F|FB)(\d{1,2})|(?:GLF|PWF)([012])_\d+")

# Radio propagation, instrumental offsets, noise models, fit records and catalogue notes: none of
# them moves the phase of a gravitational wave by more than a constant.
IRRELEVANT = re.compile(
    r"DM.*|CM.*|FD.*|SW.*|NE_SW.*|SOLARN0\d?|TN.*|T2E.*|RN(AMP|IDX)|(EFAC|EQUAD|ECORR).*|PL.*NOISE"
    r"|JUMP.*|PHOFF|TZR.*|CLK|CLOCK|TIMEEPH|T2CMETHOD|CORRECT_TROPOSPHERE|DIA?LATEFREQ|IPM|RM|NTOA"
    r"|CHI2R?|NITS|MODE|INFO|IBOOT|NPRNT|NDDM|TRACK|TEMPO1|EPH_FILE|EOP_FILE|COORD"
    r"|EXPDIP.*|CHROMGAUSS.*|NE1AU|WEIGHT"
    r"|DIST_.*|S\d+|W[15]0|SPINDX|TAU_SC|ASSOC|SURVEY|TYPE|NGLT|BINCOMP|PMRV|RAJD|DECJD|GL|GB"
    r"|[CQ]2[12]|PHI2[12]|I[23]1|COSTHETA|THETA|HPLUS|HCROSS|APLUS|ACROSS"
)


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
