"""Following jobs in a scheduler's queue, so that each comes to an end."""

import time
from collections.abc import Callable
from dataclasses import replace

from py5vec.campaign.clusters import patience
from py5vec.campaign.clusters.faults import Backoff, Fault, KindOfFault
from py5vec.campaign.clusters.ticket import JobState, Owner, Queue, Status, Ticket
from py5vec.campaign.running.progress import progress

# A job that is evicted this often may be longer, or larger, than any node will allow.
_MANY_EVICTIONS = 10


class Watcher:
    """`queued` are the jobs that the scheduler has taken. `resubmit` takes an interrupted one."""

    def __init__(
        self, queue: Queue, owner: Owner, backoff: Backoff, resubmit: Callable[[Ticket], None]
    ) -> None:
        self.queued: list[Ticket] = []
        self.backoff = backoff
        self.has_removed = False  # a job, which may take a while to leave the queue
        self._queue = queue
        self._owner = owner
        self._resubmit = resubmit
        self._told_of: set[JobState] = set()
        self._fault: Fault | None = None  # of the present check

    def add(self, ticket: Ticket) -> None:
        ticket.state = JobState.IDLE
        ticket.since = time.monotonic()
        self.queued.append(ticket)

    def check(self) -> None:
        """Raises an `InputError` if the run cannot go on."""
        news = self._queue.news(self.queued)
        self._fault = news.fault
        for ticket in list(self.queued):
            if ticket.number in news.statuses:
                self._act(ticket, news.statuses[ticket.number])
        if self._fault is None or not self.queued:
            self.backoff.reset()
        else:  # whatever its kind, since the jobs themselves may be doing well
            self.backoff.postpone(self._fault)

    def _act(self, ticket: Ticket, status: Status) -> None:
        if status.state is not ticket.state:
            ticket.state = status.state
            ticket.since = time.monotonic()
        waited = time.monotonic() - ticket.since
        if status.state is JobState.ENDED:
            self.queued.remove(ticket)
            self._owner.ended(ticket, status)
            return
        verdict = self._overdue(status, waited)
        if verdict.state in (JobState.ENDED, JobState.STUCK, JobState.INTERRUPTED):
            self._take_out(ticket, verdict)
        else:
            self._notice_delays(ticket, status, waited)

    def _overdue(self, status: Status, waited: float) -> Status:
        """What a job counts as if it has been in its state for too long, or else its status."""
        name = self._queue.name
        if status.state is JobState.HELD and waited >= self._queue.held_timeout:
            return replace(status, state=status.if_it_stays_held)
        if status.state is JobState.MISSING and waited >= patience.LOST:
            return Status(JobState.INTERRUPTED, f"{name} lost the job")
        if status.state is JobState.IDLE and waited >= patience.START:
            reason = (
                f"{name} did not start the job in {patience.in_words(patience.START)}. "
                "Check that some node meets its requirements"
            )
            return Status(JobState.STUCK, reason)
        if status.evictions >= patience.INTERRUPTIONS:
            return Status(JobState.STUCK, _too_often(f"{name} evicted the job"))
        return status

    def _take_out(self, ticket: Ticket, verdict: Status) -> None:
        """It must first leave the queue, or it could run beside its successor."""
        if self._fault is not None:
            return
        try:
            self._queue.remove(ticket.number)
        except Fault as fault:
            # Any other fault is about a job that has left already.
            if fault.kind is KindOfFault.NO_ANSWER:
                self._fault = fault
                return
        self.has_removed = True
        self.queued.remove(ticket)
        if verdict.state is JobState.STUCK:
            self._owner.refused(ticket, str(verdict.reason))
        elif verdict.state is JobState.ENDED:
            self._owner.ended(ticket, verdict)
        else:
            self._submit_again(ticket, verdict)

    def _submit_again(self, ticket: Ticket, verdict: Status) -> None:
        ticket.interruptions += 1
        if ticket.interruptions >= patience.INTERRUPTIONS:
            self._owner.refused(ticket, _too_often(verdict.reason))
            return
        self._tell_once(
            JobState.INTERRUPTED,
            f"Job {ticket.number}: {verdict.reason}. "
            "Such jobs are submitted again, which costs no retry.",
        )
        self._resubmit(ticket)

    def _notice_delays(self, ticket: Ticket, status: Status, waited: float) -> None:
        if status.state is JobState.IDLE and waited > patience.IDLE:
            self._tell_once(
                JobState.IDLE,
                f"Job {ticket.number} has waited {waited / 60:.0f} min in the queue. "
                f"To see why: {self._queue.why_idle.format(ticket.number)}",
            )
        if status.state is JobState.HELD:
            self._tell_once(
                JobState.HELD,
                f"Job {ticket.number}: {str(status.reason).rstrip('.')}. "
                f"A job that stays held for {patience.in_words(self._queue.held_timeout)} "
                "is removed.",
            )
        if status.evictions >= _MANY_EVICTIONS:
            progress.say(
                f"Job {ticket.number} has been evicted {_MANY_EVICTIONS} times, and starts "
                "afresh each time. If no node keeps it long enough, set htcondor.requirements."
            )

    def _tell_once(self, state: JobState, text: str) -> None:
        if state not in self._told_of:
            self._told_of.add(state)
            progress.say(text)


def _too_often(reason: str | None) -> str:
    return (
        f"{reason}. It was interrupted {patience.INTERRUPTIONS} times in all. "
        "Ask for nodes that will keep it for longer"
    )
