import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import py5vec
from benchmarks.trials.ingredients import corrected, gappy_times, lal_signal, pulsar, white
from py5vec import InputError, Prior, posterior
from py5vec.inference.likelihood import Likelihood
from py5vec.model.polarisation import amplitude_ratio
from tests.support import drawn_network

CRAB = {"psi": (2.1844, 0.0016), "iota": ([1.085, 2.0566], 0.0149)}
HARD = {
    "noise": (0, 0.1, 0.7, {}, 1),
    "threshold": (5, 0.5, 0.7, {}, 1),
    "SNR 1e4": (1e4, 0.1, 0.7, {}, 1),
    "nearly circular": (30, 0.97, 0.7, {}, 1),
    "circular at SNR 1e4": (1e4, -1.0, 0.7, {}, 1),
    "edge of psi": (30, 0.3, 0.001, {}, 1),
    "narrow priors on noise": (0, 0.1, 0.7, CRAB, 1),
    "narrow priors on the signal": (30, 0.467, 2.1844, CRAB, 1),
    "narrow priors against the signal": (1e3, 0.1, 0.2, CRAB, 1),
    "uniform in H0": (5, 0.9, 0.7, {"uniform_in": "H0"}, 1),
    "glitches in noise": (0, 0.1, 0.7, {}, 4),
    "glitches at SNR 1e4": (1e4, 0.6, 1.56, {}, 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["gaussian", "student_t"])
@pytest.mark.parametrize("case", HARD)
def test_refining_changes_nothing_under_a_prior_far_too_wide(case, noise):
    snr, cosi, psi, options, segments = HARD[case]
    network, truth = drawn_network(np.random.default_rng(0), snr, cosi, psi, segments=segments)
    prior = Prior(amplitude_max=1e5 * max(truth.h0, 1e-25), **options)
    coarse, fine = (posterior(network, prior=prior, likelihood=noise, refine=r) for r in (1, 2))
    moves = [coarse.upper_limit(name) / fine.upper_limit(name) - 1 for name in ("h0", "H0")]
    print("moves", np.abs(moves).max(), abs(coarse.ln_bayes - fine.ln_bayes))
    assert np.abs(moves).max() < 0.005 and coarse.ln_bayes == pytest.approx(fine.ln_bayes, abs=0.02)
    assert (
        len(fine._grid.masses) * fine._grid.cells
        > 4 * len(coarse._grid.masses) * coarse._grid.cells
    )
    if snr >= 30 and "against" not in case:
        assert abs(coarse.mean("h0") - truth.h0) < 4 * coarse.std("h0")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr", "noise", "uniform_in"),
    list(itertools.product([0, 7], ["gaussian", "student_t"], ["h0", "H0"])),
)
def test_a_plain_grid_in_four_dimensions_agrees(snr, noise, uniform_in):
    network, _ = drawn_network(np.random.default_rng(1), snr, 0.4, 0.8)
    top, likelihood = 4e-25, Likelihood(network, noise)
    result = posterior(
        network, prior=Prior(amplitude_max=top, uniform_in=uniform_in), likelihood=noise
    )
    sizes, ranges = (160, 40, 40, 80), ((0, top), (-1, 1), (0, np.pi / 2), (0, 2 * np.pi))
    axes = [a + (b - a) * (np.arange(n) + 0.5) / n for n, (a, b) in zip(sizes, ranges, strict=True)]
    amplitude, cosi, psi, phi0 = np.meshgrid(*axes, indexing="ij", sparse=True)
    h0 = amplitude / (amplitude_ratio(cosi) if uniform_in == "H0" else 1)
    logs = likelihood.coherent(h0, likelihood.unit(cosi, psi), phi0)
    mass = special.softmax(logs)
    assert result.ln_bayes == pytest.approx(special.logsumexp(logs) - np.log(logs.size), abs=0.003)
    limit = np.interp(0.95, mass.sum(axis=(1, 2, 3)).cumsum(), axes[0] + top / 320)
    assert result.upper_limit(uniform_in) / limit == pytest.approx(1, abs=0.004)
    turns = np.round((psi - result.mean("psi")) / (np.pi / 2))
    turned = np.angle(np.exp(1j * (phi0 + np.pi * turns - result.mean("phi0"))))
    for name, offset in {
        "h0": h0 - result.mean("h0"),
        "cosi": cosi - result.mean("cosi"),
        "psi": psi - turns * np.pi / 2 - result.mean("psi"),
        "phi0": turned,
    }.items():
        assert np.sqrt(np.sum(mass * offset**2)) / result.std(name) == pytest.approx(
            1, abs=0.025
        ), name
        if name in ("h0", "cosi"):
            assert abs(np.sum(mass * offset)) < 0.005 * result.std(name)


