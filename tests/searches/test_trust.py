"""Lines, calibration, other harmonics, and the rate of false alarms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials.false_alarms import flag_rates
from benchmarks.trials.ingredients import START, corrected, gappy_times, lal_signal, pulsar, white
from py5vec.inference.diagnostics import line_fit
from tests.support import drawn_network, o1

DAY = 86400


def test_the_fit_of_the_five_lines_is_chi_squared_with_six_degrees_of_freedom():
    rng = np.random.default_rng(0)
    fits = [line_fit(drawn_network(rng, 5)[0].vectors[:1]) for _ in range(300)]
    assert {dof for _, dof, _ in fits} == {6}
    assert kstest([chi2 for chi2, _, _ in fits], "chi2", (6,)).pvalue > 0.01


def test_real_data_fit_their_five_lines():
    for name in ("JPULSAR03", "JPULSAR03A", "JPULSAR08"):
        result = py5vec.targeted_search(*o1(name), trials=0)
        assert all(1 < row["line_fit_chi2"] < 10 for row in result.rows[:2]) and not result.flags


@pytest.mark.slow
def test_a_steady_line_at_the_doppler_turning_point_never_makes_a_clean_candidate():
    star, rng = pulsar(f0=12.0), np.random.default_rng(1)
    model = py5vec.make_demodulator(star, "H1")
    year = START + np.arange(0, 366 * DAY, DAY / 4)
    speeds = np.diff(model.phase(year, harmonic=2)) / (DAY / 4)
    times = year[np.argmax(speeds[80:-80]) + 80] + np.arange(-15 * DAY, 15 * DAY, 300.0)
    phase, candidates = model.phase(times, harmonic=2), []
    fastest = np.polyfit(times[4000:4640] - times[0], phase[4000:4640], 1)[0]
    for _ in range(12):
        frequency = fastest - rng.uniform(0, 2e-5)
        line = 2.25e-25 * np.exp(2j * np.pi * ((frequency * (times - times[0]) - phase) % 1))
        data = [
            corrected(times, white(rng, len(times), 4e-25) + line * (name == "H1"), name, dt=300.0)
            for name in ("H1", "L1")
        ]
        result = py5vec.targeted_search(star, data)
        if result.row["p_value"] < 0.01:
            candidates.append(result.row["flags"])
            assert "poor_fit" not in result.rows[1]["flags"]
    assert (
        all(candidates) and sum("poor_fit" in flags for flags in candidates) >= len(candidates) / 2
    )


@pytest.mark.slow
def test_a_line_that_wanders_among_the_five_is_flagged():
    star, (h1, _) = o1("JPULSAR03A")
    rng = np.random.default_rng(6)
    for _ in range(5):
        steps = rng.normal(0, np.sqrt(2 * np.diff(h1.times, prepend=h1.times[0]) / (0.3 * DAY)))
        lined = replace(h1, data=h1.data + 1.3e-25 * np.exp(1j * np.cumsum(steps)))
        assert "excess_noise" in py5vec.targeted_search(star, [lined], trials=0).flags


def test_a_wrong_sign_copied_data_and_a_wrong_prior_are_flagged():
    star, (h1, l1) = o1("JPULSAR03A")

    def flags(h0, sign=1, **options):
        signal = py5vec.Signal(h0, 0.05, 0.4, 1.0)
        a, b = (py5vec.inject(series, star, signal) for series in (h1, l1))
        data = [a, replace(b, data=sign * b.data)]
        return py5vec.targeted_search(star, data, trials=0, **options).flags

    assert flags(6e-26) == () and flags(6e-26, -1) == ("incoherent",)
    assert flags(2e-25, prior=py5vec.Prior(iota=(0.3, 0.01))) == ("prior_conflict",)
    copied = [h1, replace(h1, detector="L1")]
    assert "shared_data" in py5vec.targeted_search(star, copied, trials=0).flags


def test_a_loud_signal_with_calibration_errors_is_clean():
    rng, signal = np.random.default_rng(2), py5vec.Signal(4e-23, 0.3, 0.6, 1.0)
    data = []
    for name, error in (("H1", 1.03 * np.exp(0.03j)), ("L1", 1)):
        times = gappy_times(rng, 10)
        drift = 1 + 0.02 * np.sin(2 * np.pi * (times - START) / DAY)
        strain = white(rng, len(times)) + lal_signal(times, name, pulsar(), signal)
        data.append(corrected(times, strain * error * drift, name))
    result = py5vec.targeted_search(pulsar(), data)
    assert result.row["two_f"] > 800**2 and result.row["ln_coherence"] < -50 and not result.flags
    data[0] = replace(data[0], data=data[0].data * 1.4)
    assert "incoherent" in py5vec.targeted_search(pulsar(), data).flags


@pytest.mark.slow
def test_clean_simulations_are_seldom_flagged():
    assert sum(flag_rates(injections=30, seed=3).values()) <= 1 / 30


def harmonic_series(harmonic, shape, f0=50.0):
    """`shape` takes LAL's F+ and Fx, which are read off signals of known form."""
    rng, star, series = np.random.default_rng(4), pulsar("F1 -1e-12\nDIST 1", f0), []
    for name in ("H1", "L1"):
        times = gappy_times(rng, 6)
        circular = lal_signal(times, name, star, py5vec.Signal(2.0, 1.0, 0.4, 0.0))
        values = white(rng, len(times)) + shape(circular.real, -circular.imag)
        series.append(replace(corrected(times, values, name), harmonic=harmonic))
    return star, series


@pytest.mark.parametrize(
    ("harmonic", "shape"),
    [
        (1, lambda plus, cross: 1e-24 * np.sin(1.0) * (-plus * np.cos(1.0) + 1j * cross) / 4),
        (
            4 / 3,
            lambda plus, cross: (
                1e-24 * (cross * (1 + np.cos(1.0) ** 2) / 4 + 0.5j * plus * np.cos(1.0))
            ),
        ),
    ],
)
def test_the_stars_orientation_and_energy_are_those_of_the_harmonic(harmonic, shape):
    star, series = harmonic_series(harmonic, shape)
    prior = py5vec.Prior(psi=(0.4, 0.002), iota=(1.0, 0.01))
    free, tied = (
        py5vec.targeted_search(star, series, prior=p, trials=0).row for p in (None, prior)
    )
    assert tied["ln_bayes"] > free["ln_bayes"] > 50
    assert tied["h0_spin_down"] == pytest.approx(1.14e-25 * 2 / harmonic, rel=0.01, abs=0)
    assert tied["h0_ul95_averaged"] is None and free["h0_ul95_averaged"] > 0
    assert tied["prior"] == "h0 uniform to 1e-21; iota 1 +- 0.01; psi 0.4 +- 0.002"


def test_a_frequency_that_is_not_calibrated_is_flagged():
    star, series = harmonic_series(2, lambda plus, cross: 0, f0=3.1)
    assert py5vec.targeted_search(star, series, trials=0).flags == ("uncalibrated",)


@pytest.mark.slow
def test_the_matched_filter_is_unbiased_over_twelve_segments():
    rng, ratios, pulls = np.random.default_rng(5), [], []
    for _ in range(40):
        network, signal = drawn_network(rng, 10, segments=12)
        found, true = py5vec.estimate(network)["H0"], np.linalg.norm(signal.amplitudes)
        ratios.append(found.value / true)
        pulls.append((found.value - true) / found.error)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05) and 0.7 < np.std(pulls) < 1.3
