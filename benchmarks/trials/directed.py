"""Whole directed searches of simulated strain, for the calibration of their p-values and limits."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.ingredients import START
from py5vec.model.target import Target

DAY = 86400
CAS_A = {"name": "CasA", "ra": "23:23:27.94", "dec": "+58:48:42.4"}
DAYS, BAND = 6, (99.95, 100.1)
MIDDLE = START + DAYS * DAY // 2
SOURCE = py5vec.Source(
    **CAS_A, frequency=(100, 100.04), spin_down=(-4e-9, 0), reference_gps=MIDDLE, coherence_days=1
)


def noise(rng, days=DAYS, band=BAND):
    """H1 and L1, each in lock for three quarters of the time, and L1 the louder."""
    found = []
    for detector, asd in (("H1", 1e-23), ("L1", 1.3e-23)):
        lengths = rng.exponential([11 * 3600, 3 * 3600], (4 * days, 2)) + 1800
        locks = START + np.append(0, np.cumsum(lengths))[:-1].reshape(-1, 2).round()
        seed = int(rng.integers(2**31))
        options = {"asd": asd, "seed": seed, "segments": locks}
        found.append(py5vec.simulate_band(detector, START, days * DAY, band, **options))
    return found


def with_signal(data, signal, frequency, spin_down=0.0, second=0.0, reference=MIDDLE):
    """In the strain itself, so that it goes through the heterodyne and the weights."""
    star = Target(**CAS_A).model_at(frequency / 2, [spin_down / 2, second / 2], reference)
    return [py5vec.inject(one, star, signal) for one in data]


def with_line(series, amplitude, frequency):
    """`frequency` is in Hz at the detector: one value, or one for each sample."""
    cycles = np.cumsum(np.broadcast_to(frequency - series.frequency, series.data.shape)) * series.dt
    line = amplitude / 2 * np.exp(2j * np.pi * cycles) * ~series.gaps
    return replace(series, data=series.strain + line, scale=1.0)


def with_lines(data, rng, loudness=1.0):
    """Between 100 and 100.1 Hz: a comb in both detectors, a line that wanders by a millihertz in
    L1, and a line in H1 that is ten thousand times the noise in a day's spectrum."""
    h1, l1 = data
    for tooth in 100.005 + 0.015 * np.arange(3):
        h1, l1 = (with_line(one, loudness * 5e-25, tooth) for one in (h1, l1))
    walk = np.cumsum(rng.standard_normal(len(l1.data)))
    l1 = with_line(l1, loudness * 2e-24, 100.055 + 1e-3 * (walk - walk.mean()) / np.ptp(walk))
    return with_line(h1, loudness * 5e-24, 100.07), l1


def random_signal(rng, h0):
    return py5vec.Signal(h0, rng.uniform(-1, 1), rng.uniform(0, np.pi), rng.uniform(0, 2 * np.pi))


def trial(rng, factor=1.0, source=SOURCE):
    """A search of noise, and then of a signal at `factor` times its limit in the same noise."""
    data = noise(rng)
    quiet = py5vec.directed_search(source, data).row
    h0 = factor * quiet["h0_ul95"]
    place = [rng.uniform(*source.frequency), rng.uniform(*source.spin_down)]
    loud = py5vec.directed_search(source, with_signal(data, random_signal(rng, h0), *place)).row
    return outcome(quiet, loud, h0)


def outcome(quiet, loud, h0):
    """The signal is `recovered` if it beats both the threshold and the noise's loudest template,
    and `covered` if the limit of the data with the signal lies above it."""
    level = max(quiet["threshold"], quiet["mean_two_f_grid"])
    return {
        "p_value": quiet["p_value"],
        "noise_survives": quiet["surviving"] > 0,
        "recovered": loud["mean_two_f_grid"] > level,
        "survives": loud["surviving"] > 0,
        "flagged": "out_of_range" in loud["flags"],
        "line_like": "line_like" in loud["flags"],
        "split": loud["surviving"] > 1,
        "covered": loud["h0_ul95"] > h0,
    }
