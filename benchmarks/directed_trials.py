"""Whole directed searches of simulated strain.

directed_trials.py noise TRIALS SEED: the p-values in noise, and signals at 1 and 2/3 of the limit.
directed_trials.py orbit|wander TRIALS SEED: the same over an orbit, or with a wandering spin.
directed_trials.py lines TRIALS SEED: a comb, a wandering line and a loud line, beside a signal.
"""

import common  # noqa: F401  isort: skip

import logging
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import kstest

import py5vec
from benchmarks.trials import accreting, directed


def in_noise(trial, count, rng):
    factors = np.resize([1, 1, 2 / 3], count)
    found = [trial(rng, factor) for factor in factors]
    p_values = np.array([one["p_value"] for one in found])
    print(f"KS p of the p-values: {kstest(p_values, 'uniform').pvalue:.2g}")
    print(f"Below 0.1: {np.sum(p_values < 0.1)}; below 0.01: {np.sum(p_values < 0.01)}")
    print(f"Noise survives in {sum(one['noise_survives'] for one in found)}")
    for factor in (1, 2 / 3):
        own = [one for one, used in zip(found, factors, strict=True) if used == factor]
        keys = "recovered", "survives", "flagged", "line_like", "split", "covered"
        counts = {key: int(sum(one[key] for one in own)) for key in keys}
        print(f"Of {len(own)} signals at {factor:.2g} of the limit: {counts}")


def with_lines(count, rng):
    source = replace(directed.SOURCE, frequency=(100, 100.1))
    for loudness in np.resize([0.3, 1, 3, 10, 30], count):
        clean = directed.noise(rng, band=(99.95, 100.15))
        frequency = rng.choice([100.015, 100.03, 100.045, 100.09])
        signal = directed.random_signal(rng, 1e-24)
        data = directed.with_lines(
            directed.with_signal(clean, signal, frequency, -1e-9), rng, loudness
        )
        result = py5vec.directed_search(source, data)
        noise_alone = py5vec.directed_search(source, clean)
        threshold_shift = result.row["threshold"] / noise_alone.row["threshold"] - 1
        survivors = np.array([row["frequency"] for row in result.outlier_rows if row["survives"]])
        is_signal = np.abs(survivors - frequency) < 1e-5
        print(
            f"Lines of loudness {loudness:g}: {len(result.outlier_rows)} outliers; "
            f"{np.sum(~is_signal)} false survivors; the signal at {frequency} Hz "
            f"{'survives' if is_signal.any() else 'is lost'}; the threshold moves by "
            f"{threshold_shift:+.1%}; clean {result.band_rows[0]['clean_fraction']:.2f}; "
            f"flags {result.row['flags']}",
            flush=True,
        )


logging.getLogger("py5vec").addHandler(logging.NullHandler())
kind, trials, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
kinds = {
    "noise": partial(in_noise, directed.trial),
    "orbit": partial(in_noise, partial(accreting.trial, source=accreting.IN_ORBIT)),
    "wander": partial(in_noise, partial(accreting.trial, source=accreting.WANDERING)),
    "lines": with_lines,
}
kinds[kind](trials, np.random.default_rng(seed))
print(f"{time.process_time() / trials:.2f} s a trial")
