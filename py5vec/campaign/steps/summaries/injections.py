"""The tests of the limits, and the injected signals beside the recovered ones."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, rows_of
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.model import unreal
from py5vec.reporting import recovery, terminal
from py5vec.reporting.section import page_name
from py5vec.reporting.table import write_csv
from py5vec.searches.result import SEPARATOR, Table
from py5vec.simulation.efficiency import curve
from py5vec.storage import Record

_OUTPUTS = {
    "table": f"results/{{folder}}{curve.TABLE.name}.csv",
    "injected": f"results/{{folder}}{recovery.TABLE.name}.csv",
    "record": "results/{folder}injections.json",
    "page": "results/report/{name}.html",
    "png": "results/report/{name}.png",
    "pdf": "results/report/{name}.pdf",
}


def injections(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    from py5vec.reporting.html import render
    from py5vec.results.figures import style
    from py5vec.results.figures.efficiency import plot_efficiency

    variant = job.settings["variant"]
    own = [state for state in everyone if state.variant == variant]
    tested, injected = list(_rows(own, curve.TABLE)), list(_rows(own, recovery.TABLE))
    at_limits = [row for row in tested if row["h0"] == row["h0_ul95"]]
    figure = style.marked(plot_efficiency(tested), tested)
    for kind in ("png", "pdf"):
        style.save(figure, job.output(kind), dpi=style.PRINT_DPI)
    render(
        "injections.html",
        job.output("page"),
        name=job.output("page").stem,
        variant=variant,
        folder=layout.folder_of(variant),
        injected=injected,
        injected_table=recovery.TABLE,
        at_limits=at_limits,
        limits_table=curve.TABLE,
        unreal=unreal.label([*tested, *injected]),
    )
    record = {"at_limits": at_limits, "injected": injected}
    storage.write_record(job.output("record"), "injections", record)
    write_csv(recovery.TABLE, injected, job.output("injected"))
    write_csv(curve.TABLE, tested, job.output("table"))


def _rows(states: Sequence[TargetState], table: Table) -> Iterator[Record]:
    for state in states:
        for result in state.results[:1]:
            about = {"search": state.search, "pulsar": state.name}
            about["warnings"] = SEPARATOR.join(unreal.statements(rows_of(state)))
            yield from (row | about for row in result["tables"].get(table.name, ()))


def variants_with_injections(plan: Plan) -> list[str]:
    """The main analysis is the variant with no name."""
    targets = plan.targets.values()
    return sorted({target["variant"] for target in targets if target.get("has_injections")})


def _jobs(plan: Plan) -> Iterator[SummaryJob]:
    for variant in variants_with_injections(plan):
        wildcards = {"folder": layout.folder_of(variant), "name": page_name("injections", variant)}
        yield SummaryJob(plan.searches_of(variant), wildcards=wildcards, variant=variant)


def _files() -> Iterator[Path]:
    for pattern in _OUTPUTS.values():
        for variant in ("", "*"):
            name = page_name("injections", variant)
            yield from Path().glob(pattern.format(folder=layout.folder_of(variant), name=name))


SUMMARY = Summary(
    summary_step(injections, place="summary/{folder}", outputs=_OUTPUTS, megabytes=600),
    injections,
    _jobs,
    files=_files,
    read=lambda: storage.read_record(_OUTPUTS["record"].format(folder=""), "injections"),
    epilogue=lambda record: terminal.injections(record["injected"], record["at_limits"]),
)
