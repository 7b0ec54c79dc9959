"""The table of a whole search, as CSV."""

import contextlib
import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.errors import reading
from py5vec.results.column import COUNT, TEXT, Column
from py5vec.results.layout import REVIEW_COLUMNS, Layout, Rows
from py5vec.searches.result import Table
from py5vec.storage import Record

_FORMULA_STARTS = ("=", "+", "-", "@")  # in a spreadsheet
_NAMES = ("pulsar", "source", "name")
_NEVER_NONE = ("reason", "flags", "warnings", *REVIEW_COLUMNS)


def _cell(value: object, is_exact: bool) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text[:1] in _FORMULA_STARTS else text
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0") if is_exact else f"{value:.10g}"
    return "" if value is None else str(value)


def write_csv(table: Table, rows: Sequence[Record], path: Path) -> None:
    text = io.StringIO()
    names = table.columns_of(rows)
    columns = [table.column(name) for name in names]
    cells = [[_cell(row.get(one.name), one.is_exact) for one in columns] for row in rows]
    csv.writer(text, lineterminator="\n").writerows([names, *cells])
    storage.write_text(path, text.getvalue())


def write_columns(columns: Mapping[str, Any], path: Path) -> None:
    """Arrays of numbers, as CSV."""
    rows = (
        ",".join(f"{value:.12g}".replace("nan", "") for value in row)
        for row in zip(*columns.values(), strict=True)
    )
    storage.write_text(path, "\n".join([",".join(columns), *rows, ""]))


def read_csv(path: Path, declared: Iterable[Column] = ()) -> Rows:
    """The inverse of `write_csv`. A column that is not among the shared or the `declared` ones
    holds numbers wherever its cells are numbers."""
    with reading(path, "a table"), path.open(encoding="utf-8", newline="") as file:
        csv.field_size_limit(max(csv.field_size_limit(), path.stat().st_size))
        names, *lines = csv.reader(file)
        layout = Layout(path.stem, names, own=declared)
        columns = list(layout.columns.values())
        rows = [
            {one.name: _value(text, one) for one, text in zip(columns, line, strict=True)}
            for line in lines
        ]
    return Rows(rows, layout)


def _value(text: str, column: Column) -> object:
    if not text:
        return "" if column.name in _NEVER_NONE else None
    if column.form == COUNT:
        return int(text)
    if column.form != TEXT:
        return float(text)
    if text in ("True", "False") and column.name not in _NAMES:
        return text == "True"
    if not column.meaning:
        with contextlib.suppress(ValueError):
            return float(text)
    return text[1:] if text.startswith("'") and text[1:2] in _FORMULA_STARTS else text
