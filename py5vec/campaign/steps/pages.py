"""One search's page for one pulsar."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from py5vec import storage
from py5vec.campaign.jobs.hardware_rows import named_record
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.search import Search
from py5vec.campaign.jobs.step import Step
from py5vec.model import unreal
from py5vec.reporting import attention, recovery
from py5vec.reporting.section import SURVIVORS, Section
from py5vec.results.figures.captions import Captioned
from py5vec.results.layout import Rows
from py5vec.searches.result import Table
from py5vec.simulation.efficiency import curve
from py5vec.storage import Record

FOLDER = "results/report/pulsars/{pulsar}"
_REVISION = 4


def page_step(
    search: str, figures: Sequence[str], *, of_sources: bool = False, has_survivors: bool = False
) -> Callable[[Callable[[Job], None]], Step]:
    """Declare the step that draws SEARCH.html, and its figures SEARCH_NAME.png. One that
    `has_survivors` also fills a folder with their pages."""
    place = "sources/{source}" if of_sources else "pulsars/{pulsar}"
    outputs = {"page": f"results/report/{place}/{search}.html"}
    outputs |= {name: f"results/report/{place}/{search}_{name}.png" for name in figures}
    if has_survivors:
        outputs["survivors"] = f"results/report/{place}/{SURVIVORS}"
    imports = ["matplotlib.backends.backend_agg", "py5vec.reporting.pulsar_page"]
    imports += ["py5vec.results.figures.catalogue", "py5vec.searches.saved"]
    return lambda function: Step(
        function, outputs, place, revision=_REVISION, megabytes=900, imports=imports
    )


def read_result(job: Job) -> Record:
    stored = storage.read_record(job.paths("result")[0], "result")
    result = job.as_shown(named_record(stored))
    about = {"status": "ok"}
    if "target" in job.settings:  # a source's rows are joined by this name too
        about["pulsar"] = job.target.name
    rows = [about | row for row in result["rows"]]
    tables = {name: [about | row for row in own] for name, own in result["tables"].items()}
    return result | {"rows": rows, "tables": tables}


def write_search_page(job: Job, search: Search, shown: Sequence[Table]) -> None:
    """With the tables that are `shown`, and the figures that its result's `plot` draws."""
    from py5vec.results.figures.catalogue import figures_of
    from py5vec.searches.saved import saved_result

    stored, (main, *others) = read_result(job), search.tables
    tables = {main.name: Rows(stored["rows"], main)}
    tables |= {one.name: Rows(stored["tables"].get(one.name, ()), one) for one in others}
    contents = search.contents(job.paths("result")[0].parent, tables)
    result = saved_result(job.output("page").stem, tables[main.name], contents)
    write_page(job, shown, figures_of(result))


def write_page(
    job: Job,
    tables: Sequence[Table],
    figures: Mapping[Captioned, Callable[[], Any]],
    **more: Any,
) -> None:
    """`figures` has the function that draws each. The page is written after them."""
    from py5vec.reporting.html import render
    from py5vec.reporting.pulsar_page import remarks_on
    from py5vec.results.figures.style import marked, notice, save

    result, page = read_result(job), job.output("page")
    for figure, draw in figures.items():
        # The rule promises the file even if the page has a sentence in its place.
        drawn = draw() if figure.is_drawn else notice("Nothing to show.")
        save(marked(drawn, result["rows"]), job.output(figure.name))
    folder, _, variant = page.parent.name.partition("@")
    main, *others = tables
    others += [one for one in (recovery.TABLE, curve.TABLE) if one.name in result["tables"]]
    filled = [(main, result["rows"]), *((one, result["tables"][one.name]) for one in others)]
    pages = {result["rows"][-1]["pulsar"]: page.name}  # beside which its outliers' pages lie
    section = Section(page.stem, main.title, filled, pages, variant=variant)
    render(
        "search.html",
        page,
        section=section,
        leading=attention.leading([section]),
        remarks=remarks_on([section]),
        figures=list(figures),
        home=None if "target" in job.settings else f"../{folder}/index.html",
        unreal=unreal.label(result["rows"]),
        fingerprint=job.fingerprint,
        **more,
    )
