"""A scheduler's faults: which of them pass, and the waiting for those that do."""

import enum
import time
from collections.abc import Callable
from typing import TypeVar

from py5vec.campaign.clusters import patience
from py5vec.campaign.running.progress import progress
from py5vec.errors import InputError

Answer = TypeVar("Answer")


class KindOfFault(enum.Enum):
    NO_ANSWER = "the scheduler is busy or down, and may have done what it was asked"
    QUEUE_FULL = "it takes no more jobs until some have ended"
    UNCLEAR = "its words do not say whether the fault will pass"
    BAD_JOB = "it will never take this job, but may take others"
    BAD_SETUP = "it will take no job like this until the user mends something"


PASSING = (KindOfFault.NO_ANSWER, KindOfFault.QUEUE_FULL)
LASTING = (KindOfFault.BAD_JOB, KindOfFault.BAD_SETUP)


class Fault(InputError):
    """`cause` has the scheduler's own words. `fix` is for a user who finds that it lasts."""

    def __init__(self, kind: KindOfFault, cause: str, fix: str) -> None:
        super().__init__(f"{cause}. {fix}")
        self.kind = kind
        self.cause = cause
        self.fix = fix


def on_one_line(words: object) -> str:
    return " ".join(str(words).split()).rstrip(".")


class Backoff:
    """When to try again, after faults in a row. The user is told once of each kind."""

    def __init__(self, told: set[KindOfFault] | None = None) -> None:
        self.due = 0.0  # by time.monotonic
        self._told = set() if told is None else told
        self._first_fault: float | None = None
        self._growth = 1

    def reset(self) -> None:
        self.due = 0.0
        self._first_fault = None
        self._growth = 1

    def postpone(self, fault: Fault, *, without_end: bool = False) -> None:
        """Raises an `InputError` if the faults have lasted too long."""
        now = time.monotonic()
        if self._first_fault is None or without_end:
            self._first_fault = now
        if now - self._first_fault > patience.OUTAGE:
            waited = patience.in_words(patience.OUTAGE)
            raise InputError(f"{fault.cause}, and {waited} of waiting did not help. {fault.fix}")
        if fault.kind not in self._told:
            self._told.add(fault.kind)
            progress.say(f"{fault.cause}. py5vec waits and tries again, which costs no retry.")
        self.due = now + self._growth * patience.BACKOFF
        self._growth = min(2 * self._growth, patience.BACKOFF_GROWTH)


def outlast(request: Callable[[], Answer]) -> Answer:
    """Repeat a request until it meets no passing fault."""
    backoff = Backoff()
    while True:
        try:
            return request()
        except Fault as fault:
            if fault.kind not in PASSING:
                raise
            backoff.postpone(fault)
        time.sleep(max(0, backoff.due - time.monotonic()))