def test_angles_are_averaged_on_their_circles():
    network, truth = drawn_network(np.random.default_rng(2), 40, 0.2, 0.0)
    result = posterior(network)
    assert (
        min(result.mean("psi"), np.pi / 2 - result.mean("psi")) < 0.05 and result.std("psi") < 0.03
    )
    found = py5vec.Signal(*(result.mean(name) for name in ("h0", "cosi", "psi", "phi0")))
    assert np.linalg.norm(found.amplitudes - truth.amplitudes) < 0.08 * truth.h0
    assert result.std("phi0") < 0.05 and np.ptp(result.interval("psi")) < 0.1


def test_orientation_priors_return_when_the_data_say_nothing():
    network, _ = drawn_network(np.random.default_rng(3), 0)
    result = posterior(network, prior=Prior(amplitude_max=1e-30, **CRAB))
    assert result.ln_bayes == pytest.approx(0, abs=1e-4) and result.reaches_amplitude_max
    assert [result.mean("psi"), result.std("psi")] == pytest.approx([2.1844, 0.0016], rel=0.01)
    assert result.quantile("cosi", 0.75) == pytest.approx(np.cos(1.085), abs=1e-3)


def test_samples_follow_the_posterior():
    result = posterior(drawn_network(np.random.default_rng(4), 9, 0.8)[0])
    samples = result.samples(2000)
    for name in ("h0", "H0", "cosi"):
        assert stats.kstest([result.cdf(name, x) for x in samples[name]], "uniform").pvalue > 0.01


def test_reaching_amplitude_max_is_warned_of(caplog):
    network, truth = drawn_network(np.random.default_rng(5), 100)
    assert not posterior(network).reaches_amplitude_max and "amplitude_max" not in caplog.text
    assert posterior(network, prior=Prior(amplitude_max=truth.h0 / 2)).reaches_amplitude_max
    assert "amplitude_max" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"amplitude_max": 0},
        {"psi": (1, 0)},
        {"psi": (125, 0.1)},
        {"iota": (62, 0.1)},
        {"iota": ([], 1)},
    ],
)
def test_impossible_priors_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Prior(**options)


@pytest.mark.slow
def test_students_t_keeps_its_coverage_when_the_noise_is_misjudged():
    rng, inside = np.random.default_rng(6), {"gaussian": [], "student_t": []}
    for _ in range(200):
        network, truth = drawn_network(
            rng, rng.uniform(40, 80), rng.uniform(-0.6, 0.6), noise_scale=2
        )
        for noise, hits in inside.items():
            hits.append(0.05 < posterior(network, likelihood=noise).cdf("h0", truth.h0) < 0.95)
    print({noise: np.mean(hits) for noise, hits in inside.items()})
    assert np.mean(inside["student_t"]) == pytest.approx(0.9, abs=0.06)
    assert np.mean(inside["gaussian"]) < 0.7


@pytest.mark.parametrize("noise", ["gaussian", "student_t"])
def test_a_signal_survives_a_phase_jump_that_a_coherent_analysis_loses(noise):
    rng, star, signal = (
        np.random.default_rng(7),
        pulsar("GLEP_1 59295.3"),
        py5vec.Signal(6e-25, 0.3, 0.5, 1),
    )
    split, whole = [], []
    for detector in ("H1", "L1"):
        times = star.glitches[0] + 60.0 * np.arange(-7000, 7000)
        jump = np.where(times >= star.glitches[0], -1, 1)
        series = corrected(
            times,
            white(rng, len(times)) + jump * lal_signal(times, detector, star, signal),
            detector,
        )
        whole.append(py5vec.five_vector(series, star))
        split += [
            py5vec.five_vector(series.within(s), star, segment=i)
            for i, s in enumerate(star.segments())
        ]
    kept, lost = (posterior(py5vec.Network(v), likelihood=noise) for v in (split, whole))
    print(kept.ln_bayes, lost.ln_bayes)
    assert abs(kept.mean("h0") - signal.h0) < 3 * kept.std("h0") and "phi0" not in kept.parameters
    assert kept.ln_bayes > 15 and lost.ln_bayes < 0 and lost.upper_limit() < signal.h0 / 3


def test_the_same_data_twice_are_refused():
    times = gappy_times(rng := np.random.default_rng(8), 2)
    vector = py5vec.five_vector(corrected(times, white(rng, len(times))), pulsar())
    with pytest.raises(InputError, match="H1 data .* twice"):
        py5vec.Network([vector, replace(vector)])
