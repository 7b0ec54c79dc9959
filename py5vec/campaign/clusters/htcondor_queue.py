"""What HTCondor says of a run's jobs: in their event logs, and else through the schedd."""

import contextlib
import math
import re
import time
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from py5vec.campaign.clusters import htcondor, patience
from py5vec.campaign.clusters.faults import Fault
from py5vec.campaign.clusters.submission import Submission
from py5vec.campaign.clusters.ticket import JobState, News, Status, Ticket

# Reasons for a hold. A retry asks for more memory and disk, which mends neither of these kinds.
_NETWORK_FAULT = re.compile(
    r"transfer.*(timed out|timeout|connection (refused|reset)|temporar|service unavailable)",
    re.IGNORECASE | re.DOTALL,
)
_SUBMIT_NODE_IS_FULL = re.compile(
    r"failure at access point.*(No space left|quota exceeded)", re.IGNORECASE | re.DOTALL
)


class HTCondorQueue:
    name = htcondor.NAME
    why_idle = htcondor.WHY_IDLE

    def __init__(self, tag: str, held_timeout: float) -> None:
        self.tag = tag
        self.held_timeout = held_timeout
        self._missing: set[str] = set()
        self._last_listing = -math.inf

    def news(self, tickets: Collection[Ticket]) -> News:
        fault = None
        try:  # first, so that a job that leaves meanwhile has written its last event
            self._find_missing(tickets)
        except Fault as its_fault:
            fault = its_fault
        statuses = {}
        for ticket in tickets:
            logged = status(ticket.submission, int(ticket.number))
            is_missing = ticket.number in self._missing and logged.state is not JobState.ENDED
            statuses[ticket.number] = Status(JobState.MISSING) if is_missing else logged
        return News(statuses, fault)

    def numbers(self) -> set[str]:
        return htcondor.numbers(self.tag)

    def remove(self, number: str | None = None) -> None:
        htcondor.remove(self.tag, number)

    def _find_missing(self, tickets: Collection[Ticket]) -> None:
        """A full disk can keep a job's end out of its log. To spare the schedd, ask seldom."""
        if time.monotonic() - self._last_listing < patience.LOST:
            return
        self._missing = {ticket.number for ticket in tickets} - self.numbers()
        self._last_listing = time.monotonic()


def status(submission: Submission, cluster: int) -> Status:
    """By the event log, which a job that was submitted again shares with its forerunners."""
    from htcondor2 import JobEventLog

    now = Status()
    if not submission.events.exists():
        return now
    # The bindings have their own exceptions for a log that was cut short.
    with contextlib.suppress(Exception):
        log = JobEventLog(str(submission.events))
        with contextlib.closing(log):
            for event in log.events(stop_after=0):
                if event.cluster == cluster:
                    now = _after(event, now)
    return now


def _after(event: Any, before: Status) -> Status:
    from htcondor2 import JobEventType as Type

    is_held = before.state is JobState.HELD
    if event.type == Type.EXECUTE:
        return replace(before, state=JobState.RUNNING)
    if event.type == Type.JOB_EVICTED and not is_held:  # HTCondor will run it again
        return replace(before, state=JobState.IDLE, evictions=before.evictions + 1)
    if event.type in (Type.SHADOW_EXCEPTION, Type.JOB_RECONNECT_FAILED) and not is_held:
        return replace(before, state=JobState.IDLE)
    if event.type == Type.JOB_HELD:
        return _held(before, event.get("HoldReason", "no reason given"))
    if event.type == Type.JOB_RELEASED:
        return replace(before, state=JobState.IDLE, reason=None)
    if event.type == Type.JOB_ABORTED and is_held:
        return replace(before, state=JobState.ENDED)
    if event.type == Type.JOB_ABORTED:
        reason = f"the job was removed from HTCondor's queue ({event.get('Reason')})"
        return Status(JobState.ENDED, reason)
    if event.type == Type.JOB_TERMINATED and event.get("TerminatedNormally", True):
        return Status(JobState.ENDED, code=event.get("ReturnValue"))
    if event.type == Type.JOB_TERMINATED:
        reason = f"the job was killed by signal {event.get('TerminatedBySignal')}"
        return Status(JobState.ENDED, reason)
    return before


def _held(before: Status, why: str) -> Status:
    outlook = JobState.ENDED  # a failure, to be retried with more memory and disk
    if _SUBMIT_NODE_IS_FULL.search(why):
        outlook = JobState.STUCK
    elif _NETWORK_FAULT.search(why):
        outlook = JobState.INTERRUPTED
    reason = f"HTCondor held the job: {why}"
    return replace(before, state=JobState.HELD, reason=reason, if_it_stays_held=outlook)
