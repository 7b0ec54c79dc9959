"""A table as LaTeX that fits the page, in one column or in two, and breaks across pages.

Columns that do not fit side by side go on in further parts, each of which names the pulsars again.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from py5vec import storage
from py5vec.model import unreal
from py5vec.reporting.latex_notes import Footnotes, notes_of
from py5vec.reporting.latex_text import EMPTY, cell, escape, escape_name, unit_of, width
from py5vec.reporting.leading import is_detection, rank
from py5vec.reporting.networks import rows_for_print
from py5vec.searches.assessment.star import METHODS
from py5vec.searches.result import Table
from py5vec.storage import Record

# Lengths are in TeX's points.
_NARROW_PAGE = 345  # the text of `article`
_WIDE_PAGE = 505  # both columns of a journal: REVTeX's are 510 together
_GAP = 7  # between columns
_WIDEST_NAME = 82  # a longer one is broken over lines
_ROOM_TO_START = 90  # the height of the headings and a few rows
_ROOM_AFTER = 72  # six lines of text. With less, REVTeX overfills the columns that follow
_OF_SPIN_DOWN = ("_intrinsic", "ellipticity_spin_down", "spin_down_power_share")  # columns' endings

_OPENING = rf"""% Needs \usepackage{{longtable}}.
\par\csname onecolumngrid@push\endcsname % in REVTeX, span both columns
\begingroup
\renewcommand{{\small}}{{\fontsize{{8}}{{10}}\selectfont}}\small % REVTeX calls \small in each table
\renewcommand{{\arraystretch}}{{1.15}}
\setlength{{\tabcolsep}}{{{_GAP / 2}pt}}
\medmuskip=0mu
% Starts a new page unless this much is left of the present one.
\def\keeproom#1{{\par\vskip 0pt plus #1\penalty-100\vskip 0pt plus -#1
  \vskip #1\penalty9999\vskip -#1\vskip 0pt\relax}}
% REVTeX ends a page of a longtable with this, but leaves no room for the last row's depth.
\expandafter\def\csname LT@bot\endcsname{{%
  \nobreak\copy\csname LT@foot\endcsname\vskip 0pt plus 1fil minus 5pt\relax}}"""
_CLOSING = rf"""\medskip\keeproom{{{_ROOM_AFTER}pt}}
\endgroup
\csname onecolumngrid@pop\endcsname"""


@dataclass(frozen=True)
class _TypesetRow:
    """A line to print. `values` are by column, and a `variant`'s line follows its pulsar's."""

    name: str
    values: Record
    notes: list[str]
    variant: str = ""

    @property
    def name_width(self) -> float:
        """With room for the footnotes' marks, which are not yet known."""
        marks = len(self.notes)
        if self.values.get("spin_down_method"):
            marks += 1
        return width(self.name) + marks * width("$^{aa,}$")


@dataclass(frozen=True)
class _TypesetColumn:
    """`cells` has one for each line. The `title` stands above the heading, and the `unit` below."""

    key: str
    heading: str
    cells: list[str]
    unit: str = ""
    title: str = ""

    @property
    def width(self) -> float:
        return _GAP + max(map(width, {self.heading, self.unit, *self.cells}))


def write_latex(table: Table, rows: Sequence[Record], path: Path) -> None:
    """Each pulsar's network rows, with footnotes for flags and warnings."""
    # A source has no rows of single detectors, but its rows' networks may differ with frequency.
    lines = _lines(table, rows if table.subject == "source" else rows_for_print(rows))
    groups = _groups(table, lines)
    narrow = _layout(lines, groups, _NARROW_PAGE, table.subject.capitalize())
    wide = _layout(lines, groups, _WIDE_PAGE, table.subject.capitalize())
    if wide == narrow:
        body = narrow
    else:
        body = [
            rf"\ifdim\textwidth<{_WIDE_PAGE}pt % the table for a narrow page",
            *narrow,
            r"\else % the same numbers for a wide page",
            *wide,
            r"\fi",
        ]
    if label := unreal.label(rows):
        body = [*body, rf"\noindent\textbf{{{label}: this is not an observation.}}\par"]
    storage.write_text(path, "\n".join([_OPENING, *body, _CLOSING, ""]))


def _lines(table: Table, rows: Sequence[Record]) -> list[_TypesetRow]:
    """Signals come first, and then unexplained candidates. A pulsar's segments, ranges or outliers
    are numbered, so that they can be followed across parts."""
    totals = Counter(row["pulsar"] for row in rows)
    seen: Counter[str] = Counter()
    named = []
    for row in rows:
        name = escape_name(row["pulsar"])
        seen[row["pulsar"]] += 1
        if totals[row["pulsar"]] > 1:
            name += f" ({seen[row['pulsar']]})"
        named.append((name, row))
    measured = {key: column.error for key, column in table.latex.items() if column.error}
    lines = []
    for name, row in sorted(named, key=lambda pair: rank(pair[1])):
        unmeasured = {} if is_detection(row) else dict.fromkeys(measured)
        lines.append(_TypesetRow(name, row | unmeasured, notes_of(row, table.name)))
        for variant in table.variants:
            values = {
                key: row.get(f"{variant}_{key}") for key in [*table.latex, *measured.values()]
            }
            notes = notes_of(row, table.name, variant)
            label = escape_name(variant.replace("_", " "))
            if row.get(f"{variant}_is_injected"):
                label += " (injected)"
            lines.append(_TypesetRow(rf"~~\textit{{{label}}}", values, notes, variant))
    return lines


