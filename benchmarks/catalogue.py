"""Planning 50 and 500 pulsars, and running 100 from heterodyned files. About eight minutes."""

import common  # isort: skip

import contextlib
import os
import shutil
import time
from pathlib import Path

import numpy as np
import psutil

import py5vec
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.steps.registry import steps

DAYS = 30
STEPS = {name: steps()[name].function for name in ("load", "five_vectors", "infer", "page")}
CONFIG = "pulsars: par/*.par\ndata:\n  H1: H1/*_{pulsar}_*.h5\n  L1: L1/*_{pulsar}_*.h5\n"


def make(folder, count, days):
    rng, times = np.random.default_rng(0), common.START + np.arange(0, days * 86400, 60.0)
    (folder / "par").mkdir(parents=True)
    for index in range(count):
        name = f"J{index:04}+00"
        (folder / f"par/{name}.par").write_text(common.par_text(name, 10 + index, index))
        for detector in ("H1", "L1"):
            noise = 1e-24 * rng.standard_normal(2 * len(times)).view(complex)
            py5vec.CorrectedBandlimitedComplexDataTimeseries(
                detector=detector, pulsar=name, times=times, data=noise, dt=60.0
            ).write(folder / f"{detector}/het_{name}_2.h5")
    common.configure(folder, CONFIG + "inference: {nested: none}")


def measured(folder, *arguments):
    """Wall and CPU seconds. The CPU is the whole machine's, so keep it otherwise idle."""

    def busy():
        times = psutil.cpu_times()
        return times.user + times.system

    before = busy()
    return common.run(folder, *arguments), busy() - before


def work(folder, rule):
    """CPU seconds for a rule's jobs in this process, where all is already imported."""
    with contextlib.chdir(folder):
        jobs = [
            Job.read(path) for path in sorted(Path("results/jobs/pulsars").rglob(f"{rule}.json"))
        ]
        STEPS[rule](jobs[0])
        begin, some = time.process_time(), jobs[::5]
        for job in some:
            STEPS[rule](job)
    return (time.process_time() - begin) * len(jobs) / len(some)


def report(name, seconds, used, useful):
    """Start-up is all the rest: each job's interpreter and imports, and Snakemake itself."""
    rate = 100 * 3600 / (2 * seconds)
    print(f"{name}: {seconds:.0f} s on two cores, {rate:.0f} pulsars a core-hour")
    print(f"  start-up is {1 - useful / used:.0%} of {used:.0f} CPU seconds")


with common.scratch() as scratch:
    planning = {}
    for count in (50, 500):
        make(scratch / str(count), count, 0.1)
        planning[count] = common.run(scratch / str(count), "--dry-run", "--quiet")
        print(f"planning {count} pulsars: {planning[count]:.1f} s")
    print(f"ten times the pulsars take {planning[500] / planning[50]:.1f} times as long")

    make(folder := scratch / "run", 100, DAYS)
    os.environ["PY5VEC_COLD_JOBS"] = "1"
    cold, cold_cpu = measured(shutil.copytree(folder, scratch / "cold"), "results/upper_limits.csv")
    del os.environ["PY5VEC_COLD_JOBS"]
    to_table, table_cpu = measured(folder, "results/upper_limits.csv")
    to_report, all_cpu = np.add(measured(folder), (to_table, table_cpu))
    useful = {rule: round(work(folder, rule), 1) for rule in STEPS}
    print(f"CPU seconds of work: {useful}")
    numbers = sum(useful.values()) - useful["page"]
    report("100 pulsars to the table, a new interpreter for each job", cold, cold_cpu, numbers)
    report("100 pulsars to the table", to_table, table_cpu, numbers)
    report("with the report", to_report, all_cpu, sum(useful.values()))
