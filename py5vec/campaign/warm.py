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
from importlib import import_module
from pathlib import Path

from py5vec.campaign import entry

# Set this to give every job a new interpreter, as it has on a cluster.
COLD = "PY5VEC_COLD_JOBS"
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# What each step imports only once it runs.
_LIBRARIES = {
    "data_steps.extract": ["h5py", "lalframe", "scipy.fft", "scipy.special"],
    "data_steps.load": ["h5py", "py5vec.demodulators.load"],
    "data_steps.heterodyne": ["h5py", "lalpulsar", "scipy.io", "py5vec.demodulators.load"],
    "data_steps.five_vectors": ["lal", "numpy.fft", "numpy.ma", "py5vec.fivevectors.vectors"],
    "inference_steps.infer": ["numpy.random", "scipy.linalg", "py5vec.reporting.rows"],
    "inference_steps.sample": ["py5vec.inference.sampling"],
    "page_step.page": ["corner", "matplotlib.backends.backend_agg", "scipy.ndimage"],
}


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
            env=os.environ | dict.fromkeys(_THREADS, "1"),
        )
        os.environ[entry.WARM_SOCKET] = address
        return server
    return None


def _prepare(step: str, job_file: str) -> None:
    for module in (f"py5vec.campaign.{step.partition('.')[0]}", *_LIBRARIES.get(step, ())):
        import_module(module)
    if step == "data_steps.heterodyne":
        from py5vec.campaign.job import Job
        from py5vec.demodulators import kernel, lal_ephemeris

        kernel.load()
        if (name := Job.read(job_file).pulsar.ephemeris) in lal_ephemeris.NAMES:
            lal_ephemeris.load(name)


def _work(connection: socket.socket, step: str, job_file: str, streams: list[int]) -> None:
    def die_with_client() -> None:
        connection.recv(1)
        os._exit(1)

    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(streams[0], 1)
        os.dup2(streams[1], 2)
        threading.Thread(target=die_with_client, daemon=True).start()
        connection.send(bytes([entry.run(step, job_file)]))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            message, streams, _, _ = socket.recv_fds(connection, 4096, 2)
            step, _, job_file = message.decode().partition(" ")
            with contextlib.suppress(Exception):  # the job will meet the same fault, and report it
                _prepare(step, job_file)
            if os.fork() == 0:
                listener.close()
                _work(connection, step, job_file, streams)
            for stream in streams:
                os.close(stream)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv.pop())) as inherited:
        try:
            _serve(inherited)
        finally:
            shutil.rmtree(Path(inherited.getsockname()).parent)
