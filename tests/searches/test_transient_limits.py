"""Each of the transient search's limits, and its p-value, held from both sides.

The signals are added to series in the time domain. To search hundreds of them quickly, their 2F
comes from `PlainSearch`, which shares no code with the search.
"""

import numpy as np
import pytest

import py5vec
from py5vec.fivevectors.templates import antenna_response
from py5vec.fivevectors.weights import weigh
from py5vec.inference.priors import Prior
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches.transient.posterior import WindowPosterior
from py5vec.searches.transient.on_model import OnModel
from py5vec.searches.transient.windows import WindowMap, Windows
from tests.trials.offsets import PULSAR, Trials
from tests.trials.transient import envelopes

VARIANCE = 2e-48  # of a sample of `Trials`
FIRST = 1.3e9 + DAY
STARTS = mjd_from_seconds(FIRST), mjd_from_seconds(FIRST + DAY)


class PlainSearch:
    """2F by its definition, with the noise known."""

    def __init__(self, trials):
        self.responses = np.hstack(
            [antenna_response(d, PULSAR.position, t) / 2 for d, t in trials.times.items()]
        )

    def two_f(self, data, shapes):
        templates = self.responses * np.concatenate(list(shapes))
        y = templates.conj() @ np.concatenate([one.data for one in data])
        M = templates.conj() @ templates.T
        return 2 * (y.conj() @ np.linalg.solve(M, y)).real / VARIANCE


@pytest.mark.parametrize("window", ["rectangular", "exponential"])
def test_the_limit_against_duration_recovers_95_percent_and_two_thirds_of_it_fewer(window):
    trials = Trials(3, 5)
    plain = PlainSearch(trials)
    options = {"start": STARTS, "duration": (1, 3), "window": window}
    noises = (py5vec.transient_search(PULSAR, trials.noise(), **options) for _ in range(20))
    result = next(one for one in noises if one.row["p_value"] < 0.5)  # so its 2F sets the limit
    limits = result.maps[0]["limits"]

    def recovered(factor):
        found = []
        for index in trials.rng.integers(len(limits["h0_ul95"]), size=400):
            start = FIRST + trials.rng.uniform(0, DAY)
            shapes = list(envelopes(trials, start, limits["duration_days"][index] * DAY, window))
            data = trials.with_signal(factor * limits["h0_ul95"][index], iter(shapes))
            found.append(plain.two_f(data, shapes) > result.row["two_f"])
        return np.mean(found)

    assert 0.92 < recovered(1) < 0.98
    assert recovered(2 / 3) < 0.8


def test_the_bayesian_limit_covers_95_percent_and_two_thirds_of_it_fewer():
    trials = Trials(5, 3)
    prior = Prior(amplitude_max=5e-25).at_harmonic(2)
    windows = Windows(FIRST, FIRST + DAY / 4, DAY, 1.25 * DAY, "rectangular")
    ratios = []
    for _ in range(40):
        h0 = trials.rng.uniform(0, prior.amplitude_max)
        start = trials.rng.uniform(windows.first, windows.last)
        duration = trials.rng.uniform(windows.shortest, windows.longest)
        data = trials.with_signal(h0, envelopes(trials, start, duration))
        blocks = OnModel(PULSAR, [weigh(one) for one in data]).blocks(windows.edges)
        ratios.append(h0 / WindowPosterior(WindowMap.of(windows, blocks), prior).upper_limit())
    assert np.mean(np.less(ratios, 1)) >= 0.85
    assert np.mean(np.less(ratios, 2 / 3)) < 0.8


def test_the_bayesian_limit_is_that_of_a_plain_sum_over_the_prior():
    """The posterior of h0, from 20,000 random orientations in each of a grid of windows."""
    trials = Trials(7, 5)
    data = trials.noise()
    row = py5vec.transient_search(PULSAR, data, start=STARTS, duration=(0.5, 3)).row
    responses = PlainSearch(trials).responses
    x = np.concatenate([one.data for one in data])
    h0 = np.linspace(0, 3 * row["h0_ul95"], 90)
    density = np.zeros(len(h0))
    for _ in range(400):
        start = FIRST + trials.rng.uniform(0, DAY)
        g = np.concatenate(list(envelopes(trials, start, trials.rng.uniform(0.5, 3) * DAY)))
        templates = responses * g.real
        angles = trials.rng.uniform([-1, 0, 0], [1, np.pi, 2 * np.pi], (400, 3))
        unit = py5vec.Signal(1.0, *angles.T).amplitudes
        overlap = (unit.conj() @ (templates @ x)).real / VARIANCE
        power = np.sum(unit.conj() * (unit @ (templates @ templates.T)), axis=1).real / VARIANCE
        density += np.exp(2 * np.outer(h0, overlap) - np.outer(h0**2, power)).sum(axis=1)
    cumulative = np.cumsum(density) - density / 2 - density[0] / 2
    expected = np.interp(0.95, cumulative / cumulative[-1], h0)
    assert row["h0_ul95"] == pytest.approx(expected, rel=0.08, abs=0)


@pytest.mark.parametrize("window", ["rectangular", "exponential"])
def test_the_p_value_is_the_share_of_real_searches_of_noise_that_are_louder(window):
    trials = Trials(11, 3)
    windows = Windows(FIRST, FIRST + DAY, DAY / 2, DAY, window, 1.3e9 + 3 * DAY)
    peaks = []
    for _ in range(120):
        blocks = OnModel(PULSAR, [weigh(one) for one in trials.noise()]).blocks(windows.edges)
        peaks.append(WindowMap.of(windows, blocks).peak)
    options = {"start": STARTS, "duration": (0.5, 1), "window": window}
    for _ in range(3):
        row = py5vec.transient_search(PULSAR, trials.noise(), **options).row
        assert row["p_value"] == pytest.approx(np.mean(np.greater(peaks, row["two_f"])), abs=0.11)
