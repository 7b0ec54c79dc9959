"""The table that a paper prints: a row for each pulsar, across its searches and variants."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches import flags
from py5vec.searches.result import SEPARATOR, Table, network_rows
from py5vec.searches.targeted.table import TABLE as TARGETED
from py5vec.storage import Record

_FIRST = ("pulsar", "detectors", "status", "flags", "accepted", "flagged_in")
# Of the star and its data, which any search may give. The targeted search's come first.
_STAR = """
f_spin f_gw spin_epoch_gps f1_observed f1_intrinsic f1_intrinsic_error spin_down_method
distance_kpc distance_error_kpc distance_source h0_spin_down_intrinsic ellipticity_spin_down
h0_expected noise_asd
""".split()  # noqa: SIM905
_SHOWN = {
    "f_spin": ("Spin (Hz)", ".3f"),
    "distance_kpc": ("Distance (kpc)", ".3g"),
    "h0_ul95": TARGETED.shown["h0_ul95"],
    "spin_down_ratio_intrinsic": TARGETED.shown["spin_down_ratio_intrinsic"],
    "ellipticity_ul95": TARGETED.shown["ellipticity_ul95"],
    "p_value": TARGETED.shown["p_value"],
}
_AS_IN_TARGETED = """
distance_kpc h0_spin_down_intrinsic h0_ul95 ellipticity_ul95 q22_ul95 spin_down_ratio_intrinsic
p_value
""".split()  # noqa: SIM905
# In LaTeX the star and the targeted search come first, and then each other search's headline.
_LATEX = {
    "f_spin": (r"$f_\mathrm{rot}$ (Hz)", ".2f"),
    "f1_intrinsic": (r"$\dot f_\mathrm{rot}$ (Hz/s)", ".1e"),
    **{name: TARGETED.latex[name] for name in _AS_IN_TARGETED},
    "ln_bayes": (r"$\ln B$", "z.1f"),
    "ellipticity_spin_down": (r"$\varepsilon^\mathrm{sd}$", ".1e"),
    "spin_down_power_share": (r"$\dot E_\mathrm{gw}/\dot E$", ".2g"),
    "depth": (r"Depth (Hz$^{-1/2}$)", ".3g"),
}
_LAST = ("reason", "absent", "warnings")
_LATEX_GROUPS = {
    "f_spin": "Star",
    "h0_ul95": "Targeted",
    "p_value": "Targeted",
    "ellipticity_spin_down": "Targeted",
}


@dataclass(frozen=True)
class Part:
    """The `rows` of one search's main `table`, in one `variant` or in the main analysis."""

    search: str
    variant: str
    table: Table
    rows: Sequence[Record]

    @property
    def label(self) -> str:
        return f"{self.search} of {self.variant}" if self.variant else self.search

    def column(self, name: str) -> str:
        return f"{self.variant}_{name}" if self.variant else name


def paper_table(parts: Sequence[Part], always: Table) -> tuple[Table, list[Record]]:
    """The main analysis's `parts` come first. The headline of `always` has its columns in any case.

    A search that has several rows for a pulsar gives its greatest limit, which holds for them all,
    and the chance that any of them has a p-value as low as their least.
    """
    by_pulsar: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        own: dict[str, list[Record]] = defaultdict(list)
        for row in part.rows:
            own[row["pulsar"]].append(row)
        for pulsar, rows in own.items():
            by_pulsar[pulsar].append(Part(part.search, part.variant, part.table, rows))
    headlines = [part.column(name) for part in parts for name in part.table.headline]
    columns = dict.fromkeys([*_FIRST, *_STAR, *always.headline, *headlines, *_LAST])
    rows = [_row(pulsar, by_pulsar[pulsar]) for pulsar in sorted(by_pulsar)]
    return _with_latex(Table("paper", list(columns), _SHOWN), parts), rows


def _with_latex(table: Table, parts: Sequence[Part]) -> Table:
    """A search's headline is printed as it is in the search's own table, under its name."""
    latex = dict(_LATEX)
    groups = dict(_LATEX_GROUPS)
    for part in parts:
        printed = {
            name: part.table.latex[own_name]
            for name, own_name in part.table.headline.items()
            if own_name in part.table.latex and name not in latex
        }
        if printed:
            groups[next(iter(printed))] = part.search.replace("_", " ").capitalize()
            latex |= printed
    variants = dict.fromkeys(part.variant for part in parts if part.variant)
    return replace(table, latex=latex, latex_groups=groups, variants=list(variants))


def _row(pulsar: str, parts: Sequence[Part]) -> Record:
    row: Record = {"pulsar": pulsar, "detectors": parts[0].rows[-1]["detectors"]}
    for part in parts:
        good = [own for own in network_rows(part.rows) if own["status"] == "ok"]
        # A variant may have another distance or harmonic, so its star is not the main one's.
        if good and not part.variant and "f1_observed" not in row:
            row = {name: good[0][name] for name in _STAR if good[0].get(name) is not None} | row
        row |= _headline(part, good)
    return row | _standing(parts)


def _headline(part: Part, good: Sequence[Record]) -> Record:
    cells = {}
    for name, own_name in part.table.headline.items():
        values = [row[own_name] for row in good if row.get(own_name) is not None]
        if values:
            is_chance = own_name.startswith("p_value")
            cells[part.column(name)] = _of_the_least(values) if is_chance else max(values)
    return cells


def _of_the_least(p_values: Sequence[float]) -> float:
    return in_any_of(min(p_values), len(p_values)) if len(p_values) > 1 else p_values[0]


def _standing(parts: Sequence[Part]) -> Record:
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
        "warnings": _distinct(row.get("warnings") or "" for row in rows),
    }


def _distinct(cells: Iterable[str]) -> str:
    texts = (text for cell in cells for text in cell.split(SEPARATOR) if text)
    return SEPARATOR.join(dict.fromkeys(texts))
