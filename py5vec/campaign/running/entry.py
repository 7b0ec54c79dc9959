"""Where a job's process begins. It imports almost nothing, in case `warm` can do the work."""

import _socket  # importing `socket` would be a quarter of this process's time
import os
import struct
import sys

from py5vec.campaign.running import lifeline

WARM_SOCKET = "PY5VEC_WARM_SOCKET"


def main() -> None:
    """Run the job file that the arguments name."""
    job_file = sys.argv[1]
    lifeline.die_with_the_run()
    status = _run_in_warm_process(job_file)
    if status is None:
        from py5vec.campaign.running.runner import run

        status = run(job_file)
    os._exit(status)  # all is written, and tearing down the libraries takes longer than many jobs


def _run_in_warm_process(job_file: str) -> int | None:
    """The job's exit status, or None if there is no server to ask."""
    address = os.environ.get(WARM_SOCKET)
    if not address:
        return None
    connection = _socket.socket(_socket.AF_UNIX)
    # As in `socket.send_fds`: the job's output and errors are handed over as two C integers.
    descriptors = struct.pack("ii", sys.stdout.fileno(), sys.stderr.fileno())
    streams = (_socket.SOL_SOCKET, _socket.SCM_RIGHTS, descriptors)
    try:
        connection.connect(address)
        connection.sendmsg([job_file.encode()], [streams])
    except OSError:
        return None
    reply = connection.recv(1)
    if not reply:  # the job's process died
        return 1
    return reply[0]
