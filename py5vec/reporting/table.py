"""The table of a whole search, as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.searches.result import Table
from py5vec.storage import Record


def _cell(value: object) -> str:
    if isinstance(value, str):
        text = " ".join(value.split())
        return f"'{text}" if text[:1] in ("=", "+", "-", "@") else text  # not a formula
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def write_csv(table: Table, rows: Sequence[Record], path: Path) -> None:
    text = io.StringIO()
    columns = table.columns_of(rows)
    csv.writer(text, lineterminator="\n").writerows(
        [columns, *([_cell(row.get(column)) for column in columns] for row in rows)]
    )
    storage.write_text(path, text.getvalue())


def write_columns(columns: Mapping[str, Any], path: Path) -> None:
    """Arrays of numbers, as CSV."""
    rows = (
        ",".join(f"{value:.12g}".replace("nan", "") for value in row)
        for row in zip(*columns.values(), strict=True)
    )
    storage.write_text(path, "\n".join([",".join(columns), *rows, ""]))
