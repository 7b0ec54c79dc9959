"""One run's dealings with a scheduler: what is to be done next, and when."""

import time
from collections.abc import Callable

from py5vec.campaign.clusters.faults import Backoff, KindOfFault
from py5vec.campaign.clusters.sender import Sender
from py5vec.campaign.clusters.ticket import Owner, Queue, Ticket
from py5vec.campaign.clusters.watcher import Watcher


class Dispatcher:
    """Any thread may `add`. Only one may `work`. `interval` is the seconds between checks."""

    def __init__(self, queue: Queue, owner: Owner, interval: float) -> None:
        told: set[KindOfFault] = set()
        self._sender = Sender(queue, owner, Backoff(told))
        self._watcher = Watcher(queue, owner, Backoff(told), resubmit=self.add)
        self._interval = interval
        self._next_check = 0.0

    def add(self, ticket: Ticket) -> None:
        self._sender.waiting.append(ticket)

    def work(self, is_stopping: Callable[[], bool]) -> None:
        """Do all that is due. Raises an `InputError` if the run cannot go on."""
        if self._watcher.queued and time.monotonic() >= self._next_check:
            self._check()
        while self._sender.is_due() and not is_stopping():
            self._send_one()

    def seconds_to_rest(self) -> float:
        now = time.monotonic()
        moments = [now + self._interval]
        if self._watcher.queued:
            moments.append(self._next_check)
        if self._sender.waiting:
            moments.append(self._sender.backoff.due)
        return max(0, min(moments) - now)

    def may_have_left_jobs(self) -> bool:
        watcher = self._watcher
        return bool(watcher.queued) or watcher.has_removed or self._sender.may_have_copies

    def _send_one(self) -> None:
        others_are_queued = bool(self._watcher.queued)
        ticket = self._sender.send_one(others_are_queued=others_are_queued)
        if ticket is None:
            return
        self._watcher.add(ticket)
        if not others_are_queued:
            self._next_check = time.monotonic() + self._interval

    def _check(self) -> None:
        before = len(self._watcher.queued)
        self._sender.remove_copies()
        self._watcher.check()
        self._next_check = max(time.monotonic() + self._interval, self._watcher.backoff.due)
        has_made_room = len(self._watcher.queued) < before
        if has_made_room:
            self._sender.backoff.reset()
