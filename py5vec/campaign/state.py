"""Where each pulsar stands, judged by its products' fingerprints and never by their existence."""

from dataclasses import dataclass, field
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.job import read_marker
from py5vec.campaign.plan import Plan
from py5vec.errors import InputError
from py5vec.storage import Record


@dataclass
class State:
    """`status` is done, failed or waiting. `result` is None unless the numbers are current."""

    name: str
    folder: str
    sets: list[str]
    status: str = "waiting"
    reason: str = "not run yet with the present settings and inputs"
    log: Path | None = None
    result: Record | None = None
    nested: dict[str, Record] = field(default_factory=dict)
    has_page: bool = False
    note: str = ""


def states(plan: Plan, *, running: bool = False) -> list[State]:
    """`running` says that a run is in progress, so a job that has not ended has not died."""
    return [_state(plan, folder, running) for folder in plan.pulsars]


def _current(plan: Plan, key: str, kind: str) -> Record | None:
    try:
        record = storage.read_record(layout.output(key), kind)
    except InputError:
        return None
    return record if record["provenance"]["fingerprint"] == plan.jobs[key]["fingerprint"] else None


def _failure(plan: Plan, keys: list[str], running: bool) -> tuple[str, Path] | None:
    for key in keys:
        marker, log = read_marker(key), layout.log_file(key)
        if marker and marker["fingerprint"] == plan.jobs[key]["fingerprint"]:
            if marker["reason"]:
                return marker["reason"], log
            if not running:
                return (
                    f"{log}: the {layout.rule_of(key)} job was killed or crashed, perhaps for lack "
                    "of memory, time or disk. Run the same command again."
                ), log
    return None


def _state(plan: Plan, folder: str, running: bool) -> State:
    about = plan.pulsars[folder]
    state = State(about["name"], folder, about["sets"], note=about["note"])
    if about["problem"]:
        state.status, state.reason = "failed", about["problem"]
        return state
    *analysis, page = about["jobs"]
    (infer,) = plan.keys(folder, "infer")
    result = _current(plan, infer, "result")
    nested = [_current(plan, key, "nested") for key in plan.keys(folder, "sample")]
    failure = _failure(plan, analysis, running)
    if not failure and result and all(nested):
        state.status, state.reason, state.result = "done", "", result
        state.nested = {record["detectors"]: record["columns"] for record in nested if record}
        state.has_page = is_newer(layout.output(page), layout.output(infer))
        failure = _failure(plan, [page], running)
    elif not failure:
        strain = [
            need for key in plan.keys(folder, "heterodyne") for need in plan.jobs[key]["needs"]
        ]
        failure = _failure(plan, strain, running)
    if failure:
        state.status, (state.reason, state.log) = "failed", failure
    return state


def is_newer(path: Path, *others: Path) -> bool:
    """Whether `path` exists and none of the others that exist was written after it."""
    return path.exists() and all(
        path.stat().st_mtime_ns >= other.stat().st_mtime_ns for other in others if other.exists()
    )
