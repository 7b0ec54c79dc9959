"""Signals whose true timing parameters are drawn from a par file's stated errors."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.ingredients import corrected, gappy_times, pulsar, white
from py5vec.errors import muted_warnings
from py5vec.fivevectors.templates import antenna_response

ORBIT = "BINARY ELL1\nPB 0.3\nTASC 59290\n"
# Each term's value and uncertainty. Over ten days they cost about 7 rad together.
TERMS = {"F0": (50.0, 1e-6), "F1": (-1e-11, 4e-12), "A1": (0.5, 1.5e-3)}


def model(sigmas=None, terms=TERMS):
    """With its errors stated, or else moved by so many of them."""
    lines = {
        name: f"{value!r} 1 {error}" if sigmas is None else repr(value + error * float(sigmas[n]))
        for n, (name, (value, error)) in enumerate(terms.items())
    }
    text = pulsar().text.replace("F0 50.0\n", "") + ORBIT * ("A1" in terms)
    return py5vec.Pulsar.from_text(text + "".join(f"{k} {v}\n" for k, v in lines.items()))


def with_signal(series, stated, true, signal):
    """The phase is the difference of two whole timing models, as LAL computes them."""
    cycles = [
        py5vec.make_demodulator(one, series.detector, "lal").phase(series.times, harmonic=2)
        for one in (true, stated)
    ]
    response = antenna_response(series.detector, stated.position, series.times)
    wave = signal.amplitudes @ response / 2 * np.exp(2j * np.pi * (cycles[0] - cycles[1]))
    return replace(series, data=series.data + wave)


def noise(rng, days=10, detectors=("H1",)):
    return [corrected(t := gappy_times(rng, days), white(rng, len(t)), d) for d in detectors]


def marginalised_trials(count, *, seed, terms=TERMS, loudest=8e-25):
    """Each searches noise, and then a signal from a prior that reaches an SNR of about 18."""
    rng, stated = np.random.default_rng(seed), model(terms=terms)
    prior = py5vec.Prior(amplitude_max=loudest)
    found = {key: [] for key in ("p_value", "h0_rank", "covered", "covered_by_targeted", "vetoed")}
    for _ in range(count):
        data = noise(rng, detectors=("H1", "L1"))
        signal = py5vec.Signal(*rng.uniform([0, -1, 0, 0], [loudest, 1, np.pi / 2, 2 * np.pi]))
        true = model(rng.standard_normal(len(terms)), terms)
        loud = [with_signal(one, stated, true, signal) for one in data]
        options = {"prior": prior, "trials": 0, "seed": int(rng.integers(2**30))}
        with muted_warnings():
            found["p_value"].append(
                py5vec.marginalised_search(stated, data, **options).row["p_value"]
            )
            result = py5vec.marginalised_search(stated, loud, **options)
            targeted = py5vec.targeted_search(stated, loud, **options)
        found["h0_rank"].append(result.posterior.cdf(signal.h0))
        found["covered"].append(signal.h0 < result.row["h0_ul95"])
        found["covered_by_targeted"].append(signal.h0 < targeted.row["h0_ul95"])
        found["vetoed"].append("vetoed" in result.flags)
    return found
