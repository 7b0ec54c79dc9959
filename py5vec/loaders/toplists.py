"""The loudest templates of LAL's and PyFstat's searches, and a box round each.

These files have no errors. So each parameter that the search varied gets a half-width from what the
file says of that search: its prior, or else its steps and its coherence time.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, reading
from py5vec.model.candidate import ORBIT, PARAMETERS, SKY, WIDEST_ANGLE, Candidate
from py5vec.model.pulsar import EARTH_SPEED
from py5vec.textfile import NUMBER
from py5vec.texttable import read_columns

_TIME_OF_PERIASTRON, _STATISTIC = "periastron_gps", "statistic"
# LAL's names and PyFstat's, in lower case.
NAMES = {
    **dict.fromkeys(("freq", "f0"), "frequency"),
    **dict.fromkeys(("f1dot", "f1"), "spin_down"),
    **dict.fromkeys(("f2dot", "f2"), "second_spin_down"),
    **dict.fromkeys(("f3dot", "f3"), "third_spin_down"),
    **{name: name for name in ("alpha", "delta")},
    **dict.fromkeys(("orbitperiod", "period"), "period"),
    **dict.fromkeys(("orbitasini", "asini"), "asini"),
    **dict.fromkeys(("orbittp", "tp"), _TIME_OF_PERIASTRON),
    **dict.fromkeys(("orbitecc", "ecc"), "eccentricity"),
    **dict.fromkeys(("orbitargp", "argp"), "periastron"),
}
_STATISTICS = ("2f", "<2f>", "twof", "maxtwof", "mean2f", "sum2f")
_STEPS = 2  # of a search's grid, within which its loudest template is of the signal
_BINS = 1.5  # of a segment: in noise the peak can stray by half a bin, and most grids add as much
_WEAVE_STEP = 0.3  # bins of a segment in Weave's step of frequency, at its usual mismatch
_NORMAL_PRIOR = 3  # standard deviations
_NUMBER = rf"(?:np\.\w+\()?({NUMBER.pattern})"
_MOST_ROWS = 200_000  # of the loudest that are gathered, since a grid's file has every template


@dataclass
class Toplist:
    """`columns` have each template's parameters and statistic, by py5vec's names. `searched` are
    the parameters that the search varied. Of some of them the file tells `half_widths`."""

    path: Path
    columns: dict[str, np.ndarray]
    reference_gps: float | None
    searched: set[str] = field(default_factory=set)
    half_widths: dict[str, float] = field(default_factory=dict)
    lacks_coherence_time: bool = False

    def candidates(
        self, errors: Mapping[str, float], reference_gps: float | None, most: int
    ) -> tuple[list[Candidate], str]:
        """The loudest that are not within a louder one's box, and a note of what was chosen."""
        reference_gps = self.reference_gps or reference_gps
        if reference_gps is None:
            raise InputError(f"{self.path}: states no reference time. Give `reference_gps`.")
        columns = self._in_our_parameters()
        varied = {name for name, values in columns.items() if np.ptp(values) > 0}
        is_too_narrow = self.lacks_coherence_time and "frequency" not in errors
        errors = self.half_widths | dict(errors)
        names, table = list(columns), np.column_stack(list(columns.values()))
        order = np.argsort(-self.columns.get(_STATISTIC, np.zeros(len(table))), kind="stable")
        widths = np.array([errors.get(name, 0.0) for name in names])
        found = []
        for rank, row in enumerate(_distinct(table[order[:_MOST_ROWS]], widths, most), 1):
            values = {"spin_down": 0.0} | dict(zip(names, row.tolist(), strict=True))
            name = f"{re.sub(r'[^A-Za-z0-9+._-]', '_', self.path.stem)[:50]}-{rank}"
            try:
                found.append(Candidate(name, reference_gps, values, errors))
            except InputError as fault:
                raise InputError(f"{self.path}, template {rank}: {fault}") from None
        box = ", ".join(f"{name} {error:.2g}" for name, error in errors.items() if error)
        chosen = f"{len(found):,} distinct candidates are taken from its {len(table):,} templates"
        note = f"{self.path}: {chosen}. The half-widths are: {box or 'none'}."
        if held := [name for name in PARAMETERS if name in (self.searched | varied) - set(errors)]:
            note += (
                f" Its search varied {' and '.join(held)}, but it does not say how finely, so each "
                "is held, and a signal could be lost. Give half-widths under `errors`."
            )
        if is_too_narrow:
            note += (
                " It does not state its coherence time, so those are only two steps of its grid, "
                "and a signal could lie beyond them. Give half-widths under `errors`."
            )
        return found, note

    def _in_our_parameters(self) -> dict[str, np.ndarray]:
        columns = dict(self.columns)
        if not np.all(np.isfinite(list(columns.values()))):
            raise InputError(f"{self.path}: holds NaN or an infinity. Make the file again.")
        if columns.get("third_spin_down", np.zeros(1)).any():
            raise InputError(f"{self.path}: has a third spin-down. py5vec follows up only two.")
        if columns.get("asini", np.zeros(1)).any() and {"period", _TIME_OF_PERIASTRON} <= set(
            columns
        ):
            columns.setdefault("periastron", np.zeros(len(columns["period"])))  # as in LAL
            since_node = columns["periastron"] * columns["period"] / math.tau
            columns["ascending_node_gps"] = columns[_TIME_OF_PERIASTRON] - since_node
        if "asini" not in columns:  # so LAL took it as 0, whatever else of an orbit was given
            columns = {name: values for name, values in columns.items() if name not in ORBIT}
        return {name: columns[name] for name in PARAMETERS if name in columns}

    def hold(self, name: str, value: float) -> None:
        """For a parameter that the header gives, in place of a column."""
        count = len(next(iter(self.columns.values())))
        self.columns.setdefault(name, np.full(count, value))

    def allow(self, name: str, half_width: float) -> None:
        name = "ascending_node_gps" if name == _TIME_OF_PERIASTRON else name
        if name in SKY:
            half_width = min(half_width, WIDEST_ANGLE)
        self.searched.add(name)
        self.half_widths[name] = max(half_width, self.half_widths.get(name, 0.0))

    def allow_for_segments(self, coherence: float, start: float, span: float) -> None:
        """The half-widths within which segments of that length place a signal."""
        hertz = _BINS / coherence
        from_middle = abs((self.reference_gps or start) - start - span / 2)
        by_term = {"spin_down": 2 * hertz / span, "second_spin_down": 8 * hertz / span**2}
        own = {name: width for name, width in by_term.items() if name in self.searched}
        # An error of a derivative in the middle of the data grows on the way to the reference time.
        first, second = own.get("spin_down", 0.0), own.get("second_spin_down", 0.0)
        widths = own | {"frequency": hertz + first * from_middle + second * from_middle**2 / 2}
        widths["spin_down"] = first + second * from_middle
        angle = hertz / (EARTH_SPEED * float(np.median(self.columns["frequency"])))
        for name, width in (widths | dict.fromkeys(SKY, angle)).items():
            if name in self.searched:
                self.allow(name, width)


