"""A hardware injection's leakage into other templates, with the gaps and the weights of O1.

The leakage is summed over the real samples, with their weights and LAL's antenna patterns, and
coherently over H1 and L1. The code that names injections knows none of those.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from benchmarks.trials.ingredients import read_o1
from py5vec.demodulators import earth
from py5vec.fivevectors.templates import antenna_response
from py5vec.fivevectors.weights import weigh
from py5vec.model.hardware_injections import injections_of
from py5vec.model.sky import Position
from py5vec.model.times import DAY, utc_from_gps
from py5vec.searches.hardware import Templates, named_rows

SAMPLE = 60.0  # seconds
DETECTABLE = 7  # the SNR of the faintest candidate of a wide search


@cache
def _o1():
    """Each detector's times, weights and positions."""
    found = {}
    for series in read_o1("JPULSAR03")[1]:
        weighted = weigh(series)
        times = weighted.series.times
        found[series.detector] = times, weighted.weights, earth.positions(series.detector, times)
    return found


def _direction(alpha, delta):
    return np.array([np.cos(alpha) * np.cos(delta), np.sin(alpha) * np.cos(delta), np.sin(delta)])


@dataclass(frozen=True)
class LeakedSnr:
    """The `snr` that an injection gives the templates at each of some `frequencies`. `row` has the
    rest of their parameters, and describes the data."""

    frequencies: np.ndarray
    snr: np.ndarray
    row: dict

    def is_named(self, index, snr, verdict):
        """A candidate at one of the templates."""
        row = self.row | {"frequency": self.frequencies[index], "two_f": snr**2 + 4}
        row["verdict"] = verdict
        return "hardware_injection" in named_rows([row], {}, Templates())[0][0]


def leakage(number, whole_snr, days, rng, *, degrees, slip):
    """In so many `days` of O1, with noise in which the injection has `whole_snr`. The templates are
    so many `degrees` from it, and their spin-down differs by `slip` over the span squared."""
    pulsar, data = injections_of("O1")[number].pulsar, _o1()
    first, last = data["H1"][0][[0, -1]]
    start = rng.uniform(first, max(first, last - days * DAY))
    middle, true = start + days * DAY / 2, pulsar.position
    towards = _direction(true.ra, true.dec)
    across = np.cross(towards, rng.standard_normal(3))
    angle = np.radians(degrees)
    x, y, z = seen = towards * np.cos(angle) + across / np.linalg.norm(across) * np.sin(angle)
    place = Position(float(np.arctan2(y, x)), float(np.arcsin(z)), 0, 0, 0)
    frequency, spin_down = (2 * pulsar.frequency(middle, derivative=n) for n in (0, 1))
    own_spin_down = spin_down + slip / (days * DAY) ** 2

    # The frequencies are centred on that at which the two tracks cross in the middle of the data.
    velocity = np.diff(earth.rough_centre(middle + np.array([-DAY, DAY])), axis=0)[0] / (2 * DAY)
    centre = frequency * (1 + velocity @ (towards - seen))
    count = 2 ** int(np.log2(4 * days * DAY / SAMPLE))
    sums, gram, power, weight, kept = np.zeros((2, count), complex), np.zeros((2, 2)), 0, 0, []
    for detector, (times, weights, positions) in data.items():
        own = (times >= start) & (times < start + days * DAY)
        times, weights, positions = times[own], weights[own], positions[own]
        u, v = (times - middle + positions @ one for one in (towards, seen))
        cycles = frequency * u + spin_down * u**2 / 2 - centre * v - own_spin_down * v**2 / 2
        wave = pulsar.injection.amplitudes @ antenna_response(detector, true, times) / 2
        patterns = antenna_response(detector, place, times)
        terms = patterns * weights * wave * np.exp(2j * np.pi * (cycles % 1))
        for row, own_terms in zip(sums, terms, strict=True):
            np.add.at(row, np.round(v / SAMPLE).astype(int), own_terms)
        gram += patterns * weights @ patterns.T
        power, weight = power + 2 * weights @ np.abs(wave) ** 2, weight + weights.sum()
        kept.append(times)
    times = np.concatenate(kept)
    if not all(len(one) * SAMPLE > DAY / 4 for one in kept):  # these days fell in a long gap
        return leakage(number, whole_snr, days, rng, degrees=degrees, slip=slip)

    offsets = np.fft.fftfreq(count, SAMPLE)
    near = np.abs(offsets) < 1e-3  # Hz. Further out, rounding times to samples would lose power
    y = np.fft.fft(sums)[:, near]
    snr = np.sqrt(2 * np.sum(y.conj() * np.linalg.solve(gram, y), axis=0).real / power) * whole_snr
    row = {"alpha": place.ra, "delta": place.dec, "spin_down": own_spin_down}
    row |= {"reference_gps": middle, "detectors": "H1L1"}
    row |= {"data_start_mjd": utc_from_gps(times.min()), "data_end_mjd": utc_from_gps(times.max())}
    row["t_eff_days"] = len(times) * SAMPLE / DAY
    row["noise_asd"] = np.sqrt(2 * len(times) * SAMPLE / weight * power) / whole_snr
    return LeakedSnr(centre + offsets[near], snr, row)


def naming_trials(count, whole_snr, days, seed):
    """For each kind of candidate, whether each was named. The places are 0.01° to 100° away.

    An `echo` is the loudest template at a place and a spin-down, if that is detectable, with noise
    added. A `louder star` is at that template, with three times its SNR. A `star elsewhere` has an
    SNR of 10, is over 5° away, and is within 1 mHz of the injection's frequency at the detector.
    The stars have the verdict `signal`, and the echoes `unexplained`.
    """
    rng, found = np.random.default_rng(seed), {"echo": [], "louder star": [], "star elsewhere": []}
    for trial in range(count):
        degrees = 10 ** rng.uniform(-2, 2)
        slip = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 3)
        number = (3, 8, 2, 9)[trial % 4]  # of 109, 191, 575 and 764 Hz
        leak = leakage(number, whole_snr, days, rng, degrees=degrees, slip=slip)
        loudest = int(np.argmax(leak.snr))
        if leak.snr[loudest] > DETECTABLE:
            with_noise = leak.snr[loudest] + rng.standard_normal()
            found["echo"].append(leak.is_named(loudest, with_noise, "unexplained"))
            found["louder star"].append(leak.is_named(loudest, 3 * leak.snr[loudest], "signal"))
        if degrees > 5:
            chosen = rng.choice(len(leak.snr), 5)
            found["star elsewhere"] += [leak.is_named(index, 10, "signal") for index in chosen]
    return found
