"""What `core_hours` chooses, in two detectors that have no gaps.

budget.py grid: each choice, beside the deepest of a finer grid of set-ups, by their forecasts.
budget.py real KIND: the choice and its best rivals, searched in noise. KIND is remnant, orbit or
    sky. A few minutes each.
budget.py published: the core-hours that buy some published depths.
"""

import common  # noqa: F401  isort: skip

import logging
import sys
from dataclasses import replace

import numpy as np
from stages import cpu_seconds

import py5vec
from benchmarks.trials import budget as trials
from benchmarks.trials.directed import CAS_A, DAY, noise
from py5vec.searches.directed.search_cost import MAX_CORE_HOURS

RIVALS = 3
CHEAP = {"coherence_days": 1, "mismatch": 0.4, "candidates_per_hz": 1000}  # to load the kernels
CAS_A_AGED = py5vec.Source(**CAS_A, age=330, frequency=(20, 976))
WHOLE_SKY = py5vec.Source(name="Sky", sky="all", frequency=(20, 585), spin_down=(-2.6e-9, 2.6e-10))
# Each depth, with its search, its days, and the share of them in which each detector had data.
PUBLISHED = [
    (72, CAS_A_AGED, 183, 0.73),
    (110, replace(CAS_A_AGED, frequency=(20, 200), braking_index=(2, 7)), 361, 0.75),
    (56, WHOLE_SKY, 268, 0.6),
    (56, replace(WHOLE_SKY, frequency=(20, 200), spin_down=(-1e-9, 0)), 361, 0.75),
]


def grid():
    for kind, (small, days) in trials.SMALL.items():
        for factor in (1, 30, 1000):
            source = replace(small, core_hours=factor * small.core_hours)
            (chosen,) = trials.forecasts(source, days)
            best, *_ = trials.within_the_budget(source, days)
            print(f"{kind}, {source.core_hours:g} h: {chosen.depth / best.depth - 1:+.1%}")


def real(kind):
    source, days = trials.SMALL[kind]
    data = noise(np.random.default_rng(0), days, (99.85, 100.25))
    py5vec.directed_search(replace(source, frequency=(100, 100.01), core_hours=None, **CHEAP), data)
    (chosen,) = trials.forecasts(source, days)
    duty = np.mean([one.t_eff for one in data]) / (days * DAY)
    others = {one.segments: one for one in reversed(trials.within_the_budget(source, days))}
    rivals = sorted(others.values(), key=lambda one: -one.depth)[: 3 * RIVALS : 3]
    print(f"For a budget of {3600 * source.core_hours:.0f} s, the choice and then its rivals:")
    for one in (chosen, *rivals):
        keys = {name: getattr(one.setup, name) for name in trials.KEYS}
        tried = source if one is chosen else replace(source, core_hours=None, **keys)
        seconds, result = cpu_seconds(lambda: py5vec.directed_search(tried, data))  # noqa: B023
        days_each = one.setup.segments.length / DAY
        print(
            f"  {days_each:.2f} d, {one.setup.mismatch}, {keys['candidates_per_hz']:.0f}:", end=" "
        )
        print(f"depth {result.row['depth']:.1f} (forecast {one.depth * duty**0.5:.1f}),", end=" ")
        print(f"{seconds:.0f} s (forecast {3600 * one.cost.core_hours:.0f})", flush=True)


def published():
    for wanted, source, days, duty in PUBLISHED:
        low, high = 1.0, float(MAX_CORE_HOURS)
        while high > 1.1 * low:
            hours = (low * high) ** 0.5
            try:
                found = trials.forecasts(replace(source, core_hours=hours), days, duty)
                depth = np.average([one.depth for one in found], weights=trials.widths(found))
            except py5vec.InputError:
                depth = 0
            low, high = (low, hours) if depth >= wanted else (hours, high)
        found = trials.forecasts(replace(source, core_hours=high), days, duty)
        print(f"{wanted} from {source.frequency} Hz in {days} days: {high:.0f} core-hours")
        for one in (found[0], found[-1]):
            print(f"  {one.frequency} Hz: {one.coherence_days:.2g} d, {one.depth:.0f}", flush=True)


logging.disable(logging.WARNING)
part, *given = sys.argv[1:]
{"grid": grid, "real": real, "published": published}[part](*given)
