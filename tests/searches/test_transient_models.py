"""Transients in data whose observing runs have different timing models."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from benchmarks.trials.transient import envelopes
from py5vec.fivevectors.weights import weigh
from py5vec.inference.two_f import two_f
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches.transient.on_model import OnModel
from py5vec.searches.transient.windows import SHAPES, WindowMap, Windows

ZERO, H0 = 1.3e9, 2e-24
CHANGE = ZERO + 4 * DAY  # from one timing model to the other
MODELS = PULSAR.text, f"{PULSAR.text}\nF1 -1e-20"


def in_two_runs(data, jump=2.0):
    """The wave's phase is so many radians further on in the second."""
    runs = []
    for one in data:
        early, late = (one.within(np.array(ends)) for ends in ([0, CHANGE], [CHANGE, np.inf]))
        late = replace(late, data=late.data * np.exp(1j * jump))
        runs += [replace(early, par=MODELS[0]), replace(late, par=MODELS[1])]
    return runs


def signal(start, days, window="rectangular", h0=H0):
    trials = Trials(1, 8)
    return trials.with_signal(h0, envelopes(trials, ZERO + start * DAY, days * DAY, window))


def search(data, starts, **options):
    start = [mjd_from_seconds(ZERO + day * DAY) for day in starts]
    return py5vec.transient_search(PULSAR, data, start=start, **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_windows_two_f_is_the_greatest_over_the_phase_between_the_models(shape):
    windows = Windows(ZERO + 2 * DAY, ZERO + 5 * DAY, DAY, 3 * DAY, shape, ZERO + 8 * DAY)
    weighted = [weigh(one) for one in in_two_runs(Trials(1, 8).noise())]
    mapped = WindowMap.of(windows, OnModel(PULSAR, weighted).blocks(windows.edges))
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 2000))
    for row in (0, 50, 80, -1):
        for column in (0, -1):
            window = windows.at(row, column)
            (y1, M1), (y2, M2) = (windows.terms(one, window) for one in mapped.models)
            greatest = two_f(y1[:, None] + np.outer(y2, turns), M1 + M2).max()
            assert mapped.two_f[row, column] == pytest.approx(greatest, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("start", [2.5, 4.5], ids=["ending with the first", "in the second"])
def test_a_signal_in_either_models_data_is_found(start):
    row = search(in_two_runs(signal(start, 1.5)), starts=(2.3, 4.7), duration=(1, 2)).row
    assert row["verdict"] == "signal"
    assert (row["flags"], row["warnings"]) == ("", "")
    assert row["start_mean_gps"] == pytest.approx(ZERO + start * DAY, abs=0.15 * DAY)
    assert row["duration_mean_days"] == pytest.approx(1.5, abs=0.2)
    assert row["h0_mean"] == pytest.approx(H0, rel=0.2, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("window", "h0"), [("rectangular", 10 * H0), ("exponential", 2 * H0)])
def test_a_signal_through_both_models_is_found_as_under_one(window, h0):
    data, options = signal(3, 2, window, h0), {"window": window, "duration": (1, 3)}
    expected, found = (search(one, (2.8, 3.2), **options).row for one in (data, in_two_runs(data)))
    assert (found["verdict"], found["flags"]) == ("signal", "")
    assert found["t_eff_days"] == pytest.approx(expected["t_eff_days"], rel=0.01)
    assert found["two_f"] == pytest.approx(expected["two_f"], rel=0.08)
    assert found["h0_mean"] == pytest.approx(expected["h0_mean"], rel=0.04, abs=0)
    assert found["duration_mean_days"] == pytest.approx(expected["duration_mean_days"], abs=0.1)


@pytest.mark.slow
def test_the_p_value_and_the_limit_hold_in_noise_under_two_models():
    trials, peaks = Trials(3, 8), []
    result = search(in_two_runs(trials.noise()), starts=(3, 3.5), duration=(1, 3))
    (searched,) = result.searched
    windows = searched.fit.map.windows
    for _ in range(100):
        weighted = [weigh(one) for one in in_two_runs(trials.noise())]
        peaks.append(WindowMap.of(windows, OnModel(PULSAR, weighted).blocks(windows.edges)).peak)
    for share in (0.2, 0.5, 0.8):
        level = np.quantile(peaks, 1 - share)
        assert searched.noise.p_value(level) == pytest.approx(share, abs=0.12)
    assert py5vec.check_limits(result, count=70).injections[0]["verdict"] == "confirmed"


@pytest.mark.slow
def test_over_offsets_a_model_that_begins_after_the_starts_has_a_row():
    data = in_two_runs(signal(3.7, 3.3))
    options = {"offsets": {"frequency": 5e-5}, "duration": (1, 4)}
    first, second = search(data, starts=(3.2, 3.8), **options).rows
    assert first["last_start_gps"] < CHANGE
    assert second["first_start_gps"] == pytest.approx(CHANGE, abs=0.3 * DAY)
    assert second["verdict"] == "signal"
    assert second["h0_ul95"] > H0
