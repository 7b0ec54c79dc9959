from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from py5vec.fivevectors.templates import analytic_templates, mode_templates
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.quadrature import Quadrature
from py5vec.model.polarisation import isotropic
from py5vec.searches.polarisations.mixture import Mixture
from tests.support import o1
from tests.trials.models import polarisation_trials, with_amplitudes
from tests.trials.offsets import PULSAR, Trials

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
