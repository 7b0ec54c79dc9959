"""One search's page for one pulsar."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from py5vec import storage
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.step import Step
from py5vec.searches.result import Table
from py5vec.storage import Record

_FOLDER = "results/report/pulsars/{pulsar}"


def page_step(search: str, figures: Sequence[str]) -> Callable[[Callable[[Job], None]], Step]:
    """Declare the step that draws SEARCH.html, and its figures SEARCH_NAME.png."""
    outputs = {"page": f"{_FOLDER}/{search}.html"}
    outputs |= {name: f"{_FOLDER}/{search}_{name}.png" for name in figures}
    imports = ["matplotlib.backends.backend_agg", "py5vec.reporting.html"]
    return lambda function: Step(function, outputs, megabytes=900, imports=imports)


def read_result(job: Job) -> Record:
    return job.as_shown(storage.read_record(job.paths("result")[0], "result"))


def write_page(
    job: Job, title: str, tables: Sequence[Table], figures: Mapping[str, tuple[Any, str]]
) -> None:
    """`figures` has each one and its caption. The page is written after them."""
    from py5vec.reporting.html import render
    from py5vec.reporting.style import save

    result = read_result(job)
    for name, (figure, _) in figures.items():
        save(figure, job.output(name))
    render(
        "search.html",
        job.output("page"),
        title=title,
        fingerprint=job.fingerprint,
        rows=result["rows"],
        tables=[(table, result["tables"].get(table.name, result["rows"])) for table in tables],
        warnings=result["provenance"]["warnings"],
        figures=[(job.output(name).stem, caption) for name, (_, caption) in figures.items()],
    )