def _distinct(templates: np.ndarray, widths: np.ndarray, most: int) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    while len(templates) and len(kept) < most:
        kept.append(templates[0])
        templates = templates[np.any(np.abs(templates - templates[0]) > widths, axis=1)]
    return kept


def is_fits(head: bytes) -> bool:
    return head.startswith(b"SIMPLE  =")


def read_weave(path: Path) -> Toplist:
    """The first toplist in the output of lalpulsar_Weave."""
    from astropy.io import fits
    from astropy.time import Time

    with reading(path, "the output of lalpulsar_Weave"), fits.open(path) as file:
        about = file[0].header
        tables = [part.data for part in file[1:] if part.name.lower().endswith("_toplist")]
        if not tables or not len(tables[0]):
            raise InputError(f"{path}: holds no toplist. Give the output of lalpulsar_Weave.")
        columns = _named({name: tables[0][name] for name in tables[0].names}, path)
        reference = float(round(Time(about["DATE-OBS"], scale="utc").gps, 6))
        toplist = Toplist(path, columns, reference)
        for name in ("freq", "f1dot", "f2dot"):
            if about.get(f"SEMIPARAM MAX{name}", 0) > about.get(f"SEMIPARAM MIN{name}", 0):
                toplist.searched.add(NAMES[name])
        if about["SEMIPARAM SKYAREA"] > 0:
            toplist.searched |= set(SKY)
        if coherence := about["DFREQ"] and _WEAVE_STEP / about["DFREQ"]:
            span = coherence * about["NSEGMENT"]
            toplist.allow_for_segments(coherence, reference - span / 2, span)
    return toplist


