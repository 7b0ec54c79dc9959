from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.special import logsumexp

import py5vec
from benchmarks.trials.models import Catalogues, ln_ratios, population_trials, triaxial_amplitudes
from benchmarks.trials.offsets import PULSAR
from py5vec.inference.likelihood import Likelihood
from py5vec.searches.population.ensemble import ensemble


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exponential", "half_gaussian", "log_normal"])
def test_the_likelihood_equals_a_plain_sum_over_ellipticity_distance_and_orientation(name):
    catalogues, rng, count = Catalogues(0, 3), np.random.default_rng(1), 300_000
    results = catalogues.results(catalogues.unit * np.array([0, 2, 5]))
    posterior = py5vec.population_search(results, distribution=name).posteriors[name]
    mean, logs = 3 * catalogues.unit, []
    for width in np.linspace(0.35, 1.85, 6) if name == "log_normal" else [1]:
        shape = {
            "exponential": stats.expon(),
            "half_gaussian": stats.halfnorm(0, np.sqrt(np.pi / 2)),
            "log_normal": stats.lognorm(width, 0, np.exp(-(width**2) / 2)),
        }[name]
        logs.append(0)
        for result in results:
            h0 = mean * shape.rvs(count, rng) / result.row["ellipticity_ul95"]
            likelihood = Likelihood(result.posteriors["H1L1"].network)
            unit = likelihood.unit(rng.uniform(-1, 1, count), rng.uniform(0, np.pi, count))
            own = likelihood.marginalised(h0 / np.abs(rng.normal(1, 0.2, count)), unit)
            logs[-1] += logsumexp(own) - np.log(count)
    found = np.interp(np.log(mean), np.log(posterior.means), posterior.log_ratios)
    assert found == pytest.approx(logsumexp(logs) - np.log(len(logs)), abs=0.05)
    assert abs(posterior.log_ratios[0]) < 1e-3  # no signal is as likely as noise


def test_very_loud_pulsars_give_the_closed_form():
    catalogues = Catalogues(1, 3)
    truth = 300 * catalogues.unit * catalogues.rng.exponential(1, 10)
    row = py5vec.population_search(
        catalogues.results(truth, error=0),
        distribution="exponential",
        mean_ellipticity=(1e-9, 1e-2),
    ).row
    expected = stats.invgamma(len(truth), scale=truth.sum()).ppf([0.05, 0.95])
    found = [row["mean_ellipticity_lo90"], row["mean_ellipticity_hi90"]]
    assert found == pytest.approx(expected, rel=0.05) and row["p_value"] == 0


@pytest.mark.slow
def test_the_ensembles_p_values_are_uniform_and_end_in_closed_forms():
    rng = np.random.default_rng(2)
    found = [ensemble(rng.chisquare(4, 5), rng).p_value for _ in range(200)]
    assert stats.kstest(found, "uniform").pvalue > 0.01
    one = ensemble(values := rng.chisquare(4, 8) + 1, rng)
    assert one.p_values[0] == pytest.approx(1 - stats.chi2(4).cdf(values.max()) ** 8, abs=0.01)
    assert one.p_values[-1] == pytest.approx(stats.chi2(32).sf(values.sum()), abs=0.01)


def test_forty_pulsars_none_significant_alone_are_detected_together():
    catalogues = Catalogues(3, 3)
    results = catalogues.results(np.full(40, 2.2 * catalogues.unit))
    assert min(result.row["p_value"] for result in results) * 40 > 0.01
    row = py5vec.population_search(results, distribution="Half-Gaussian").row
    assert row["p_value"] < 1e-3 and row["ln_bayes"] > 3 and row["best_k"] > 5


@pytest.mark.slow
def test_intervals_cover():
    found = population_trials(6, seed=0, days=3, pulsars=10)
    assert sum(found["in the 90% interval, all"]) >= 4


