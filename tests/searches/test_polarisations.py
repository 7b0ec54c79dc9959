from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, kstest

import py5vec
from benchmarks.trials.models import (
    disturbed,
    lals_overlaps,
    ln_ratios,
    mass_below,
    polarisation_trials,
    sensitivity,
    with_amplitudes,
)
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.fivevectors.templates import analytic_templates, mode_templates
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.quadrature import Quadrature
from py5vec.model.polarisation import isotropic
from py5vec.searches.polarisations.mixture import Mixture
from tests.support import o1

KINDS = {
    "tensor": {"plus": 3e-25, "cross": -4e-25j},
    "vector": {"x": 3e-25j, "y": 4e-25},
    "scalar": {"scalar": 5e-25j},
    "tensor+scalar": {"plus": 5e-25, "scalar": 5e-25},
}


def test_the_tensor_templates_are_the_analytic_ones():
    expected = analytic_templates("V1", PULSAR.position)
    assert np.abs(mode_templates("V1", PULSAR.position)[:, :2] - expected).max() < 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_a_loud_signal_picks_its_own_model(kind):
    series = with_amplitudes(Trials(1, 8), py5vec.Modes(**KINDS[kind], psi=0.3).amplitudes)
    result = py5vec.polarisations_search(PULSAR, series)
    assert result.row["best_model"] == kind and not result.flags
    for model in result.models:
        if set(kind.split("+")) <= set(model["model"].split("+")):
            for name in model["model"].split("+"):
                low, high = (4.6e-25, 6.3e-25) if name in kind else (0, 2.5e-25)
                assert low < model[f"h_{name}_ul95"] < high, (model["model"], name)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["JPULSAR03", "JPULSAR08"])
def test_the_real_injections_pick_tensor(name):
    row = py5vec.polarisations_search(*o1(name)).row
    assert (row["best_model"], row["flags"]) == ("tensor", "")
    assert row["two_f_tensor"] == pytest.approx(py5vec.targeted_search(*o1(name)).row["two_f"])


@pytest.mark.parametrize("size", [0, 1e-25, 3e-23])
def test_the_closed_form_and_the_quadrature_agree(size):
    series = with_amplitudes(Trials(2, 4), np.array([size, 0.5j * size]))
    network = py5vec.Network(py5vec.five_vector(one, PULSAR) for one in series)
    grid = Quadrature(Likelihood(network, form=isotropic), py5vec.Prior(), 1)
    mixture = Mixture(network.segments, [2], 1e-21)
    assert mixture.ln_bayes == pytest.approx(grid.ln_bayes, abs=0.06)
    (limit,) = mixture.upper_limits(np.random.default_rng(0))
    assert grid.masses @ grid.lines.cdf(np.full(len(grid.masses), limit)) == pytest.approx(
        0.95, abs=0.01
    )


@pytest.mark.slow
def test_statistics_have_their_distributions_and_limits_cover():
    found = polarisation_trials(15, seed=0, days=3)
    assert min(kstest(found[key], "uniform").pvalue for key in found if "p_value" in key) > 0.002
    assert sum(found["covered, by the full mixture"]) >= 12


def test_inseparable_modes_are_flagged_and_no_model_is_named():
    series, hours = Trials(3, 6).noise(), 1.3e9 + np.arange(0, 5 * 3600, 60.0)
    pole = py5vec.Pulsar.from_text(PULSAR.text.replace("+22:00:52", "+89:59:59"))
    for star, data in (
        (PULSAR, series[:1]),
        (pole, series),
        (PULSAR, Trials(3, 0, [hours] * 2).noise()),
    ):
        row = py5vec.polarisations_search(star, data).row
        assert "degenerate" in row["flags"] and row["best_model"] is None
    assert py5vec.polarisations_search(PULSAR, series).row["best_model"] == "noise"


def test_a_line_in_one_detector_is_no_scalar_wave():
    h1, l1 = Trials(4, 6).noise()
    assert (
        "incoherent"
        in py5vec.polarisations_search(PULSAR, [replace(h1, data=h1.data + 2e-25), l1]).flags
    )


def test_glitches_give_each_segment_its_own_phase():
    trials, glitch = Trials(5, 8), 1.3e9 + 3.5e5
    signal, flip = py5vec.Modes(x=4e-25), lambda times: np.sign(times - glitch - 1)
    series = [py5vec.inject(one, PULSAR, signal, envelope=flip) for one in trials.noise()]
    result = py5vec.polarisations_search(PULSAR, series, glitches=[glitch])
    assert result.row["best_model"] == "vector" and result.models[-1]["dof"] == 20
    assert 3.8e-25 < result.row["h_vector_ul95"] < 4.8e-25


