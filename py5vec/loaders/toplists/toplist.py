"""What every reader gives: the templates in their search's own order, and how it searched."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.model.candidate import (
    ORBIT,
    PARAMETERS,
    SKY,
    SPIN,
    WIDEST_ANGLE,
    Candidate,
    EarlierSearch,
)
from py5vec.model.pulsar import EARTH_SPEED
from py5vec.model.times import DAY, YEAR
from py5vec.texttable import read_columns

Columns = dict[str, np.ndarray]

NODE, TIME_OF_PERIASTRON = "ascending_node_gps", "periastron_gps"
_HIGHER_SPIN_DOWN = re.compile(r"f([3-9]|1\d)(dot)?")
# LAL's names and PyFstat's, in lower case.
NAMES = {
    **dict.fromkeys(("freq", "f0"), "frequency"),
    **dict.fromkeys(("f1dot", "f1"), "spin_down"),
    **dict.fromkeys(("f2dot", "f2"), "second_spin_down"),
    **dict.fromkeys(("f3dot", "f3"), "third_spin_down"),
    **{name: name for name in SKY},
    **dict.fromkeys(("orbitperiod", "period"), "period"),
    **dict.fromkeys(("orbitasini", "asini"), "asini"),
    **dict.fromkeys(("orbittp", "tp"), TIME_OF_PERIASTRON),
    **dict.fromkeys(("orbitecc", "ecc"), "eccentricity"),
    **dict.fromkeys(("orbitargp", "argp"), "periastron"),
}
STEPS = 2  # of a search's grid, on each side, which the least box spans
_BINS = 1.5  # of a segment: in noise the peak can stray by half a bin, and most grids add as much
_MOST_ROWS = 200_000  # of the loudest that are gathered, since a grid's file has every template
_ROUNDING = 1e-12  # of a value, by which a program's changes of coordinates can move it
_MANY_ROWS = 100  # more than the loudest templates of one signal that share a place in the sky


@dataclass
class Toplist:
    """`columns` have each template's parameters, by py5vec's names, with the best template first.

    `varied` are the parameters that the header says were searched. Of some it tells the `least`
    half-width of a box, and the width of the whole range, which is the `widest`. `search` has what
    it tells of the segments.
    """

    path: Path
    columns: Columns
    reference_gps: float | None
    search: EarlierSearch
    varied: set[str] = field(default_factory=set)
    least: dict[str, float] = field(default_factory=dict)
    widest: dict[str, float] = field(default_factory=dict)

    def candidates(
        self, errors: Mapping[str, float], reference_gps: float | None, most: int
    ) -> tuple[list[Candidate], str]:
        """The loudest that are not within a louder one's half-widths, and a note of what was
        chosen. `errors` take the place of the search's own half-widths."""
        reference_gps = self.reference_gps or reference_gps
        if reference_gps is None:
            raise InputError(f"{self.path}: states no reference time. Give `reference_gps`.")
        columns = self.parameters()
        varied = self._varied_among(columns)
        least = {name: self.least[name] for name in varied if self.least.get(name)}
        rough = self.rough_half_widths()
        for name in set(varied) & set(rough):
            if self.search.coherence or name not in least:
                least[name] = max(rough[name], least.get(name, 0.0))
        search = self._search_of([name for name in varied if name not in errors])
        errors = {name: _at_most_a_turn(name, width) for name, width in least.items()} | {**errors}
        errors = {name: errors[name] for name in PARAMETERS if name in errors}

        names, table = list(columns), np.column_stack(list(columns.values()))
        widths = np.array([errors.get(name, 0.0) for name in names])
        widths = np.maximum(widths, _ROUNDING * np.abs(table[0]))
        stem = re.sub(r"[^A-Za-z0-9+._-]", "_", self.path.stem)[:50]
        found = []
        for rank, row in enumerate(_distinct(table[:_MOST_ROWS], widths, most), 1):
            values = {"spin_down": 0.0} | dict(zip(names, row.tolist(), strict=True))
            try:
                found.append(Candidate(f"{stem}-{rank}", reference_gps, values, errors, search))
            except InputError as fault:
                raise InputError(f"{self.path}, template {rank}: {fault}") from None
        chosen = f"{len(found):,} distinct candidates are taken from its {len(table):,} templates"
        return found, f"{self.path}: {chosen}. {_describe(errors, search)}"

    def parameters(self) -> Columns:
        """The columns that a `Candidate` has."""
        columns = dict(self.columns)
        if "frequency" not in columns:
            raise InputError(f"{self.path}: has no frequencies. Give a list of templates.")
        if not np.all(np.isfinite(list(columns.values()))):
            raise InputError(f"{self.path}: holds NaN or an infinity. Make the file again.")
        if columns.get("third_spin_down", np.zeros(1)).any():
            raise InputError(f"{self.path}: has a third spin-down. py5vec follows up only two.")
        if not columns.get("asini", np.zeros(1)).any():  # whatever else of an orbit was given
            columns = {name: values for name, values in columns.items() if name not in ORBIT}
        elif {"period", TIME_OF_PERIASTRON} <= set(columns):
            columns.setdefault("periastron", np.zeros(len(columns["period"])))  # as in LAL
            since_node = columns["periastron"] * columns["period"] / math.tau
            columns[NODE] = columns[TIME_OF_PERIASTRON] - since_node
        return {name: columns[name] for name in PARAMETERS if name in columns}

    def _varied_among(self, columns: Columns) -> list[str]:
        varied = self.varied | {name for name, values in columns.items() if varies(values)}
        if "periastron" in varied:  # which moves the node, at a given time of periastron
            varied.add(NODE)
        return [name for name in columns if name in varied]

    def _search_of(self, varied: Sequence[str]) -> EarlierSearch | None:
        widest = {name: self.widest[name] for name in varied if name in self.widest}
        return replace(self.search, varied=tuple(varied), widest=widest) if varied else None

    def rough_half_widths(self) -> dict[str, float]:
        """Those that move the frequency by a bin or two. The metric will widen them, so where the
        file is silent they are for long data."""
        search = self.search
        coherence = search.coherence or DAY
        span = search.end - search.start if search.start and search.end else YEAR
        hertz = _BINS / coherence
        of_spin = dict(zip(SPIN, (hertz, 2 * hertz / span, 8 * hertz / span**2), strict=True))
        angle = hertz / (EARTH_SPEED * max(1.0, float(np.median(self.columns["frequency"]))))
        widths = of_spin | dict.fromkeys(SKY, min(angle, WIDEST_ANGLE))
        return {name: min(width, self.widest.get(name, math.inf)) for name, width in widths.items()}

    def hold(self, name: str, value: float) -> None:
        """For a parameter that the header gives, in place of a column."""
        count = len(next(iter(self.columns.values())))
        self.columns.setdefault(name, np.full(count, value))

    def vary(self, name: str, *, step: float = 0.0, width: float = 0.0) -> None:
        """The search varied it, perhaps in such a `step` and over a range of such a `width`."""
        name = NODE if name == TIME_OF_PERIASTRON else name
        self.varied.add(name)
        self.least[name] = max(STEPS * abs(step), self.least.get(name, 0.0))
        if width:
            self.widest[name] = abs(width)

    def vary_unless_clearly_held(self, names: Iterable[str]) -> None:
        """Where the header is silent. A few templates may share a value that was searched."""
        for name in set(names) & set(self.columns):
            values = self.columns[name]
            if len(values) < _MANY_ROWS and (name in SKY or values.any()):
                self.vary(name)


def varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def _at_most_a_turn(name: str, half_width: float) -> float:
    return min(half_width, math.pi) if name in (*SKY, "periastron") else half_width


def _distinct(templates: np.ndarray, widths: np.ndarray, most: int) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    while len(templates) and len(kept) < most:
        kept.append(templates[0])
        templates = templates[np.any(np.abs(templates - templates[0]) > widths, axis=1)]
    return kept


def _describe(errors: Mapping[str, float], search: EarlierSearch | None) -> str:
    box = ", ".join(f"{name} {error:.2g}" for name, error in errors.items() if error) or "none"
    if not search:
        return f"The half-widths are: {box}."
    if search.coherence:
        segments = f"segments of {search.coherence / DAY:.3g} days"
    elif search.segments == 1:
        segments = "one segment"
    else:
        segments = f"the data in {search.segments} segments"
    return (
        f"Each box is from the metric of {', '.join(search.varied)}, for {segments}. "
        f"The least half-widths are: {box}."
    )


def ranked(table: Mapping[str, np.ndarray], by: Sequence[str], path: Path) -> Columns:
    """The parameters of a program's own `table`, whose names are in lower case. The best template
    is first, by those statistics that it has. The second decides where the first is equal."""
    found: Columns = {}
    for name, values in table.items():
        ours = "third_spin_down" if _HIGHER_SPIN_DOWN.fullmatch(name) else NAMES.get(name)
        if ours and not (ours in found and found[ours].any()):
            found[ours] = np.asarray(values, float)
    if not found:
        raise InputError(
            f"{path}: has no column of a signal's parameters. Give a list of templates."
        )
    statistics = [-np.asarray(table[name], float) for name in reversed(by) if name in table]
    order = np.lexsort(statistics) if statistics else slice(None)
    return {name: values[order] for name, values in found.items()}


def under_heading(heading: str, text: str, path: Path) -> Columns:
    """The rows of numbers in a text, by the words of its `heading` in lower case."""
    names, table = heading.lower().split(), read_columns(text, path)
    if len(names) != table.shape[1]:
        raise InputError(
            f"{path}: has {table.shape[1]} columns, and the comment above them names {len(names)}. "
            "Mend that line."
        )
    return dict(zip(names, table.T, strict=True))


def one_template(text: str) -> Columns:
    """From lines of `key = value`, in which a program writes its best template. Empty if none."""
    pairs = re.findall(r"(?m)^(\w+)[ \t]*=[ \t]*([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)[ \t;]*$", text)
    return {key.lower(): np.array([float(value)]) for key, value in pairs if value.count(".") < 2}


def the_only(values: Iterable[str], what: str, path: Path) -> str | None:
    """Of a thing that each header states, in a file that may be several joined together."""
    distinct = {" ".join(value.split()) for value in values}
    if len(distinct) > 1:
        raise InputError(f"{path}: joins lists whose {what} differ. Follow up each on its own.")
    return distinct.pop() if distinct else None


def not_steady(path: Path, kind: str) -> InputError:
    return InputError(
        f"{path}: is from a search for {kind}, and py5vec follows up only steady signals. Give a "
        "list of those, or a table of py5vec's own columns."
    )
