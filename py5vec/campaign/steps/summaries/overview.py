"""The report's front page."""

import os
from collections.abc import Sequence

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import State
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.campaign.steps import publishing, registry
from py5vec.campaign.steps.summaries.tables import tables_of


def overview(job: Job, plan: Plan, everyone: Sequence[State]) -> None:
    from py5vec.reporting.index_page import Section, write_index
    from py5vec.reporting.style import save

    sections = []
    for name, search in registry.searches().items():
        if name not in plan.searches:
            continue
        pages = {
            state.name: os.path.relpath(state.page, layout.REPORT.parent)
            for state in everyone
            if state.search == name and state.page and not state.variant
        }
        tables = tables_of(name, everyone)
        sections.append(Section(name, search.title, tables, pages, bool(search.sources)))
        for figure, draw in search.figures.items():
            save(draw(sections[-1].good), layout.REPORT.with_name(f"{figure}.png"))
    shown = {}
    for summary, record in publishing.readable(plan):
        shown[summary.step.name] = record
        for figure, draw_summary in summary.figures.items():
            save(draw_summary(record), layout.REPORT.with_name(f"{figure}.png"))
    write_index(layout.REPORT, sections, config=plan.config, **shown)


def _jobs(plan: Plan) -> list[SummaryJob]:
    """It follows every page and every other summary."""
    figures = [figure for name in plan.searches for figure in registry.searches()[name].figures]
    for summary, key in publishing.planned(plan):
        if not plan.jobs[key]["wildcards"].get("folder"):
            figures += summary.figures
    further = [*plan.pages, *plan.summaries]
    return [SummaryJob(plan.all_searches, further, wildcards={"figure": figures}, variant=None)]


_OUTPUTS = {"page": str(layout.REPORT), "figures": "results/report/{figure}.png"}
SUMMARY = Summary(
    summary_step(overview, place="summary", outputs=_OUTPUTS, megabytes=600),
    overview,
    _jobs,
    files=lambda: [layout.REPORT],
)
