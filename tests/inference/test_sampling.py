import bilby
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import network_of
from py5vec.inference import sampling
from py5vec.inference.posterior import fold
from py5vec.inference.sample_file import write_samples
from tests.support import drawn_network, o1

pytestmark = pytest.mark.slow

KINDS = {
    "gaussian": (py5vec.GaussianLikelihood, "gaussian"),
    "student_t": (py5vec.StudentTLikelihood, "student_t"),
    "marginalised": (py5vec.PhaseMarginalisedLikelihood, "gaussian"),
    "marginalised t": (
        lambda n: py5vec.PhaseMarginalisedLikelihood(n, noise="student_t"),
        "student_t",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", ["O1", "nearly circular"])
def test_dynesty_agrees_with_the_quadrature(case, kind):
    if case == "O1":
        network = network_of(*o1("JPULSAR08"))
    else:
        network, _ = drawn_network(np.random.default_rng(0), 20, 0.9, 0.02)
    make, noise = KINDS[kind]
    prior = py5vec.Prior(amplitude_max=5e-24)
    result = py5vec.sample(make(network), prior=prior, nlive=250, seed=1)
    grid = py5vec.posterior(network, prior=prior, likelihood=noise)
    print(result.log_bayes_factor - grid.ln_bayes, result.log_evidence_err)
    assert sampling.agrees(result, grid)
    drawn = fold(
        {name: column.to_numpy() for name, column in result.posterior.items()}, grid.mean("psi")
    )
    for name in {"psi", "phi0"} & drawn.keys():
        values = grid.mean(name) + np.angle(np.exp(1j * (drawn[name] - grid.mean(name))))
        for level in (0.1, 0.5, 0.9):
            assert grid.cdf(name, np.quantile(values, level)) == pytest.approx(level, abs=0.09)
    wrong = py5vec.posterior(network, prior=py5vec.Prior(amplitude_max=5e-23), likelihood=noise)
    assert not sampling.agrees(result, wrong)


def test_orientation_priors_glitches_and_the_saved_result(tmp_path):
    network, _ = drawn_network(np.random.default_rng(1), 8, 0.47, 2.18, segments=2)
    prior = py5vec.Prior(
        amplitude_max=1e-24, uniform_in="H0", psi=(2.1844, 0.0016), iota=([1.085, 2.0566], 0.0149)
    )
    result = py5vec.sample(py5vec.PhaseMarginalisedLikelihood(network), prior=prior, nlive=250)
    grid = py5vec.posterior(network, prior=prior)
    assert sampling.agrees(result, grid)
    sampling.save(result, tmp_path / "a.json")
    write_samples(tmp_path / "b.json", grid, 0, {})
    for name in ("a.json", "b.json"):
        opened = bilby.read_in_result(str(tmp_path / name))
        assert opened.log_bayes_factor == pytest.approx(grid.ln_bayes, abs=0.6)
        for key in ("h0", "H0"):
            assert opened.posterior[key].mean() / grid.mean(key) == pytest.approx(1, abs=0.03)


def test_any_bilby_prior_and_resuming_to_the_same_result(tmp_path, monkeypatch):
    network, truth = drawn_network(np.random.default_rng(2), 15)
    priors = {
        "h0": bilby.prior.LogUniform(1e-27, 1e-22),
        "iota": bilby.prior.Sine(),
        "psi": truth.psi,
        "phi0": bilby.prior.Uniform(0, 2 * np.pi),
    }
    calls = []

    class Counted(py5vec.GaussianLikelihood):
        stop_at = None

        def log_likelihood(self, parameters=None):
            calls.append(1)
            if len(calls) == self.stop_at:
                raise KeyboardInterrupt
            return super().log_likelihood(parameters)

    def run():
        calls.clear()
        return py5vec.sample(Counted(network), prior=priors, nlive=250, checkpoints=tmp_path)

    monkeypatch.setattr(sampling, "CHECKPOINT_SECONDS", 0)
    whole, total = run(), len(calls)
    assert abs(whole.posterior["h0"].mean() - truth.h0) < 4 * whole.posterior["h0"].std()
    Counted.stop_at = total - 10
    with pytest.raises(KeyboardInterrupt):
        run()
    Counted.stop_at = None
    resumed = run()
    assert len(calls) < total - 4000
    assert resumed.log_evidence == whole.log_evidence and resumed.posterior.equals(whole.posterior)
