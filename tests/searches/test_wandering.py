import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from py5vec.searches.wandering.viterbi import REACH, best_path, best_sum
from tests.trials.offsets import PULSAR, Trials
from tests.trials.wandering import wandering_trials, wide_wandering_p_values

DAY = 86400


def test_viterbi_equals_brute_force():
    rng = np.random.default_rng(0)
    paths = np.array(list(itertools.product(range(8), repeat=5)))
    paths = paths[np.abs(np.diff(paths)).max(axis=1) <= REACH]
    for _ in range(20):
        two_f = rng.chisquare(4, (5, 8))
        sums = two_f[np.arange(5), paths].sum(axis=1)
        assert best_sum(two_f) == pytest.approx(sums.max(), rel=1e-6)
        assert best_path(two_f).tolist() == paths[np.argmax(sums)].tolist()


def test_a_signal_that_walks_a_bin_each_stretch_is_found_where_the_coherent_search_fails():
    trials, rng = Trials(1, 60), np.random.default_rng(2)
    frequency = 3e-4 + np.cumsum(rng.choice([-1, 1], 32)) / (2 * DAY)
    edges = 2 * DAY * np.arange(33) + min(u[0] for u in trials.u.values())
    cycles = np.append(0, np.cumsum(frequency * 2 * DAY + rng.uniform(-0.3, 0.3, 32)))
    envelopes = [np.exp(2j * np.pi * np.interp(u, edges, cycles)) for u in trials.u.values()]
    data = trials.with_signal(3e-25, iter(envelopes))
    result = py5vec.wandering_search(PULSAR, data, frequency=1e-3)
    assert result.row["p_value"] < 1e-3 and not result.flags
    assert np.median(np.abs(result.path["frequency_offset"] - frequency[:30])) < 0.6 / (2 * DAY)
    assert py5vec.narrowband_search(PULSAR, data, frequency=1e-3).row["p_value"] > 0.01


def test_one_stretch_gives_the_targeted_two_f():
    trials = Trials(3, 4)
    data = trials.with_signal(1e-24, iter([1, 1]))
    row = py5vec.wandering_search(
        PULSAR, data, frequency=1e-4, coherence_days=trials.span / DAY
    ).row
    expected = py5vec.targeted_search(PULSAR, data, trials=0).row["two_f"]
    assert row["stretches"] == 1 and row["statistic"] == pytest.approx(expected, rel=0.02)
    with pytest.raises(py5vec.InputError, match="longer than the 4"):
        py5vec.wandering_search(PULSAR, data, frequency=1e-4, coherence_days=5)


def test_a_line_in_one_detector_is_vetoed():
    h1, l1 = Trials(4, 20).noise()
    lined = replace(h1, data=h1.data + 3e-25 * np.exp(2j * np.pi * 2e-4 * (h1.times - 1.3e9)))
    result = py5vec.wandering_search(PULSAR, [lined, l1], frequency=5e-4)
    assert result.row["p_value"] < 0.01 and result.flags == ("vetoed",)


def test_a_listed_line_is_vetoed_in_a_lone_detector():
    lined, frequency = Trials(4, 10).with_line()
    for lines, verdict in (
        ([frequency], "vetoed"),
        ([frequency + 2e-3], "passed"),
        ({"L1": [frequency]}, None),
    ):
        result = py5vec.wandering_search(PULSAR, [lined], frequency=5e-4, lines=lines)
        assert result.row["p_value"] < 0.01 and result.row["veto_known_line"] == verdict
        assert ("vetoed" in result.flags) == (verdict == "vetoed")


def test_p_values_are_uniform_and_limits_recover_their_share():
    found = wandering_trials(8, seed=0, days=12, frequency=2e-4)
    assert kstest(found["p_value"], "uniform").pvalue > 0.01 and sum(found["recovered"]) >= 6


def test_a_line_is_not_passed_by_a_detector_under_another_timing_model():
    h1, l1 = Trials(4, 10).noise()
    lined = replace(h1, data=h1.data + 3e-25 * np.exp(2j * np.pi * 2e-4 * (h1.times - 1.3e9)))
    data = [replace(lined, par=PULSAR.text), replace(l1, par=PULSAR.text + "\nF1 -1e-18")]
    assert py5vec.wandering_search(PULSAR, data, frequency=5e-4).row["veto_detectors"] is None


def test_a_loud_signal_that_drifts_within_its_stretches_is_not_vetoed():
    trials = Trials(5, 20)
    drifts = (
        np.exp(2j * np.pi * u * (3e-4 + 0.45 * u / (2 * DAY) ** 2)) for u in trials.u.values()
    )
    row = py5vec.wandering_search(PULSAR, trials.with_signal(2e-23, drifts), frequency=5e-4).row
    assert row["veto_detectors"] == "passed"


def test_p_values_hold_for_short_stretches_in_a_wide_band_across_a_gap_of_years():
    found = wide_wandering_p_values(40, seed=0, spans=[(0, 1), (900, 901)], days=0.1, width=0.03)
    assert kstest(found, "uniform").pvalue > 0.01
