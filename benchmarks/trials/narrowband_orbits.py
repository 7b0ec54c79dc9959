"""The narrowband search over orbits: its p-value in noise, and signals at its limit."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.ingredients import START, corrected, gappy_times, pulsar, white
from benchmarks.trials.marginalised import with_signal
from py5vec.errors import muted_warnings

ORBIT = "BINARY ELL1\nPB 0.4\nA1 {asini!r}\nTASC {node!r}"
ASINI, NODE, FREQUENCY = (0.997, 1.003), (-15, 15), 4e-5  # the node's in seconds from MJD 59290


def orbit_trials(count, *, seed, signals=True):
    """A signal is recovered if it makes the loudest template louder, and passes the threshold."""
    rng, star = np.random.default_rng(seed), pulsar(ORBIT.format(asini=1.0, node=59290.0))
    epoch = float(star.epoch("TASC"))
    ranges = {"asini": ASINI, "ascending_node_gps": np.add(epoch, NODE)}
    found = {"p_value": [], "recovered": [], "recovered_at_a_third": []}
    for _ in range(count):
        times = gappy_times(rng, 4, start=START)
        noise = replace(corrected(times, white(rng, len(times))), noise_bandwidth=0.99)

        def search(series):
            with muted_warnings():
                options = {
                    "frequency": FREQUENCY,
                    "orbit": ranges,
                    "seed": int(rng.integers(2**30)),
                }
                return py5vec.narrowband_search(star, [series], **options).row

        quiet = search(noise)
        found["p_value"].append(quiet["p_value"])
        if not signals:
            continue
        orbit = ORBIT.format(asini=rng.uniform(*ASINI), node=59290 + rng.uniform(*NODE) / 86400)
        true = pulsar(orbit, f0=50 + rng.uniform(-FREQUENCY, FREQUENCY) / 2)
        angles = rng.uniform([-1, 0, 0], [1, np.pi / 2, 2 * np.pi])
        for name, share in (("recovered", 1), ("recovered_at_a_third", 1 / 3)):
            signal = py5vec.Signal(share * quiet["h0_ul95"], *angles)
            loud = search(with_signal(noise, star, true, signal))
            found[name].append(loud["two_f_grid"] > max(quiet["threshold"], quiet["two_f_grid"]))
    return found
