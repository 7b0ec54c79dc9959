"""Handing jobs to a scheduler, one at a time, through whatever faults it has."""

import contextlib
import time
from collections import deque

from py5vec.campaign.clusters import patience
from py5vec.campaign.clusters.faults import LASTING, Backoff, Fault, KindOfFault
from py5vec.campaign.clusters.ticket import Owner, Queue, Ticket


class Sender:
    """`waiting` are the jobs that the scheduler has not yet taken. Any thread may add to them."""

    def __init__(self, queue: Queue, owner: Owner, backoff: Backoff) -> None:
        self.waiting: deque[Ticket] = deque()
        self.backoff = backoff
        self.may_have_copies = False  # since a submission that seems to fail may yet be queued
        self._queue = queue
        self._owner = owner
        self._numbers: set[str] = set()
        self._unanswered: Ticket | None = None
        self._unclear_in_a_row = 0

    def is_due(self) -> bool:
        return bool(self.waiting) and time.monotonic() >= self.backoff.due

    def send_one(self, *, others_are_queued: bool) -> Ticket | None:
        """The job, if the scheduler took it. Raises an `InputError` if the run cannot go on."""
        try:
            ticket, number = self._find_unanswered() or self._submit_next()
        except Fault as fault:
            self._meet(fault, others_are_queued)
            return None
        self.waiting.remove(ticket)
        self._numbers.add(number)
        self._unclear_in_a_row = 0
        self.backoff.reset()
        ticket.number = number
        self._owner.accepted(ticket)
        return ticket

    def remove_copies(self) -> None:
        """Those that reached the queue only after their jobs had been submitted again."""
        if not self.may_have_copies or self._unanswered:
            return
        with contextlib.suppress(Fault):  # there will be another chance
            for number in self._queue.numbers() - self._numbers:
                self._queue.remove(number)
                self._numbers.add(number)

    def _find_unanswered(self) -> tuple[Ticket, str] | None:
        """Nothing has been submitted since, so a job that this run does not know is that one."""
        ticket = self._unanswered
        if ticket is None:
            return None
        strangers = self._strangers()
        if not strangers:
            # A scheduler that wakes may answer this question before it reads the older submission.
            time.sleep(patience.BACKOFF)
            strangers = self._strangers()
        self._unanswered = None
        if not strangers:
            return None
        return ticket, max(strangers, key=int)

    def _strangers(self) -> set[str]:
        try:
            return self._queue.numbers() - self._numbers
        except Fault as fault:
            if fault.kind is KindOfFault.NO_ANSWER:
                raise
            return set()  # the next submission will show whether this fault matters

    def _submit_next(self) -> tuple[Ticket, str]:
        ticket = self.waiting[0]
        try:
            return ticket, self._owner.submit(ticket)
        except Fault as fault:
            if fault.kind in (KindOfFault.NO_ANSWER, KindOfFault.UNCLEAR):
                self._unanswered = ticket
            if fault.kind is KindOfFault.NO_ANSWER:
                self.may_have_copies = True
            raise

    def _meet(self, fault: Fault, others_are_queued: bool) -> None:
        if fault.kind is KindOfFault.UNCLEAR:
            self._meet_unclear(fault, others_are_queued)
        elif fault.kind in LASTING:
            self._refuse(fault)
        else:
            makes_room = fault.kind is KindOfFault.QUEUE_FULL and others_are_queued
            self.backoff.postpone(fault, without_end=makes_room)

    def _meet_unclear(self, fault: Fault, others_are_queued: bool) -> None:
        """While this run has jobs in the queue, the fault may be a site's own limit on them."""
        if not others_are_queued:
            self._unclear_in_a_row += 1
        if self._unclear_in_a_row >= patience.UNCLEAR_TRIES:
            self._refuse(fault)
            return
        self.backoff.postpone(fault, without_end=True)
        self.waiting.rotate(-1)  # in case the fault is this job's alone

    def _refuse(self, fault: Fault) -> None:
        """Once any job has been taken, one refusal must not cost the others their work."""
        if not self._numbers and fault.kind is not KindOfFault.BAD_JOB:
            raise fault
        self._unanswered = None
        self._owner.refused(self.waiting.popleft(), str(fault))
