"""The quick ladder drops a long list's noise, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials import long_lists as trials
from benchmarks.trials.directed import DAY, noise
from benchmarks.trials.ingredients import START
from py5vec.searches.follow_up.regions import ListedRegion
from py5vec.searches.follow_up.screening import FEWEST

DAYS = 20


@pytest.mark.slow
@pytest.mark.parametrize("kind", trials.KINDS)
def test_noise_is_dropped_and_stars_go_on_whatever_their_faults(kind):
    rng = np.random.default_rng(0)
    candidates, band = trials.listed(kind, FEWEST, DAYS, rng)
    data, stars = noise(rng, DAYS, band), [*candidates[:4], *candidates[-2:]]
    for one, fault in zip(stars, [None, None, "glitch", "sign", None, "glitch"], strict=True):
        data = trials.with_star(data, one, 200 if fault else 120, rng, fault)
    rows = trials.dropped(candidates, data, band)
    assert not [one.name for one in stars if one.name in rows]
    assert len(rows) >= FEWEST - len(stars) - 3
    assert np.mean([row["p_value"] < 0.1 for row in rows.values()]) < 0.25

    dropped = next(one for one in candidates if one.name in rows)
    row, full = rows[dropped.name], py5vec.follow_up(dropped, data).row
    assert (row["verdict"], row["died_of"], row["flags"]) == (full["verdict"], "noise", "")
    assert row["t_eff_days"] == pytest.approx(full["t_eff_days"], rel=0.01)
    assert 0.8 < row["least_two_f"] / full["least_two_f"] < 1.25
    assert row["frequency"] == dropped.value("frequency")


@pytest.mark.slow
def test_a_box_whose_reference_time_is_far_from_the_data_is_covered_to_its_corners():
    rng = np.random.default_rng(1)
    listed, band = trials.listed("one place", FEWEST, DAYS, rng)
    moves = {"reference_gps": START - 300 * DAY}
    candidates = [replace(one, **moves, values={**one.values, "spin_down": 0}) for one in listed]
    data = noise(rng, DAYS, band)
    for one, (up, steeper) in zip(candidates, [(1, 1), (1, -1), (-1, 1), (-1, -1)], strict=False):
        corner = {"frequency": up * 1e-5, "spin_down": steeper * 5e-12}
        data = trials.with_star(data, one.moved_by(corner, {"frequency": 1e-12}), 120, rng)
    rows = trials.dropped(candidates, data, band)
    assert {"C0", "C1", "C2", "C3"}.isdisjoint(rows) and len(rows) > 40


@pytest.mark.parametrize("case", ["few", "binaries", "short data", "narrow data", "wide boxes"])
def test_what_it_cannot_search_is_all_left_for_the_full_follow_up(case):
    rng, days = np.random.default_rng(0), 2 if case == "short data" else 6
    candidates, (low, high) = trials.listed("one place", FEWEST - (case == "few"), days, rng)
    if case == "binaries":
        orbit = {"period": 1e5, "asini": 1e-3, "ascending_node_gps": START}
        candidates = [replace(one, values={**one.values, **orbit}) for one in candidates]
    if case == "wide boxes":
        candidates = [replace(one, errors={"frequency": 2e-3}) for one in candidates]
    data = noise(rng, days, (low, high - 0.05 * (case == "narrow data")))
    assert not trials.dropped(candidates, data, (low, high))


def test_a_region_holds_the_corners_of_its_box_at_any_place():
    rng = np.random.default_rng(0)
    for candidate in trials.listed("wide box", 20, DAYS, rng)[0]:
        region = ListedRegion.of(candidate, START, START + DAYS * DAY, START)
        corner = region.own_axes(candidate) @ rng.choice([-1, 1], 5)
        assert 0.6 < corner @ region.matrix @ corner <= 1
