from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import chi2, kstest

import py5vec
from benchmarks.trials.ingredients import corrected, pulsar
from benchmarks.trials.models import (
    LINE_FLAGS,
    disturbed,
    lals_overlaps,
    ln_ratios,
    mass_below,
    sensitivity,
    turned,
    two_harmonic_trials,
    with_amplitudes,
)
from benchmarks.trials.offsets import PULSAR, Trials
from tests.support import data, need_module, o1

TRUTH = {
    "c21": 6.2e-24,
    "c22": 3.4e-25,
    "phi21": 0.4,
    "phi22": 1.3,
    "psi": 1.1,
    "cosi": np.cos(0.9),
}


def both(trials, **signal):
    signal = py5vec.TwoHarmonicSignal(**{"c21": 0, "c22": 0, "cosi": 0.4, "psi": 0.7} | signal)
    return [x for n in (1, 2) for x in with_amplitudes(trials, signal.amplitudes_at(n), n)]


@pytest.mark.parametrize("detector", ["H1", "L1"])
@pytest.mark.parametrize("harmonic", [1, 2])
def test_the_model_is_that_of_lals_files(detector, harmonic):
    star = py5vec.Pulsar.from_text("PSRJ J\nRAJ 03:41:00\nDECJ -12:53:00\nF0 50\nPEPOCH 56000")
    times, real, imaginary = np.loadtxt(data(f"two-harmonics/{detector}_harmonic{harmonic}.txt")).T[
        :3
    ]
    blank = replace(corrected(times, np.full(len(times), 1e-40 + 0j), detector), harmonic=harmonic)
    made = py5vec.inject(blank, star, py5vec.TwoHarmonicSignal(**TRUTH)).data
    assert np.abs(made - real - 1j * imaginary).max() < 0.005 * np.abs(made).max()


@pytest.mark.parametrize(("noise", "glitches"), [("gaussian", []), ("student_t", [1.3e9 + 2e5])])
def test_the_quadrature_equals_a_plain_sum_over_the_prior(noise, glitches):
    trials = Trials(1, 5)
    most, rng = 12 * sensitivity(trials), np.random.default_rng(0)
    prior = py5vec.Prior(amplitude_max=most, iota=(1.0, 0.4), psi=(0.6, 0.3))
    series = both(trials, c21=most / 3, c22=most / 6)
    result = py5vec.two_harmonics_search(
        PULSAR, series, prior=prior, likelihood=noise, glitches=glitches
    )
    drawn = dict(zip(("cosi", "psi"), prior.draw_orientation(rng, 400_000), strict=True))
    drawn |= {name: rng.uniform(0, most, 400_000) for name in ("c21", "c22")}
    logs = sum(
        own.marginalised(drawn[f"c2{n}"], own.unit(drawn["cosi"], drawn["psi"]))
        for n, own in result.posterior.likelihoods.items()
    )
    assert result.row["ln_bayes"] == pytest.approx(logsumexp(logs) - np.log(len(logs)), abs=0.03)
    weights, samples = np.exp(logs - logs.max()), result.posterior.samples(20_000)
    for name in ("c21", "c22", "cosi"):
        width, mean = result.row[f"{name}_std"], result.row[f"{name}_mean"]
        assert abs(np.average(drawn[name], weights=weights) - mean) < 0.03 * width
        assert abs(samples[name].mean() - mean) < 0.03 * width
    point = {name: float(values[0]) for name, values in drawn.items()}
    assert result.bilby_likelihood().log_likelihood(point) == pytest.approx(logs[0])
    assert result.row["segments"] == 1 + len(glitches)


def test_a_loud_signal_is_recovered_and_prefers_two_harmonics():
    result = py5vec.two_harmonics_search(PULSAR, both(Trials(2, 5), **TRUTH))
    for name, value in TRUTH.items():
        assert abs(result.row[f"{name}_mean"] - value) < 3.5 * result.row[f"{name}_std"], name
    assert result.row["ln_bayes_against_harmonic_2"] > 1000 and not result.flags
    one = py5vec.two_harmonics_search(PULSAR, both(Trials(2, 5), c22=1e-24)).row
    assert one["ln_bayes_against_harmonic_2"] < -5 and one["c21_ul95"] < 4e-25


def test_the_long_tail_of_c21_in_noise_is_resolved():
    from py5vec.searches.two_harmonics.posterior import TwoHarmonicPosterior

    first = py5vec.two_harmonics_search(PULSAR, both(Trials(3, 5))).posterior
    second = TwoHarmonicPosterior(first.networks, first.prior, refine=2)
    for read in ("mean", "std", "upper_limit"):
        assert getattr(first, read)("c21") == pytest.approx(
            getattr(second, read)("c21"), rel=0.01, abs=0
        )


@pytest.mark.slow
def test_ranks_are_uniform():
    found = two_harmonic_trials(25, seed=0, days=3)
    assert min(kstest(found[key], "uniform").pvalue for key in found if "rank" in key) > 0.002


