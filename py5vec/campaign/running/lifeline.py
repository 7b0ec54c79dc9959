"""How a local job learns that its run has gone, even by `kill -9`.

The run locks a file, and the system releases that lock however the run ends. Each job waits for it.
"""

import _thread  # `threading` takes longer to import than the rest of a job's start
import fcntl
import os

_FILE = "PY5VEC_LIFELINE"
_held: list[object] = []  # the open file, which is deleted when the run ends


def hold() -> None:
    """In the run's own process, before it starts a job."""
    import contextlib
    import tempfile

    os.environ.pop(_FILE, None)
    with contextlib.suppress(OSError):  # with no room or no locks, the jobs do without
        file = tempfile.NamedTemporaryFile(prefix="py5vec-lifeline-")  # noqa: SIM115
        fcntl.flock(file, fcntl.LOCK_EX)
        _held.append(file)
        os.environ[_FILE] = file.name


def die_with_the_run() -> None:
    """In a job's process."""
    path = os.environ.get(_FILE)
    if path:
        _thread.start_new_thread(_wait_and_die, (path,))


def _wait_and_die(path: str) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    except OSError:  # a cleaner of temporary files may have taken it from a run that is alive
        return
    os._exit(1)
