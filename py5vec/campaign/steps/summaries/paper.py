"""The paper's table, from every search and variant of the pulsars."""

from collections.abc import Sequence
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.campaign.steps import registry
from py5vec.campaign.steps.summaries.tables import tables_of
from py5vec.reporting.latex import write_latex
from py5vec.reporting.paper import SearchRows, paper_table
from py5vec.reporting.table import write_csv
from py5vec.searches.result import Table
from py5vec.searches.targeted.table import TABLE as TARGETED
from py5vec.storage import Record

_OUTPUTS = {
    "table": str(layout.table_file("paper")),
    "latex": str(layout.table_file("paper", "tex")),
}


def paper_of(plan: Plan, everyone: Sequence[TargetState]) -> tuple[Table, list[Record]]:
    parts = []
    for variant in ("", *plan.variants):
        for name, search in registry.searches().items():
            if name in plan.searches_of(variant) and not search.sources:
                main, *others = tables_of(name, everyone, variant)
                parts.append(SearchRows(name, variant, *main, others))
    return paper_table(parts, always=TARGETED)


def paper(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    table, rows = paper_of(plan, everyone)
    write_latex(table, rows, job.output("latex"))
    write_csv(table, rows, job.output("table"))


def _jobs(plan: Plan) -> list[SummaryJob]:
    return [SummaryJob(plan.all_searches, variant=None)] if plan.pulsars else []


SUMMARY = Summary(
    summary_step(paper, place="summary", outputs=_OUTPUTS, megabytes=400),
    paper,
    _jobs,
    files=lambda: map(Path, _OUTPUTS.values()),
    is_quick=True,
)
