import numpy as np
import pytest
from scipy import integrate, special, stats

import py5vec
from py5vec.inference.likelihood import Likelihood
from tests.support import drawn_network


def from_definition(network, signal, noise):
    """ln Λ from (R|R) = Σ rᴴ C⁺ r, with nothing simplified."""

    def residual(amplitudes):
        total = 0
        for v in network.vectors:
            r = v.z - v.covariance @ v.response @ amplitudes
            total += (r.conj() @ np.linalg.solve(v.covariance, r)).real
        return total

    fit, null = residual(signal.amplitudes), residual(np.zeros(2))
    return null - fit if noise == "gaussian" else -5 * len(network.vectors) * np.log(fit / null)


@pytest.mark.parametrize(
    ("noise", "kind"), [("gaussian", "GaussianLikelihood"), ("student_t", "StudentTLikelihood")]
)
def test_bilby_likelihoods_follow_the_definition(noise, kind):
    network, truth = drawn_network(np.random.default_rng(0), 12)
    likelihood = getattr(py5vec, kind)(network)
    for signal in (truth, py5vec.Signal(truth.h0 / 2, -0.8, 2.0, 1.0)):
        expected = from_definition(network, signal, noise)
        assert likelihood.log_likelihood_ratio(vars(signal)) == pytest.approx(expected)
        c = signal.cosi
        other = {"H0": signal.h0 * np.sqrt(1 + 6 * c**2 + c**4) / 2, "iota": np.arccos(c)}
        other |= {"psi": signal.psi + np.pi / 2, "phi0": signal.phi0 + np.pi}
        assert likelihood.log_likelihood(other) == pytest.approx(expected)


@pytest.mark.parametrize("noise", ["gaussian", "student_t"])
@pytest.mark.parametrize("snr", [0.1, 8, 300, 1e4])
def test_marginalising_the_phase_equals_integrating_it(noise, snr):
    network, truth = drawn_network(np.random.default_rng(1), snr)
    likelihood = Likelihood(network, noise)
    unit, phases = likelihood.unit(truth.cosi, truth.psi), np.arange(400_000) * 2 * np.pi / 400_000
    for h0 in truth.h0 * np.array([0, 0.3, 1, 50]):
        numerical = special.logsumexp(likelihood.coherent(h0, unit, phases)) - np.log(len(phases))
        assert likelihood.marginalised(h0, unit) == pytest.approx(numerical, rel=1e-9, abs=1e-6)


def test_students_t_is_the_gaussian_with_its_level_integrated_out():
    network, truth = drawn_network(np.random.default_rng(2), 6)
    gain = from_definition(network, truth, "gaussian")
    null = sum((v.z.conj() @ np.linalg.solve(v.covariance, v.z)).real for v in network.vectors)

    def integral(residual):
        return integrate.quad(
            lambda s: s**-11 * np.exp(-residual / s), 0.01, 500, epsabs=0, points=[1, 5]
        )[0]

    expected = np.log(integral(null - gain) / integral(null))
    assert py5vec.StudentTLikelihood(network).log_likelihood(vars(truth)) == pytest.approx(expected)


@pytest.mark.parametrize("noise", ["gaussian", "student_t"])
def test_segments_add_and_have_no_common_phase(noise):
    network, truth = drawn_network(np.random.default_rng(3), 20, segments=2)
    parts = [py5vec.Network([v for v in network.vectors if v.segment == s]) for s in (0, 1)]
    whole, *each = (
        py5vec.PhaseMarginalisedLikelihood(n, noise=noise).log_likelihood(vars(truth))
        for n in (network, *parts)
    )
    assert whole == pytest.approx(sum(each))
    with pytest.raises(py5vec.InputError, match="no common φ0"):
        py5vec.GaussianLikelihood(network)


def test_a_short_segment_has_fewer_degrees_of_freedom():
    rng = np.random.default_rng(4)
    assert drawn_network(rng, 0)[0].segments[0].dof == 10
    assert drawn_network(rng, 0, days=0.02)[0].segments[0].dof < 10


def test_the_statistics_of_a_glitching_pulsar_have_the_right_null_distribution():
    rng = np.random.default_rng(5)
    found = [py5vec.detection(drawn_network(rng, 0, segments=3)[0]) for _ in range(400)]
    assert stats.kstest([f.two_f.value for f in found], stats.chi2(12).cdf).pvalue > 0.01
    for p_values in ([f.two_f.p_value for f in found], [f.s.p_value for f in found]):
        assert stats.kstest(p_values, "uniform").pvalue > 0.01
