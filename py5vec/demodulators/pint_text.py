"""A timing model as PINT must be told it."""

import re
from decimal import Context
from fractions import Fraction

from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import ECLIPTIC, EQUATORIAL
from py5vec.model.timing import terms
from py5vec.model.timing.binary_models import ANY_BINARY_TERM, BINARY_TERMS

_SPELLINGS = {"BT_PIECEWISE": "BT_piecewise", "ELL1K": "ELL1k"}
_FROM_MASSES = ("SINI", "OMDOT", "GAMMA", "PBDOT", "DR", "DTH")  # DDGR computes these itself
# PINT takes each of these as a sign of a whole component, which a zero does not describe.
_ONLY_IF_SET = re.compile(r"FB\d+|PB|X?PBDOT|H4|STIGMA|NHARMS|SINI|M2")
_RATES = ("PBDOT", "XPBDOT", "A1DOT", "EDOT")  # above 1e-7, PINT reads these in units of 1e-12
_GROUPS = re.compile(r"GL\w+|WAVE\w+|S?IFUNC\d*|WX\w+|PW\w+")


def _decimal(value: Fraction) -> str:
    return str(Context(prec=25).divide(value.numerator, value.denominator))


def _sexagesimal(value: Fraction) -> str:
    minutes, seconds = divmod(abs(value) * 3600, 60)
    return f"{'-' if value < 0 else ''}{minutes // 60}:{minutes % 60}:{float(seconds):.12f}"


def _is_used(pulsar: Pulsar, name: str) -> bool:
    if name in (EQUATORIAL if "ELONG" in pulsar.terms else ECLIPTIC) or _GROUPS.fullmatch(name):
        return False
    if not ANY_BINARY_TERM.fullmatch(name):
        return True
    if pulsar.binary is None or not re.fullmatch(BINARY_TERMS[pulsar.binary], name):
        return False
    if name.startswith("ORBWAVE"):
        return any(re.match(r"ORBWAVE[CS]", key) for key in pulsar.active_terms)
    if pulsar.binary == "DDGR" and name in _FROM_MASSES:
        return False
    return bool(pulsar.value(name)) or not _ONLY_IF_SET.fullmatch(name)


def _numbered(pulsar: Pulsar) -> terms.Terms:
    """The terms that come in numbered groups, each group whole and no number left out."""
    given, zero = pulsar.terms, (Fraction(0),)

    def group(label: str, *names: str) -> terms.Terms:
        return {name: given.get(f"{name}_{label}", zero) for name in names}

    def labels(prefix: str) -> list[str]:
        found = (re.fullmatch(rf"{prefix}_(\d+)", name) for name in pulsar.active_terms)
        return sorted({match[1] for match in found if match})

    glitches = [group(n, "GLEP", "GLPH", "GLF0", "GLF1", "GLF2") for n in pulsar.glitch_labels]
    glitches += [  # PINT has one recovery to a glitch, so each is a glitch of its own
        group(label, "GLEP") | {"GLF0D": (Fraction(size),), "GLTD": (Fraction(days),)}
        for label, size, days in pulsar.recoveries
    ]
    pieces = [
        group(label, "PWEP", "PWSTART", "PWSTOP", "PWPH", "PWF0", "PWF1", "PWF2")
        for label in labels("PW(?:PH|F.)")
    ]
    sines = [group(label, "WXFREQ", "WXSIN", "WXCOS") for label in labels("WX(?:SIN|COS)")]
    values = {
        f"{name}_{index:0{width}}": value
        for groups, width in ((glitches, 1), (pieces, 1), (sines, 4))
        for index, one in enumerate(groups, 1)
        for name, value in one.items()
    }
    if sines:
        values["WXEPOCH"] = given.get("WXEPOCH", given["PEPOCH"])
    if last := max((k for k, pair in pulsar.waves.items() if any(pair)), default=0):
        values |= {
            "WAVE_OM": given["WAVE_OM"],
            "WAVEEPOCH": given.get("WAVEEPOCH", given["PEPOCH"]),
        }
        waves = {int(name[4:]): given[name] for name in given if re.fullmatch(r"WAVE\d+", name)}
        values |= {f"WAVE{k}": waves.get(k, 2 * zero) for k in range(1, last + 1)}
    if nodes := sorted(given[name] for name in pulsar.active_terms if name.startswith("IFUNC")):
        values["SIFUNC"] = given["SIFUNC"]
        values |= {f"IFUNC{k}": node for k, node in enumerate(nodes, 1)}
    return values


def par_lines(pulsar: Pulsar) -> dict[str, str]:
    """The timing model alone, in TDB: the text after each name."""
    values = {name: value for name, value in pulsar.terms.items() if _is_used(pulsar, name)}
    values |= _numbered(pulsar)
    for prefix in ("F", "FB") if pulsar.value("FB0") else ("F",):  # PINT wants no order left out
        values |= {f"{prefix}{n}": (f,) for n, f in enumerate(pulsar.series(prefix))}
    values.setdefault("POSEPOCH", values["PEPOCH"])
    lines = {name: " ".join(map(_decimal, numbers)) for name, numbers in values.items()}
    for name, (value, *_) in values.items():
        if name in ("RAJ", "DECJ"):
            lines[name] = _sexagesimal(value / 15 if name == "RAJ" else value)
        elif name in ("EPS1DOT", "EPS2DOT") or (name in _RATES and abs(value) > 1e-7):
            lines[name] = _decimal(value * 10**12)
        elif name in ("SIFUNC", "NHARMS"):
            lines[name] = str(int(value))
    if "ELONG" in lines and "ECL" in pulsar.par.words:
        lines["ECL"] = pulsar.par.words["ECL"]
    if model := pulsar.binary:
        lines["BINARY"] = _SPELLINGS.get(model, model)
        needed = ("EPS1", "EPS2") if model.startswith("ELL1") else ("ECC", "OM")
        for name in (*needed, *{"ELL1H": ["H3"], "DDS": ["SHAPMAX"]}.get(model, ())):
            lines.setdefault(name, "0")
        if model.startswith("DD") and not pulsar.value("ECC"):
            lines["ECC"] = "1e-12"  # at exactly 0, PINT's DD models lose OM
        if model == "DDK":
            lines["K96"] = "N" if pulsar.par.words.get("K96", "Y")[0] in "NF0" else "Y"
    return lines
