"""The table that a paper prints: a row for each pulsar, across its searches and variants."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from py5vec.model import unreal
from py5vec.reporting.leading import is_detection, leads, rank
from py5vec.results.column import TEXT, Column
from py5vec.results.columns.shared import SHARED, meaning_here
from py5vec.results.layout import HARDWARE_COLUMNS
from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches import flags
from py5vec.searches.result import SEPARATOR, Table, network_rows
from py5vec.storage import Record

_FIRST = ("pulsar", "detectors", "status", "flags", "accepted", "flagged_in")
# Of the star and its data, which any search may give. The targeted search's come first.
_STAR = """
f_spin f_gw spin_epoch_gps f1_observed f1_intrinsic f1_intrinsic_error spin_down_method
distance_kpc distance_error_kpc distance_source h0_spin_down_intrinsic ellipticity_spin_down
h0_expected noise_asd
""".split()  # noqa: SIM905
_SHOWN = "f_spin distance_kpc h0_ul95 spin_down_ratio_intrinsic ellipticity_ul95 p_value".split()  # noqa: SIM905
# In LaTeX the star and the targeted search come first, and then each other search's headline.
_LATEX = """
f_spin f1_intrinsic distance_kpc h0_spin_down_intrinsic h0_ul95 ellipticity_ul95 q22_ul95
spin_down_ratio_intrinsic p_value ln_bayes ellipticity_spin_down spin_down_power_share depth
""".split()  # noqa: SIM905
_DECLARED = (
    meaning_here("status",
                 "`failed` if any of the pulsar's searches failed. The results of its other "
                 "searches are still valid"),
    meaning_here("flags", "the flags of all the pulsar's rows"),
    Column("flagged_in", TEXT, "the search or variant that raised each"),
    meaning_here("verdict",
                 "the verdict that leads the report among all the pulsar's searches, if any does. "
                 "A variant with its own injection does not count"),
)  # fmt: skip
_ROW_FOR = (
    "each pulsar, across all its searches and variants. Where a search has several segments or "
    "ranges of time, a limit is the highest of their limits, which holds for them all, and a "
    "p-value is their smallest, corrected for their number. A variant's results have its name "
    "in front, as in `restricted_h0_ul95`"
)
_LAST = ("reason", "absent", "warnings", "verdict")
_LATEX_GROUPS = {
    "f_spin": "Star",
    "h0_ul95": "Targeted",
    "p_value": "Targeted",
    "ellipticity_spin_down": "Targeted",
}


@dataclass(frozen=True)
class SearchRows:
    """The `rows` of one search's main `table`, in one `variant` or in the main analysis.
    `others` are its further tables, each with its rows."""

    search: str
    variant: str
    table: Table
    rows: Sequence[Record]
    others: Sequence[tuple[Table, Sequence[Record]]] = ()

    @property
    def label(self) -> str:
        return f"{self.search} of {self.variant}" if self.variant else self.search

    def column(self, name: str) -> str:
        return f"{self.variant}_{name}" if self.variant else name

    @property
    def measured(self) -> dict[str, Column]:
        """The amplitudes that it measures of a detection, by their keys in a row of the paper's."""
        tables = [self.table, *(table for table, _ in self.others)]
        columns = [one for table in tables for one in table.columns.values() if one.error]
        return {f"{self.search}_{column.name}": column for column in columns}


def paper_table(parts: Sequence[SearchRows], always: Table) -> tuple[Table, list[Record]]:
    """The main analysis's `parts` come first. The headline of `always` has its columns in any case.

    A search that has several rows for a pulsar gives its greatest limit, which holds for them all,
    and the chance that any of them has a p-value as low as their least.
    """
    by_pulsar: dict[str, list[SearchRows]] = defaultdict(list)
    for part in parts:
        others = [(table, _by_pulsar(rows)) for table, rows in part.others]
        for pulsar, rows in _by_pulsar(part.rows).items():
            own_others = [(table, grouped[pulsar]) for table, grouped in others]
            by_pulsar[pulsar].append(replace(part, rows=rows, others=own_others))
    rows = [_row(pulsar, by_pulsar[pulsar]) for pulsar in sorted(by_pulsar)]
    return _layout(parts, always), rows


def _by_pulsar(rows: Sequence[Record]) -> dict[str, list[Record]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["pulsar"]].append(row)
    return grouped


def _layout(parts: Sequence[SearchRows], always: Table) -> Table:
    """A search's headline is printed as it is in the search's own table, under its name."""
    own, latex, groups = list(_DECLARED), list(_LATEX), dict(_LATEX_GROUPS)
    for part in parts:
        headline = _headline_columns(part)
        measured = [
            replace(column, name=key, error=f"{key}_error") for key, column in part.measured.items()
        ]
        own += [*headline, *measured]
        in_print = [one for one in headline if part.table.headline[one.name] in part.table.latex]
        if printed := [one.name for one in (*in_print, *measured) if one.name not in latex]:
            groups[printed[0]] = part.search.replace("_", " ").capitalize()
            latex += printed
    headlines = [part.column(name) for part in parts for name in part.table.headline]
    return Table(
        "paper",
        [*_FIRST, *_STAR, *always.headline, *headlines, *_LAST],
        _SHOWN,
        latex,
        own=own,
        row_for=_ROW_FOR,
        latex_groups=groups,
        variants=list(dict.fromkeys(part.variant for part in parts if part.variant)),
    )


