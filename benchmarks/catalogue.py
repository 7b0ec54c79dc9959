"""Planning 500 pulsars, and running a catalogue from heterodyned files to its table.

    catalogue.py [--beside CHECKOUT] [--pulsars COUNT] [--cold] [--report]

With --beside, another checkout runs the same search next. At once, each would slow the other.
Each takes a few minutes. It needs Linux.
"""

import common  # isort: skip

import argparse
import csv
import ctypes
import os
import re
import resource
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import py5vec
from benchmarks.trials.folders import configure
from benchmarks.trials.ingredients import START

DAYS = 30
PLANNED = 500
PLANNINGS = 3  # of which the least is taken
CONFIG = "pulsars: par/*.par\ndata:\n  H1: H1/*_{pulsar}_*.h5\n  L1: L1/*_{pulsar}_*.h5\n"
TABLE = "results/upper_limits.csv"
PR_SET_CHILD_SUBREAPER = 36  # from linux/prctl.h


def make(folder, count, days):
    rng, times = np.random.default_rng(0), START + np.arange(0, days * 86400, 60.0)
    (folder / "par").mkdir(parents=True)
    for index in range(count):
        name = f"J{index:04}+00"
        (folder / f"par/{name}.par").write_text(common.par_text(name, 10 + index, index))
        for detector in ("H1", "L1"):
            noise = 1e-24 * rng.standard_normal(2 * len(times)).view(complex)
            py5vec.CorrectedBandlimitedComplexDataTimeseries(
                detector=detector, pulsar=name, times=times, data=noise, dt=60.0
            ).write(folder / f"{detector}/het_{name}_2.h5")
    configure(folder, CONFIG + "inference: {nested: none}")


def cpu_of_children():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def cpu_of_jobs(folder):
    logs = (path.read_text() for path in folder.glob("logs/**/*.log"))
    return sum(float(cpu) for log in logs for cpu in re.findall(r"done: ([\d.]+) s of CPU", log))


def run(checkout, folder, arguments):
    """Wall seconds, CPU seconds in all, and those of the jobs. Other work does not add to the CPU.

    The process that local jobs are forked from outlives the run, so it is adopted and awaited here.
    It does not await the jobs, whose time is therefore taken from their logs.
    """
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    command = [sys.executable, "-m", "py5vec", "run", "--cores", "2", *arguments]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    begin, children, jobs = time.perf_counter(), cpu_of_children(), cpu_of_jobs(folder)
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    seconds = time.perf_counter() - begin
    await_children()
    children, jobs = cpu_of_children() - children, cpu_of_jobs(folder) - jobs
    were_awaited = "PY5VEC_COLD_JOBS" in os.environ
    return seconds, children if were_awaited else children + jobs, jobs


def await_children():
    try:
        while True:
            os.wait()
    except ChildProcessError:
        return


def side_by_side(folders, *arguments):
    """`run` for each checkout in its folder, one after another, each from its own process."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        runs = [pool.submit(run, *pair, arguments) for pair in folders.items()]
        return np.array([one.result() for one in runs])


def copies(original, checkouts, parent):
    return {
        checkout: shutil.copytree(original, parent / str(number), copy_function=os.link)
        for number, checkout in enumerate(checkouts)
    }


def report(title, checkouts, measured):
    print(title)
    for checkout, (seconds, cpu, jobs) in zip(checkouts, measured, strict=True):
        print(f"  {checkout}: {seconds:.1f} s, and {cpu:.1f} s of CPU, of which jobs {jobs:.1f}")
    if len(measured) > 1:
        wall, cpu = measured[1, :2] / measured[0, :2]
        print(f"  the first is {cpu:.2f} times as fast by CPU, and {wall:.2f} by the clock")
    sys.stdout.flush()


def differing_columns(first, second):
    """Of those that both folders' tables have."""
    tables = [csv.DictReader((one / TABLE).read_text().splitlines()) for one in (first, second)]
    pairs = zip(*tables, strict=True)
    return sorted({key for a, b in pairs for key in a.keys() & b.keys() if a[key] != b[key]})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--pulsars", type=int, default=100)
    parser.add_argument("--cold", action="store_true", help="a new interpreter for each job")
    parser.add_argument("--report", action="store_true", help="go on to the report")
    given = parser.parse_args()
    checkouts = [Path(__file__).resolve().parents[1]]
    if given.beside:
        if not (given.beside / "py5vec").is_dir():
            parser.error(f"{given.beside} is no checkout of py5vec")
        checkouts.append(given.beside.resolve())
    if given.cold:
        os.environ["PY5VEC_COLD_JOBS"] = "1"

    with common.scratch() as scratch:
        make(scratch / "plan", PLANNED, 0.1)
        plannings = []
        for number in range(PLANNINGS):
            folders = copies(scratch / "plan", checkouts, scratch / f"plan{number}")
            plannings.append(side_by_side(folders, "--dry-run", "--quiet"))
        report(f"Planning {PLANNED} pulsars", checkouts, np.min(plannings, axis=0))

        make(scratch / "data", given.pulsars, DAYS)
        folders = copies(scratch / "data", checkouts, scratch / "run")
        report(f"{given.pulsars} pulsars to the table", checkouts, side_by_side(folders, TABLE))
        if given.beside:
            print(f"  columns that differ: {differing_columns(*folders.values())}")
        if given.report:
            report("The report adds", checkouts, side_by_side(folders))


if __name__ == "__main__":
    main()
