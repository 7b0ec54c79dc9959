"""The report's templates. Everything put into them is escaped."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from py5vec import storage
from py5vec.reporting.leading import leading_first
from py5vec.reporting.sizes import size_text
from py5vec.results.column import Column
from py5vec.results.columns.shared import SHARED
from py5vec.searches import flags
from py5vec.searches.result import Table, network_rows
from py5vec.storage import Record


def _number(value: float | str | None, form: str = ".3g") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, form).replace("-", "−") if isinstance(value, int | float) else value or ""


def _measured(value: float, error: float) -> str:
    """Both to the error's second digit, with the power of ten taken out if both are tiny."""
    larger = max(abs(value), error)
    exponent = math.floor(math.log10(larger)) if 0 < larger < 1e-5 else 0
    value, error = value / 10.0**exponent, error / 10.0**exponent
    form = f"z.{max(0, 1 - math.floor(math.log10(error or 1e-9)))}f"
    pair = f"{_number(value, form)} ± {_number(error, form)}"
    return f"({pair})e{_number(exponent, 'd')}" if exponent else pair


def _cell(column: Column, row: Record) -> str:
    value = row.get(column.name)
    return column.text(value) if isinstance(value, str) else column.text(value).replace("-", "−")


def _filled(table: Table, rows: Sequence[Record]) -> dict[str, Column]:
    """The table's shown columns, less those that are empty throughout."""
    return {
        key: column
        for key, column in table.shown.items()
        if any(row.get(key) not in (None, "") for row in rows)
    }


def _needs_a_look(row: Record) -> bool:
    return bool(row.get("flags") or row.get("warnings") or row["status"] != "ok")


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"number": _number, "measured": _measured, "size": size_text, "zip": zip}
    templates.tests["notable"] = _needs_a_look
    templates.globals |= {
        "flags": flags.FLAGS,
        "unreviewed": flags.unreviewed,
        "reasons": flags.accepted,
        "cell": _cell,
        "filled": _filled,
        "shared": SHARED,
        "leading_first": leading_first,
        "network_rows": network_rows,
    }
    return templates


def text_of(template: str, **context: Any) -> str:
    return _templates().get_template(template).render(**context)


def render(template: str, path: Path, **context: Any) -> None:
    storage.write_text(path, text_of(template, **context))