def _headline_columns(part: SearchRows) -> list[Column]:
    """Those that do not keep the name and the meaning of a shared column."""
    return [
        replace(part.table.columns[own], name=name, meaning=f"`{own}` of `{part.table.name}.csv`")
        for name, own in part.table.headline.items()
        if name not in SHARED
    ]


def _row(pulsar: str, parts: Sequence[SearchRows]) -> Record:
    row: Record = {"pulsar": pulsar, "detectors": parts[0].rows[-1]["detectors"]}
    for part in parts:
        good = [own for own in network_rows(part.rows) if own["status"] == "ok"]
        # A variant may have another distance or harmonic, so its star is not the main one's.
        if good and not part.variant and "f1_observed" not in row:
            row = {name: good[0][name] for name in _STAR if good[0].get(name) is not None} | row
        row |= _headline(part, good) | _measurements(part)
    own = [one for part in parts for one in part.rows if one.get("hardware_injection")]
    if own:
        row |= {name: own[0][name] for name in HARDWARE_COLUMNS}
    return row | _standing(parts) | _verdicts(parts)


def _measurements(part: SearchRows) -> Record:
    """Of its loudest detection, if it has one. They are for LaTeX, and no columns of the CSV."""
    rows = [*network_rows(part.rows), *(row for _, own in part.others for row in own)]
    cells = {}
    for key, column in part.measured.items():
        if found := [row for row in rows if is_detection(row) and row.get(column.name)]:
            loudest = min(found, key=lambda row: row["p_value"])
            cells[part.column(key)] = loudest[column.name]
            cells[part.column(f"{key}_error")] = loudest.get(column.error)
    return cells


def _verdicts(parts: Sequence[SearchRows]) -> Record:
    """A pulsar has the verdict that leads among all its searches, so that it leads this table too.
    But what a variant finds of its own injection is said only on that variant's line."""
    main = [row for part in parts if not part.variant for row in part.rows]
    injected = {part.variant for part in parts if unreal.caution(part.rows)}
    if unreal.caution(main):  # then the whole table says so
        injected = set()
    cells: Record = {"verdict": None} | {f"{variant}_is_injected": True for variant in injected}
    leading = [(row, part) for part in parts for row in network_rows(part.rows) if leads(row)]
    for row, part in sorted(leading, key=lambda pair: rank(pair[0]), reverse=True):
        if part.variant:
            cells[part.column("verdict")] = row["verdict"]
        if part.variant not in injected:
            cells["verdict"] = row["verdict"]
    return cells


def _headline(part: SearchRows, good: Sequence[Record]) -> Record:
    cells = {}
    for name, own_name in part.table.headline.items():
        values = [row[own_name] for row in good if row.get(own_name) is not None]
        if values:
            is_chance = own_name.startswith("p_value")
            cells[part.column(name)] = _of_the_least(values) if is_chance else max(values)
    return cells


def _of_the_least(p_values: Sequence[float]) -> float:
    return in_any_of(min(p_values), len(p_values)) if len(p_values) > 1 else p_values[0]


def _standing(parts: Sequence[SearchRows]) -> Record:
    """It has failed if any of its searches has, and has the flags of every row of them all."""
    failures, flagged = [], []
    for part in parts:
        last = part.rows[-1]
        if last["status"] == "failed":
            failures.append(f"{part.label}: {last['reason']}")
        if raised := flags.joined(*(row.get("flags") or "" for row in part.rows)):
            flagged.append(f"{part.label}: {raised}")
    rows = [row for part in parts for row in part.rows]
    open_flags = {flag for row in rows for flag in flags.unreviewed(row)}
    reviewed = {flag: why for row in rows for flag, why in flags.accepted(row).items()}
    return {
        "status": "failed" if failures else "ok",
        "reason": SEPARATOR.join(failures),
        "flags": flags.joined(*(row.get("flags") or "" for row in rows)),
        "accepted": flags.accepted_cell(reviewed.keys() - open_flags, reviewed),
        "flagged_in": SEPARATOR.join(flagged),
        "absent": _distinct(row.get("absent") or "" for row in rows),
        "warnings": _distinct(
            unreal.said_of(part.variant, row.get("warnings") or "")
            for part in parts
            for row in part.rows
        ),
    }


def _distinct(cells: Iterable[str]) -> str:
    texts = (text for cell in cells for text in cell.split(SEPARATOR) if text)
    return SEPARATOR.join(dict.fromkeys(texts))
