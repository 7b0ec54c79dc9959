"""Searches of the sky in simulated data.

all_sky_trials.py sky|patch TRIALS SEED: the p-values in noise, and stars at and below the limits.
all_sky_trials.py long TRIALS SEED: the p-values alone, in 120 segments.
all_sky_trials.py stars TRIALS SEED: whole searches for stars at the limit, with their follow-up.
all_sky_trials.py lines TRIALS SEED: 60 days with and without a comb, lines and bursts, and a star.
"""

import common  # noqa: F401  isort: skip

import logging
import sys
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import kstest
from stages import cpu_seconds

import py5vec
from benchmarks.trials import all_sky, directed


def say_how_uniform(p_values):
    print(f"KS p of the p-values: {kstest(p_values, 'uniform').pvalue:.2g}")
    print("Below", {level: int(np.sum(np.less(p_values, level))) for level in (0.5, 0.1, 0.01)})


def in_noise(source, days, count, rng):
    trials = all_sky.LimitTrials(source, days)
    found = [trials.trial(rng) for _ in range(count)]
    say_how_uniform([one.pop("p_value") for one in found])
    print("Louder than the noise:", {key: int(sum(one[key] for one in found)) for key in found[0]})


def in_long_data(count, rng):
    source = replace(all_sky.PATCH, radius_deg=2, frequency=(100, 100.02), mismatch=0.2)
    trials = all_sky.LimitTrials(source, 120)
    say_how_uniform([trials.p_value(rng) for _ in range(count)])


def random_star(source, rng):
    spin = {name: rng.uniform(*getattr(source, name)) for name in ("frequency", "spin_down")}
    return spin | {"alpha": rng.uniform(0, 2 * np.pi), "delta": np.arcsin(rng.uniform(-1, 1))}


def with_stars(count, rng, days=12):
    reference = directed.START + days * directed.DAY // 2
    source = replace(all_sky.EVERYWHERE, reference_gps=reference)
    noise = partial(directed.noise, rng, days, (99.9, 100.13))
    h0 = py5vec.directed_search(source, noise()).row["h0_ul95"]
    for _ in range(count):
        star = random_star(source, rng)
        data = all_sky.with_star(noise(), star, directed.random_signal(rng, h0), reference)
        rows = py5vec.directed_search(source, data).outlier_rows
        own = [row["verdict"] for row in all_sky.rows_of(star, rows)]
        print(f"At the star: {own}; elsewhere: {len(rows) - len(own)}", flush=True)


def with_lines(count, rng, days=60):
    reference = directed.START + days * directed.DAY // 2
    ranges = {"frequency": (100, 100.1), "spin_down": (-1e-9, 0), "reference_gps": reference}
    search = partial(py5vec.directed_search, source := replace(all_sky.EVERYWHERE, **ranges))
    for _ in range(count):
        clean = directed.noise(rng, days, (99.9, 100.2))
        quiet = search(clean)
        star = random_star(source, rng) | {"frequency": rng.uniform(100.01, 100.03)}
        signal = py5vec.Signal(quiet.row["h0_ul95"], 0.5, 0.3, 1.0)
        with_star = all_sky.with_star(clean, star, signal, reference)
        alone, _ = cpu_seconds(partial(search, with_star))
        data = all_sky.disturbed(with_star, rng, days)
        seconds, result = cpu_seconds(partial(search, data))
        print(f"{seconds:.0f} s, against {alone:.0f} s with no lines. The star: {star}")
        own, (band,) = all_sky.rows_of(star, result.outlier_rows), result.band_rows
        for row in result.outlier_rows:
            print(
                f"  {row['frequency']:.5f} {row['verdict']} {row['flags']}",
                "THE STAR" if row in own else row["why"],
            )
        print(f"  threshold × {result.row['threshold'] / quiet.row['threshold']:.3f};", end=" ")
        print(f"clean {band['clean_fraction']:.2f}; flags {band['flags']}", flush=True)


MODES = {
    "long": in_long_data,
    "stars": with_stars,
    "lines": with_lines,
    "sky": partial(in_noise, all_sky.EVERYWHERE, 6),
    "patch": partial(in_noise, all_sky.PATCH, 20),
}
logging.disable(logging.WARNING)
mode, count, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
seconds, _ = cpu_seconds(lambda: MODES[mode](count, np.random.default_rng(seed)))
print(f"{count} trials took {seconds:.0f} s")
