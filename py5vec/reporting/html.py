"""The report's templates. Everything put into them is escaped."""

import math
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from py5vec import storage
from py5vec.searches.flags import FLAGS


def _number(value: float | str | None, form: str = ".3g") -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, form).replace("-", "−") if isinstance(value, int | float) else value or ""


def _measured(value: float, error: float) -> str:
    """Both to the error's second digit, and a strain with its power of ten taken out."""
    exponent = math.floor(math.log10(abs(value))) if 0 < abs(value) < 1e-12 else 0
    value, error = value / 10.0**exponent, error / 10.0**exponent
    form = f"z.{max(0, 1 - math.floor(math.log10(error or 1e-9)))}f"
    pair = f"{_number(value, form)} ± {_number(error, form)}"
    return f"({pair})e{_number(exponent, 'd')}" if exponent else pair


def render(template: str, path: Path, **context: Any) -> None:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"number": _number, "measured": _measured, "zip": zip}
    storage.write_text(path, templates.get_template(template).render(flags=FLAGS, **context))
