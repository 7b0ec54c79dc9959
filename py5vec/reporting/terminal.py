"""Short tables for the terminal."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from py5vec.model.polarisation import wrap
from py5vec.reporting.attention import CandidateNotice
from py5vec.reporting.leading import leading_first, rank
from py5vec.reporting.warning_groups import grouped
from py5vec.results.alignment import aligned
from py5vec.results.columns.shared import SHARED
from py5vec.searches import flags
from py5vec.searches.result import Table, network_rows
from py5vec.storage import Record

# So many fit on a screen.
MOST_ROWS = 20
MOST_WARNINGS = 10
MOST_NAMES = 12


def printable(text: str) -> str:
    """Without control characters, which users' files could use to drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def _flags(row: Record) -> str:
    accepted = [f"{flag} (accepted)" for flag in flags.accepted(row)]
    if injection := row.get("hardware_injection"):
        accepted.append(f"(hardware injection {injection})")
    return " ".join([*flags.unreviewed(row), *accepted])


def leading(found: Sequence[CandidateNotice]) -> str:
    """The signals and the unexplained candidates of every search, and why each of those is so."""
    if not found:
        return ""
    cells = [["verdict", "name", "search", "frequency", "two_f", "p_value", "freed", "flags"]]
    notes = []
    for one in found[:MOST_ROWS]:
        row = one.row
        name = f"{row['pulsar']}, outlier {row['outlier']}" if "outlier" in row else row["pulsar"]
        values = {
            "frequency": one.frequency,
            "two_f": row.get("two_f"),
            "p_value": row.get("p_value"),
        }
        numbers = [SHARED[key].text(value) for key, value in values.items()]
        cells.append([row["verdict"], name, one.label, *numbers, row.get("freed", ""), _flags(row)])
        if row.get("why"):
            notes.append(f"{name} is {row['verdict']}: {row['why']}.\n")
    if len(found) > MOST_ROWS:
        notes.append(f"The report has {len(found) - MOST_ROWS} more.\n")
    return "Signals and unexplained candidates\n" + aligned(cells) + "".join(notes)


def hardware_injections(found: Sequence[CandidateNotice]) -> str:
    if not found:
        return ""
    numbers = ("two_f", "h0_mean", "h0_std", "hardware_h0")
    cells = [["injection", "name", "search", *numbers]]
    for one in found:
        values = [SHARED[key].text(one.row.get(key)) for key in numbers]
        cells.append([one.row["hardware_injection"], one.row["pulsar"], one.label, *values])
    return "Hardware injections, which are no discoveries\n" + aligned(cells)


def results(table: Table, rows: Sequence[Record]) -> str:
    good = [row for row in leading_first(rows) if row["status"] == "ok"]
    shown = good if len(good) <= MOST_ROWS else network_rows(good)
    note = ""
    if len(shown) > MOST_ROWS:
        note = f"These are {MOST_ROWS} of {len(shown)} rows, the least p-values first.\n"
        shown = sorted(shown, key=lambda row: (rank(row), row.get("p_value", 1)))[:MOST_ROWS]
    if skipped := [row for row in rows if row["status"] == "skipped"]:
        more = f" ({len(skipped) - 1} more were skipped.)" * (len(skipped) > 1)
        note += f"Skipped {skipped[0]['pulsar']}: {skipped[0]['reason']}.{more}\n"
    cells = [
        [
            *(row["pulsar"], row["detectors"]),
            *(column.text(row.get(name)) for name, column in table.printed.items()),
            _flags(row),
        ]
        for row in shown
    ]
    headings = [table.subject, "detectors", *table.printed, "flags"]
    return aligned([headings, *cells]) * bool(cells) + note


def warnings(rows: Sequence[Record]) -> str:
    """Each once, with the pulsars that it concerns."""
    groups = grouped(rows)
    lines = [f"warning: {_named(group.pulsars)}: {group.text}" for group in groups[:MOST_WARNINGS]]
    if len(groups) > MOST_WARNINGS:
        lines.append(f"{len(groups) - MOST_WARNINGS} more warnings are in the report.")
    return "".join(f"{line}\n" for line in lines)


def _named(pulsars: Sequence[str]) -> str:
    names = ", ".join(pulsars[:MOST_NAMES])
    if len(pulsars) > MOST_NAMES:
        return f"{names} and {len(pulsars) - MOST_NAMES} more"
    return names


def nearest_injection(injection: Mapping[str, float], row: Record) -> dict[str, float]:
    """The form of the injected (ψ, φ0) that lies nearest to the posterior's mean."""
    turns = round((injection["psi"] - row["psi_mean"]) / (np.pi / 2))
    values = {**injection, "psi": injection["psi"] - turns * np.pi / 2}
    mean = row.get("phi0_mean")
    if mean is None:
        return {name: value for name, value in values.items() if name != "phi0"}
    return values | {"phi0": mean + wrap(injection["phi0"] + turns * np.pi - mean, 2 * np.pi)}


def recovery(rows: Sequence[Record], injections: Mapping[str, Mapping[str, float]]) -> str:
    """The signals that `inject` or par files describe, beside the network's posterior means."""
    cells = [["pulsar", "parameter", "injected", "recovered"]]
    for row in [row for row in network_rows(rows) if row["pulsar"] in injections][:5]:
        for name, value in nearest_injection(injections[row["pulsar"]], row).items():
            form = ".2e" if name == "h0" else ".3f"
            found = f"{row[f'{name}_mean']:{form}} +- {row[f'{name}_std']:{form}}"
            cells.append([row["pulsar"] * (name == "h0"), name, f"{value:{form}}", found])
    note = "Injected values are on the posterior's branch. A par file's have phi0 = 2 PHI0.\n"
    return aligned(cells) + note if cells[1:] else ""


def injections(injected: Sequence[Record], at_limits: Sequence[Record]) -> str:
    """`recovery` has already shown the targeted search's injected values."""
    text = ""
    if shown := [row for row in injected if row["search"] != "targeted"][:MOST_ROWS]:
        cells = [["pulsar", "search", "parameter", "injected", "recovered"]]
        for row in shown:
            values = (f"{row['injected']:.10g}", f"{row['recovered']:.10g}")
            cells.append([row["pulsar"], row["search"], row["parameter"], *values])
        text += aligned(cells)
    if at_limits:
        counts = Counter(row["verdict"] for row in at_limits)
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        text += f"Limits tested by injections: {verdicts}.\n"
    return text


def population(rows: Sequence[Record]) -> str:
    first = rows[0]
    if first["status"] != "ok":
        return f"Population: skipped, since {first['reason']}."
    who = f"{first['pulsars']} pulsars, with {first['left_out']} left out"
    chance = f"= {first['p_value']:.2g}" if first["p_value"] else "< 1e-300"
    lines = [f"Population of {who}: p {chance}"]
    for row in rows:
        limit = f"mean ellipticity below {row['mean_ellipticity_ul95']:.2e}"
        lines.append(f"  {row['distribution']}: {limit}  {_flags(row)}".rstrip())
    return "\n".join(lines)
