"""How a step that spans targets is declared: a table, the population, the front page."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any

from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import TargetState, finished
from py5vec.campaign.jobs.step import Step
from py5vec.storage import Record

Write = Callable[[Job, Plan, Sequence[TargetState]], None]


@dataclass(frozen=True)
class SummaryJob:
    """It reads the results of `searches`, and follows the `further` jobs too. The results are those
    of one `variant`, of the main analysis under "", or under None of them all."""

    searches: Sequence[str]
    further: Sequence[str] = ()
    wildcards: Record = field(default_factory=dict)
    settings: Record = field(default_factory=dict)
    variant: str | None = ""


@dataclass(frozen=True, eq=False)
class Summary:
    """What a module in `steps/summaries/` calls `SUMMARY`.

    Snakemake runs no job that needs a failed one, but a summary must show the failure. So the run
    also calls `write` itself, with how every search stands.

    `jobs` are those that a plan gets, to which the earlier summaries' have been added. `files` are
    all that it has ever written here, so that none outlasts its job. One that `is_quick` is written
    again whenever it goes stale, and any other is removed. `read` gives what the front page shows
    of it, from which `figures` are drawn, and `epilogue` gives the terminal's text.
    """

    step: Step
    write: Write
    jobs: Callable[[Plan], Iterable[SummaryJob]]
    files: Callable[[], Iterable[Path]]
    is_quick: bool = False
    read: Callable[[], Record] | None = None
    figures: Mapping[str, Callable[[Record], Any]] = field(default_factory=dict)
    epilogue: Callable[[Record], str] = lambda _: ""


def summary_step(write: Write, **declaration: Any) -> Step:
    """The step that calls `write` as a job, when every result that it needs is there."""

    @wraps(write)
    def run(job: Job) -> None:
        plan = Plan.read()
        write(job, plan, finished(plan, job.settings["searches"], job.settings["variant"]))

    return Step(run, **declaration)
