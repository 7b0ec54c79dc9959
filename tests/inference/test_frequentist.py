from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import py5vec
from benchmarks.trials.ingredients import corrected, gappy_times, pulsar, white
from py5vec.inference import astrophysics, diagnostics
from py5vec.inference.network import quadratic_form
from py5vec.inference.statistics import Statistic
from py5vec.model.polarisation import amplitude_ratio, eta
from py5vec.scan.noise.maxima import in_any_of
from py5vec.searches.targeted.rows import pulsar_rows
from tests.support import blank_vectors, drawn_network


def test_estimates_scatter_as_their_errors_say():
    rng, pulls = np.random.default_rng(0), []
    for _ in range(150):
        network, s = drawn_network(rng, 40)
        truth = {
            "H0": s.h0 * amplitude_ratio(s.cosi),
            "eta": eta(s.cosi),
            "psi": s.psi,
            "phi0": s.phi0,
        }
        found = py5vec.estimate(network)
        offsets = {k: found[k].value - value for k, value in truth.items()}
        offsets["phi0"] = np.angle(np.exp(1j * offsets["phi0"]))
        pulls.append([offset / found[k].error for k, offset in offsets.items()])
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx(np.ones(4), abs=0.17)


@pytest.mark.parametrize("snr", [0, 10])
def test_the_frequentist_limit_matches_the_noncentral_chi_square(snr):
    rng = np.random.default_rng(1)
    network, _ = drawn_network(rng, snr)
    signals = py5vec.Signal(
        py5vec.frequentist_limit(network), rng.uniform(-1, 1, 20000), rng.uniform(0, 2, 20000), 0
    )
    threshold = max(py5vec.detection(network).two_f.value, stats.chi2(4).median())
    power = 2 * quadratic_form(network.segments[0].M, signals.amplitudes)
    assert stats.ncx2(4, power).sf(threshold).mean() == pytest.approx(0.95, abs=0.012)


def test_a_scrap_of_data_does_not_shrink_the_ensemble():
    long, scrap = blank_vectors()[0], replace(blank_vectors(0.02)[1], segment=1)
    draws = py5vec.detection(py5vec.Network([long, scrap])).two_f.offsource
    assert len(scrap.offsource) < 10 and len(draws) == len(long.offsource)
    assert stats.kstest(draws, stats.chi2(8).cdf).pvalue > 0.01


def test_the_classic_statistics_distribution_is_the_closed_form():
    for value in (0.5, 30, 600):
        expected = (3 * np.exp(-value / 3) - np.exp(-value)) / 2
        found = Statistic(value, np.empty(0), np.array([3.0, 1.0])).p_value
        assert found / expected == pytest.approx(1, rel=1e-6)
    assert in_any_of(0.01, 10) == pytest.approx(1 - 0.99**10)


def test_the_crab_pulsars_published_figures():
    """LIGO's first search of O1: a spin-down limit of 1.4e-24; h0 = 5e-26 is ε = 2.7e-5."""
    assert astrophysics.spin_down_limit(29.67, -3.69e-10, 2.0) / 1.4e-24 == pytest.approx(
        1, abs=0.03
    )
    assert astrophysics.ellipticity(5e-26, 29.67, 2.0) == pytest.approx(2.7e-5, rel=0.02)
    assert astrophysics.mass_quadrupole(2.7e-5) == pytest.approx(2.1e33, rel=0.02)
    assert astrophysics.spin_down_limit(30, 1e-15, 2.0) is None


def test_the_expected_limit_is_typical_of_noise():
    rng = np.random.default_rng(2)
    limits = [py5vec.posterior(drawn_network(rng, 0)[0]).upper_limit() for _ in range(100)]
    expected = astrophysics.expected_limit(sum(v.total_weight for v in blank_vectors()))
    assert np.mean(limits) / expected == pytest.approx(1, abs=0.15)


def flags(vectors):
    groups = [[vector] for vector in vectors] + [vectors]
    posteriors = [py5vec.posterior(py5vec.Network(group)) for group in groups]
    return pulsar_rows(pulsar(), posteriors)[-1]["flags"]


def test_a_signal_in_one_detector_only_is_flagged():
    rng = np.random.default_rng(3)
    signal, noise = (list(drawn_network(rng, snr)[0].vectors) for snr in (15, 0))
    assert flags(signal) == flags(noise) == ""
    assert flags([signal[0], noise[1]]) == "incoherent"


def test_a_line_off_source_is_flagged_and_clean_noise_is_not():
    rng = np.random.default_rng(4)
    for _ in range(60):
        times = gappy_times(rng, 6)
        series = corrected(times, white(rng, len(times)))
        assert (
            diagnostics.gaussianity(py5vec.five_vector(series, pulsar())) > diagnostics.FLAG_P_VALUE
        )
    lined = replace(series, data=series.data + 6e-25 * np.exp(2j * np.pi * 1.03e-3 * times))
    assert flags([py5vec.five_vector(lined, pulsar()), blank_vectors()[1]]) == "non_gaussian"
