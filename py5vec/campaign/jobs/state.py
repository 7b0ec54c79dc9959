"""How each search of each pulsar stands, judged by fingerprints and never by files' existence."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.plan import Plan
from py5vec.searches.result import SEPARATOR, amended
from py5vec.storage import Record

Failure = tuple[str, Path]  # the reason, and the log


@dataclass
class State:
    """`status` is done, failed or waiting. There are `results` only if all are current."""

    name: str
    folder: str
    search: str
    sets: list[str]
    notes: list[str]
    flags: str
    status: str = "waiting"
    reason: str = "not run yet with the present settings and inputs"
    log: Path | None = None
    results: list[Record] = field(default_factory=list)
    page: Path | None = None


def states(plan: Plan, *, running: bool = False) -> list[State]:
    """`running` says that a run is in progress, so a job that has not ended has not died."""

    @cache
    def failure(key: str) -> Failure | None:
        """The first among a job's needs, or its own."""
        job = plan.jobs[key]
        if job.get("kept"):
            return None
        return next(filter(None, map(failure, job["needs"])), None) or _failure(plan, key, running)

    found = finished(plan, pages=True)
    for state in found:
        about = plan.pulsars[state.folder]["searches"][state.search]
        fault = (
            None if about["problem"] else next(filter(None, map(failure, about["results"])), None)
        )
        if fault:
            state.results, state.page = [], None
        elif state.results and about["page"]:
            fault = failure(about["page"])
        if fault:
            state.status, (state.reason, state.log) = "failed", fault
    return found


def finished(plan: Plan, only: str | None = None, *, pages: bool = False) -> list[State]:
    """The states as the products alone tell them, for all searches or `only` one."""
    found = []
    for folder, pulsar in plan.pulsars.items():
        for search, about in pulsar["searches"].items():
            if only not in (None, search):
                continue
            found.append(
                state := State(
                    pulsar["name"], folder, search, about["sets"], about["notes"], about["flags"]
                )
            )
            if about["problem"]:
                state.status, state.reason = "failed", about["problem"]
            elif all(results := [plan.current(key) or {} for key in about["results"]]):
                state.status, state.reason, state.results = "done", "", results
                if pages and about["page"] and plan.current(about["page"]):
                    state.page = plan.outputs(about["page"])[0]
    return found


def rows_of(state: State, name: str | None = None) -> list[Record]:
    """One pulsar's rows of the main table, or of the table of that `name`."""
    if not state.results:
        failed = {"pulsar": state.name, "status": "failed", "reason": state.reason}
        return [failed | {"detectors": detectors} for detectors in state.sets[-1 if name else 0 :]]
    rows: list[Record] = []
    warnings: list[str] = []
    for result in state.results:
        if "columns" in result:  # for a row that an earlier result gave
            own = result["detectors"]
            rows = [amended(r, result["columns"]) if r["detectors"] == own else r for r in rows]
        else:
            rows += result["tables"][name] if name else result["rows"]
            warnings += result["provenance"]["warnings"]
    # With current numbers, a reason can only be that of the figures.
    cell = SEPARATOR.join(filter(None, dict.fromkeys([*warnings, *state.notes, state.reason])))
    known = {"warnings": cell, "flags": state.flags}
    return [amended({"status": "ok", "flags": ""} | row, known) for row in rows]


def _failure(plan: Plan, key: str, running: bool) -> Failure | None:
    ended, log = outcome.read(key, plan.jobs[key]["fingerprint"]), layout.log_file(key)
    if ended and ended.ending == outcome.FAILED:
        return ended.text, log
    if ended and ended.ending is None and not running:
        return (
            f"{log}: the {layout.step_of(key)} job was killed or crashed, perhaps for lack "
            "of memory, time or disk. Run the same command again."
        ), log
    return None


def is_newer(path: Path, *others: Path) -> bool:
    """Whether `path` exists and none of the others that exist was written after it."""
    return path.exists() and all(
        path.stat().st_mtime_ns >= other.stat().st_mtime_ns for other in others if other.exists()
    )
