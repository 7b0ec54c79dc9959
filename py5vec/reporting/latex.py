"""A table as LaTeX."""

from collections.abc import Sequence
from pathlib import Path

from py5vec import storage
from py5vec.searches.flags import FLAGS
from py5vec.searches.result import Table, network_rows
from py5vec.searches.star import METHODS
from py5vec.storage import Record

_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"-": "$-$"}
)


def _latex_number(value: float | None, form: str) -> str:
    if value is None:
        return "--"
    mantissa, _, exponent = format(value, form).partition("e")
    return f"${mantissa}" + (rf"\times10^{{{int(exponent)}}}$" if exponent else "$")


def write_latex(table: Table, rows: Sequence[Record], path: Path) -> None:
    """A longtable of each pulsar's network row, with footnotes for flags and warnings."""
    headings = ["Pulsar", "Detectors", *(heading for heading, _ in table.latex.values())]
    lines = [
        r"% Needs \usepackage{longtable}.",
        rf"\begin{{longtable}}{{ll{'r' * len(table.latex)}}}",
        r"\hline " + " & ".join(headings) + r" \\ \hline \endhead",
    ]
    marks: dict[str, str] = {}
    for row in network_rows(rows):
        notes = [
            f"Flagged {f}: {FLAGS.get(f, 'see the table')}." for f in row.get("flags", "").split()
        ]
        notes += [f"Has warnings: see {table.name}.csv."] * bool(row.get("warnings"))
        if "spin_down_ratio_intrinsic" in table.latex and row.get("spin_down_method"):
            notes.append(METHODS[row["spin_down_method"]])
        own = ",".join(marks.setdefault(note, chr(ord("a") + len(marks))) for note in notes)
        name = "".join(c if c.isprintable() and c.isascii() else "?" for c in row["pulsar"])
        cells = [_latex_number(row.get(column), form) for column, (_, form) in table.latex.items()]
        if row["status"] != "ok":
            cells = [rf"\multicolumn{{{len(cells)}}}{{l}}{{{row['status']}}}"]
        lines.append(
            " & ".join(
                [
                    name.translate(_LATEX_ESCAPES) + f"$^{{{own}}}$" * bool(own),
                    row["detectors"],
                    *cells,
                ]
            )
            + r" \\"
        )
    lines.append(r"\hline")
    for note, mark in marks.items():
        text = rf"\footnotesize $^{{{mark}}}$ {note.translate(_LATEX_ESCAPES | {ord('-'): '-'})}"
        lines.append(rf"\multicolumn{{{len(headings)}}}{{p{{0.9\linewidth}}}}{{{text}}} \\")
    storage.write_text(path, "\n".join([*lines, r"\end{longtable}", ""]))
