"""Each search's tables, from whatever is current."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, rows_of
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.campaign.steps import registry
from py5vec.reporting.latex import write_latex
from py5vec.reporting.table import write_csv
from py5vec.searches.result import Table, count_pulsars
from py5vec.storage import Record


def table_files(search: str) -> list[Path]:
    files = []
    for one in registry.searches()[search].tables:
        files.append(layout.table_file(one.name))
        if one.latex:
            files.append(layout.table_file(one.name, "tex"))
    return files


def tables_of(
    search: str, everyone: Sequence[TargetState], variant: str = ""
) -> list[tuple[Table, list[Record]]]:
    """Each of a search's tables with its rows, the main one first."""
    own = [state for state in everyone if (state.search, state.variant) == (search, variant)]
    main, *others = registry.searches()[search].tables
    tables = [(main, count_pulsars([row for state in own for row in rows_of(state)], len(own)))]
    for one in others:
        rows = [row for state in own for row in rows_of(state, one.name)]
        # An outlier's p-value already counts its whole search, and so its fellow outliers.
        tables.append((one, [count_pulsars([row], len(own))[0] for row in rows]))
    return tables


def table(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    (search,), variant = job.settings["searches"], job.settings["variant"]
    for one, rows in reversed(
        tables_of(search, everyone, variant)
    ):  # the main one last: it marks the rest
        if one.latex:
            write_latex(one, rows, layout.table_file(one.name, "tex", variant))
        write_csv(one, rows, layout.table_file(one.name, "csv", variant))


def _jobs(plan: Plan) -> Iterator[SummaryJob]:
    for variant in ("", *plan.variants):
        for search in plan.searches_of(variant):
            names = [path.name for path in table_files(search)]
            wildcards = {"folder": layout.folder_of(variant), "search": search, "table": names}
            yield SummaryJob([search], wildcards=wildcards, variant=variant)


def _files() -> list[Path]:
    main = [path for search in registry.searches() for path in table_files(search)]
    return [
        *main,
        *(found for path in main for found in layout.RESULTS.glob(f"variants/*/{path.name}")),
    ]


SUMMARY = Summary(
    summary_step(
        table,
        place="summary/{folder}{search}",
        outputs={"tables": "results/{folder}{table}"},
        megabytes=400,
    ),
    table,
    _jobs,
    files=_files,
    is_quick=True,
)
