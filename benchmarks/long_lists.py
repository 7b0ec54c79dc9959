"""The quick ladder for lists, in 100 days of H1 and L1.

long_lists.py noise: the time of a candidate in noise, and how many go on to the full follow-up.
long_lists.py stars: of 50 weak stars, those that it drops and that the full follow-up would keep.
"""

import common  # noqa: F401  isort: skip

import logging
import sys
from functools import partial

import numpy as np
from stages import cpu_seconds

import py5vec
from benchmarks.trials import long_lists as trials
from benchmarks.trials.directed import noise

DAYS, COUNT = 100, 500
# The kind, the 2F, and the fault. Each steady star is about as loud as its box's `least_two_f`.
STARS = [
    ("one place", 75, None),
    ("wide box", 90, None),
    ("all-sky toplist", 120, None),
    ("wide box", 150, "glitch"),
    ("wide box", 250, "sign"),
]


def in_noise(rng):
    for kind in trials.KINDS:
        candidates, band = trials.listed(kind, COUNT, DAYS, rng, apart=1e-4)
        data = noise(rng, DAYS, band)
        ends = [*candidates[:25], *candidates[-25:]]  # which need the same spectra
        trials.dropped(ends, data, band)
        few, _ = cpu_seconds(partial(trials.dropped, ends, data, band))
        seconds, rows = cpu_seconds(partial(trials.dropped, candidates, data, band))
        each = (seconds - few) / (COUNT - len(ends))
        py5vec.follow_up(candidates[0], data)
        full, _ = cpu_seconds(partial(py5vec.follow_up, candidates[1], data))
        print(f"{kind}: {1e3 * each:.1f} ms each, against {1e3 * full:.0f}.", end=" ")
        print(f"Spectra {seconds - COUNT * each:.1f} s. {COUNT - len(rows)} of {COUNT} go on")


def with_stars(rng):
    for kind, two_f, fault in STARS:
        verdicts, _ = trials.star_trial(kind, two_f, rng, fault=fault)
        kept = sum(one != "noise" for one in verdicts)
        print(f"{kind}, 2F {two_f}, {fault or 'steady'}: {len(verdicts)} dropped,", end=" ")
        print(f"of which the full follow-up keeps {kept}", flush=True)


logging.disable(logging.WARNING)
{"noise": in_noise, "stars": with_stars}[sys.argv[1]](np.random.default_rng(0))
