"""Local jobs without their start-up, which for most is longer than their work.

One process imports the libraries, and forks for each job. So a job still has a process of its own,
which can crash alone. It writes to the log of the command that asked for it, and dies with it.

multiprocessing's `forkserver` cannot serve. It forks only for the Python process that started it,
whereas each job is a shell command of Snakemake's. And it loads one fixed list of modules, so each
heterodyne job would load its compiled kernel and its ephemeris again, for over a second of CPU.
"""

import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from pathlib import Path
from typing import NoReturn

from py5vec.campaign.running import entry, lifeline, runner

# Set this to give every job a new interpreter, as it has on a cluster.
COLD = "PY5VEC_COLD_JOBS"
# Each job has one core, and a library's threads would not survive the fork.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# glibc would hand each freed array back to the kernel, and a short job would fault it in again.
# Large pages halve the faults that remain.
_ALLOCATOR = {
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}
_MOST_WAITING = 4096  # jobs that may wait for the server: more than any machine has cores
_LONGEST_PATH = 4096  # bytes, as on Linux


def start() -> "subprocess.Popen[bytes] | None":
    """Start the server, which lasts as long as the returned object's pipe is open.

    Without it, jobs simply start for themselves. Either way they stop when this process does.
    """
    lifeline.hold()
    if sys.platform != "linux":  # macOS's libraries do not survive a fork
        return None
    if os.environ.get(COLD):
        return None
    try:
        return _start_server()
    except OSError:
        return None


def _start_server() -> "subprocess.Popen[bytes]":
    """The socket listens before the server has started, so the first jobs wait for it."""
    private_folder = tempfile.mkdtemp(prefix="py5vec-")
    address = f"{private_folder}/jobs"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(_MOST_WAITING)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=_ALLOCATOR | os.environ | _ONE_THREAD,
        )
    os.environ[entry.WARM_SOCKET] = address
    return server


def _serve(listener: socket.socket) -> None:
    """Fork for each job until standard input closes, as it does however the run ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that finished jobs need no waiting for
    while True:
        readable, _, _ = select.select([listener, sys.stdin], [], [])
        if sys.stdin in readable:
            return
        connection, _ = listener.accept()
        with connection:
            _fork_job(listener, connection)


def _fork_job(listener: socket.socket, connection: socket.socket) -> None:
    """The client sends the name of its job file, with its standard output and error."""
    message, streams, _, _ = socket.recv_fds(connection, _LONGEST_PATH, maxfds=2)
    job_file = message.decode()
    runner.warm_up(job_file)
    is_child = os.fork() == 0
    if is_child:
        listener.close()
        _work(connection, job_file, streams)
    for stream in streams:
        os.close(stream)


def _work(connection: socket.socket, job_file: str, streams: list[int]) -> NoReturn:
    """Run the job, and send the client its exit status."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        output, errors = streams
        os.dup2(output, sys.stdout.fileno())
        os.dup2(errors, sys.stderr.fileno())
        threading.Thread(target=_die_with_client, args=[connection], daemon=True).start()
        status = runner.run(job_file)
        connection.send(bytes([status]))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _die_with_client(connection: socket.socket) -> None:
    connection.recv(1)  # the client sends nothing more, so this returns when it has gone
    os._exit(1)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv.pop())) as inherited:
        try:
            _serve(inherited)
        finally:
            shutil.rmtree(Path(inherited.getsockname()).parent)
