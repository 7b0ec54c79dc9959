from dataclasses import replace

import lal
import numpy as np
import pytest
from scipy import stats

import py5vec
from benchmarks.trials.gaps import gap_trials
from benchmarks.trials.ingredients import START, corrected, gappy_times, lal_signal, pulsar, white
from py5vec.fivevectors import offsource
from py5vec.fivevectors.templates import analytic_templates, projected_templates, sidereal_basis
from py5vec.fivevectors.weights import weigh
from py5vec.inference.likelihood import Likelihood
from py5vec.model.sky import Position
from py5vec.model.times import SIDEREAL_DAY
from tests.support import data, fitted, o1

SIGNAL = py5vec.Signal(1e-24, -0.4, 1.1, 4.0)


@pytest.mark.parametrize("detector", ["H1", "L1", "V1", "K1", "G1", "I1", "E2"])
def test_analytic_and_projected_templates_agree_under_gaps(detector):
    rng = np.random.default_rng(1)
    times = gappy_times(rng)
    weights, basis = rng.uniform(0.2, 1, len(times)), sidereal_basis(times)
    for dec in (-np.pi / 2, -0.6, 0.0, 1.2):
        sky = Position(rng.uniform(0, 6), dec, 0, 0, 0)
        analytic = (basis.conj() * weights) @ basis.T @ analytic_templates(detector, sky)
        np.testing.assert_allclose(
            analytic / weights.sum(), projected_templates(detector, sky, times, weights), atol=1e-6
        )


def test_the_two_routes_to_the_templates_agree_on_real_data():
    star, (series, _) = o1("JPULSAR03")
    projected = py5vec.templates_by_projection(series, star)
    np.testing.assert_allclose(py5vec.five_vector(series, star).templates, projected, atol=1e-6)


def test_the_sidereal_angle_is_lals_over_years():
    times = 1.1e9 + np.arange(100) * 1_000_003.0
    expected = np.exp(1j * np.array([lal.GreenwichMeanSiderealTime(t) for t in times]))
    assert np.abs(sidereal_basis(times)[3] - expected).max() < 2e-4


def test_a_noise_free_textbook_signal_is_recovered():
    times = gappy_times(np.random.default_rng(2), 3)
    found, _ = fitted(pulsar(), [corrected(times, lal_signal(times, "V1", pulsar(), SIGNAL), "V1")])
    np.testing.assert_allclose(found.amplitudes, SIGNAL.amplitudes, rtol=1e-4)


def test_weights_follow_drifts_and_ignore_bursts_and_the_signal():
    rng = np.random.default_rng(3)
    times = START + 60.0 * np.arange(40000)
    sigma = 1e-24 * (2 + np.sin(times / 9e4))
    noise = white(rng, len(times), 1) * sigma
    noise[::1000] *= 10 ** rng.uniform(3, 12, 40)
    quiet = weigh(corrected(times, noise))
    ratio = quiet.weights * sigma[np.isin(times, quiet.series.times)] ** 2
    assert quiet.outliers == 40 and ratio.mean() == pytest.approx(1, abs=0.02) and ratio.std() < 0.1
    loud = weigh(
        corrected(times, noise + lal_signal(times, "H1", pulsar(), replace(SIGNAL, h0=1e-21)))
    )
    assert loud.weights.sum() == pytest.approx(quiet.weights.sum(), rel=0.002)


@pytest.mark.parametrize("kind", ["narrow filter", "line"])
def test_coloured_noise_is_weighted_by_its_level_near_the_signal(caplog, kind):
    times = START + 60.0 * np.arange(30000)
    noise = white(np.random.default_rng(4), len(times))
    if kind == "line":
        noise += 3e-24 * np.exp(2j * np.pi * 0.007 * times)
    else:
        noise = np.fft.ifft(np.fft.fft(noise) * (np.abs(np.fft.fftfreq(len(times))) < 0.2))
    vector = py5vec.five_vector(corrected(times, noise), pulsar())
    assert vector.total_weight * 1e-48 / len(times) == pytest.approx(1, abs=0.06)
    assert "not white" in caplog.text


@pytest.mark.parametrize("days", [0.3, 2.5, 40, 300])
def test_off_source_lines_are_clear_of_the_signal_each_other_and_the_edge(days):
    found = offsource.offsets(days * 86400, 0.4 / 60, 10_000)
    lines = np.sort(np.add.outer(np.append(found, 0), np.arange(-2, 3) / SIDEREAL_DAY).ravel())
    assert np.abs(lines).max() <= 0.4 / 60
    assert np.diff(lines).min() > 0.999 * min(1 / SIDEREAL_DAY, 1 / (days * 86400))
    assert len(found) == pytest.approx(min(10_000, days * 1440 * 0.8 / 5), rel=0.22)


@pytest.mark.slow
def test_with_real_gaps_noise_is_chi_square_and_the_region_covers():
    """`benchmarks/gaps.py` tries injection 3's gaps too."""
    trials = 600
    data()
    found = gap_trials("JPULSAR08", trials, seed=6)
    assert stats.kstest(found["two_f"], stats.chi2(4).cdf).pvalue > 0.01
    for name in ("p_value", "s_p_value", "empirical"):
        assert stats.kstest(found[name], "uniform").pvalue > 0.01
    three_sigmas = 3 * np.sqrt(0.9 * 0.1 / trials)
    assert found["exact"].mean() == pytest.approx(0.9, abs=three_sigmas)
    assert found["published"].mean() < 0.9 - three_sigmas


@pytest.mark.parametrize("noise", ["gaussian", "student_t"])
def test_without_gaps_the_two_methods_give_one_likelihood(noise):
    rng, dt = np.random.default_rng(7), SIDEREAL_DAY / 1440
    times = START + dt * np.arange(3 * 1440)
    series = corrected(
        times, white(rng, len(times)) + lal_signal(times, "H1", pulsar(), SIGNAL), dt=dt
    )
    published = py5vec.five_vector(series, pulsar(), method="published")
    point = rng.uniform(0, 1, (4, 50)) * np.array([[2e-24], [1], [1.5], [6]])

    def values(vector):
        likelihood = Likelihood(py5vec.Network([vector]), noise)
        return likelihood.coherent(point[0], likelihood.unit(*point[1:3]), point[3])

    # With the same noise level they are equal. The exact method's own level varies a little.
    np.testing.assert_allclose(
        values(replace(published, method="exact")), values(published), rtol=1e-6
    )
    own = values(py5vec.five_vector(series, pulsar()))
    assert np.abs(own - values(published)).max() < 0.05 * np.abs(own).max()
