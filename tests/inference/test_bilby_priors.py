"""bilby's priors, against plain sums that use bilby's own densities and draws."""

import math

import numpy as np
import pytest
from bilby.core import prior as bp

import py5vec
from py5vec import InputError, Prior, posterior
from py5vec.inference import sampling
from py5vec.inference.likelihood import Likelihood
from py5vec.model.polarisation import amplitude_ratio
from tests.support import drawn_network

LOG_UNIFORM = {"h0": bp.LogUniform(1e-28, 1e-22)}


def network_at(snr, segments=1):
    return drawn_network(np.random.default_rng(1), snr, 0.4, 0.8, segments=segments)[0]


def plain_sum(network, priors, noise="gaussian"):
    """ln Bayes, the 95% limit and the mean of the amplitude, on an even grid of prior quantiles."""
    name = "H0" if "H0" in priors else "h0"
    priors = {"cosi": bp.Uniform(-1, 1), "psi": bp.Uniform(0, np.pi / 2)} | priors

    def nodes(key, count):
        return priors[key].rescale((np.arange(count) + 0.5) / count)

    cosi = (np.cos(nodes("iota", 48)) if "iota" in priors else nodes("cosi", 48))[:, None]
    amplitude = nodes(name, 1500)
    h0 = amplitude[:, None, None] / (amplitude_ratio(cosi) if name == "H0" else 1)
    likelihood = Likelihood(network, noise)
    ratios = np.exp(likelihood.marginalised(h0, likelihood.unit(cosi, nodes("psi", 20))))
    masses = ratios.mean(axis=(1, 2))
    below = (np.cumsum(masses) - masses / 2) / masses.sum()
    mean = np.average(amplitude, weights=masses)
    return math.log(masses.mean()), np.interp(0.95, below, amplitude), mean


