"""A list of candidates in noise, through the whole workflow on one core.

    candidates.py [COUNT]

The data are 100 days of H1 and L1, and each box has a million coherent templates, with the sky.
"""

import common  # isort: skip

import csv
import subprocess
import sys
from collections import Counter

import numpy as np

from benchmarks.trials.folders import configure
from benchmarks.trials.follow_up import DAYS, ERRORS, candidate
from benchmarks.trials.ingredients import START

count, rng = int(sys.argv[1]) if sys.argv[1:] else 1000, np.random.default_rng(1)
SIMULATE = f"{{simulate: {{noise: 1e-23, start: {START}, days: {DAYS}, duty: 0.75}}}}"

with common.scratch() as folder:
    configure(folder, f"candidates: list.csv\ndata: {{H1: {SIMULATE}, L1: {SIMULATE}}}")
    rows = []
    for number in range(count):
        one = candidate(rng, frequency=200.01 + rng.uniform(0, count / 1000))
        rows.append({"name": f"C{number}", "reference_gps": one.reference_gps, **one.values})
        rows[-1] |= {f"{name}_error": error for name, error in ERRORS.items()}
    with (folder / "list.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)

    command = [sys.executable, "-m", "py5vec", "run", "-d", folder, "--cores", "1"]
    seconds, _ = common.timed(lambda: subprocess.run(command, check=True, capture_output=True))
    with (folder / "results/follow_up.csv").open(newline="") as file:
        found = list(csv.DictReader(file))

print(f"{count} candidates: {seconds:.0f} s")
print(f"Median templates {np.median([float(row['templates']) for row in found]):.2g}")
print(
    Counter(row["died_of"] or "survives" for row in found), Counter(row["flags"] for row in found)
)
