"""The record by which a run's jobs are found in a queue, even after that run was killed."""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign.clusters import faults, htcondor, slurm
from py5vec.errors import InputError

_RECORD = Path(".snakemake/py5vec-queue.json")
_SCHEDULERS = {"htcondor": htcondor, "slurm": slurm}
_PATIENCE = 120  # seconds for removed jobs to leave the queue
_PAUSE = 0.5  # seconds between looks at it meanwhile


def remember(scheduler: str, tag: str) -> None:
    """Before the first submission. Every job of this run carries `tag`."""
    storage.write_text(
        _RECORD, json.dumps({"scheduler": scheduler, "tag": tag, "in": str(Path.cwd())})
    )


def forget() -> None:
    _RECORD.unlink(missing_ok=True)


def clear(say: Callable[[str], None]) -> None:
    """Before a run: remove what the last one here left in the queue, and wait until it has gone."""

    def ask(request: Callable[[], Any]) -> Any:
        try:
            return request()
        except faults.Fault as fault:
            if fault.kind in faults.PASSING:
                say(f"An earlier run may have left jobs in the queue. If not, delete {_RECORD}.")
            raise

    try:
        _clear(lambda request: faults.outlast(partial(ask, request)), say)
    except (InputError, ImportError) as error:
        raise InputError(
            f"{_RECORD}: an earlier run may have left jobs in the queue, which could not be "
            f"cleared: {_cause(error)}. Run again on the submit node, or delete that file if you "
            "know that they are gone."
        ) from None


def clear_if_possible(say: Callable[[str], None]) -> None:
    """After a run, whose results must not wait for a scheduler that is down."""
    try:
        _clear(lambda request: request(), say=lambda _: None)
    except InputError as error:
        say(f"Jobs may be left in the queue: {_cause(error)}. The next run will remove them.")


def _clear(ask: Callable[[Callable[[], Any]], Any], say: Callable[[str], None]) -> None:
    """`ask` makes one request of the scheduler."""
    record = _read()
    if record is not None:
        scheduler = _SCHEDULERS[record["scheduler"]]
        count = partial(scheduler.count, record["tag"])
        left = ask(count)
        if left:
            say(f"Removing {left} jobs that an earlier run left in the queue.")
            ask(partial(scheduler.remove, record["tag"]))
            _wait_until_none(partial(ask, count))
    forget()


def _wait_until_none(count: Callable[[], int]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while left := count():
        if time.monotonic() > deadline:
            raise InputError(f"{left} of them will not leave it")
        time.sleep(_PAUSE)


def _read() -> storage.Record | None:
    try:
        record = json.loads(_RECORD.read_text())
    except (OSError, ValueError):
        return None
    is_a_copy = record["in"] != str(Path.cwd())  # which must leave the original's jobs alone
    return None if is_a_copy else record


def _cause(error: Exception) -> str:
    return error.cause if isinstance(error, faults.Fault) else faults.on_one_line(error)
