"""Planning 50 and 500 pulsars, and running 100 from heterodyned files. About six minutes."""

import common  # isort: skip

import re
import resource
from collections import Counter

import numpy as np

import py5vec

DAYS = 30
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


def cpu():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def report(folder, name, seconds, used, rules):
    """Start-up is each job's interpreter and imports, and all that Snakemake itself uses."""
    work = Counter()
    for log in folder.glob("logs/**/*.log"):
        if log.stem in rules:
            work[log.stem] += float(re.search(r"work ([\d.]+) s", log.read_text())[1])
    print(
        f"{name}: {seconds:.0f} s on two cores, {100 * 3600 / (2 * seconds):.0f} pulsars a core-hour"
    )
    print(
        f"  start-up is {1 - work.total() / used:.0%} of {used:.0f} CPU seconds; work: {dict(work)}"
    )


with common.scratch() as scratch:
    planning = {}
    for count in (50, 500):
        make(scratch / str(count), count, 0.1)
        planning[count] = common.run(scratch / str(count), "--dry-run", "--quiet")
        print(f"planning {count} pulsars: {planning[count]:.1f} s")
    print(f"ten times the pulsars take {planning[500] / planning[50]:.1f} times as long")

    make(folder := scratch / "run", 100, DAYS)
    before = cpu()
    seconds = common.run(folder, "results/upper_limits.csv")
    rules = {"load", "five_vectors", "infer", "table"}
    report(folder, "100 pulsars to the table", seconds, cpu() - before, rules)
    seconds += common.run(folder)
    report(folder, "with the report", seconds, cpu() - before, rules | {"page", "overview"})