def _groups(table: Table, lines: Sequence[_TypesetRow]) -> list[list[_TypesetColumn]]:
    """The columns that are not empty throughout, with those that belong together in one list."""
    detectors = [
        "" if line.variant else escape(line.values.get("detectors") or "?") for line in lines
    ]
    groups = [[_TypesetColumn("detectors", "Detectors", detectors)]]
    title = ""
    for key, column in table.latex.items():
        if key in table.latex_groups:
            title = escape(table.latex_groups[key])
            groups.append([])
        cells = [cell(column, line.values) for line in lines]
        if any(text != EMPTY for text in cells):
            symbol = column.symbol or escape(column.label or key)
            groups[-1].append(_TypesetColumn(key, symbol, cells, unit_of(column), title))
    return [group for group in groups if group]


def _layout(
    lines: Sequence[_TypesetRow], groups: Sequence[list[_TypesetColumn]], page: float, subject: str
) -> list[str]:
    """The parts of the table and its footnotes, for a page of that width."""
    widest = max([width(subject), *(line.name_width for line in lines)])
    room = page - min(widest, _WIDEST_NAME)
    footnotes = Footnotes()
    text = []
    for index, columns in enumerate(_parts(groups, room)):
        if index:
            text.append(r"\addtocounter{table}{-1} % a further part of the same table")
        text += _head(columns, subject)
        text += _body(lines, columns, footnotes)
        text.append(r"\end{longtable}")
    return [*text, r"\raggedright", *footnotes.paragraphs()]


def _parts(groups: Sequence[list[_TypesetColumn]], room: float) -> list[list[_TypesetColumn]]:
    """A group's columns stay together, unless even they alone are too wide."""
    parts: list[list[_TypesetColumn]] = []
    for group in groups:
        pieces = [group] if _width_of(group) <= room else [[column] for column in group]
        for piece in pieces:
            if parts and _width_of([*parts[-1], *piece]) <= room:
                parts[-1] += piece
            else:
                parts.append(list(piece))
    return parts


def _by_title(columns: Sequence[_TypesetColumn]) -> list[tuple[str, list[_TypesetColumn]]]:
    return [(title, list(own)) for title, own in groupby(columns, lambda column: column.title)]


def _width_of(columns: Sequence[_TypesetColumn]) -> float:
    return sum(
        max(_GAP + width(title), sum(column.width for column in own))
        for title, own in _by_title(columns)
    )


def _head(columns: Sequence[_TypesetColumn], subject: str) -> list[str]:
    """The start of a longtable, with the headings that each of its pages repeats."""
    alignment = "".join("l" if column.key == "detectors" else "r" for column in columns)
    text = [
        rf"\keeproom{{{_ROOM_TO_START}pt}}",
        rf"\begin{{longtable}}{{@{{}}l{alignment}@{{}}}}",
        r"\hline\noalign{\vskip 2pt}",  # or the rule would touch the dots of a derivative
    ]
    if any(column.title for column in columns):
        titles = [_title(title, len(own)) for title, own in _by_title(columns)]
        text.append(_row(["", *titles]))
    text.append(_row([subject, *(column.heading for column in columns)]))
    if any(column.unit for column in columns):
        text.append(_row(["", *(column.unit for column in columns)]))
    return [*text, r"\hline \endhead \hline \endfoot"]


def _title(title: str, columns: int) -> str:
    ruled = rf"\hrulefill\,{title}\,\hrulefill" if title else ""
    return rf"\multicolumn{{{columns}}}{{c}}{{{ruled}}}"


def _body(
    lines: Sequence[_TypesetRow], columns: Sequence[_TypesetColumn], footnotes: Footnotes
) -> list[str]:
    shows_spin_down = any(column.key.endswith(_OF_SPIN_DOWN) for column in columns)
    text: list[str] = []
    for index in _lines_to_show(lines, columns):
        line = lines[index]
        notes = list(line.notes)
        if shows_spin_down and line.values.get("spin_down_method"):
            notes.append(METHODS[line.values["spin_down_method"]])
        name = _name_cell(line, footnotes.marks(notes))
        cells = [column.cells[index] for column in columns]
        if line.variant:
            text[-1] += "*"  # no page break between a pulsar and its variants
            cells = ["" if one == EMPTY else one for one in cells]
        elif line.values["status"] != "ok" and columns[0].key == "detectors":
            cells = _with_status(cells, line.values["status"])
        text.append(_row([name, *cells]))
    return text


def _name_cell(line: _TypesetRow, marks: str) -> str:
    if line.name_width <= _WIDEST_NAME:
        return line.name + marks
    text = rf"\raggedright\strut {line.name}\allowbreak{marks}\strut"
    return rf"\parbox[t]{{{_WIDEST_NAME}pt}}{{{text}}}"


def _lines_to_show(lines: Sequence[_TypesetRow], columns: Sequence[_TypesetColumn]) -> list[int]:
    """The part that gives the detectors has every pulsar. The others have those with a number."""
    shown = set()
    of_pulsar = 0
    for index, line in enumerate(lines):
        if not line.variant:
            of_pulsar = index
        if any(column.cells[index] not in (EMPTY, "") for column in columns):
            shown |= {of_pulsar, index}
    return sorted(shown)


def _with_status(cells: list[str], status: str) -> list[str]:
    """The status stands in place of the numbers that follow the detectors, if there are none."""
    first, *numbers = cells
    if not numbers or any(one != EMPTY for one in numbers):
        return cells
    return [first, rf"\multicolumn{{{len(numbers)}}}{{l}}{{{status}}}"]


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
