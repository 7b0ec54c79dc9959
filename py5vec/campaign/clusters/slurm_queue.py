"""What Slurm's states and reasons say of a run's jobs. `man squeue` lists both.

Only squeue knows for certain that a job is alive, but it forgets one some minutes after its end.
sacct remembers, but lags, and not every cluster has it. If neither tells, the job's own word does.
"""

import contextlib
import re
from collections.abc import Collection
from datetime import datetime, timedelta

from py5vec.campaign.clusters import patience, slurm
from py5vec.campaign.clusters.faults import Fault
from py5vec.campaign.clusters.ticket import JobState, News, Status, Ticket

_FAILURES = {
    "OUT_OF_MEMORY": "stopped the job for using more memory than it asked for",
    "TIMEOUT": "stopped the job for running over its time",
    "DEADLINE": "stopped the job for missing its deadline",
    "CANCELLED": "reports that the job was cancelled",
}
_INTERRUPTIONS = {
    "PREEMPTED": "preempted the job",
    "NODE_FAIL": "reports that the job's node failed",
    "BOOT_FAIL": "reports that the job's node failed to start",
}
_HELD_STATES = ("REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT")
# The reasons for which a job is pending that no waiting will mend.
_NEVER_STARTS = re.compile(
    r"PartitionTimeLimit|PartitionConfig|DependencyNeverSatisfied|BadConstraints|MaxMemPerLimit"
    r"|Invalid(Account|QOS)|(Account|QOS)NotAllowed|PerJob|PerNode|QOSMin"
)
# sacct lists the jobs that were alive since this long ago. It must exceed the longest outage.
_HISTORY = timedelta(days=2)


def status_of(state: str, reason: str = "") -> Status:
    state = state.partition(" ")[0].rstrip("+")  # sacct writes "CANCELLED by 1000"
    if state == "COMPLETED":
        return Status(JobState.ENDED, code=0)
    if state == "FAILED":
        return Status(JobState.ENDED, code=1)
    if state in _FAILURES:
        return Status(JobState.ENDED, f"Slurm {_FAILURES[state]} ({state})")
    if state in _INTERRUPTIONS:
        return Status(JobState.INTERRUPTED, f"Slurm {_INTERRUPTIONS[state]} ({state})")
    if state == "RUNNING":
        return Status(JobState.RUNNING)
    if "launch failed" in reason.replace("_", " "):
        return Status(JobState.INTERRUPTED, f"Slurm could not start the job on its node ({reason})")
    if state in _HELD_STATES or "held" in reason.lower():
        why = f"Slurm held the job ({reason or state}). See `scontrol show job` for the cause"
        return Status(JobState.HELD, why, if_it_stays_held=JobState.STUCK)
    if state == "PENDING" and _NEVER_STARTS.search(reason):
        why = (
            f"Slurm will never start the job ({reason}). "
            "Check slurm_account and slurm_partition, or ask for less with --set-resources"
        )
        return Status(JobState.STUCK, why)
    return Status(JobState.IDLE)


class SlurmQueue:
    """`clusters` are those that jobs were sent to by name, besides the local one."""

    name = slurm.NAME
    why_idle = slurm.WHY_IDLE

    def __init__(self, tag: str, *, asks_sacct: bool) -> None:
        self.tag = tag
        self.held_timeout = patience.HELD
        self.clusters: set[str] = set()
        self._asks_sacct = asks_sacct

    def news(self, tickets: Collection[Ticket]) -> News:
        listed: dict[str, Status] = {}
        fault = None
        try:
            listed = self._squeue()
        except Fault as its_fault:
            fault = its_fault
        accounted = self._sacct()
        statuses = {}
        for ticket in tickets:
            status = _combined(ticket, listed.get(ticket.number), accounted.get(ticket.number))
            if status is not None:
                statuses[ticket.number] = status
            elif fault is None:
                statuses[ticket.number] = Status(JobState.MISSING)
        return News(statuses, fault)

    def numbers(self) -> set[str]:
        return set(self._squeue())

    def remove(self, number: str | None = None) -> None:
        if number and not self.clusters:
            slurm.call("scancel", number)
            return
        which = [number] if number else []
        for cluster in self._each_cluster():  # another cluster's job may have the same number
            slurm.call("scancel", *cluster, "--name", self.tag, *which)

    def _each_cluster(self) -> list[list[str]]:
        return [[], *([f"--clusters={name}"] for name in sorted(self.clusters))]

    def _squeue(self) -> dict[str, Status]:
        options = ["--format=%i|%T|%r", "--states=all", "--noheader", "--name", self.tag]
        options += ["--all"]  # in hidden partitions too
        statuses: dict[str, Status] = {}
        for cluster in self._each_cluster():
            statuses |= _parse(slurm.call("squeue", *cluster, *options))
        return statuses

    def _sacct(self) -> dict[str, Status]:
        if not self._asks_sacct:
            return {}
        options = ["-X", "--parsable2", "--noheader", "--format=JobIdRaw,State"]
        options += ["--starttime", f"{datetime.now() - _HISTORY:%Y-%m-%dT%H:00}"]
        options += ["--endtime", "now", "--name", self.tag]
        if self.clusters:
            options += ["--clusters", "all"]
        with contextlib.suppress(Fault):  # squeue and the job's own word are enough
            return _parse(slurm.call("sacct", *options))
        return {}


def _parse(table: str) -> dict[str, Status]:
    statuses = {}
    for line in table.splitlines():
        number, *fields = (field.strip() for field in line.split("|"))
        if number.isdigit() and fields:
            statuses[number] = status_of(*fields[:2])
    return statuses


def _combined(ticket: Ticket, listed: Status | None, accounted: Status | None) -> Status | None:
    """From squeue's status, sacct's and the job's own. None if none of them tells."""
    is_alive = listed is not None and not _is_over(listed)
    if not is_alive:
        for status in (accounted, listed):
            if status is not None and _is_over(status):
                return status
    # A node that cannot clean up keeps a finished job COMPLETING, for however long that takes.
    code = ticket.submission.exit_status()
    if code == 0 and listed is not None and listed.state is JobState.IDLE:
        return Status(JobState.ENDED, code=code)
    if code is not None and listed is None:
        return Status(JobState.ENDED, code=code)
    return listed


def _is_over(status: Status) -> bool:
    return status.state in (JobState.ENDED, JobState.INTERRUPTED)
