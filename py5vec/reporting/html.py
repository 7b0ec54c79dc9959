"""The report's templates. Everything put into them is escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from py5vec import storage

FLAGS = {
    "non_gaussian": "the off-source noise is not Gaussian, so the analytic p-value is unsafe",
    "incoherent": "the detectors disagree, as they do over an instrumental line",
    "prior_limited": "the posterior reaches amplitude_max, so the limit is too low",
    "nested_disagrees": "nested sampling and the quadrature differ by more than sampling error",
}


def _number(value: float | None, form: str = ".3g") -> str:
    return format(value, form).replace("-", "−") if isinstance(value, int | float) else ""


def render(template: str, path: Path, **context: Any) -> None:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["number"] = _number
    storage.write_text(path, templates.get_template(template).render(flags=FLAGS, **context))
