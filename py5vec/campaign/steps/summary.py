"""The tables and the report's front page, from whatever is current."""

import os
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import State, finished, rows_of
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps import population, registry
from py5vec.errors import InputError
from py5vec.reporting.table import write_csv, write_latex
from py5vec.searches.result import Table, count_pulsars
from py5vec.storage import Record


@step(
    place="pulsars/{pulsar}/{search}",
    outputs={"refusal": "results/pulsars/{pulsar}/{search}.refused"},
    megabytes=200,
    minutes=1,
)
def refuse(job: Job) -> None:
    raise InputError(job.settings["problem"])


@step(place="summary/{search}", outputs={"tables": "results/{table}"}, megabytes=400)
def table(job: Job) -> None:
    search = job.settings["search"]
    write_tables(search, finished(Plan.read(), search))


@step(
    place="summary",
    outputs={"page": str(layout.REPORT), "figures": "results/report/{figure}.png"},
    megabytes=600,
)
def overview(job: Job) -> None:
    plan = Plan.read()
    write_overview(plan, finished(plan, pages=True))


def table_files(search: str) -> list[Path]:
    return [
        layout.table_file(one.name, ending)
        for one in registry.searches()[search].tables
        for ending in ("csv", "tex")[: 1 + bool(one.latex)]
    ]


def tables_of(search: str, everyone: Sequence[State]) -> list[tuple[Table, list[Record]]]:
    own = [state for state in everyone if state.search == search]
    tables: list[tuple[Table, list[Record]]] = []
    for one in registry.searches()[search].tables:
        rows = [row for state in own for row in rows_of(state, one.name if tables else None)]
        tables.append((one, count_pulsars(rows, len(own))))
    return tables


def write_tables(search: str, everyone: Sequence[State]) -> None:
    for one, rows in reversed(tables_of(search, everyone)):
        if one.latex:
            write_latex(one, rows, layout.table_file(one.name, "tex"))
        write_csv(one, rows, layout.table_file(one.name))


def write_overview(plan: Plan, everyone: Sequence[State]) -> None:
    from py5vec.reporting.index_page import Section, write_index
    from py5vec.reporting.style import save

    sections = []
    for name, search in registry.searches().items():
        if name not in plan.searches:
            continue
        pages = {
            state.name: os.path.relpath(state.page, layout.REPORT.parent)
            for state in everyone
            if state.search == name and state.page
        }
        sections.append(Section(name, search.title, tables_of(name, everyone), pages))
        for figure, draw in search.figures.items():
            save(draw(sections[-1].good), layout.REPORT.with_name(f"{figure}.png"))
    if together := population.read_population(plan):
        from py5vec.reporting.population_figures import plot_population

        save(plot_population(together), layout.REPORT.with_name(f"{population.FIGURES[0]}.png"))
    write_index(layout.REPORT, sections, config=plan.config, population=together)


def remove_unplanned(plan: Plan) -> None:
    """The tables of a search that is switched off would go stale. Its pulsars' results stay."""
    unplanned = (table_files(name) for name in registry.searches() if name not in plan.searches)
    for path in chain(*unplanned, () if "population" in plan.config else population.FILES.values()):
        path.unlink(missing_ok=True)


def publish(plan: Plan, everyone: Sequence[State], *, with_overview: bool = True) -> None:
    """Write the summary outside its rules. The old one goes first, in case the disk is full."""
    tables = (path for name in registry.searches() for path in table_files(name))
    for path in (layout.REPORT, *tables, *population.FILES.values()):
        path.unlink(missing_ok=True)
    for state in everyone:
        if not state.results:  # its page would show an earlier result
            for pattern in registry.page_files(state.search):
                Path(pattern.format(pulsar=state.folder)).unlink(missing_ok=True)
    for name in plan.searches:
        write_tables(name, everyone)
    if with_overview:
        if "population" in plan.config:
            population.write_population(plan, everyone)
        write_overview(plan, everyone)
    layout.PLAN.touch()  # so that the next run makes the summary afresh, by its rules
