"""Local jobs without their start-up, which for most is longer than their work.

One process imports the libraries, and forks for each job. So a job still has a process of its own,
which can crash alone. It writes to the log of the command that asked for it, and dies with it.
"""

import contextlib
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

from py5vec.campaign.running import entry, runner

# Set this to give every job a new interpreter, as it has on a cluster.
COLD = "PY5VEC_COLD_JOBS"
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# glibc would hand each freed array back to the kernel, and a short job would fault it in again.
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


def start() -> "subprocess.Popen[bytes] | None":
    """Start the server, which lasts as long as the returned object's pipe is open."""
    if sys.platform != "linux" or os.environ.get(COLD):  # macOS's libraries do not survive a fork
        return None
    # Without it, jobs simply start for themselves.
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := f"{tempfile.mkdtemp(prefix='py5vec-')}/jobs")
        listener.listen(4096)
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=_ALLOCATOR | os.environ | dict.fromkeys(_THREADS, "1"),
        )
        os.environ[entry.WARM_SOCKET] = address
        return server
    return None


def _work(connection: socket.socket, job_file: str, streams: list[int]) -> None:
    def die_with_client() -> None:
        connection.recv(1)
        os._exit(1)

    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(streams[0], 1)
        os.dup2(streams[1], 2)
        threading.Thread(target=die_with_client, daemon=True).start()
        connection.send(bytes([runner.run(job_file)]))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            message, streams, _, _ = socket.recv_fds(connection, 4096, 2)
            job_file = message.decode()
            runner.warm_up(job_file)
            if os.fork() == 0:
                listener.close()
                _work(connection, job_file, streams)
            for stream in streams:
                os.close(stream)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv.pop())) as inherited:
        try:
            _serve(inherited)
        finally:
            shutil.rmtree(Path(inherited.getsockname()).parent)
