"""Tables that mix numbers with words, as people type them and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from py5vec.errors import InputError
from py5vec.textfile import NUMBER, SPREADSHEET_ERROR, refuse_spreadsheet_errors

SEPARATORS = (";", "\t", "|", ",")  # a comma is last, since it may be a decimal mark
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}", re.ASCII)


def split(line: str, separator: str | None) -> list[str]:
    """A line's cells, without their quotes. With no `separator`, spaces separate them."""
    if separator is None:
        line, separator = " ".join(line.split()), " "
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell of over 128 kB, which the caller will find to be no number
        cells = [line]
    return [cell.strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _DECIMAL_COMMA.fullmatch(cell))


class Numbers:
    """Reads the numbers of one file, whose decimal mark may be a point or a comma."""

    def __init__(self, cells: Iterable[str]) -> None:
        """`cells` are all that should hold a number. They show which mark the file uses."""
        numbers = [cell for cell in cells if is_number(cell)]
        has_points = any("." in cell for cell in numbers)
        with_commas = [cell for cell in numbers if "," in cell]
        comma_is_decimal = any(not _GROUPED_THOUSANDS.fullmatch(cell) for cell in with_commas)
        self._has_decimal_commas = comma_is_decimal and not has_points

    def read(self, cell: str, where: str) -> float:
        if NUMBER.fullmatch(cell) or (self._has_decimal_commas and is_number(cell)):
            return float(cell.lower().replace("d", "e").replace(",", "."))
        raise not_a_number(cell, where)


def not_a_number(cell: str, where: str) -> InputError:
    return InputError(
        f"{where}: {cell[:40]!r} is not a number. Write numbers with a decimal point, "
        "without commas or units, and start comments with #."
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
        text = SPREADSHEET_ERROR.sub(lambda found: found[0][1:] + "?", text)
    refuse_spreadsheet_errors(text, path)
    lines = text.split("\n")
    heading_line, separator, names = _find_heading(lines, path, required)
    _check_heading(names, [*required, *optional], f"{path}, line {heading_line}", suspect)
    rows = []
    for number, line in enumerate(lines[heading_line:], heading_line + 1):
        cells = split(re.sub(r"\s#\s.*", "", line), separator)
        if not any(cells) or cells[0].startswith(("#", "%")):
            continue
        if list(map(_column_name, cells)) == names:  # two files were joined
            continue
        where = f"{path}, line {number}"
        if separator is None and len(cells) > len(names) and names[-1] == "reference":
            cells = [*cells[: len(names) - 1], " ".join(cells[len(names) - 1 :])]
        fault = ""
        # Where only spaces separate the cells, nothing shows which one a short row lacks.
        is_short = by_row and separator is None and len(cells) < len(names)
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


def _find_heading(
    lines: Sequence[str], path: Path, required: Sequence[str]
) -> tuple[int, str | None, list[str]]:
    """The heading's line number, the separator that it uses, and its columns' names."""
    for number, line in enumerate(lines, 1):
        for separator in (*SEPARATORS, None):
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
