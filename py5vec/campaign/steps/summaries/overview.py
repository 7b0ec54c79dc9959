"""The report's front page, and the pages beside it: each search's tables, the population, and the
record of how to reproduce the run."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.campaign.steps import gates, publishing, pulsar_pages, registry
from py5vec.campaign.steps.summaries.injections import variants_with_injections
from py5vec.campaign.steps.summaries.paper import paper_of
from py5vec.campaign.steps.summaries.tables import tables_of
from py5vec.reporting.section import Section, page_name, survivors_page
from py5vec.storage import Record

_REPORT = layout.REPORT.parent
_REPRODUCE = "reproduce"
_GATES = "gates"
_MARK = b'<meta name="generator" content="py5vec">'  # near the top of every page


def overview(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    from py5vec.reporting.index_page import write_index
    from py5vec.reporting.reproduce_page import write_reproduction
    from py5vec.reporting.table_pages import write_population, write_section

    sections = [_section(name, variant, everyone) for name, variant in _searches(plan)]
    populations = {
        variant: storage.read_record(path, "population")
        for variant, path in _populations(plan).items()
    }
    captions: dict[str, str] = {}
    for _, record in publishing.readable(plan):
        captions |= record.get("figures", {})
    _draw_figures(plan, sections, populations)
    for section in sections:
        write_section(_REPORT, section)
    for variant, population in populations.items():
        write_population(_REPORT, population, variant=variant, folder=layout.folder_of(variant))
    write_reproduction(
        _REPORT / f"{_REPRODUCE}.html",
        config=plan.config,
        inputs=plan.inputs,
        made_by={result["py5vec_version"] for state in everyone for result in state.results},
    )
    write_index(  # last, since it marks the rest
        layout.REPORT,
        sections,
        paper_of(plan, everyone),
        pages=_own_pages(plan, everyone),
        figures=captions,
        populations=populations,
        has_strain=bool(gates.extract_keys(plan)),
        injections=[page_name("injections", one) for one in variants_with_injections(plan)],
    )


def _searches(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each search's name with its variant, the main analysis first."""
    for variant in ("", *plan.variants):
        planned = plan.searches_of(variant)
        yield from ((name, variant) for name in registry.searches() if name in planned)


def _section(name: str, variant: str, everyone: Sequence[TargetState]) -> Section:
    search = registry.searches()[name]
    pages = _pages_of([s for s in everyone if (s.search, s.variant) == (name, variant)])
    return Section(
        name,
        search.title,
        tables_of(name, everyone, variant),
        pages,
        is_of_sources=bool(search.sources),
        variant=variant,
        folder=layout.folder_of(variant),
        figures=[page_name(figure, variant) for figure in search.figures],
    )


def _own_pages(plan: Plan, everyone: Sequence[TargetState]) -> dict[str, str]:
    """The address of each pulsar's page, and of each source's, where there is one."""
    of_sources = [state for state in everyone if state.place.startswith("sources/")]
    pages = _pages_of([state for state in of_sources if not state.variant])
    for name, key in pulsar_pages.keys(plan).items():
        if (path := plan.outputs(key)[0]).exists():
            pages[name] = os.path.relpath(path, _REPORT)
    return pages


def _pages_of(states: Sequence[TargetState]) -> dict[str, str]:
    """The address of each one's page of its search. A survivor of a batch has a page of its own."""
    paths: dict[str, Path] = {}
    for state in states:
        if state.page:
            paths |= dict.fromkeys([state.name, *state.members], state.page)
            for row in state.results[0]["rows"] if state.members else ():
                if "files" in row:
                    paths[row["name"]] = survivors_page(state.page, row)
    return {name: os.path.relpath(path, _REPORT) for name, path in paths.items()}


def _populations(plan: Plan) -> dict[str, Path]:
    """The file of each that is planned, by its variant."""
    step, found = registry.summaries()["population"].step, {}
    for variant in ("", *plan.variants):
        if job := plan.jobs.get(step.key({"folder": layout.folder_of(variant)})):
            found[variant] = Path(*job["outputs"]["posteriors"])
    return found


def _draw_figures(plan: Plan, sections: Sequence[Section], populations: Record) -> None:
    from py5vec.reporting.gates_figure import plot_gates
    from py5vec.results.figures.style import save

    if gates.extract_keys(plan):
        save(plot_gates(*gates.gates_of(plan)), _REPORT / f"{_GATES}.png")
    for section in sections:
        for name, draw in registry.searches()[section.name].figures.items():
            save(draw(section.good), _REPORT / f"{page_name(name, section.variant)}.png")
    shown = [(summary, "", record) for summary, record in publishing.readable(plan)]
    population = registry.summaries()["population"]
    shown += [(population, variant, record) for variant, record in populations.items() if variant]
    for summary, variant, record in shown:
        for name, draw_summary in summary.figures.items():
            save(draw_summary(record), _REPORT / f"{page_name(name, variant)}.png")


def _figure_names(plan: Plan) -> list[str]:
    names = [_GATES] if gates.extract_keys(plan) else []
    for search, variant in _searches(plan):
        names += [page_name(name, variant) for name in registry.searches()[search].figures]
    for summary, _ in publishing.planned(plan):
        names += summary.figures
    for variant in _populations(plan):
        names += [page_name(name, variant) for name in registry.summaries()["population"].figures]
    return list(dict.fromkeys(names))


def _jobs(plan: Plan) -> list[SummaryJob]:
    """It follows every page and every other summary."""
    pages = [page_name(name, variant) for name, variant in _searches(plan)]
    pages += [page_name("population", variant) for variant in _populations(plan)]
    wildcards = {"figure": _figure_names(plan), "name": [*pages, _REPRODUCE]}
    further = [*plan.pages, *pulsar_pages.keys(plan).values(), *plan.summaries]
    return [SummaryJob(plan.all_searches, further, wildcards=wildcards, variant=None)]


def _files() -> Iterator[Path]:
    """A file that the user has put beside them is none of them."""
    yield layout.REPORT
    for path in _REPORT.glob("*.html"):
        if path.is_file() and _MARK in path.read_bytes():
            yield path
    names = [name for search in registry.searches().values() for name in search.figures]
    names += [name for summary in registry.summaries().values() for name in summary.figures]
    for name in (*names, _GATES):
        yield _REPORT / f"{name}.png"
        yield from _REPORT.glob(f"{page_name(name, '*')}.png")


_OUTPUTS = {
    "page": str(layout.REPORT),
    "further_pages": "results/report/{name}.html",
    "figures": "results/report/{figure}.png",
}
SUMMARY = Summary(
    summary_step(overview, place="summary", outputs=_OUTPUTS, megabytes=600),
    overview,
    _jobs,
    files=lambda: list(_files()),
)
