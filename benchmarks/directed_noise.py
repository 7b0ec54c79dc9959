"""The directed search's p-values in noise, for several numbers of segments and of templates.

directed_noise.py spin|orbits|paths SEARCHES SEED: whether the p-values are uniform.
directed_noise.py tail SEARCHES SEED: the true false-alarm probability of a large search.
"""

import common  # noqa: F401  isort: skip

import sys
from dataclasses import replace

import numpy as np
from scipy.stats import kstest

import py5vec
from benchmarks.trials.accreting import IN_ORBIT
from benchmarks.trials.directed import CAS_A
from benchmarks.trials.noise_sweeps import Sweeps


def young(coherence, first=0, second=0, wander=False, top=100.1):
    ranges = {"frequency": (100, top), "spin_down": (-first, 0), "second_spin_down": (0, second)}
    return py5vec.Source(**CAS_A, **ranges, coherence_days=coherence, wander=wander)


def in_orbit(coherence, wander=False):
    own = {"frequency": (100, 100.03), "reference_gps": None}
    return replace(IN_ORBIT, **own, coherence_days=coherence, wander=wander)


# Each has the days of data, and a source.
CASES = {
    "spin": [
        (10, young(5, 5e-10)),
        (10, young(2, 4e-9)),
        (10, young(1, 2e-9)),
        (20, young(2, 3e-10, 1e-15)),
        (18, young(1, 6e-10, 1.5e-15)),
        (15, young(0.5, 4e-9)),
    ],
    "orbits": [(2, in_orbit(2)), (6, in_orbit(1)), (6, in_orbit(0.25))],
    "paths": [
        (2, young(0.5, wander=True)),
        (10, young(0.5, wander=True)),
        (30, young(0.5, wander=True)),
        (10, young(1, 1e-9, wander=True)),
        (6, in_orbit(0.5, wander=True)),
    ],
    "tail": [
        (10, young(10, 1e-10, top=100.01)),
        (6, young(2, 1e-9, 1e-14, top=100.005)),
        (10, young(1, 2e-9, top=100.01)),
        (18, young(1, 6e-10, 1.5e-15, top=100.01)),
        (180, young(5, 2e-11, 4e-18, top=100.002)),
        (6, in_orbit(1)),
    ],
}


def described(sweeps):
    return f"{sweeps.scan.segments.count} segments, {sweeps.templates:.1g} templates"


def uniformity(cases, searches, rng):
    everything = []
    for days, source in cases:
        sweeps = Sweeps(source, days)
        p_values = sweeps.p_values(searches, rng)
        everything += p_values
        ks, median = kstest(p_values, "uniform").pvalue, np.median(p_values)
        print(f"{described(sweeps)}: KS p = {ks:.2g}, median {median:.2f}", flush=True)
    found = np.array(everything)
    print(f"All {len(found)}: KS p = {kstest(found, 'uniform').pvalue:.2g}")
    print(f"Below 0.1: {np.sum(found < 0.1)}; below 0.01: {np.sum(found < 0.01)}")


def far_tail(cases, searches, rng):
    for days, source in cases:
        sweeps = Sweeps(source, days)
        stated, true, error = sweeps.far_tail(quiet=searches // 2, loud=searches, rng=rng)
        print(f"{described(sweeps)}: {true:.2%} ± {error:.2%}, stated as {stated:.0%}", flush=True)


kind, searches, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
test = far_tail if kind == "tail" else uniformity
test(CASES[kind], searches, np.random.default_rng(seed))
