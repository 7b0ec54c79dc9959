"""Whether a heterodyned file was made for this pulsar, detector and timing model."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from py5vec.errors import InputError, warn
from py5vec.loaders.request import Request
from py5vec.model.detectors import require_detector
from py5vec.model.pulsar import Pulsar
from py5vec.model.target import is_stand_in
from py5vec.model.timing import parfile, terms


def identify(
    path: Path,
    found_detector: str | None,
    found_name: str | None,
    found_harmonic: float | None,
    request: Request | None,
) -> dict[str, Any]:
    """Whose data a file holds. What it does not record cannot be checked against the request."""
    if request is None:
        found = {"detector": found_detector or "unknown", "pulsar": found_name or "unknown"}
        return found | {"harmonic": float(found_harmonic or 2)}
    pulsar, detector, harmonic = request.pulsar, request.detector, request.harmonic
    require_detector(found_detector or detector, detector, path)
    # A source's data are heterodyned again, whichever star's phase they have lost.
    if found_name and not pulsar.is_called(found_name) and not is_stand_in(pulsar):
        raise InputError(
            f"{path}: heterodyned for pulsar {found_name}, not {pulsar.name}. "
            "Use {pulsar} in the data pattern, or an override, to pick each pulsar's own files."
        )
    if found_harmonic and abs(found_harmonic - harmonic) > 1e-9:
        raise InputError(
            f"{path}: heterodyned at {found_harmonic:g} times the spin frequency, not "
            f"{harmonic:g}. Set `harmonic` to match, or use other files."
        )
    if not found_harmonic and not request.names_harmonic:
        warn(
            f"{path}: does not record its harmonic, and is taken as heterodyned at {harmonic:g} "
            "times the spin frequency. Most such files are at twice it, and every frequency here "
            "would then be wrong. If it is right, put {harmonic} in the configuration's pattern."
        )
    return {"detector": detector, "pulsar": pulsar.name, "harmonic": harmonic}


def command_line(header: str) -> dict[str, str]:
    """The options of LALSuite's heterodyne program, which copies them into a comment as typed."""
    number = r"[+-]?\.?\d\S*"
    options = {
        "ifo": ("i|-if|-ifo", r"[A-Z]\d"),
        "pulsar": ("p|-pu|-pul|-puls|-pulsa|-pulsar", r"(?:(?<=[ =])\w|[JB\d])\S*"),
        "heterodyne-flag": (r"z|-het[a-z-]*", number),
        "freq-factor": (r"m|-fr[a-z-]*", number),
    }
    found = {}
    for name, (spelt, value) in options.items():
        if given := re.findall(rf"(?<![\w/-])-(?:{spelt})[ \t=]*[\"']?({value})", header):
            found[name] = given[-1].strip("\"'")
    return found


def require_corrections(
    path: Path, about: Mapping[str, Any], pulsar: Pulsar, end: float
) -> tuple[str, ...]:
    """Return any flags."""
    needed = {
        "include_ssb": True,
        "include_bsb": pulsar.binary is not None,
        "include_glitch": any(
            re.match("GLF", name) and pulsar.epoch(f"GLEP_{name.partition('_')[2]}") < end
            for name in pulsar.active_terms
        ),
        "include_fitwaves": bool(pulsar.waves),
    }
    if lost := [name for name in pulsar.active_terms if re.match("ORBWAVE|IFUNC|WX|PW", name)]:
        warn(
            f"{path}: {pulsar.source} has {', '.join(lost[:3])}, which cwinpy drops without a word "
            "unless it ran TEMPO2. The signal may be lost from these data."
        )
    for flag in (flag for flag, need in needed.items() if need):
        if flag not in about:
            warn(f"{path}: {flag} is not recorded; the data are taken as fully corrected.")
        elif not about[flag]:
            raise InputError(
                f"{path}: {flag} is false, so the data are not fully corrected for "
                f"{pulsar.name}. Finish the heterodyne with that correction."
            )
    return ("other_model",) if lost else ()


def differences(first: parfile.ParFile, second: parfile.ParFile) -> list[str]:
    """The terms in which two timing models differ."""
    choices = [(par.units, par.ephemeris, par.words.get("BINARY")) for par in (first, second)]
    different = [
        key for key, a, b in zip(("UNITS", "EPHEM", "BINARY"), *choices, strict=True) if a != b
    ]
    for key in filter(terms.is_term, sorted(first.numbers.keys() | second.numbers.keys())):
        a, b = first.note(key), second.note(key)
        # cwinpy prints its doubles again after converting their units.
        tolerance = 1e-14 if key == "F0" or terms.EPOCH.fullmatch(key) else 1e-10
        if abs(a - b) > tolerance * abs(b):
            different.append(key)
    return different


def timing_of(path: Path, stored: str, request: Request | None) -> dict[str, str]:
    """A series' `par` and `stored_par`, given the par file that its own file records, if any."""
    if request is None:
        return {}
    pulsar, model = request.pulsar, parfile.parse(stored)
    if is_stand_in(pulsar):
        removed = stored if model.numbers else request.stored_par
        if not removed:
            raise InputError(
                f"{path}: does not record the timing model that it was heterodyned with, so its "
                f"frequencies are unknown. For {pulsar.name}, name that par file under `par`, "
                "beside `files`."
            )
        return {"par": pulsar.text, "stored_par": removed}
    if not model.numbers or not (different := differences(model, pulsar.par)):
        return {"par": pulsar.text, "stored_par": ""}
    warn(
        f"{path}: heterodyned with a timing model that differs from {pulsar.source} in "
        f"{', '.join(different)}. The results hold for the model in the data file."
    )
    return {"par": pulsar.text, "stored_par": stored}
