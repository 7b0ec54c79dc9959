"""The population, which reads only the targeted results."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, rows_of
from py5vec.campaign.jobs.summary import Summary, SummaryJob, summary_step
from py5vec.reporting import terminal
from py5vec.reporting.table import write_csv
from py5vec.searches import flags
from py5vec.searches.members import Member
from py5vec.searches.population.table import PULSARS, TABLE
from py5vec.storage import Record

_OUTPUTS = {
    "table": f"results/{{folder}}{TABLE.name}.csv",
    "pulsars": f"results/{{folder}}{PULSARS.name}.csv",
    "posteriors": f"results/{{folder}}{TABLE.name}.json",
}


def population(job: Job, plan: Plan, everyone: Sequence[TargetState]) -> None:
    from py5vec.searches.population.search import Searched, combine

    own = [state for state in everyone if state.variant == job.settings["variant"]]
    targeted = {state.name: state for state in own if state.search == "targeted"}
    searched: list[Searched] = []
    for name in (pulsar["name"] for pulsar in plan.pulsars.values()):
        if state := targeted.get(name):
            member = Member.from_record(state.results[0]["member"]) if state.results else None
            searched.append((rows_of(state), member))
        else:
            row = {"pulsar": name, "status": "", "reason": "no targeted search"}
            searched.append(([row], None))
    result = combine(searched, **plan.config["population"], seed=plan.config["seed"])
    curves = {
        name: {"means": one.means.tolist(), "density": one.density.tolist()}
        for name, one in result.posteriors.items()
    }
    accept = {flag: reason for flag, reason in plan.config["accept"].items() if reason}
    rows = [
        row | {"accepted": flags.accepted_cell(row["flags"].split(), accept)} for row in result.rows
    ]
    record = {"rows": rows, "pulsars": result.pulsars, "posteriors": curves}
    storage.write_record(job.output("posteriors"), "population", record)
    write_csv(PULSARS, result.pulsars, job.output("pulsars"))
    write_csv(TABLE, rows, job.output("table"))


def _jobs(plan: Plan) -> list[SummaryJob]:
    if "population" not in plan.config:
        return []
    return [
        SummaryJob(["targeted"], wildcards={"folder": layout.folder_of(variant)}, variant=variant)
        for variant in ("", *plan.variants)
        if "targeted" in plan.searches_of(variant)
    ]


def _files() -> Iterator[Path]:
    for pattern in _OUTPUTS.values():
        yield Path(pattern.format(folder=""))
        yield from Path().glob(pattern.format(folder=layout.folder_of("*")))


def _figure(record: Record) -> Any:
    from py5vec.results.figures.population import plot_population
    from py5vec.results.figures.style import marked

    return marked(plot_population(record), record["rows"])


SUMMARY = Summary(
    summary_step(population, place="summary/{folder}", outputs=_OUTPUTS, revision=2, megabytes=900),
    population,
    _jobs,
    files=_files,
    read=lambda: storage.read_record(_OUTPUTS["posteriors"].format(folder=""), "population"),
    figures={"population": _figure},
    epilogue=lambda record: terminal.population(record["rows"]),
)
