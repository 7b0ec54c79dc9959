"""The record by which a run's jobs are found in a queue, even after that run was killed."""

import contextlib
import json
import time
from collections.abc import Callable
from pathlib import Path

from py5vec import storage
from py5vec.errors import InputError

_RECORD = Path(".snakemake/py5vec-queue.json")
_PATIENCE = 120  # seconds for removed jobs to leave the queue


def remember(scheduler: str, tag: str) -> None:
    """Before the first submission. Every job of this run carries `tag`."""
    storage.write_text(
        _RECORD, json.dumps({"scheduler": scheduler, "tag": tag, "in": str(Path.cwd())})
    )


def forget() -> None:
    _RECORD.unlink(missing_ok=True)


def clear(say: Callable[[str], None] = lambda _: None) -> None:
    """Remove what is left in the queue of the last run here, and wait until it has gone."""
    from py5vec.campaign.clusters import htcondor, slurm

    record = None
    with contextlib.suppress(OSError, ValueError):
        record = json.loads(_RECORD.read_text())
    if record and record["in"] == str(Path.cwd()):  # a copy must leave the original's jobs alone
        scheduler = {"htcondor": htcondor, "slurm": slurm}[record["scheduler"]]
        try:
            if count := scheduler.count(record["tag"]):
                say(f"Removing {count} jobs that an earlier run left in the queue.")
                scheduler.remove(record["tag"])
            deadline = time.monotonic() + _PATIENCE
            while count and (count := scheduler.count(record["tag"])):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"{count} of them will not leave it")
                time.sleep(0.5)
        except Exception as error:  # each scheduler's library has its own
            raise InputError(
                f"{_RECORD}: an earlier run may have left jobs in the {record['scheduler']} queue, "
                f"which could not be cleared ({error}). Run again on the submit node, or delete "
                "that file if you know that they are gone."
            ) from None
    forget()
