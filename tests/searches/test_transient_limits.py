"""Each of the transient search's limits, and its p-value, held from both sides.

The signals are added to series in the time domain. To search hundreds of them quickly, their 2F
comes from `PlainSearch`, which shares no code with the search.
"""

import numpy as np
import pytest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from benchmarks.trials.transient import envelopes
from py5vec.fivevectors.templates import antenna_response
from py5vec.fivevectors.weights import weigh
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import degrees_of_freedom, two_f
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches.data import as_bands
from py5vec.searches.transient.on_model import OnModel
from py5vec.searches.transient.posterior import WindowPosterior
from py5vec.searches.transient.scan import WindowScan
from py5vec.searches.transient.windows import WindowMap, Windows
from py5vec.spectra.band import Slice
from py5vec.spectra.blocks import Blocks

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_bayesian_limit_covers_95_percent_and_two_thirds_of_it_fewer():
    """In one window, which is quick. The next test holds the sum over windows."""
    trials = Trials(5, 2)
    prior = Prior(amplitude_max=7e-25).at_harmonic(2)
    windows = Windows(FIRST, FIRST, DAY / 2, DAY / 2, "rectangular")
    ratios = []
    for h0 in trials.rng.uniform(0, prior.amplitude_max, 120):
        data = trials.with_signal(h0, envelopes(trials, FIRST, DAY / 2))
        blocks = OnModel(PULSAR, [weigh(one) for one in data]).blocks(windows.edges)
        ratios.append(
            h0 / WindowPosterior(WindowMap.of(windows, blocks), prior).averaged.upper_limit()
        )
    assert 0.9 < np.mean(np.less(ratios, 1)) < 0.995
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_limit_over_offsets_recovers_95_percent_and_two_thirds_of_it_fewer():
    """Each injection goes through the search's own scan, without its simulation of noise."""
    trials = Trials(13, 4)
    options = {"start": STARTS, "duration": (1, 2), "offsets": {"frequency": 2e-4}}
    noise = trials.noise()
    row = py5vec.transient_search(PULSAR, noise, **options).row
    on_model = py5vec.transient_search(PULSAR, noise, **options | {"offsets": False}).row
    assert row["h0_ul95"] > on_model["h0_ul95"]

    def loudest(data):
        (band,) = as_bands(PULSAR, data, None)
        first = FIRST + band.spectra[0].u[0] - band.spectra[0].times[0]
        scan = WindowScan(
            band, Windows(first, first + DAY, DAY, 2 * DAY, "rectangular"), 512, 2e-4, 0
        )
        return scan.loudest(Slice(band, 0, 512).streams).two_f

    def recovered(h0, count):
        found = []
        for start, days, offset in trials.rng.uniform([0, 1, -2e-4], [1, 2, 2e-4], (count, 3)):
            shapes = envelopes(trials, FIRST + start * DAY, days * DAY, frequency=offset)
            found.append(loudest(trials.with_signal(h0, shapes)) > threshold)
        return np.mean(found)

    in_noise = [loudest(trials.noise()) for _ in range(15)]
    threshold = max(loudest(noise), np.median(in_noise))
    assert recovered(row["h0_ul95"], 60) > 0.9
    assert 0.55 < recovered(row["h0_ul95"] * 2 / 3, 60) < 0.92


@pytest.mark.parametrize("window", ["rectangular", "exponential"])
def test_the_kernels_two_f_is_the_plain_one_also_where_m_is_singular(window):
    rng = np.random.default_rng(0)
    windows = Windows(0, 40_000, 3600, 20_000, window, 60_000)
    angle = 0.3 + 4e-6 * windows.middles  # the detector turns so slowly that short M are singular
    a, b = np.cos(angle), np.sin(angle)
    y = rng.standard_normal((2, len(a), 2)).view(complex)[..., 0]
    blocks = Blocks(y, np.array([a * a, a * b, b * b]), np.full(len(a), 9000.0))
    mapped = WindowMap.of(windows, [blocks])
    terms = [windows.terms(blocks, windows.at(*place)) for place in np.ndindex(mapped.two_f.shape)]
    ys, Ms = (np.array(each).T for each in zip(*terms, strict=True))
    assert set(degrees_of_freedom(Ms)) == {2, 4}
    assert mapped.two_f.ravel() == pytest.approx(two_f(ys, Ms), rel=1e-4)
