"""The one reader of text tables, as programs write them, people type them and spreadsheets save.

`split` makes a line into cells, and `Numbers` makes a cell into a number. On those stand the two
kinds of table. Columns that are known by their order are read by `number_rows`, or as an array by
`read_columns`. Columns that are known by their names are read by `read_table`.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.textfile import NUMBER

# In order of preference. A comma may be a decimal mark, and a space may lie within a cell.
_SEPARATORS = (";", "\t", "|", ",", " ")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf)", re.IGNORECASE)
_OPENS = re.compile(r'[,;\t]"[^"]*$')  # a cell in quotes that the line does not close
_OTHER_HERTZ = re.compile(r"(?<=[(\[_])[kmµμu]hz\b", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:(?:VALUE|REF|NUM|NULL|DIV/0)!|NAME\?|N/A\b)")


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without their quotes. A space stands for any run of spaces and tabs."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of over 128 kB, which the caller will find to be no number
        cells = [line]
    return [cell.strip() for cell in cells]


def separator_of(line: str) -> str:
    """The one that gives the line most numbers at its start, or else most numbers anywhere."""

    def count_numbers(separator: str) -> tuple[int, int]:
        are_numbers = [is_number(cell) for cell in split(line, separator) if cell]
        return sum(takewhile(bool, are_numbers)), sum(are_numbers)

    # A cell between tabs that holds words is a text, such as "2 fans", and stays whole.
    has_such_text = re.search(r"\t *[\d.]+ +[^\W\d]", line)
    possible = _SEPARATORS[:-1] if has_such_text else _SEPARATORS
    present = [separator for separator in possible if separator in line.strip()]
    return max(present, key=count_numbers, default=" ")


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (NUMBER, _DECIMAL_COMMA, _NOT_FINITE))


class Numbers:
    """Reads the numbers of one file, whose decimal mark may be a point or a comma."""

    def __init__(self, cells: Iterable[str]) -> None:
        """`cells` are all that should hold a number. They show which mark the file uses."""
        numbers = [cell for cell in cells if is_number(cell)]
        has_points = any("." in cell for cell in numbers)
        with_commas = [cell for cell in numbers if "," in cell]
        comma_is_decimal = any(not _GROUPED_THOUSANDS.fullmatch(cell) for cell in with_commas)
        self._has_decimal_commas = comma_is_decimal and not has_points

    def read(self, cell: str, where: str, *, finite: bool = True) -> float:
        if not finite and _NOT_FINITE.fullmatch(cell):
            return float(cell)
        if NUMBER.fullmatch(cell) or (self._has_decimal_commas and _DECIMAL_COMMA.fullmatch(cell)):
            return float(cell.lower().replace("d", "e").replace(",", "."))
        raise not_a_number(cell, where)


def not_a_number(cell: str, where: str) -> InputError:
    return InputError(
        f"{where}: {cell[:40]!r} is not a number. Write numbers with a decimal point, "
        "without commas or units, and start comments with #."
    )


def _refuse_spreadsheet_errors(text: str, path: Path) -> None:
    """A cell such as #REF! would pass for a comment."""
    if broken := _SPREADSHEET_ERROR.search(text):
        line_number = text.count("\n", 0, broken.start()) + 1
        raise InputError(f"{path}, line {line_number}: {broken[0]} is not a number. Mend the cell.")


@dataclass(frozen=True)
class NumberRow:
    """The `numbers` that a row begins with, as they are written, and the `rest` of its cells."""

    numbers: list[str]
    rest: list[str]
    separator: str
    line_number: int
    where: str


