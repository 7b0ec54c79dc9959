"""Small searches that have a budget, and the grids of set-ups that their choices are held to."""

import contextlib
from dataclasses import replace
from itertools import product

import numpy as np

import py5vec
from benchmarks.trials import accreting
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.searches.directed.budget import choose_setups
from py5vec.searches.directed.forecast import forecast
from py5vec.searches.directed.search_cost import estimate_cost

KEYS = ("coherence_days", "mismatch", "candidates_per_hz")
_SLICE = {"frequency": (100, 100.04), "core_hours": 30 / 3600}
_ORBITS = accreting.IN_ORBIT.orbit | {"asini": (1.44, 3.25)}
# Each with the days of its data.
SMALL = {
    "remnant": (py5vec.Source(**CAS_A, age=330, **_SLICE), 90),
    "orbit": (replace(accreting.IN_ORBIT, coherence_days=None, orbit=_ORBITS, **_SLICE), 24),
    "sky": (py5vec.Source(**CAS_A, radius_deg=30, spin_down=(-1e-9, 0), **_SLICE), 48),
}
_MISMATCHES = (0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0.06, 0.03)
_COUNTS = np.unique(np.geomspace(1, 200, 40).round())[::-1]


def setups_of(source, days):
    end = START + days * DAY
    return choose_setups(source, START, end, lambda: np.array([[START, end]]), 2)


def forecasts(source, days, duty=1.0):
    seconds = dict.fromkeys(("H1", "L1"), duty * days * DAY)
    return forecast(source, setups_of(source, days), seconds, py5vec.Prior())


def widths(found):
    return [np.ptp(one.frequency) for one in found]


def within_the_budget(source, days, counts=_COUNTS, mismatches=_MISMATCHES):
    """The forecasts of a grid, from the deepest. Candidates take what each sweep leaves."""
    found, too_dear = [], set()
    for count, mismatch in product(counts, mismatches):
        keys = {"coherence_days": days / count, "mismatch": mismatch, "core_hours": None}
        if mismatch in too_dear:
            continue
        with contextlib.suppress(py5vec.InputError):
            (setup,) = setups_of(tried := replace(source, **keys), days).values()
            cost = estimate_cost(tried, replace(setup, candidates_per_hz=1e4), 2)
            left = source.core_hours - (cost.core_hours - cost.candidate_hours)
            if left < -3 * source.core_hours:  # so longer segments will not do either
                too_dear.add(mismatch)
            if left > 0:
                most = cost.candidates and left * cost.candidates / cost.candidate_hours
                per_hertz = min(most, cost.most_candidates) / np.ptp(source.frequency)
                found += forecasts(replace(tried, candidates_per_hz=per_hertz), days)
    return sorted(found, key=lambda one: -one.depth)
