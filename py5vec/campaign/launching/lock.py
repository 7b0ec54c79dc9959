"""One run at a time in a folder, by a lock that the system releases however the run ends.

Snakemake's own lock cannot serve. It is taken only after planning has rewritten the job files, and
it is a plain file, which does not tell a killed run from one that is still at work.
"""

import errno
import fcntl
import os
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.launching import internals
from py5vec.errors import InputError, warn

_LOCK = Path(".snakemake/py5vec.lock")


def is_held() -> bool:
    try:
        with _LOCK.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno == errno.EAGAIN
    return False


def acquire() -> None:
    """Hold the lock until this process ends, and clear what a killed run left behind."""
    _LOCK.parent.mkdir(exist_ok=True)
    try:
        descriptor = os.open(_LOCK, os.O_RDWR | os.O_CREAT, 0o666)  # never closed
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{Path.cwd()}: another run is at work here. "
            "Wait for it, or stop it; `py5vec status` shows how far it is."
        ) from None
    except OSError:
        return  # This file system has no locks, so only Snakemake's own guards the folder.
    _clear_after_a_killed_run()


def _clear_after_a_killed_run() -> None:
    """No other run is at work, so any lock of Snakemake's is stale."""
    stale_locks = internals.lock_files()
    if not stale_locks:
        return
    warn(
        f"Removed a stale lock in {stale_locks[0].parent}, left by a run that was killed. "
        "Its unfinished jobs will be redone."
    )
    half_written = list(layout.RESULTS.rglob(".partial-*"))
    for path in stale_locks + half_written:
        path.unlink(missing_ok=True)
