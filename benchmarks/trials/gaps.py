"""The targeted statistics in white noise, at the times of an O1 injection's data in H1."""

from dataclasses import replace

import numpy as np
from scipy import stats

import py5vec
from benchmarks.trials.ingredients import lal_signal, network_of, read_o1, white
from py5vec.inference.network import quadratic_form

SNR = 30
SIGMA = 1e-24  # of the noise
METHODS = "exact", "published"


def gap_trials(name, trials, seed):
    """2F and its p-values in noise, and whether each method's 90% region holds a signal."""
    star, (real, _) = read_o1(name)
    rng, unit = np.random.default_rng(seed), py5vec.Signal(1.0, -0.4, 1.1, 4.0)
    shape = lal_signal(real.times, "H1", star, unit)
    h0 = SNR * SIGMA / np.sqrt(2 * np.sum(np.abs(shape) ** 2))
    rows = []
    for _ in range(trials):
        noise = white(rng, len(real.times), SIGMA)
        found = py5vec.detection(network_of(star, [replace(real, data=noise)], trials=300))
        row = {"two_f": found.two_f.value, "p_value": found.two_f.p_value}
        row |= {"s_p_value": found.s.p_value, "empirical": found.two_f.p_value_empirical}
        for method in METHODS:
            series = replace(real, data=noise + h0 * shape)
            (part,) = network_of(star, [series], method=method, trials=0).segments
            distance = 2 * quadratic_form(part.M, part.amplitudes - h0 * unit.amplitudes)
            row[method] = distance < stats.chi2(4).ppf(0.9)
        rows.append(row)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
