"""The table of a whole search, as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.searches.result import Table
from py5vec.storage import Record


def _cell(value: object, is_exact: bool) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text[:1] in ("=", "+", "-", "@") else text  # not a formula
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
