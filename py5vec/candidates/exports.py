"""A survivor's parameters as LAL's programs and PyFstat take them, and the check with PyFstat."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from py5vec.errors import InputError
from py5vec.model.candidate import Candidate
from py5vec.model.times import DAY
from py5vec.model.timing.retiming import with_errors
from py5vec.textfile import NUMBER, read_text

# PyFstat's name for each parameter, and LAL's.
_LAL_NAMES = {
    "tref": "refTime",
    "F0": "Freq",
    "F1": "f1dot",
    "F2": "f2dot",
    "Alpha": "Alpha",
    "Delta": "Delta",
    "asini": "orbitasini",
    "period": "orbitPeriod",
    "tp": "orbitTp",
    "ecc": "orbitEcc",
    "argp": "orbitArgp",
}
# A par file's name for each parameter, and its units in one of ours. It has half the wave's
# frequency, and the errors of a position in seconds of time and of arc.
_IN_A_PAR = {
    "frequency": ("F0", 1 / 2),
    "spin_down": ("F1", 1 / 2),
    "second_spin_down": ("F2", 1 / 2),
    "alpha": ("RAJ", DAY / math.tau),
    "delta": ("DECJ", 3600 * 360 / math.tau),
    "period": ("PB", 1 / DAY),
    "asini": ("A1", 1.0),
    "eccentricity": ("ECC", 1.0),
    "periastron": ("OM", 360 / math.tau),
}
_ALWAYS = ("tref", "F0", "F1", "F2", "Alpha", "Delta", "twoF")
_CAUTION = "A search of these values alone does not count the trials that found them."
_NOT_IN_A_TEMPLATE = ("glitch", "wander", "calibration", "line")  # of the freedoms


def _as_pyfstat(best: Candidate) -> dict[str, float]:
    values = {
        "tref": best.reference_gps,
        "F0": best.value("frequency"),
        "F1": best.value("spin_down"),
        "F2": best.value("second_spin_down"),
        "Alpha": best.value("alpha"),
        "Delta": best.value("delta"),
    }
    if orbit := best.orbit:
        values |= {"asini": orbit.asini, "period": orbit.period, "tp": orbit.periastron_gps}
        values |= {"ecc": orbit.eccentricity, "argp": orbit.periastron % math.tau}
    return values


def par_text(best: Candidate, sigmas: Mapping[str, float]) -> str:
    """`sigmas` are the errors of the parameters that were searched."""
    errors = {key: sigmas[name] * unit for name, (key, unit) in _IN_A_PAR.items() if name in sigmas}
    if best.orbit and {"ascending_node_gps", "periastron"} & sigmas.keys():
        of_periastron = sigmas.get("periastron", 0) / best.orbit.angular_frequency
        errors["T0"] = math.hypot(sigmas.get("ascending_node_gps", 0), of_periastron) / DAY
    return f"# {_CAUTION}\n{with_errors(best.par_text(), errors)}"


def _what_is_left_out(two_f: float | None, freed: Sequence[str]) -> list[str]:
    """Comments on why another program will find a lower 2F at these values."""
    if two_f is None:
        return ["# Its frequency wanders, and this is one steady template near its path."]
    if lacking := [name for name in freed if name in _NOT_IN_A_TEMPLATE]:
        return [
            f"# This template lacks what else was fitted ({', '.join(lacking)}), so 2F differs."
        ]
    return []


def lal_text(best: Candidate, two_f: float | None, freed: Sequence[str] = ()) -> str:
    """A configuration file of lalpulsar_ComputeFstatistic_v2. A path has no `two_f`."""
    found = "" if two_f is None else f"py5vec finds 2F = {two_f:.1f}. "
    lines = [
        *_what_is_left_out(two_f, freed),
        f"# {found}{_CAUTION} To check it:",
        "# lalpulsar_ComputeFstatistic_v2 @THIS_FILE --DataFiles='SFTS' --outputLoudest=best.txt",
    ]
    for name, value in _as_pyfstat(best).items():
        is_gps = name in ("tref", "tp")  # which LAL reads only without an exponent
        lines.append(
            f"{_LAL_NAMES[name]} = {value:.9f}" if is_gps else f"{_LAL_NAMES[name]} = {value!r}"
        )
    return "\n".join([*lines, ""])


def pyfstat_text(best: Candidate, two_f: float | None, freed: Sequence[str] = ()) -> str:
    """As PyFstat writes its own best template, and as `pyfstat.utils.read_par` reads it."""
    lines = [*_what_is_left_out(two_f, freed), f"# {_CAUTION}"]
    values = _as_pyfstat(best)
    if two_f is not None:
        lines += ["# To check them: py5vec crosscheck THIS_FILE 'SFTS'"]
        values["twoF"] = float(two_f)
    lines += [f"{name} = {value!r}" for name, value in values.items()]
    return "\n".join([*lines, ""])


def cross_check(path: Path, sfts: str) -> tuple[float, float]:
    """The 2F in a file of `pyfstat_text`, and the one that PyFstat finds in some SFTs."""
    text = read_text(path, "survivor's file for PyFstat")
    pairs = re.findall(rf"(?m)^\s*(\w+)\s*=\s*({NUMBER.pattern})\s*$", text)
    given = {name: float(value) for name, value, *_ in pairs if name in (*_LAL_NAMES, "twoF")}
    lacking = [name for name in _ALWAYS if name not in given]
    if lacking == ["twoF"]:
        raise InputError(f"{path}: has no twoF. A signal that wanders has no coherent 2F to check.")
    if lacking:
        raise InputError(
            f"{path}: has no {lacking[0]}. Give a survivor's file that ends in .pyfstat."
        )
    try:
        import pyfstat
    except ImportError:
        raise InputError(
            "PyFstat is not installed. In py5vec's folder, run: "
            "pip install -c envs/requirements.txt '.[pyfstat]'"
        ) from None
    ours, reference = given.pop("twoF"), given.pop("tref")
    try:
        statistic = pyfstat.ComputeFstat(
            tref=reference,
            sftfilepattern=sfts,
            binary="asini" in given,
            search_ranges={name: [value] for name, value in given.items()},
        )
        return ours, float(statistic.get_fullycoherent_twoF(params=given))
    except (OSError, RuntimeError, ValueError) as fault:
        raise InputError(
            f"{sfts}: PyFstat cannot search them ({fault}). Give a pattern of SFTs that hold the "
            "survivor's band, and that are short enough for any orbit."
        ) from None