@pytest.mark.slow
def test_those_left_out_are_listed_with_the_reason():
    catalogues, results = Catalogues(4, 3), []
    for number in range(7):
        vectors = [replace(vector, par="") for vector in catalogues.vectors(0)]  # of any star
        vectors[0] = replace(vectors[0], flags=("too_quiet",) * (number == 1))
        star = py5vec.Star(distance=1.0 if number else None)
        results.append(
            py5vec.targeted_search(replace(PULSAR, name=f"J{number}"), vectors, star=star)
        )
    found = py5vec.population_search(results, exclude=["J2"])
    left = {row["pulsar"]: row["left_out"] for row in found.pulsars if row["left_out"]}
    assert left == {"J0": "no distance", "J1": "flagged too_quiet", "J2": "excluded"}
    assert [row["pulsars"] for row in found.rows] == [4] * 3 and not found.rows[0]["flags"]
    assert py5vec.population_search(results[:2]).row["status"] == "skipped"
    assert "prior_limited" in py5vec.population_search(results, mean_ellipticity=(1e-9, 1e-7)).flags
    with pytest.raises(py5vec.InputError, match="none of the pulsars"):
        py5vec.population_search(results, exclude=["J22"])


def test_a_lone_loud_pulsar_is_named_and_a_loud_population_is_not():
    catalogues = Catalogues(5, 3)
    results = catalogues.results(catalogues.unit * np.array([0] * 20 + [300]))
    found = py5vec.population_search(results, distribution="half_gaussian")
    assert found.flags == ("outlier",) and results[-1].row["pulsar"] in found.row["warnings"]
    loud = catalogues.results(50 * catalogues.unit * catalogues.rng.exponential(1, 12))
    assert not py5vec.population_search(loud, mean_ellipticity=(1e-9, 1e-2)).flags


def test_the_rows_limit_and_p_value_are_those_of_plain_sums():
    catalogues, rng, count = Catalogues(7, 3), np.random.default_rng(0), 20_000
    results = catalogues.results(np.zeros(5), error=0)
    found = py5vec.population_search(results, distribution="exponential")

    means = np.linspace(0, 12 * catalogues.unit, 121)
    density = 1 / np.hypot(means, found.posteriors["exponential"].knee)
    for result in results:
        (segment,) = result.posteriors["H1L1"].network.segments
        h0 = rng.exponential(1, count) / result.row["ellipticity_ul95"]
        per_mean = h0[:, None] * triaxial_amplitudes(rng, count)
        density *= [np.exp(ln_ratios(m * per_mean, segment.y, segment.M)).mean() for m in means]
    below = cumulative_trapezoid(density, means, initial=0)
    mass = np.interp(found.row["mean_ellipticity_ul95"], means, below / below[-1])
    assert mass == pytest.approx(0.95, abs=0.01)

    # Each catalogue's least p-value over k, with the real catalogue first.
    two_fs = np.vstack([[result.row["two_f"] for result in results], rng.chisquare(4, (count, 5))])
    sums = np.cumsum(np.sort(two_fs)[:, ::-1], axis=1)
    least = stats.rankdata(-sums, axis=0).min(axis=1)
    assert found.row["p_value"] == pytest.approx(np.mean(least <= least[0]), rel=0.1)


@pytest.mark.slow
def test_the_default_range_of_the_mean_does_not_set_its_limit():
    catalogues = Catalogues(4, 3)
    data = [[replace(vector, par="") for vector in catalogues.vectors(0)] for _ in range(4)]

    def search(kpc):
        star = py5vec.Star(distance=kpc)
        results = [
            py5vec.targeted_search(replace(PULSAR, name=f"J{number}"), vectors, star=star)
            for number, vectors in enumerate(data)
        ]
        return py5vec.population_search(results, distribution="exponential").row

    per_kpc = search(1.0)["mean_ellipticity_ul95"]
    for limit in (2e-11, 4e-4):  # near each end of that range
        row = search(limit / per_kpc)
        assert row["mean_ellipticity_ul95"] == pytest.approx(limit, rel=0.02, abs=0)
        assert row["flags"] == ""
