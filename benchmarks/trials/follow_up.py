"""Candidates whose signal, if they have one, lies anywhere in a box that includes the sky."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.ingredients import START, corrected, gappy_times, white
from py5vec.demodulators.nodes import fit_panels
from py5vec.errors import muted_warnings
from py5vec.fivevectors.templates import antenna_response

DAYS, DT, SIGMA = 100, 120.0, 1e-24
# In those days they hold about a million coherent templates.
ERRORS = {"frequency": 3e-6, "spin_down": 8e-13, "alpha": 2e-3, "delta": 2e-3}


def candidate(rng, errors=ERRORS, days=DAYS, **values):
    drawn = {
        "frequency": rng.uniform(150, 250),
        "spin_down": -rng.uniform(0, 1e-9),
        "alpha": rng.uniform(0, 2 * np.pi),
        "delta": np.arcsin(rng.uniform(-0.95, 0.95)),
    }
    return py5vec.Candidate("C1", START + days * 43200, drawn | values, errors)


def somewhere_in(box, rng):
    moved = {name: box.value(name) + rng.uniform(-e, e) for name, e in box.errors.items()}
    return replace(box, values={**box.values, **moved}, errors={})


def noise(box, rng, days=DAYS, detectors=("H1", "L1")):
    """Heterodyned at the middle of the box."""
    series = [
        corrected(t := gappy_times(rng, days, DT), white(rng, len(t)), d, DT) for d in detectors
    ]
    # A low-pass filter, unlike plain means, leaves a signal's amplitude as it is.
    return [replace(one, par=box.pulsar.text, noise_bandwidth=0.99) for one in series]


def phase_of(model, series):
    """The wave's whole phase, from LAL's barycentring and orbits."""
    span = np.array([[series.times[0], series.times[-1] + 1]])
    return fit_panels(py5vec.make_demodulator(model.pulsar, series.detector, "lal"), 2, span, 1.0)


def cycles(model, series):
    return phase_of(model, series).evaluate(series.times)


def with_signal(data, box, true, rng, two_f=200):
    """With a signal of any orientation, whose 2F is that on average; and that signal."""
    unit = py5vec.Signal(1.0, *rng.uniform([-1, 0, 0], [1, np.pi / 2, 2 * np.pi]))
    waves = []
    for one in data:
        response = antenna_response(one.detector, true.pulsar.position, one.times)
        turn = np.exp(2j * np.pi * (cycles(true, one) - cycles(box, one)))
        waves.append(unit.amplitudes @ response / 2 * turn)
    h0 = SIGMA * np.sqrt((two_f - 4) / 2 / sum(np.sum(np.abs(wave) ** 2) for wave in waves))
    loud = [replace(one, data=one.data + h0 * w) for one, w in zip(data, waves, strict=True)]
    return loud, replace(unit, h0=h0)


def with_line(series, box, frequency, amplitude, wander=0.0):
    """Steady at the detector, but for a swing of `wander` Hz over ten days."""
    elapsed = series.times - START
    own = frequency * elapsed + wander * 864e3 / (2 * np.pi) * np.sin(2 * np.pi * elapsed / 864e3)
    removed = phase_of(box, series)
    is_held = np.abs(removed.evaluate(series.times, derivative=1) - frequency) < 0.4 / DT
    line = amplitude * is_held * np.exp(2j * np.pi * (own - removed.evaluate(series.times)))
    return replace(series, data=series.data + line)


def signal_trials(count, *, seed, two_f=200, errors=ERRORS, days=DAYS):
    rng = np.random.default_rng(seed)
    found = {key: [] for key in ("survives", "flagged")}
    found |= {f"{name}_rank": [] for name in ("h0", *errors)}
    for _ in range(count):
        box = candidate(rng, errors, days)
        true = somewhere_in(box, rng)
        data, signal = with_signal(noise(box, rng, days), box, true, rng, two_f)
        with muted_warnings():
            result = py5vec.follow_up(box, data, seed=int(rng.integers(2**30)))
        found["survives"].append(result.row["survives"])
        found["flagged"].append(bool(result.flags))
        for name, value in ({"h0": signal.h0} | dict(true.values)).items():
            if name in result.samples:
                found[f"{name}_rank"].append(np.mean(result.samples[name] < value))
    return found


def noise_trials(count, *, seed, errors=ERRORS, days=DAYS):
    rng = np.random.default_rng(seed)
    found = {"survives": [], "flagged": [], "p_value": []}
    for _ in range(count):
        box = candidate(rng, errors, days)
        with muted_warnings():
            result = py5vec.follow_up(box, noise(box, rng, days))
        found["survives"].append(result.row["survives"])
        found["flagged"].append(bool(result.flags))
        found["p_value"].append(result.row["p_value"])
    return found


def line_trials(count, *, seed, days=30):
    """A line of any loudness crosses the box, in one detector or in both, and may wander. Half of
    the boxes are near a pole of the ecliptic, where a signal's frequency is nearly as steady."""
    rng, found = np.random.default_rng(seed), {"survives": [], "loud": []}
    errors = ERRORS | {"frequency": 1e-5, "spin_down": 5e-12}
    for _ in range(count):
        values = {"frequency": rng.uniform(20, 100), "spin_down": -rng.uniform(0, 1e-11)}
        if rng.random() < 0.5:
            values |= {"alpha": rng.normal(4.712, 0.03), "delta": rng.normal(1.162, 0.01)}
        box = candidate(rng, errors, days, **values)
        data = noise(box, rng, days)
        seen = phase_of(box, data[0]).evaluate(data[0].times, derivative=1)
        line = rng.choice(seen), 10 ** rng.uniform(-25.3, -23.5), rng.choice([0, 0, 1e-6, 2e-5])
        for n in range(rng.integers(1, 3)):
            data[n] = with_line(data[n], box, *line)
        with muted_warnings():
            row = py5vec.follow_up(box, data).row
        found["survives"].append(row["survives"])
        found["loud"].append(row["p_value"] < 1e-3)
    return found
