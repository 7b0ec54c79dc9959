"""HTCondor's queue, and what a job's event log says."""

import contextlib
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters.submission import Submission
from py5vec.errors import InputError
from py5vec.storage import Record

NAME = "htcondor"
WHY_IDLE = "condor_q -better-analyze {}"
TAG = "Py5vecRun"  # the attribute by which a run's jobs are found


def shared_paths(settings: Record) -> list[str] | None:
    """All that a node can see, or None if it sees everything."""
    if settings["shared_filesystem"]:
        return None
    return [str(Path(path).expanduser().absolute()) for path in settings["shared_paths"]]


def python(settings: Record) -> str:
    return "python3" if settings.get("container_image") else sys.executable


def submit(description: dict[str, str]) -> int:
    import htcondor2

    try:
        job = htcondor2.Submit(description)
        login_page = job.issue_credentials()
        if not login_page:
            return int(htcondor2.Schedd().submit(job).cluster())
    except Exception as error:
        fix = f"Check `htcondor` in {layout.CONFIG}, and that this is a submit node."
        if "AUTHENTICATE" in str(error):
            fix = (
                "If condor_submit works here, install the `htcondor` package of the version that "
                "condor_version prints."
            )
        raise InputError(
            f"HTCondor refused a job ({' '.join(str(error).split())}). {fix}"
        ) from None
    raise InputError(f"HTCondor needs your consent to a token. Visit {login_page}, and run again.")


def count(tag: str) -> int:
    import htcondor2

    return len(htcondor2.Schedd().query(constraint=f'{TAG} == "{tag}"', projection=["ClusterId"]))


def remove(tag: str, cluster: int | None = None) -> None:
    import htcondor2

    which = f'{TAG} == "{tag}"' + (f" && ClusterId == {cluster}" if cluster else "")
    htcondor2.Schedd().act(htcondor2.JobAction.Remove, which)


@dataclass(frozen=True)
class Status:
    """`state` is idle, running, held or ended. `reason` is HTCondor's, where a job did not end by
    itself, and `code` is its exit status where it did."""

    state: str = "idle"
    reason: str | None = None
    code: int | None = None
    evictions: int = 0


def status(submission: Submission) -> Status:
    from htcondor2 import JobEventLog

    now = Status()
    if submission.events.exists():
        with contextlib.closing(JobEventLog(str(submission.events))) as log:
            for event in log.events(stop_after=0):
                now = _after(event, now)
    return now


def _after(event: Any, before: Status) -> Status:
    from htcondor2 import JobEventType as Type

    if event.type == Type.EXECUTE:
        return replace(before, state="running")
    if event.type == Type.JOB_EVICTED and before.state != "held":  # HTCondor will run it again
        return replace(before, state="idle", evictions=before.evictions + 1)
    if event.type == Type.JOB_HELD:
        why = event.get("HoldReason", "no reason given")
        return replace(before, state="held", reason=f"HTCondor held the job: {why}")
    if event.type == Type.JOB_RELEASED:
        return replace(before, state="idle", reason=None)
    if event.type == Type.JOB_ABORTED and before.state == "held":
        return replace(before, state="ended")
    if event.type == Type.JOB_ABORTED:
        return Status("ended", f"the job was removed from HTCondor's queue ({event.get('Reason')})")
    if event.type == Type.JOB_TERMINATED and event.get("TerminatedNormally", True):
        return Status("ended", code=event.get("ReturnValue"))
    if event.type == Type.JOB_TERMINATED:
        return Status("ended", f"the job was killed by signal {event.get('TerminatedBySignal')}")
    return before