def number_rows(text: str, path: Path, *, labelled: bool = False) -> Iterator[NumberRow]:
    """The rows below any title and headings. Comments start with # or %.

    If the table is `labelled`, words before a row's numbers are left out.
    """
    _refuse_spreadsheet_errors(text, path)
    headings, margins, is_in_quotes = set(), set(), False
    for line_number, line in enumerate(io.StringIO(text), 1):
        where = f"{path}, line {line_number}"
        content = re.split("[#%]", line)[0].strip()
        separator = separator_of(content)
        cells = split(content, separator)
        margin = len(list(takewhile(lambda cell: not cell, cells)))  # empty cells on the left
        cells = cells[margin:]
        if labelled and _seems_a_row(content):
            cells = list(dropwhile(lambda cell: re.match(r"[^\W\d]", cell), cells))
        if numbers := list(takewhile(is_number, cells)):
            margins.add(margin)
            if len(margins) > 1:
                raise InputError(f"{where}: this row or those above lack a first number. Add it.")
            yield NumberRow(numbers, cells[len(numbers) :], separator, line_number, where)
        elif re.search(r"\w", content) and not is_in_quotes and content not in headings:
            if margins or _seems_a_row(content):
                raise not_a_number(cells[0] if cells and cells[0] else content, where)
            headings.add(content)  # which joined files repeat
        if '"' in line:  # a spreadsheet's cell may go on in the next lines
            is_in_quotes = (
                not is_in_quotes and line.count('"') % 2 == 1 and bool(_OPENS.search(line))
            )


def _seems_a_row(line: str) -> bool:
    """So that a first row that is damaged does not pass for a heading. A short whole number is no
    sign of a row, since a title may hold a year or a version."""
    words = re.findall(r'[^\s,;|"]+', line)
    return bool(re.match(r"\W*\d", line)) or any(
        is_number(word) and (index < 2 or is_number(words[index - 1]))
        for index, word in enumerate(words)
        if not re.fullmatch(r"\d{1,4}", word)
    )


def heading_above(text: str, first: NumberRow) -> list[str]:
    """The lines above a table's `first` row, but for empty ones and the marks of comments."""
    lines = text.split("\n", first.line_number - 1)[:-1]
    return [line.lstrip("#% ") for line in lines if re.search(r"\w", line)]


def require_hertz(heading: Sequence[str], path: Path) -> None:
    """A column that is headed `Frequency (kHz)` would be read as if it were in Hz."""
    if unit := _OTHER_HERTZ.search(" ".join(heading[-2:])):  # units may have a row of their own
        raise InputError(f"{path}: its heading gives a column in {unit[0]}. Convert it to Hz.")


def read_columns(text: str, path: Path, *, labelled: bool = False) -> np.ndarray:
    """A table of numbers. If it is `labelled`, its columns of words are left out."""
    found = number_rows(text, path, labelled=labelled)
    first = next(found, None)
    if first is None:
        raise InputError(f"{path}: holds no rows of numbers. Check that this is the right file.")
    try:
        return np.loadtxt(
            io.StringIO(text.replace("%", "#")),
            delimiter=first.separator.strip() or None,
            skiprows=first.line_number - 1,
            ndmin=2,
        )
    except ValueError:  # NumPy is fast, but knows fewer forms and does not name the line
        rows = [first, *found]
    for row in rows:
        if any(row.rest) and not labelled:
            raise not_a_number(next(filter(None, row.rest)), row.where)
        if len(row.numbers) != len(first.numbers):
            raise InputError(
                f"{row.where}: {len(row.numbers)} numbers, where line {first.line_number} has "
                f"{len(first.numbers)}. Mend the line, or fetch the file again if it is truncated."
            )
    numbers = Numbers(cell for row in rows for cell in row.numbers)
    return np.array(
        [[numbers.read(cell, row.where, finite=False) for cell in row.numbers] for row in rows]
    )


@dataclass(frozen=True)
class Row:
    """`cells` are by the names of the columns. `where` names the file and the line. A row whose
    cells do not fit the heading has a `fault`. `unread` are its other columns of numbers."""

    cells: Mapping[str, str]
    where: str
    fault: str = ""
    unread: tuple[str, ...] = ()


