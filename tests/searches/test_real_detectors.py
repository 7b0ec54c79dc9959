"""The verdicts in detectors that are not ideal: their calibration, their sign, and their lines."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials import directed as trials
from benchmarks.trials import real_stars
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.model.target import Target
from tests.support import data

DAYS, FREQUENCY, SPIN_DOWN = 10, 100.03, -3e-10
MIDDLE = START + DAYS * DAY // 2
SOURCE = replace(
    trials.SOURCE, frequency=(100.02, 100.04), spin_down=(-1e-9, 0), reference_gps=MIDDLE
)
PLACE = Target(**CAS_A).position
TRUE = {"frequency": FREQUENCY, "spin_down": SPIN_DOWN, "alpha": PLACE.ra, "delta": PLACE.dec}
LISTED = py5vec.Candidate("star", MIDDLE, TRUE, {"frequency": 2e-5, "spin_down": 2e-11})


def noise(seed=0):
    return [
        py5vec.simulate_band(name, START, DAYS * DAY, (99.9, 100.2), asd=1e-23, seed=2 * seed + n)
        for n, name in enumerate(("H1", "L1"))
    ]


def with_signal(data, h0):
    signal = py5vec.Signal(h0, 0.3, 0.4, 1.0)
    return trials.with_signal(data, signal, FREQUENCY, SPIN_DOWN, reference=MIDDLE)


def with_gain(data, gain):
    """In L1."""
    h1, l1 = data
    return [h1, replace(l1, data=l1.strain * gain, scale=1.0)]


def at_h1():
    """The star's frequency there, in the middle of the data."""
    demodulator = py5vec.make_demodulator(LISTED.pulsar, "H1")
    before, after = demodulator.phase(np.array([MIDDLE - DAY / 2, MIDDLE + DAY / 2]), harmonic=2)
    return (after - before) / DAY


@pytest.mark.slow
def test_detectors_that_differ_as_real_ones_do_give_a_signal_that_is_flagged_and_covered():
    data = with_gain(with_signal(noise(), 3e-24), 1.1 * np.exp(0.17j))
    row = py5vec.directed_search(SOURCE, data).row
    assert (row["verdict"], row["freed"], row["flags"]) == ("signal", "calibration", "calibration")

    over_the_sky = replace(LISTED, errors=LISTED.errors | {"alpha": 2e-3, "delta": 2e-3})
    row = py5vec.follow_up(over_the_sky, data).row
    assert (row["verdict"], row["flags"]) == ("signal", "calibration")
    for name, value in TRUE.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_std"], name


def test_detectors_that_agree_need_no_calibration():
    row = py5vec.directed_search(SOURCE, with_signal(noise(), 3e-24)).row
    assert (row["verdict"], row["freed"], row["flags"]) == ("signal", "", "")


@pytest.mark.slow
def test_a_star_that_cancels_between_the_detectors_is_flagged_and_lies_under_its_limit():
    data = with_gain(with_signal(noise(), 5e-25), -1)
    row = py5vec.follow_up(LISTED, data).row
    assert row["verdict"] == "unexplained"
    assert "incoherent" in row["flags"]
    assert min(row["two_f_H1"], row["two_f_L1"]) > 80 > row["two_f"]

    result = py5vec.directed_search(SOURCE, data)
    assert "incoherent" in result.flags
    assert result.row["h0_ul95"] > 5e-25


@pytest.mark.slow
def test_a_star_on_a_line_in_one_detector_is_a_signal():
    h1, l1 = with_signal(noise(), 1e-24)
    alone = py5vec.follow_up(LISTED, [h1, l1]).row
    data = [trials.with_line(h1, 1e-24, at_h1()), l1]
    result = py5vec.directed_search(SOURCE, data)
    assert result.row["surviving"] == 1
    for row in (result.row, py5vec.follow_up(LISTED, data).row):
        assert (row["verdict"], row["freed"]) == ("signal", "line")
        assert row["frequency"] == pytest.approx(FREQUENCY, abs=2e-7)
        assert row["two_f"] == pytest.approx(alone["two_f"], rel=0.2)


def test_a_survivor_leads_its_source_though_a_line_is_louder():
    h1, l1 = with_signal(noise(), 6e-25)
    result = py5vec.directed_search(SOURCE, [trials.with_line(h1, 3e-24, at_h1() + 6e-3), l1])
    assert [row["verdict"] for row in result.outlier_rows] == ["line", "signal"]
    assert result.row["verdict"] == "signal"
    assert result.row["frequency"] == pytest.approx(FREQUENCY, abs=1e-6)
    assert result.outlier_rows[1]["flags"] == ""

    # Each detector's 2F is coherent, as the network's is, so together they hold at least as much.
    line = result.outlier_rows[0]
    assert line["two_f"] <= line["two_f_H1"] + line["two_f_L1"] < 2.5 * line["two_f"]
    assert line["two_f_L1"] < 25


def test_a_listed_line_is_a_line_and_is_named():
    h1, l1 = noise()
    data, lines = [trials.with_line(h1, 1e-24, at_h1()), l1], {"H1": [at_h1()]}
    searched = py5vec.directed_search(SOURCE, data, lines=lines).outlier_rows[0]
    for row in (searched, py5vec.follow_up(LISTED, data, lines=lines).row):
        assert row["verdict"] == "line"
        assert row["died_of"] != "noise"
        assert row["why"] == f"it is the listed line at {at_h1():.4f} Hz in H1"


@pytest.mark.slow
def test_no_path_along_twenty_wandering_lines_is_a_clean_signal():
    rng, (h1, l1) = np.random.default_rng(0), noise()
    for frequency in np.linspace(100.005, 100.095, 20):
        walk = np.cumsum(rng.standard_normal(len(h1.data)))
        wander = rng.uniform(3e-5, 3e-4) * (walk - walk.mean()) / np.ptp(walk)
        h1 = trials.with_line(h1, rng.uniform(2e-25, 1e-24), frequency + wander)
    source = replace(SOURCE, frequency=(100, 100.1), wander=True)
    rows = py5vec.directed_search(source, [h1, l1]).outlier_rows
    assert sum(row["verdict"] == "line" for row in rows) >= 15  # some neighbours are joined
    assert all(row["flags"] for row in rows)


@pytest.mark.parametrize(("h0", "flags"), [(3.6e-25, "one_detector"), (1e-24, "")])
def test_a_marginal_signal_that_no_second_detector_could_see_is_flagged(h0, flags):
    h1, l1 = with_signal(noise(), h0)
    row = py5vec.follow_up(LISTED, [h1]).row
    assert (row["verdict"], row["flags"]) == ("signal", flags)
    assert py5vec.follow_up(LISTED, [h1, l1]).row["flags"] == ""


@pytest.mark.slow
def test_real_noise_in_one_detector_gives_no_clean_signal():
    data()
    rows = [real_stars.o1_trial(np.random.default_rng(seed)) for seed in range(4)]
    assert all(row["status"] == "ok" for row in rows)
    assert not [row for row in rows if row["verdict"] == "signal" and not row["flags"]]


@pytest.mark.slow
@pytest.mark.parametrize("detectors", [1, 2])
@pytest.mark.parametrize("kind", real_stars.LINES)
def test_a_line_of_any_kind_is_a_line(kind, detectors):
    assert real_stars.line_trial(np.random.default_rng(3), kind, detectors)["verdict"] == "line"
