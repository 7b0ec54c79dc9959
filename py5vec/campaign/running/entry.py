"""Where a job's process begins. It imports almost nothing, in case `warm` can do the work."""

import os
import socket
import sys

WARM_SOCKET = "PY5VEC_WARM_SOCKET"


def main() -> None:
    """Run the job file that the arguments name."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ.get(WARM_SOCKET, "/"))
            socket.send_fds(connection, [sys.argv[1].encode()], [1, 2])
        except OSError:
            from py5vec.campaign.running.runner import run

            status = run(sys.argv[1])
        else:
            reply = connection.recv(1)
            status = reply[0] if reply else 1  # no reply: the job's process died
    os._exit(status)  # all is written, and tearing down the libraries takes longer than many jobs