CASES = {
    "log-uniform in noise": (0, LOG_UNIFORM),
    "log-uniform, with a weak signal": (4, LOG_UNIFORM),
    "log-uniform, with a clear signal": (7, LOG_UNIFORM),
    "twelve decades": (0, {"h0": bp.LogUniform(1e-36, 1e-24)}),
    "log-uniform in H0": (4, {"H0": bp.LogUniform(1e-28, 1e-23)}),
    "uniform from above the noise": (0, {"h0": bp.Uniform(1e-25, 2e-25)}),
    "Fermi-Dirac": (0, {"h0": bp.FermiDirac(2e-26, mu=1e-25)}),
    "half-Gaussian": (4, {"h0": bp.HalfNormal(1e-25)}),
    "a narrow peak": (4, {"h0": bp.Gaussian(6e-26, 1e-28)}),
    "part of the orientations": (
        4,
        {"h0": bp.Uniform(0, 5e-25), "cosi": bp.Uniform(0.2, 0.7), "psi": bp.Uniform(1.2, 2.2)},
    ),
    "shaped orientations": (
        4,
        LOG_UNIFORM | {"iota": bp.Triangular(1.0, 0.5, 2.0), "psi": bp.Sine(minimum=0, maximum=1)},
    ),
    "fixed orientation": (
        4,
        LOG_UNIFORM | {"cosi": bp.DeltaFunction(0.4), "psi": bp.DeltaFunction(0.8)},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_quadrature_agrees_with_a_plain_sum(case):
    snr, priors = CASES[case]
    network, name = network_at(snr), "H0" if "H0" in priors else "h0"
    ln_bayes, limit, mean = plain_sum(network, priors)
    result = posterior(network, prior=priors)
    print(case, result.ln_bayes - ln_bayes, result.upper_limit(name) / limit, limit)
    assert result.ln_bayes == pytest.approx(ln_bayes, abs=0.005)
    assert result.upper_limit(name) / limit == pytest.approx(1, abs=0.005)
    assert result.mean(name) / mean == pytest.approx(1, abs=0.005)


def test_segments_and_students_t_agree_with_a_plain_sum():
    network = network_at(3, segments=2)
    ln_bayes, limit, _ = plain_sum(network, LOG_UNIFORM, "student_t")
    result = posterior(network, prior=LOG_UNIFORM, likelihood="student_t")
    assert result.ln_bayes == pytest.approx(ln_bayes, abs=0.01)
    assert result.upper_limit() / limit == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_a_loud_signal_is_reweighted_by_the_priors_density():
    network = network_at(1e3)
    flat = posterior(network, prior=Prior(amplitude_max=1e-20))
    shaped = posterior(network, prior={"h0": bp.LogUniform(1e-30, 1e-20)})
    gain = math.log(1e-20 / (flat.mean("h0") * math.log(1e10)))
    assert shaped.ln_bayes - flat.ln_bayes == pytest.approx(gain, abs=0.01)
    assert shaped.std("h0") / flat.std("h0") == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_a_prior_far_from_a_loud_signal_meets_it_between():
    """With the orientation known, two Gaussians multiply to a third."""
    network, known = network_at(300), {"cosi": 0.4, "psi": 0.8}
    flat = posterior(network, prior=known)
    mean, std = flat.mean("h0"), flat.std("h0")
    both = posterior(network, prior=known | {"h0": bp.Gaussian(mean + 20 * std, std)})
    assert (both.mean("h0") - mean) / std == pytest.approx(10, abs=0.1)
    assert both.std("h0") / std == pytest.approx(0.5**0.5, rel=0.02)


def test_far_below_the_noise_the_posterior_is_the_prior():
    result = posterior(network_at(0), prior={"h0": bp.LogUniform(1e-38, 1e-22)})
    decades = np.log10([result.quantile("h0", level) / 1e-38 for level in (0.05, 0.1)])
    assert decades[1] / decades[0] == pytest.approx(2, abs=0.001)
    samples = result.samples(4000)["h0"]
    assert np.mean(samples < result.quantile("h0", 0.3)) == pytest.approx(0.3, abs=0.025)


@pytest.mark.parametrize(
    ("prior", "is_limited"),
    [
        (bp.LogUniform(1e-28, 1e-22), False),
        (bp.LogUniform(1e-30, 1e-26), True),
        (bp.LogUniform(1e-23, 1e-21), True),
        (bp.HalfNormal(1e-21), False),
        (bp.HalfNormal(1e-26), True),
    ],
)
def test_either_end_of_a_prior_can_set_the_limit(prior, is_limited):
    assert posterior(network_at(0), prior={"h0": prior}).reaches_amplitude_max == is_limited


def test_the_populations_curve_does_not_depend_on_the_prior_on_h0():
    network = network_at(3)
    flat = posterior(network).log_ratios
    shaped = posterior(network, prior={"h0": bp.LogUniform(1e-32, 1e-26)}).log_ratios
    np.testing.assert_array_equal(shaped, flat)


def test_an_end_that_is_given_is_kept_though_it_is_the_default_one():
    network = network_at(1e5)
    assert posterior(network).prior.amplitude_max == 1e-20
    assert posterior(network, prior={"h0": bp.Uniform(0, 1e-21)}).prior.amplitude_max == 1e-21


def test_the_usual_priors_are_the_default_ones():
    usual = {
        "h0": bp.Uniform(0, 1e-22),
        "iota": bp.Sine(),
        "psi": bp.Uniform(0, 1.5708),
        "phi0": bp.Uniform(0, 2 * np.pi),
    }
    assert Prior.of(bp.PriorDict(usual)) == Prior(amplitude_max=1e-22, uniform_in="h0")


def test_a_table_of_orientations_is_drawn_from_and_turned_as_a_gaussian_is():
    table = Prior.of(
        {"iota": bp.TruncatedGaussian(1, 0.02, 0, 3), "psi": bp.TruncatedGaussian(0.3, 0.02, 0, 1)}
    )
    draws = [
        prior.at_harmonic(1).draw_orientation(np.random.default_rng(0), 20_000)
        for prior in (table, Prior(iota=(1, 0.02), psi=(0.3, 0.02)))
    ]
    np.testing.assert_allclose(*np.mean(draws, axis=2), atol=1e-3)
    np.testing.assert_allclose(*np.std(draws, axis=2), rtol=0.03)


def test_a_signal_that_a_table_of_orientations_rules_out_is_a_conflict():
    network = network_at(30)
    assert posterior(network, prior={"cosi": bp.Uniform(-1, -0.5)}).conflicts_with_prior
    assert not posterior(network, prior={"cosi": bp.Uniform(0, 1)}).conflicts_with_prior


@pytest.mark.slow
def test_dynesty_agrees_under_a_log_uniform_prior():
    network = network_at(4)
    sampled = py5vec.sample(
        py5vec.PhaseMarginalisedLikelihood(network), prior=LOG_UNIFORM, nlive=200
    )
    assert sampling.agrees(sampled, posterior(network, prior=LOG_UNIFORM))
    assert not sampling.agrees(sampled, posterior(network, prior=Prior(amplitude_max=1e-22)))


@pytest.mark.slow
def test_a_constraint_is_sampled_and_honoured():
    network, h0 = network_at(4), {"h0": bp.Uniform(0, 1e-24)}
    constrained = h0 | {"cosi": bp.Uniform(-1, 1), "iota": bp.Constraint(np.pi / 2, np.pi)}
    sampled = posterior(network, prior=constrained, nlive=200)
    exact = posterior(network, prior=h0 | {"cosi": bp.Uniform(-1, 0)})
    assert sampled.samples()["cosi"].max() < 0
    assert sampling.agrees(sampled.result, exact)
    assert exact.cdf("h0", sampled.upper_limit()) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (bp.LogUniform(1e-28, 1e-22), "prior is a LogUniform. Give"),
        ({"h_0": bp.Uniform(0, 1e-22)}, "h_0, which is not a parameter"),
        ({"h0": (0, 1e-22)}, "is a tuple"),
        ({"h0": bp.Gaussian(0, 1e-24)}, "reaches outside"),
        ({"iota": bp.Uniform(0, 180)}, "radians"),
        ({"cosi": 0.1, "iota": 1.0}, "exactly one of"),
        ({"phi0": bp.Uniform(0, np.pi)}, "half a turn"),
        ({"q22": bp.Constraint(0, 1)}, "nothing computes"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        Prior.of(given)


def test_a_file_that_bilby_wrote_is_read(tmp_path):
    priors = bp.PriorDict(LOG_UNIFORM | {"psi": bp.Gaussian(1, 0.1, "psi", r"$\upsilon$")})
    priors.to_file(str(tmp_path), "mine")
    expected = "h0 LogUniform(minimum=1e-28, maximum=1e-22); cosi uniform; psi 1 +- 0.1"
    assert str(Prior.of(tmp_path / "mine.prior")) == expected


def test_a_file_as_typed_is_read(tmp_path):
    text = (
        "# mine\r\n\r\n  h0 = bilby.core.prior.Uniform(0,\r\n 2 * 10**-22)  # wide\r\n"
        "PSI = Gaussian(mu=-np.pi/4, sigma=.1, name='psi', unit=None)\r\n"
    )
    (tmp_path / "a.prior").write_bytes(text.encode("utf-16"))
    expected = Prior(amplitude_max=2e-22, uniform_in="h0", psi=(-np.pi / 4, 0.1))
    assert Prior.of(str(tmp_path / "a.prior")) == expected


@pytest.mark.parametrize(
    "line",
    [
        "h0 = Uniform(0, open('made', 'w').write('1'))",
        "h0 = pathlib.Path('made').touch()",
        "h0 = mine.Uniform(0, 1e-22)",
        "h0 = FromFile('made')",
        "import os",
        "h0 = Uniform(0, 9**9**9**9)",
        "h0 = Uniform(0)",
        "H0 uniform 0 1e-22",
        "h0 = 1e-25\nh0 = 2e-25",
        "# nothing",
    ],
)
def test_a_file_is_never_run_and_a_fault_names_it(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.prior").write_text(line)
    with pytest.raises(InputError, match=r"^a\.prior: "):
        Prior.of("a.prior")
    assert not (tmp_path / "made").exists()
