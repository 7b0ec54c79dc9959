"""A forecast beside 200 simulated searches, and the time that a thousand pulsars take."""

import common  # isort: skip

import subprocess
import sys

import numpy as np

import py5vec
from benchmarks.trials.forecast import simulated_limits

for index, detectors in ((1, ["H1", "L1"]), (3, ["E1"])):
    star = py5vec.Pulsar.from_text(common.par_text("J0000+0000", 50, index))
    limits = simulated_limits(star, detectors, days=10, count=200)
    (row,) = py5vec.forecast([star], detectors, 1e-23, days=10)
    forecast = np.array([row[f"h0_ul95{suffix}"] for suffix in ("_lo90", "", "_hi90")])
    ratios = forecast / np.quantile(limits, [0.05, 0.5, 0.95])
    print(f"{row['detectors']}: forecast over searches, at 5%, 50% and 95%: {ratios.round(3)}")

with common.scratch() as folder:
    entries = [
        f"{common.par_text(f'J{index:04}+00', 10 + index / 2, index)}\nDIST_DM 1.5\n@---\n"
        for index in range(1000)
    ]
    (folder / "psrcat.db").write_text("".join(entries))
    flags = "--catalogue psrcat.db --detectors H1,L1,V1 --noise O4,O4,AdV --days 365"
    command = [sys.executable, "-m", "py5vec", "forecast", *flags.split()]
    seconds, _ = common.timed(lambda: subprocess.run(command, cwd=folder, check=True))
    print(f"1,000 pulsars in three detectors, with the figure: {seconds:.1f} s")
