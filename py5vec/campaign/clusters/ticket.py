"""A job on its way through a scheduler's queue, and what each party to that can be asked."""

import enum
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Protocol

from py5vec.campaign.clusters.faults import Fault
from py5vec.campaign.clusters.submission import Submission


class JobState(enum.Enum):
    IDLE = "it waits for a node"
    RUNNING = "it has a node"
    HELD = "it waits for someone to release it"
    STUCK = "it is in the queue, and will never finish"
    INTERRUPTED = "it lost its node, through no fault of its own"
    MISSING = "it has left the queue without a word"
    ENDED = "it finished, failed or was cancelled"


@dataclass(frozen=True)
class Status:
    """`reason` is the scheduler's, where a job did not end by itself, and `code` is its exit status
    where it did. `if_it_stays_held` is what a held job then counts as."""

    state: JobState = JobState.IDLE
    reason: str | None = None
    code: int | None = None
    evictions: int = 0
    if_it_stays_held: JobState = JobState.ENDED


@dataclass(eq=False)
class Ticket:
    """`job` is Snakemake's, and `number` the scheduler's for it. It has been in `state` `since`
    that time, by time.monotonic."""

    job: Any
    submission: Submission
    number: str = ""
    state: JobState = JobState.IDLE
    since: float = 0.0
    interruptions: int = 0


@dataclass(frozen=True)
class News:
    """`statuses` are by job number. `fault` is the reason why any is left out."""

    statuses: dict[str, Status]
    fault: Fault | None = None


class Queue(Protocol):
    """One run's jobs in a scheduler's queue."""

    name: str
    tag: str  # which each of them carries
    why_idle: str  # a command, with {} for a job's number
    held_timeout: float  # seconds

    def news(self, tickets: Collection[Ticket]) -> News: ...

    def numbers(self) -> set[str]:
        """Of all that the scheduler lists. Raises a `Fault`."""

    def remove(self, number: str | None = None) -> None:
        """That job, or all of them. Raises a `Fault`."""


class Owner(Protocol):
    """The executor, which describes each job to the scheduler and reports on it to Snakemake."""

    def submit(self, ticket: Ticket) -> str:
        """The job's number. Raises a `Fault`."""

    def accepted(self, ticket: Ticket) -> None: ...

    def ended(self, ticket: Ticket, status: Status) -> None: ...

    def refused(self, ticket: Ticket, reason: str) -> None:
        """The job has failed, and a retry would not help."""