def read_table(
    text: str,
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    by_row: bool = False,
    suspect: Callable[[str], bool] = lambda _: False,
) -> list[Row]:
    """The rows below the heading, which is the first line that names every `required` column.

    A column of another name is left out, unless it looks like a slip for an `optional` one, or is
    `suspect`. A faulty row is an error, unless the faults are wanted `by_row`.
    """
    if by_row:  # so that a cell such as #REF! is no comment, and no number
        text = _SPREADSHEET_ERROR.sub(lambda found: found[0][1:] + "?", text)
    _refuse_spreadsheet_errors(text, path)
    lines = text.split("\n")
    heading_line, separator, names = _find_heading(lines, path, required)
    _check_heading(names, [*required, *optional], f"{path}, line {heading_line}", suspect)
    rows = []
    for number, line in enumerate(lines[heading_line:], heading_line + 1):
        cells = split(re.sub(r"\s#\s.*", "", line), separator)
        if not re.search(r"\w", "".join(cells)) or cells[0].startswith(("#", "%")):
            continue
        if list(map(_column_name, cells)) == names:  # two files were joined
            continue
        where = f"{path}, line {number}"
        if separator == " " and len(cells) > len(names) and names[-1] == "reference":
            cells = [*cells[: len(names) - 1], " ".join(cells[len(names) - 1 :])]
        fault = ""
        # Where only spaces separate the cells, nothing shows which one a short row lacks.
        is_short = by_row and separator == " " and len(cells) < len(names)
        if any(cells[len(names) :]) or is_short:
            fault = (
                f"{where}: {len(cells)} cells under {len(names)} headings. Write numbers with a "
                "decimal point, and put quotes round a text that holds a comma."
            )
        if fault and not by_row:
            raise InputError(fault)
        found = dict(zip(names, cells, strict=False))
        own = {name: found.get(name, "") for name in (*required, *optional)}
        unread = (name for name, cell in found.items() if name not in own and is_number(cell))
        rows.append(Row(own, where, fault, tuple(filter(None, unread))))
    return rows


def _column_name(heading: str) -> str:
    """So that `Distance (kpc)` is distance_kpc."""
    return "_".join(re.findall(r"[a-z0-9]+", heading.lower()))


def headings_in(text: str) -> Iterator[list[str]]:
    """Each way in which a line above the table's rows may be read as the names of columns. The
    lines nearest the rows come first, since a title may hold such names too."""
    lines = takewhile(lambda line: not _holds_values(line), io.StringIO(text))
    for line in reversed(list(lines)):
        for separator in _SEPARATORS:
            yield list(map(_column_name, split(line.strip().lstrip("#% "), separator)))


def _holds_values(line: str) -> bool:
    content = re.split("[#%]", line)[0].strip()
    return sum(map(is_number, split(content, separator_of(content)))) > 1


def _find_heading(
    lines: Sequence[str], path: Path, required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The heading's line number, the separator that it uses, and its columns' names."""
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            names = list(map(_column_name, split(line.lstrip("#% "), separator)))
            if set(required) <= set(names):
                return number, separator, names
    wanted = f"{', '.join(required[:-1])} and {required[-1]}"
    raise InputError(f"{path}: no line names the columns {wanted}. Add one.")


def _check_heading(
    names: Sequence[str], known: Sequence[str], where: str, suspect: Callable[[str], bool]
) -> None:
    import difflib

    for name in filter(None, names):
        if name in known and names.count(name) > 1:
            raise InputError(f"{where}: the column {name} is given twice. Remove one.")
        absent = [wanted for wanted in known if wanted not in names]
        alike = difflib.get_close_matches(name, absent, n=1, cutoff=0.8)
        if name not in known and alike:
            raise InputError(
                f"{where}: unknown column {name}. If it is {alike[0]}, in that unit, name it so. "
                "Otherwise remove it."
            )
        if name not in known and suspect(name):
            raise InputError(
                f"{where}: unknown column {name}. Rename it as one of {', '.join(absent)}, or "
                "remove it."
            )