@pytest.mark.parametrize("second", ["noisy", "brief", "under another model"])
def test_a_second_detector_that_cannot_expose_a_line_is_as_none(second):
    h1, l1 = Trials(4, 6).noise()
    if second == "under another model":
        other = py5vec.Pulsar.from_text(PULSAR.text + "\nF2 1e-22")
        weak = py5vec.five_vector(l1, other)
    else:
        brief = l1.within(np.array([l1.times[0], l1.times[0] + 7200]))
        weak = replace(l1, data=6 * l1.data) if second == "noisy" else brief
    result = py5vec.polarisations_search(PULSAR, [replace(h1, data=h1.data + 1.3e-25), weak])
    assert result.row["p_value"] < 1e-6 and "degenerate" in result.flags


MODES = {"tensor": [0, 1], "vector": [2, 3], "scalar": [4]}


def test_every_limit_and_p_value_is_that_of_plain_sums_over_the_samples():
    trials, rng, count = Trials(6, 6), np.random.default_rng(0), 400_000
    series = trials.noise()
    result = py5vec.polarisations_search(PULSAR, series)
    y, M = lals_overlaps(series)
    for model in result.models:
        families = model["model"].split("+")
        modes = [mode for family in families for mode in MODES[family]]
        two_f = 2 * (y[modes].conj() @ np.linalg.solve(M[np.ix_(modes, modes)], y[modes])).real
        assert model["two_f"] == pytest.approx(two_f, rel=0.03)
        assert model["p_value"] == pytest.approx(chi2(2 * len(modes)).sf(model["two_f"]))

        sizes, amplitudes = {}, np.zeros((count, 5), complex)
        for family in families:
            sizes[family] = rng.uniform(0, 8 * sensitivity(trials), count)
            directions = rng.standard_normal((count, 2 * len(MODES[family]))).view(complex)
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            amplitudes[:, MODES[family]] = sizes[family][:, None] * directions
        logs = ln_ratios(amplitudes, y, M)
        for family in families:
            mass = mass_below(model[f"h_{family}_ul95"], sizes[family], logs)
            assert mass == pytest.approx(0.95, abs=0.015), (model["model"], family)

    assert result.row["p_value"] == result.models[-1]["p_value"]
    for family, model in zip(MODES, result.models, strict=False):
        assert result.row[f"p_value_{family}"] == model["p_value"]
        assert result.row[f"h_{family}_ul95"] == model[f"h_{family}_ul95"]


def miscalibrated(snr, seed, **shares):
    """A signal whose families have these shares of `snr`, and errors of 5% and 0.05 rad in H1."""
    trials = Trials(seed, 6)
    _, M = lals_overlaps(trials.noise())
    amplitudes = np.zeros(5, complex)
    for family, share in shares.items():
        own = np.zeros(5, complex)
        own[MODES[family]] = trials.rng.standard_normal(2 * len(MODES[family])).view(complex)
        amplitudes += own * share * snr / np.sqrt(2 * (own.conj() @ M @ own).real)
    h1, l1 = with_amplitudes(trials, amplitudes)
    return [replace(h1, data=h1.data * 1.05 * np.exp(0.05j)), l1]


@pytest.mark.slow
@pytest.mark.parametrize("snr", [300, 3000])
@pytest.mark.parametrize("kind", ["tensor", "vector", "scalar", "tensor+scalar"])
def test_errors_of_calibration_add_no_family(kind, snr):
    series = miscalibrated(snr, 7, **dict.fromkeys(kind.split("+"), 1))
    result = py5vec.polarisations_search(PULSAR, series, trials=0)
    greatest = max(result.models, key=lambda model: model["ln_bayes"])["model"]
    assert result.row["best_model"] == kind
    assert result.flags == (() if greatest == kind else ("calibration",))
    assert snr < 1000 or greatest != kind


@pytest.mark.parametrize("snr", [100, 3000])
@pytest.mark.parametrize("weak", ["vector", "scalar"])
def test_a_family_well_above_the_errors_of_calibration_is_found(weak, snr):
    series = miscalibrated(snr, 8, tensor=1, **{weak: 0.2})
    row = py5vec.polarisations_search(PULSAR, series, trials=0).row
    assert row["best_model"] == f"tensor+{weak}"


@pytest.mark.parametrize("flag", ["excess_noise", "non_gaussian"])
def test_noise_that_is_not_gaussian_is_flagged(flag):
    assert flag in py5vec.polarisations_search(PULSAR, disturbed(Trials(9, 10).noise(), flag)).flags
