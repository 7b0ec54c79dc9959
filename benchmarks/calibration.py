"""Whether a search's p-values are uniform and its limits cover, with the gaps of real O1 data.

    calibration.py narrowband|rectangular|exponential|wandering [TRIALS]

500 trials take a quarter to half an hour.
"""

import common  # isort: skip

import logging
import sys
from functools import partial

import numpy as np
from scipy.stats import kstest

import py5vec
from py5vec.simulation import offset_trials

logging.getLogger("py5vec").addHandler(logging.NullHandler())
star = py5vec.Pulsar.read(common.DATA / "o1/pulsars/PULSAR08.par")
times = [py5vec.load(common.DATA / f"o1/{name}/fine*", star, name).times for name in ("H1", "L1")]
TRIALS = {
    "narrowband": partial(offset_trials.narrowband_trials, frequency=5e-4, spin_downs=20),
    "rectangular": partial(offset_trials.transient_trials, window="rectangular"),
    "exponential": partial(offset_trials.transient_trials, window="exponential"),
    "wandering": partial(offset_trials.wandering_trials, frequency=1e-3),
}
search, count = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 500
found = TRIALS[search](count, seed=1, times=times)
for name, values in found.items():
    if "p_value" in name:
        shares = ", ".join(f"{np.mean(np.less(values, p)):.1%} below {p}" for p in (0.01, 0.1, 0.5))
        print(f"{name}: KS p {kstest(values, 'uniform').pvalue:.2g}; {shares}")
    else:
        print(f"{name}: {np.mean(values):.1%}")
