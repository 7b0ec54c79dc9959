"""Long lists of candidates in one band, on the quick ladder and in the full follow-up."""

from dataclasses import replace

import numpy as np

import py5vec
from benchmarks.trials.directed import DAY, noise
from benchmarks.trials.follow_up import ERRORS, candidate, somewhere_in
from benchmarks.trials.ingredients import START
from py5vec.model.candidate import EarlierSearch
from py5vec.searches.follow_up.screening import rows_of_noise

LOWEST, APART, DOPPLER = 100.0, 1e-3, 0.025  # Hz: of the first, between them, and beside them all
_SEGMENT = 2.5 * DAY
_SPIN, _SKY = ("frequency", "spin_down"), ("alpha", "delta")
# The keys of each kind of candidate.
KINDS = {
    "one place": {"errors": {"frequency": 1e-5, "spin_down": 5e-12}},
    "small box": {"errors": {name: error / 10 for name, error in ERRORS.items()}},
    "wide box": {"errors": ERRORS},
    "directed toplist": {"errors": {}, "search": EarlierSearch(_SPIN, coherence=_SEGMENT)},
    "all-sky toplist": {"errors": {}, "search": EarlierSearch(_SPIN + _SKY, coherence=_SEGMENT)},
}
# A toplist's template is within these of its star, which loses about a third of the 2F.
_OF_A_TOPLIST = {"frequency": 1.5e-6, "spin_down": 2e-13}


def listed(kind, count, days, rng, apart=APART):
    """The candidates, and the band that they need."""
    drawn = (candidate(rng, days=days, frequency=LOWEST + apart * k) for k in range(count))
    candidates = [replace(one, name=f"C{k}", **KINDS[kind]) for k, one in enumerate(drawn)]
    return candidates, (LOWEST - DOPPLER, LOWEST + apart * count + DOPPLER)


def with_star(data, box, two_f, rng, fault=None):
    """Anywhere in its box, with about that 2F. Its `fault` is a glitch, or a wrong sign in L1."""
    true = somewhere_in(replace(box, errors=box.errors or _OF_A_TOPLIST), rng)
    # For a circular wave 2F is about 0.4 h0² T / S, wherever it is.
    weight = sum(one.t_eff / asd**2 for one, asd in zip(data, (1e-23, 1.3e-23), strict=True))
    signal = py5vec.Signal(np.sqrt(two_f / 0.4 / weight), 1.0, 0.0, rng.uniform(0, 6))
    parts = [(true, np.ones_like)]
    if fault == "glitch":
        gps = START + data[0].t_obs * rng.uniform(0.3, 0.7)
        after = true.moved_by({"frequency": rng.uniform(1e-6, 4e-6)}, {})
        parts = [(true, lambda times: times < gps), (after, lambda times: times >= gps)]
    signals = [signal, replace(signal, phi0=signal.phi0 + np.pi * (fault == "sign"))]
    for star, envelope in parts:
        pairs = zip(data, signals, strict=True)
        data = [py5vec.inject(one, star.pulsar, own, envelope=envelope) for one, own in pairs]
    return data


def dropped(candidates, data, band):
    return rows_of_noise(candidates, [[one] for one in data], band, py5vec.Prior())


def star_trial(kind, two_f, rng, *, stars=50, days=100, fault=None):
    """The full follow-up's verdicts on the stars that the quick ladder drops."""
    candidates, band = listed(kind, 50, days, rng)
    data = noise(rng, days, band)
    for one in candidates[:stars]:
        data = with_star(data, one, two_f, rng, fault)
    rows = dropped(candidates, data, band)
    lost = [one for one in candidates[:stars] if one.name in rows]
    return [py5vec.follow_up(one, data).row["verdict"] for one in lost], rows
