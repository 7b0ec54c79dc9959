"""One run at a time in a folder, by a lock that the system releases however the run ends."""

import errno
import fcntl
import os
from pathlib import Path

from py5vec.campaign import layout
from py5vec.errors import InputError, warn

_LOCK = Path(".snakemake/py5vec.lock")
_SNAKEMAKE_LOCKS = Path(".snakemake/locks")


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
        fcntl.flock(os.open(_LOCK, os.O_RDWR | os.O_CREAT, 0o666), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{Path.cwd()}: another run is at work here. "
            "Wait for it, or stop it; `py5vec status` shows how far it is."
        ) from None
    except OSError:
        return  # This file system has no locks, so only Snakemake's own guards the folder.
    if stale := list(_SNAKEMAKE_LOCKS.glob("*.lock")):
        warn(
            f"Removed a stale lock in {_SNAKEMAKE_LOCKS}, left by a run that was killed. "
            "Its unfinished jobs will be redone."
        )
        for path in [*stale, *layout.RESULTS.rglob(".partial-*")]:
            path.unlink(missing_ok=True)
