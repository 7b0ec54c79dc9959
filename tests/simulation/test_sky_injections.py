"""Signals from anywhere in a source's sky, and the limits that they test."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import noise
from benchmarks.trials.ingredients import START
from py5vec.model.target import Target
from py5vec.model.times import DAY
from py5vec.searches.directed.forecast import forecast
from py5vec.searches.directed.setup import Setup
from py5vec.simulation.sources import with_signal

SOURCE = py5vec.Source(
    name="Anywhere",
    sky="all",
    frequency=(100, 100.02),
    spin_down=(-1e-10, 0),
    coherence_days=1,
    mismatch=0.3,
    job_hours=1e-4,
)


@pytest.mark.parametrize("detector", ["H1", "V1"])
def test_a_wave_from_elsewhere_is_as_if_it_had_been_in_the_strain(detector):
    place, signal = {"ra": "05:00:00", "dec": "+50:00:00"}, py5vec.Signal(1e-24, 0.4, 0.3, 0)
    setup = Setup.of(SOURCE, START, START + 2 * DAY)
    star = Target("Star", **place).model_at(50.003, [-2e-10], setup.reference_gps)
    model = SOURCE.target.model_at(50.0, [-1e-9], setup.reference_gps)
    quiet = py5vec.simulate_band(detector, START, 2 * DAY, (99.8, 100.2), asd=1e-32, seed=0)
    demodulator = py5vec.make_demodulator(model, detector)
    expected = py5vec.heterodyne(py5vec.inject(quiet, star, signal), demodulator, half_width=0.04)

    given = {"h0": 1e-24, "cosi": 0.4, "psi": 0.3, "frequency": 100.006, "spin_down": -4e-10}
    empty = replace(expected, data=1e-9 * expected.data)  # for zeros would be gaps
    added = with_signal(empty, model, setup, given | place).data
    # The two count their phases from different epochs.
    overlap = abs(np.vdot(added, expected.data)) / np.vdot(expected.data, expected.data).real
    assert overlap == pytest.approx(1, abs=2e-3)
    assert np.linalg.norm(added) / np.linalg.norm(expected.data) == pytest.approx(1, abs=2e-3)


@cache
def quiet_search():
    data = noise(np.random.default_rng(1), 4, (99.9, 100.15))
    return data, py5vec.directed_search(SOURCE, data)


def verdict_at(factor, count):
    _, result = quiet_search()
    limits = tuple(replace(one, h0=factor * one.h0) for one in result.limits)
    rows = [result.row | {"h0_ul95": factor * result.row["h0_ul95"]}]
    changed = replace(result, limits=limits, rows=type(result.rows)(rows, result.layout))
    return py5vec.check_limits(changed, count=count).injections[0]["verdict"]


@pytest.mark.slow
def test_signals_all_over_the_sky_confirm_its_limit_and_not_half_of_it():
    _, result = quiet_search()
    assert len(result.limits[0].cells) > 1
    assert verdict_at(1, count=50) == "confirmed"
    assert verdict_at(0.5, count=20) == "too low"


@pytest.mark.slow
def test_the_depth_was_forecast():
    data, result = quiet_search()
    seconds = {one.detector: one.t_eff for one in data}
    expected = forecast(SOURCE, result.setups, seconds, result.prior)[0].depth
    assert result.row["depth"] == pytest.approx(expected, rel=0.07)


@pytest.mark.slow
def test_the_reach_is_that_of_a_star_which_only_its_waves_slow():
    """By the spin-down limit as Aasi et al. 2014 give it, for a spin of 50 Hz."""
    _, result = quiet_search()
    (band,) = result.band_rows
    h0_at_one_kpc = 8.06e-19 * (0.5e-10 / 50) ** 0.5
    assert band["reach_kpc"] == pytest.approx(h0_at_one_kpc / band["h0_ul95"], rel=0.005)
    ellipticity = 0.237 * (h0_at_one_kpc / 1e-24) / 50**2
    assert band["ellipticity_covered"] == pytest.approx(ellipticity, rel=0.005)
