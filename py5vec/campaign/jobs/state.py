"""How each search of each target stands, judged by fingerprints and never by files' existence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.hardware_rows import named_record
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.review import reviewed
from py5vec.results.layout import REVIEW_COLUMNS
from py5vec.searches.result import amended
from py5vec.storage import Record

Failure = tuple[str, Path]  # the reason, and the log


@dataclass
class TargetState:
    """`status` is done, failed or waiting. There are `results` only if all are current.
    `place` is the target's, such as pulsars/J0534+2200. A batch has a row for each of its
    `members`, whose own faults are given there."""

    name: str
    place: str
    search: str
    sets: list[str]
    notes: list[str]
    flags: str
    variant: str = ""
    accept: Mapping[str, str] = field(default_factory=dict)
    members: Mapping[str, str] = field(default_factory=dict)
    status: str = "waiting"
    reason: str = "not run yet with the present settings and inputs"
    log: Path | None = None
    results: list[Record] = field(default_factory=list)
    page: Path | None = None

    @property
    def has_failure(self) -> bool:
        """A batch can be done though one of its members failed."""
        rows = [row for result in self.results for row in result.get("rows", [])]
        return self.status == "failed" or any(row.get("status") == "failed" for row in rows)


def states(plan: Plan, *, running: bool = False) -> list[TargetState]:
    """`running` says that a run is in progress, so a job that has not ended has not died."""

    @cache
    def failure(key: str) -> Failure | None:
        """The first among a job's needs, or its own."""
        job = plan.jobs[key]
        if job.get("kept"):
            return None
        return next(filter(None, map(failure, job["needs"])), None) or _failure(plan, key, running)

    found = finished(plan, plan.all_searches, None)
    for state in found:
        about = plan.targets[state.place]["searches"][state.search]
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


def finished(plan: Plan, searches: Sequence[str], variant: str | None = "") -> list[TargetState]:
    """The states of those searches, as the products alone tell them. None is every variant."""
    found = []
    for place, target in plan.targets.items():
        for search, about in target["searches"].items():
            if search not in searches or variant not in (None, target["variant"]):
                continue
            state = TargetState(
                target["name"], place, search, about["sets"], about["notes"], about["flags"]
            )
            state.variant, state.accept = target["variant"], target["accept"]
            state.members = target.get("members", {})
            found.append(state)
            if about["problem"]:
                state.status, state.reason = "failed", about["problem"]
            elif all(results := [plan.current(key) or {} for key in about["results"]]):
                state.status, state.reason = "done", ""
                state.results = list(map(named_record, results))
                if about["page"] and plan.current(about["page"]):
                    state.page = plan.outputs(about["page"])[0]
    return found


def rows_of(state: TargetState, name: str | None = None) -> list[Record]:
    """One target's rows of the main table, or of the table of that `name`. Every row has the
    target's name under `pulsar`, which joins tables and pages. A source's is under `source` too."""
    named = {"pulsar": state.name}
    if state.place.startswith("sources/"):
        named["source"] = state.name
    if not state.results:
        failed = (
            named | {"status": "failed", "reason": state.reason} | dict.fromkeys(REVIEW_COLUMNS, "")
        )
        sets = state.sets[-1:] if name else state.sets
        rows = [failed | {"detectors": detectors, "name": state.name} for detectors in sets]
        members = [
            rows[-1] | {"pulsar": member, "name": member, "reason": fault or state.reason}
            for member, fault in state.members.items()
        ]
        return members or rows
    rows = []
    warnings: list[str] = []
    for result in state.results:
        if "columns" in result:  # for a row that an earlier result gave
            own = result["detectors"]
            rows = [amended(r, result["columns"]) if r["detectors"] == own else r for r in rows]
        else:
            # An earlier release's result, which is kept without its data, may lack a table.
            stored = result["tables"].get(name, []) if name else result["rows"]
            rows += stored
            if not (name and stored and "warnings" in stored[0]):  # which are then its own
                warnings += result["provenance"]["warnings"]
    # With current numbers, a reason can only be that of the figures.
    said = [*warnings, *state.notes, state.reason]
    rows = [{"status": "ok", "flags": ""} | named | row for row in rows]
    return [reviewed(row, said, state.flags, state.accept) for row in rows]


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