def read_text_output(text: str, path: Path) -> Toplist | None:
    """None if neither LAL nor PyFstat wrote it."""
    header = "\n".join(re.findall(r"(?m)^[%#].*", text[:200_000]))
    is_pyfstat = bool(re.search(r"(?m)^# PyFstat: ", header))
    is_lal = bool(re.search(r"(?im)^%%\s*(LALPulsar:|freq\s+alpha\s+delta\b)", header))
    if not (is_pyfstat or is_lal):
        return None
    # Either program also writes its one best template, as lines of `key = value`.
    pairs = re.findall(rf"(?m)^(\w+)\s*=\s*({NUMBER.pattern})\s*;?\s*$", text[:200_000])
    values = {key: np.array([float(value)]) for key, value, *_ in pairs}
    columns = _named(values or _under_the_last_comment(text, path), path)
    reference = _stated(r"\b(?:refTime|tref)'?\s*[=:]\s*", text[:200_000])
    toplist = Toplist(path, columns, reference)
    if is_pyfstat:
        _read_pyfstat_header(toplist, header)
    else:
        _read_lal_header(toplist, header)
    return toplist


def _under_the_last_comment(text: str, path: Path) -> dict[str, np.ndarray]:
    heading = re.search(r"(?m)^[%#]+(.*)\n\s*[-+.\d]", text)
    table = read_columns(text, path)
    names = heading[1].split() if heading else []
    if len(names) != table.shape[1]:
        raise InputError(
            f"{path}: has {table.shape[1]} columns, and the comment above them names {len(names)}. "
            "Mend that line."
        )
    return dict(zip(names, table.T, strict=True))


def _named(columns: Mapping[str, np.ndarray], path: Path) -> dict[str, np.ndarray]:
    """By py5vec's names. A file of transients or of glitches has parameters that would be lost."""
    found: dict[str, np.ndarray] = {}
    for given, values in columns.items():
        name = given.lower()
        if name.startswith(("transient_", "tglitch", "delta_f")):
            raise InputError(f"{path}: has {given}. py5vec follows up only steady signals.")
        if name in NAMES or name in _STATISTICS:
            found.setdefault(NAMES.get(name, _STATISTIC), np.asarray(values, float))
    if not found:
        raise InputError(
            f"{path}: has no column of a signal's parameters. Give a list of templates."
        )
    return found


def _stated(before: str, header: str) -> float | None:
    """The number that follows a pattern."""
    found = re.search(before + _NUMBER, header)
    return float(found[1]) if found else None


def _read_lal_header(toplist: Toplist, header: str) -> None:
    """From the command line, which ComputeFstatistic_v2 and HierarchSearchGCT both record."""

    def option(name: str) -> float | None:
        return _stated(rf"(?i)--{name}[= ]", header)

    for given, name in NAMES.items():
        if option(f"{given}Band"):
            if name not in toplist.columns:
                raise InputError(
                    f"{toplist.path}: its search varied {given}, but the list has no such column. "
                    "Give the file of --outputLoudest, or a table of py5vec's own columns."
                )
            toplist.allow(name, _STEPS * (option(f"d{given}") or 0.0))
        elif (value := option(given)) is not None:
            toplist.hold(name, value)
    if re.search(r"--(skyRegion=\S*(allsky|\),\s*\()|gridFile|skyGridFile)", header):
        toplist.searched |= set(SKY)
    toplist.searched.add("frequency")
    start = _stated(r"GPS starttime\s*=\s*", header) or toplist.reference_gps
    span = _stated(r"Total time spanned\s*=\s*", header)
    coherence = option("tStack") or span
    span = span or (coherence or 0) * (option("nStacksMax") or 0)
    if start and coherence and span and "frequency" in toplist.columns:
        toplist.allow_for_segments(coherence, start, span)
    else:
        toplist.lacks_coherence_time = True
    toplist.half_widths = {name: width for name, width in toplist.half_widths.items() if width}


def _read_pyfstat_header(toplist: Toplist, header: str) -> None:
    """From the search's options, which are printed as a dictionary. It is matched, never run."""
    text = " ".join(header.replace("#", " ").split())
    for given, name in NAMES.items():
        prior = re.search(rf"(?i)'{given}': \{{([^}}]*)\}}", text)
        step = _stated(rf"(?i)'{given}s': [\[(][^,\])]*\)?,[^,\])]*\)?, ", text)
        if prior:
            lower, upper, scale = (
                _stated(f"'{key}': ", prior[1]) for key in ("lower", "upper", "scale")
            )
            toplist.searched.add(name)
            if lower is not None and upper is not None:
                toplist.allow(name, (upper - lower) / 2)
            elif scale:
                toplist.allow(name, _NORMAL_PRIOR * scale)
        elif step and name in toplist.columns and np.ptp(toplist.columns[name]) > 0:
            toplist.allow(name, _STEPS * step)
        elif (value := _stated(rf"(?i)'{given}': ", text)) is not None:
            toplist.hold(name, value)
