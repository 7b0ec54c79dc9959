"""What the benchmarks share. Import it first: it holds every library to one thread."""

import os

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

import contextlib  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
from pathlib import Path  # noqa: E402

import h5py  # noqa: E402
import numpy as np  # noqa: E402

sys.path.append(str(Path(__file__).parents[1]))  # for `benchmarks.trials` and `benchmarks.peers`


def timed(action, repeats=1):
    """The least wall time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - begin)
    return min(times), result


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="py5vec-benchmark-") as folder:
        yield Path(folder)


def par_text(name, f0, index=0):
    position = f"RAJ {index % 24}:10:00\nDECJ {(index * 37) % 120 - 60}:20:00"
    return f"PSRJ {name}\n{position}\nF0 {f0}\nF1 -1e-15\nPEPOCH 59290\nUNITS TDB\nEPHEM DE405\n"


def write_strain(path, seconds=4096, rate=4096, samples=None):
    """White noise, or those samples, in GWOSC's layout, from the GPS time in the file's name."""
    if samples is None:
        samples = 1e-22 * np.random.default_rng(0).standard_normal(seconds * rate)
    with h5py.File(path, "w") as file:
        file["meta/Detector"] = "H1"
        file["strain/Strain"] = samples
        file["strain/Strain"].attrs.update(Xstart=int(path.stem), Xspacing=1 / rate)
        file["quality/simple/DQShortnames"] = np.array([b"DATA"])
        file["quality/simple/DQmask"] = np.ones(seconds, int)


def run(folder, *arguments):
    """Seconds for `py5vec run` on two cores."""
    command = [sys.executable, "-m", "py5vec", "run", "-d", folder, "--cores", "2", *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def peak_megabytes(code, *arguments, **options):
    """The peak resident memory of Python code, run in a process of its own."""
    report = "print(*[l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l])"
    command = [sys.executable, "-c", f"{code}\n{report}", *map(str, arguments)]
    output = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, **options)
    return int(output.split()[-1]) / 1024
