"""What `core_hours` chooses. benchmarks/budget.py has finer grids, and real costs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, ncx2

import py5vec
from benchmarks.trials import budget as trials
from benchmarks.trials import hierarchy
from benchmarks.trials.directed import CAS_A, DAY
from py5vec.reporting.source_costs import age_line
from py5vec.searches.directed.expected import Recovery
from py5vec.searches.directed.forecast import forecast
from py5vec.searches.directed.search_cost import Cost
from py5vec.searches.directed.setups import setup_at

DAYS = 90
WIDE = py5vec.Source(**CAS_A, age=330, distance=3.3, frequency=(60, 160), core_hours=4)


def hours_of(forecasts):
    return sum(one.cost.core_hours for one in forecasts)


def mean_depth(forecasts):
    return np.average([one.depth for one in forecasts], weights=trials.widths(forecasts))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["remnant", "orbit"])
def test_the_choice_is_as_deep_as_the_best_of_a_grid(kind):
    small, days = trials.SMALL[kind]
    source = replace(small, core_hours=10 * small.core_hours)
    (chosen,) = trials.forecasts(source, days)
    best, *_, worst = trials.within_the_budget(source, days, (24, 17, 12, 9, 7, 5, 3, 2, 1))
    assert chosen.cost.core_hours <= source.core_hours
    assert worst.depth / 0.9 < 0.97 * best.depth < chosen.depth


@pytest.mark.slow
def test_a_budget_is_spent_and_lower_frequencies_get_longer_segments():
    found = trials.forecasts(WIDE, DAYS)
    assert [one.frequency for one in found] == [(60, 70), (70, 100), (100, 150), (150, 160)]
    assert 0.9 * WIDE.core_hours < hours_of(found) <= WIDE.core_hours
    assert found[0].coherence_days > found[-1].coherence_days
    dearer = trials.forecasts(replace(WIDE, core_hours=6 * WIDE.core_hours), DAYS)
    assert 1.1 < mean_depth(dearer) / mean_depth(found) < 1.3


def test_the_same_inputs_give_this_choice_on_any_machine():
    """If it changes, then finished sweeps are redone."""
    (setup,) = trials.setups_of(*trials.SMALL["remnant"]).values()
    assert (setup.segments.count, setup.mismatch, setup.candidates_per_hz) == (15, 0.12, 65000)


@pytest.mark.parametrize(
    "key", [("coherence_days", 3), ("mismatch", 0.33), ("candidates_per_hz", 0)]
)
def test_a_key_that_is_given_is_kept(key):
    source, days = trials.SMALL["remnant"]
    (setup,) = trials.setups_of(replace(source, **dict([key])), days).values()
    name, value = key
    assert getattr(setup, name) == value


def test_too_small_a_budget_is_told_the_least():
    source, days = trials.SMALL["remnant"]
    with pytest.raises(py5vec.InputError, match=r"core_hours is 1e-05.*would take 0\.001\d"):
        trials.setups_of(replace(source, core_hours=1e-5), days)
    assert trials.setups_of(replace(source, core_hours=0.0021), days)


def test_a_wandering_spin_needs_its_coherence_time():
    with pytest.raises(py5vec.InputError, match="give `coherence_days` too"):
        replace(WIDE, wander=True)
    source = replace(WIDE, frequency=(100, 101), age=None, wander=True, coherence_days=1)
    (setup,) = trials.setups_of(source, DAYS).values()
    assert (setup.coherence_days, setup.candidates_per_hz) == (1, 0)


def test_each_frequency_has_its_ranges_setup():
    setups = {(60, 70): "low", (70, 100): "middle", (100, 101): "high"}
    found = [setup_at(setups, one) for one in (59.9, 69.99, 70.01, 100.5, 101.1)]
    assert found == ["low", "low", "middle", "high", "high"]


def test_without_candidates_the_expected_limit_is_the_noncentral_chi_squareds():
    source = replace(WIDE, core_hours=None, coherence_days=5, mismatch=0.2)
    (setup,) = trials.setups_of(source, DAYS).values()
    threshold, powers = chi2.isf(1e-12, 72), np.linspace(1, 8, 50)

    def recovered(h0):
        return ncx2.sf(threshold, 72, 0.8 * h0**2 * powers).mean() - 0.95

    limit = Recovery(setup, Cost(), threshold).limit(powers, candidates=0)
    assert limit == pytest.approx(brentq(recovered, 1, 50), rel=0.003)


@pytest.mark.slow
def test_the_forecast_has_the_depth_that_candidates_add():
    data, depths = hierarchy.data_of(0), []
    seconds = {one.detector: one.t_eff for one in data}
    for per_hertz in (0, 10_000):
        source = replace(hierarchy.SOURCES["remnant"], candidates_per_hz=per_hertz)
        result = py5vec.directed_search(source, data)
        (expected,) = forecast(source, result.setups, seconds, result.prior)
        assert expected.depth == pytest.approx(result.row["depth"], rel=0.07)
        depths.append(expected.depth)
    assert depths[1] > 1.1 * depths[0]


def test_the_age_is_beaten_where_the_noise_is_low_enough():
    source = replace(WIDE, core_hours=None, coherence_days=2)
    seconds = {"H1": DAYS * DAY}
    (expected,) = forecast(source, trials.setups_of(source, DAYS), seconds, py5vec.Prior())
    given = source, [expected], seconds
    enough = 1.2e-24 * expected.depth  # Cas A's limit from its age, as published
    noise = {hertz: {"H1": enough * (100 / hertz) ** 8} for hertz in (60, 160)}
    assert "beats that from 100 to 160 Hz" in age_line(*given, noise)
    assert "beats that nowhere" in age_line(*given, {100: {"H1": 1.1 * enough}})
    assert f"the noise is below {enough:.2g}" in age_line(*given, {})
