"""Searches of the sky in simulated data.

all_sky_trials.py sky|patch TRIALS SEED: the p-values in noise, and stars at and below the limits.
all_sky_trials.py stars TRIALS SEED: whole searches for a star at twice the limit's power.
all_sky_trials.py lines TRIALS SEED: 60 days with and without a comb, lines and bursts, and a star.
"""

import common  # noqa: F401  isort: skip

import logging
import sys
from functools import partial

import numpy as np
from scipy.stats import kstest
from stages import cpu_seconds

from benchmarks.trials import all_sky


def in_noise(source, days, count, rng):
    trials = all_sky.LimitTrials(source, days)
    found = [trials.trial(rng) for _ in range(count)]
    p_values = np.array([one.pop("p_value") for one in found])
    print(f"KS p of the p-values: {kstest(p_values, 'uniform').pvalue:.2g}")
    print("Below", {level: int(np.sum(p_values < level)) for level in (0.5, 0.1, 0.01)})
    print("Louder than the noise:", {key: int(sum(one[key] for one in found)) for key in found[0]})


MODES = {
    "sky": partial(in_noise, all_sky.EVERYWHERE, 6),
    "patch": partial(in_noise, all_sky.PATCH, 30),
}
logging.disable(logging.WARNING)
mode, count, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
seconds, _ = cpu_seconds(lambda: MODES[mode](count, np.random.default_rng(seed)))
print(f"{count} trials took {seconds:.0f} s")
