"""Whether a search's p-values are uniform and its limits cover, with the gaps of real O1 data.

    calibration.py SEARCH [TRIALS [SEED]]

500 trials take from a few minutes to a quarter of an hour.
"""

import common  # noqa: F401  # isort: skip

import logging
import sys
from functools import partial

import numpy as np
from scipy.stats import kstest

import py5vec
from benchmarks.trials import (
    follow_up,
    marginalised,
    models,
    narrowband_orbits,
    offsets,
    transient,
    wandering,
)
from benchmarks.trials.ingredients import DATA

logging.getLogger("py5vec").addHandler(logging.NullHandler())
star = py5vec.Pulsar.read(DATA / "o1/pulsars/PULSAR08.par")
times = [py5vec.load(DATA / f"o1/{name}/fine*", star, name).times for name in ("H1", "L1")]
TRIALS = {
    "narrowband": partial(offsets.narrowband_trials, frequency=5e-4, spin_downs=20),
    "rectangular": partial(transient.transient_trials, window="rectangular"),
    "exponential": partial(transient.transient_trials, window="exponential"),
    "wandering": partial(wandering.wandering_trials, frequency=1e-3),
    "marginalised": lambda count, seed, times: marginalised.marginalised_trials(count, seed=seed),
    "follow_up_signals": lambda count, seed, times: follow_up.signal_trials(count, seed=seed),
    "follow_up_noise": lambda count, seed, times: follow_up.noise_trials(count, seed=seed),
    "follow_up_lines": lambda count, seed, times: follow_up.line_trials(count, seed=seed),
    "orbits": lambda count, seed, times: narrowband_orbits.orbit_trials(count, seed=seed),
    "two_harmonics": models.two_harmonic_trials,
    "polarisations": models.polarisation_trials,
    "population": models.population_trials,
}
if len(sys.argv) < 2 or sys.argv[1] not in TRIALS:
    sys.exit(f"Name one of: {', '.join(TRIALS)}")
count, seed = [*map(int, sys.argv[2:]), *(500, 1)[len(sys.argv) - 2 :]]
found = TRIALS[sys.argv[1]](count, seed=seed, times=times)
for name, values in found.items():
    if "p_value" in name or "rank" in name:
        levels = (0.01, 0.1, 0.5, 0.95)
        shares = ", ".join(f"{np.mean(np.less(values, p)):.1%} below {p}" for p in levels)
        print(f"{name}: KS p {kstest(values, 'uniform').pvalue:.2g}; {shares}")
    else:
        print(f"{name}: {np.mean(values):.1%}")