def test_harmonic_2_alone_gives_half_the_targeted_limit_and_says_so():
    star, series = o1("JPULSAR03A")
    row, targeted = (
        py5vec.two_harmonics_search(star, series).row,
        py5vec.targeted_search(star, series).row,
    )
    assert 2 * row["c22_ul95"] == pytest.approx(targeted["h0_ul95"], rel=2e-3, abs=0)
    assert row["c21_ul95"] is None and "one_harmonic" in row["flags"] and "C21" in row["warnings"]


def test_a_harmonic_below_the_calibrated_band_is_left_out():
    series = [replace(one, pulsar="J0000+0000") for one in both(Trials(4, 3))]
    row = py5vec.two_harmonics_search(pulsar(f0=7.0), series).row
    assert (row["harmonics"], row["flags"]) == ("2", "one_harmonic") and "calibrated" in row[
        "warnings"
    ]


def test_what_cannot_be_one_star_is_flagged_or_refused():
    trials = Trials(5, 5)
    series = both(trials, c21=1e-24, cosi=0.8)[:2] + both(trials, c22=3e-25, cosi=-0.3)[2:]
    assert "harmonics_disagree" in py5vec.two_harmonics_search(PULSAR, series).flags
    with pytest.raises(py5vec.InputError, match="the same data"):
        py5vec.two_harmonics_search(PULSAR, [series[0], replace(series[0], harmonic=2)])


def cwinpy_signal(tmp_path, keys, times, harmonic):
    from cwinpy.signal import HeterodynedCWSimulator

    (path := tmp_path / "a.par").write_text(
        PULSAR.text + "".join(f"\n{k} {v}" for k, v in keys.items()) + "\n"
    )
    return HeterodynedCWSimulator(str(path), "L1", times=times).model(freqfactor=harmonic)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "signal", "harmonic"),
    [
        *(
            (
                {k.upper().replace("COSI", "COSIOTA"): v for k, v in TRUTH.items()},
                py5vec.TwoHarmonicSignal(**TRUTH),
                n,
            )
            for n in (1, 2)
        ),
        *(
            (
                {key: 1e-24, f"PHI0{family}": 0.8, "PSI": 0.5},
                py5vec.Modes(**{mode: size * np.exp(0.8j)}, psi=0.5),
                2,
            )
            for key, family, mode, size in (
                ("HPLUS", "TENSOR", "plus", 1e-24),
                ("HCROSS", "TENSOR", "cross", 1e-24),
                ("HVECTORX", "VECTOR", "x", 1e-24),
                ("HVECTORY", "VECTOR", "y", 1e-24),
                ("HSCALARB", "SCALAR", "scalar", 1e-24),
                ("HSCALARL", "SCALAR", "scalar", -1e-24),
            )
        ),
    ],
)
def test_every_mode_is_that_of_cwinpys_simulator(tmp_path, keys, signal, harmonic):
    need_module("cwinpy")
    times = 1.3e9 + np.arange(0, 86400, 600.0)
    blank = replace(corrected(times, np.full(len(times), 1e-40 + 0j), "L1"), harmonic=harmonic)
    theirs = cwinpy_signal(tmp_path, keys, times, harmonic)
    assert (
        np.abs(py5vec.inject(blank, PULSAR, signal).data - theirs).max()
        < 0.005 * np.abs(theirs).max()
    )


def test_the_limits_and_the_p_value_are_those_of_plain_sums_over_the_samples():
    trials, rng, count = Trials(6, 5), np.random.default_rng(0), 1_000_000
    most = 12 * sensitivity(trials)
    series = both(trials, c21=most / 5, c22=most / 8)
    row = py5vec.two_harmonics_search(PULSAR, series, prior=py5vec.Prior(amplitude_max=most)).row
    cosi, psi = rng.uniform(-1, 1, count), rng.uniform(0, np.pi, count)
    sini = np.sqrt(1 - cosi**2)
    units = {1: turned(-sini * cosi / 2, 0.5j * sini, psi), 2: turned(-1 - cosi**2, 2j * cosi, psi)}
    drawn, logs, two_f = {}, 0, 0
    for n, own in ((1, series[:2]), (2, series[2:])):
        y, M = lals_overlaps(own)
        y, M = y[:2], M[:2, :2]
        drawn[n] = rng.uniform(0, most, count)
        phases = np.exp(2j * np.pi * rng.random(count))
        logs += ln_ratios((drawn[n] * phases)[:, None] * units[n], y, M)
        two_f += 2 * (y.conj() @ np.linalg.solve(M, y)).real
    for n in (1, 2):
        assert mass_below(row[f"c2{n}_ul95"], drawn[n], logs) == pytest.approx(0.95, abs=0.012)
    assert row["two_f"] == pytest.approx(two_f, rel=0.03)
    assert row["p_value"] == pytest.approx(chi2(8).sf(row["two_f"]), rel=1e-6, abs=0)


@pytest.mark.parametrize("flag", LINE_FLAGS)
@pytest.mark.parametrize("harmonic", [1, 2])
def test_each_disturbance_at_either_harmonic_raises_its_flag(flag, harmonic):
    series = both(Trials(7, 10))
    own = [one for one in series if one.harmonic == harmonic]
    others = [one for one in series if one.harmonic != harmonic]
    assert flag in py5vec.two_harmonics_search(PULSAR, disturbed(own, flag) + others).flags
