"""Where a job's process begins. It imports almost nothing, in case `warm` can do the work."""

import os
import socket
import sys
from importlib import import_module

WARM_SOCKET = "PY5VEC_WARM_SOCKET"


def main(step: str) -> None:
    """Run `step`, a module of this package and its function, on the job file in the arguments."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ.get(WARM_SOCKET, "/"))
            socket.send_fds(connection, [f"{step} {sys.argv[1]}".encode()], [1, 2])
        except OSError:
            status = run(step, sys.argv[1])
        else:
            reply = connection.recv(1)
            status = reply[0] if reply else 1  # no reply: the job's process died
    os._exit(status)  # all is written, and tearing down the libraries takes longer than many jobs


def run(step: str, job_file: str) -> int:
    from py5vec.campaign import job

    module, _, function = step.partition(".")
    return job.run(getattr(import_module(f"py5vec.campaign.{module}"), function), job_file)
