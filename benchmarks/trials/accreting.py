"""Whole directed searches over an orbit, and along a wandering spin."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.directed import DAY, DAYS, MIDDLE, noise, outcome, random_signal
from benchmarks.trials.ingredients import START
from py5vec.model.orbit import Orbit
from py5vec.model.target import Target

SCO_X1 = {"name": "ScoX1", "ra": "16:19:55.07", "dec": "-15:38:24.8"}
PERIOD, NODE = 68023.91, 1078153676
BAND = (99.9, 100.15)
IN_ORBIT = py5vec.Source(
    **SCO_X1,
    frequency=(100, 100.02),
    reference_gps=MIDDLE,
    coherence_days=1,
    orbit={
        "period": (PERIOD - 0.01, PERIOD + 0.01),
        "asini": (1.44, 1.46),
        "ascending_node_gps": (NODE - 30, NODE + 30),
    },
)
WANDERING = py5vec.Source(
    **SCO_X1, frequency=(100, 100.04), reference_gps=MIDDLE, coherence_days=0.5, wander=True
)


def random_orbit(source, rng):
    return source.orbit and Orbit(
        *(rng.uniform(*ends) for ends in source.orbit_ranges.ranges.values())
    )


def random_walk(source, rng, days=DAYS):
    """GPS times, and the Hz by which the wave is off at each. It moves by up to a bin a segment."""
    length = source.coherence_days * DAY
    times = START + np.arange(0, days * DAY + length, length)
    walk = np.cumsum(rng.uniform(-1, 1, len(times))) / length
    return times, walk - walk[-1]


def with_signal(data, signal, frequency, orbit=None, walk=None):
    """In the strain itself, through the timing model of a pulsar in that orbit."""
    star = Target(**SCO_X1).model_at(frequency / 2, [0, 0], MIDDLE, orbit)
    found = []
    for one in data:
        loud = py5vec.inject(one, star, signal)
        if walk:
            cycles = np.cumsum(np.interp(one.times, *walk)) * one.dt
            wave = (loud.strain - one.strain) * np.exp(2j * np.pi * cycles)
            loud = replace(one, data=one.strain + wave, scale=1.0)
        found.append(loud)
    return found


def trial(rng, factor, source):
    """As `directed.trial`."""
    data = noise(rng, band=BAND)
    quiet = py5vec.directed_search(source, data).row
    h0 = factor * quiet["h0_ul95"]
    walk = random_walk(source, rng) if source.wander else None
    place = rng.uniform(*source.frequency), random_orbit(source, rng), walk
    loud = py5vec.directed_search(source, with_signal(data, random_signal(rng, h0), *place)).row
    return outcome(quiet, loud, h0)
