"""Whole searches of the sky: in Makefakedata's SFTs, in real data, and beside lines."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import py5vec
from benchmarks.peers.fake_sky import make_sfts
from benchmarks.trials import all_sky, directed
from benchmarks.trials.ingredients import START
from benchmarks.trials.sky import from_the_ecliptic
from py5vec.model.times import DAY
from py5vec.scan.sky.plan import plan_of
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.outliers.peaks import SkyPeaks
from py5vec.searches.directed.setup import Setup
from tests.support import o1

pytestmark = pytest.mark.slow

DAYS = 12
EVERYWHERE = py5vec.Source(
    name="Everywhere",
    sky="all",
    frequency=(100.07, 100.13),
    spin_down=(-1e-10, 0),
    reference_gps=START + DAYS * DAY // 2,
    coherence_days=1,
    mismatch=0.3,
    job_hours=2e-4,
)


def hard_stars():
    """By name. Several are in each band, and their tracks cross."""
    setup = Setup.of(EVERYWHERE, START, START + DAYS * DAY)
    boxes = [cell.box for cell in cells_of(EVERYWHERE, setup, EVERYWHERE.frequency)]
    assert any(min(box["alpha"]) == pytest.approx(math.pi) for box in boxes)
    tiles = plan_of(setup.scan, boxes[0]).tiles(setup.sky, boxes[0])
    of_tile = tiles[len(tiles) // 2].box
    places = {
        "the north pole": (100.075, 0.0, math.pi / 2),
        "a corner of tiles": (100.083, max(of_tile["alpha"]), max(of_tile["delta"])),
        "the ecliptic, at a seam of jobs": (100.091, math.pi, 0.0),
        "the south pole, at a seam of bands": (100.1, 0.0, -math.pi / 2),
        "the ecliptic's pole": (100.11, *from_the_ecliptic(0, math.pi / 2)),
        "beside its mirror image": (100.121, *from_the_ecliptic(4.4, 0.2)),
    }
    return {
        name: dict(zip(("frequency", "alpha", "delta"), values, strict=True))
        | {"spin_down": -1e-11 * (number + 1), "h0": 5e-25}
        for number, (name, values) in enumerate(places.items())
    }


def test_makefakedatas_stars_are_found_once_each(tmp_path):
    stars = hard_stars()
    files = make_sfts(tmp_path, DAYS, (99.99, 100.21), stars.values())
    rows = py5vec.directed_search(EVERYWHERE, files).outlier_rows
    found = {name: all_sky.rows_of(star, rows) for name, star in stars.items()}
    verdicts = {name: [row["verdict"] for row in own] for name, own in found.items()}
    assert verdicts == {name: ["signal"] for name in stars}
    assert len(rows) == len(stars)


def test_injection_3_is_found_in_o1_within_twelve_degrees():
    """The data hold only 5 mHz on each side of it, which leaves no room for a wider patch."""
    pulsar, series = o1("JPULSAR03")
    place = {"ra": "12:02:00", "dec": "-31:30:00", "radius_deg": 12}
    ranges = {"frequency": (108.857, 108.8574), "spin_down": (-1e-11, 0)}
    source = py5vec.Source(name="Patch", **place, **ranges, coherence_days=1, mismatch=0.3)
    (row,) = py5vec.directed_search(source, series).outlier_rows
    assert row["verdict"] == "signal"
    assert row["frequency"] == pytest.approx(108.8571594, abs=1e-6)
    assert row["alpha"] == pytest.approx(pulsar.position.ra, abs=3e-4)
    assert row["delta"] == pytest.approx(pulsar.position.dec, abs=3e-4)
    assert row["h0_mean"] / 8.83e-25 == pytest.approx(1, abs=0.05)


def test_each_line_is_one_outlier_and_a_star_among_them_is_found():
    rng, source = (
        np.random.default_rng(1),
        replace(EVERYWHERE, frequency=(100, 100.045), job_hours=1),
    )
    star = {"frequency": 100.028, "spin_down": -7e-11, "alpha": 3.5, "delta": -0.7}
    data = directed.noise(rng, DAYS, (99.93, 100.12))
    data = all_sky.with_star(data, star, py5vec.Signal(5e-25, 0.6, 0.3, 1), source.reference_gps)
    with mock.patch.object(
        SkyPeaks, "follow", autospec=True, side_effect=SkyPeaks.follow
    ) as follow:
        result = py5vec.directed_search(source, all_sky.disturbed(data, rng, DAYS))
    rows, (band,) = result.outlier_rows, result.band_rows
    assert [row["verdict"] for row in all_sky.rows_of(star, rows)] == ["signal"]
    reasons = [row["why"] for row in rows if row["verdict"] == "line"]
    assert len(reasons) == len(rows) - 1
    assert (
        len(set(reasons)) == len(reasons) <= 4
    )  # the comb's three teeth, and the one that wanders
    assert follow.call_count <= 7
    assert 0.5 < band["clean_fraction"] < 1


def test_p_values_and_limits_hold_in_a_few_trials():
    """benchmarks/all_sky_trials.py has hundreds."""
    trials = all_sky.LimitTrials(replace(all_sky.PATCH, radius_deg=5), 8)
    rng = np.random.default_rng(0)
    found = [trials.trial(rng) for _ in range(16)]
    means = {key: np.mean([one[key] for one in found]) for key in found[0]}
    assert 0.35 < means["p_value"] < 0.75
    assert means["at the limit"] >= 13 / 16
    assert means["in the worst place"] >= 13 / 16
    assert means["below it"] < 1
