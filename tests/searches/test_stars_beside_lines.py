"""A star beside a loud line is never called that line, and no wrong row of it is clean."""

import pytest

import py5vec
from benchmarks.trials.directed import DAY, START, with_line

pytestmark = pytest.mark.slow


def with_a_star(days, h0, values, seed):
    star = py5vec.Candidate("star", START + days * DAY / 2, values, {})
    data = (
        py5vec.simulate_band(name, START, days * DAY, (49.95, 50.07), asd=1e-23, seed=seed + k)
        for k, name in enumerate(["H1", "L1"])
    )
    return [py5vec.inject(one, star.pulsar, py5vec.Signal(h0, 0.3, 0.4, 1)) for one in data], star


def test_a_coherent_star_whose_background_a_line_fills_is_left_for_a_person():
    values = {"frequency": 50.01, "spin_down": -5e-10, "alpha": 2, "delta": -0.5}
    data, star = with_a_star(20, 1.2e-24, values, seed=10)
    box = star.moved_by({}, {"frequency": 1e-5, "spin_down": 1e-11})
    row = py5vec.follow_up(box, [with_line(one, 1e-23, 50.008) for one in data]).row
    assert row["verdict"] in ("signal", "unexplained") and row["two_f"] > 500


@pytest.mark.parametrize("amplitude", [1e-24, 3e-24])
def test_a_star_of_the_whole_sky_that_a_line_led_astray_is_ambiguous(amplitude):
    values = {"frequency": 50.01, "spin_down": -1e-11, "alpha": 4.6, "delta": 1.1}
    (h1, l1), star = with_a_star(6, 8e-25, values, seed=10)
    ranges = {"frequency": (50, 50.02), "spin_down": (-1e-9, 0), "coherence_days": 1}
    source = py5vec.Source(name="A", sky="all", reference_gps=star.reference_gps, **ranges)
    rows = py5vec.directed_search(source, [with_line(h1, amplitude, 50.0103), l1]).outlier_rows
    signals = [row for row in rows if row["verdict"] == "signal"]
    assert signals
    for row in signals:
        assert (
            "ambiguous" in row["flags"] or abs(row["frequency"] - 50.01) < 4 * row["frequency_std"]
        )


def test_injections_confirm_a_limit_of_the_sky_that_lies_above_a_loud_star():
    values = {"frequency": 50.01, "spin_down": -3e-10, "alpha": 2, "delta": -0.5}
    data, star = with_a_star(6, 1.5e-24, values, seed=0)
    place = {"ra": "07:38:00", "dec": "-28:40:00", "radius_deg": 3}
    ranges = {"frequency": (50, 50.02), "spin_down": (-4e-10, 0), "coherence_days": 2}
    source = py5vec.Source(name="A", reference_gps=star.reference_gps, **place, **ranges)
    result = py5vec.directed_search(source, data)
    checked = py5vec.check_limits(result, count=20)
    assert result.row["verdict"] == "signal" and "contradicted" not in checked.row["flags"]
    recovered = [row["recovered"] for row in checked.injections]
    assert recovered[0] == 0 and recovered[-2] >= 17
