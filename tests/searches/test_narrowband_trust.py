"""The narrowband search's p-values and limits from both sides, and the edges of its range."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.scan.grid import Grid
from py5vec.scan.noise.neighbourhood import Significance
from py5vec.searches.data import as_bands
from py5vec.searches.narrowband.sweep import sweep


def drifting(trials, frequency, spin_down=0.0):
    since = [u - trials.span / 2 for u in trials.u.values()]
    gain = np.sinc(60 * frequency)
    return (gain * np.exp(2j * np.pi * u * (frequency + spin_down * u / 2)) for u in since)


def loudest_of(series, widths):
    (band,) = as_bands(PULSAR, series, None)
    return sweep(band, Grid(band.span, widths)).two_f.max()


@pytest.mark.slow
def test_the_p_value_is_the_share_of_searches_of_noise_that_are_louder():
    trials, widths = Trials(0, 2), (3e-4, 1e-10, 0)
    (band,) = as_bands(PULSAR, trials.noise(), None)
    significance = Significance(band, Grid(band.span, widths), 16.0, trials.rng)
    p_values = [significance.p_value(loudest_of(trials.noise(), widths)) for _ in range(300)]
    assert np.mean(np.less(p_values, 0.5)) == pytest.approx(0.5, abs=0.07)
    assert np.mean(np.less(p_values, 0.1)) == pytest.approx(0.1, abs=0.04)
    assert significance.p_value(significance.threshold(0.01)) == pytest.approx(0.01, rel=0.01)


def test_the_rows_p_value_and_threshold_are_those_of_its_whole_grid():
    trials = Trials(2, 4)
    row = py5vec.narrowband_search(PULSAR, trials.noise(), frequency=1e-3, spin_down=5e-11).row
    # Neighbours are correlated, so the templates count as only a half or a third as many.
    for two_f, chance in ((row["two_f_grid"], row["p_value"]), (row["threshold"], 0.01)):
        expected = row["templates"] * (1 + two_f / 2) * np.exp(-two_f / 2)
        assert 0.25 < -np.log1p(-chance) / expected < 0.6


@pytest.mark.slow
def test_95_per_cent_of_signals_are_recovered_at_the_limit_and_fewer_below_it():
    trials, widths = Trials(1, 2), (3e-4, 1e-10, 0)
    row = py5vec.narrowband_search(PULSAR, trials.noise(), frequency=3e-4, spin_down=1e-10).row
    level = max(row["two_f_grid"], row["threshold"])

    def recovered(h0):
        places = trials.rng.uniform(-1, 1, (150, 2)) * widths[:2]
        data = (trials.with_signal(h0, drifting(trials, *place)) for place in places)
        return np.mean([loudest_of(series, widths) > level for series in data])

    assert 0.91 <= recovered(row["h0_ul95"]) < 1 and 0.55 < recovered(row["h0_ul95"] * 2 / 3) < 0.8


@pytest.fixture(scope="module")
def month():
    return Trials(3, 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frequency", "spin_down", "flags"),
    [
        (1e-5, 0.5e-12, ()),
        (1e-5, 1.2e-12, ("out_of_range",)),
        (-1e-5, -4e-12, ("out_of_range",)),
        (2.1e-4, 0, ("out_of_range",)),
        (-2.3e-4, 0, ("out_of_range",)),
    ],
)
def test_a_signal_outside_the_range_is_followed_to_its_peak(month, frequency, spin_down, flags):
    data = month.with_signal(1e-24, drifting(month, frequency, spin_down))
    result = py5vec.narrowband_search(PULSAR, data, frequency=2e-4, spin_down=1e-12)
    (row,) = result.outlier_rows
    assert result.flags == flags == tuple(row["flags"].split())
    expected = frequency + spin_down * (row["reference_gps"] - month.start - month.span / 2)
    assert abs(row["frequency_offset"] - expected) < 4 * row["frequency_offset_std"] < 1e-7
    assert abs(row["spin_down_offset"] - spin_down) < 4 * row["spin_down_offset_std"] < 4e-13
    assert result.row["two_f"] == row["two_f"] > row["two_f_H1"] > 100


@pytest.mark.slow
def test_a_spin_down_that_was_not_searched_at_all_is_followed_too(month):
    data = month.with_signal(1e-24, drifting(month, 1e-5, 1e-12))
    row = py5vec.narrowband_search(PULSAR, data, frequency=2e-4, spin_down=0).row
    assert row["flags"] == "out_of_range"
    assert row["spin_down_offset"] == pytest.approx(1e-12, rel=0.1, abs=0)


def test_a_line_in_a_search_of_one_detector_spoils_only_its_own_sub_bands():
    trials = Trials(1, 3)
    h1, frequency = trials.with_line()
    quiet = py5vec.narrowband_search(PULSAR, trials.noise()[:1], frequency=4e-3).row
    result = py5vec.narrowband_search(PULSAR, [h1], frequency=4e-3)
    row = result.row
    assert row["flags"] == "vetoed" and row["veto_detector_frame"] == "vetoed"
    assert row["h0_ul95"] > 2 * row["h0_ul95_clean"] and 0.3 < row["clean_fraction"] < 0.97
    assert row["h0_ul95_clean"] == pytest.approx(quiet["h0_ul95"], rel=0.25, abs=0)
    assert (quiet["h0_ul95_clean"], quiet["clean_fraction"]) == (quiet["h0_ul95"], 1)

    spoiled = result.sub_bands["f_low"][result.sub_bands["spoiled"] == 1] - 100
    assert spoiled.min() < 2e-4 < spoiled.max()
    listed = py5vec.narrowband_search(PULSAR, trials.noise()[:1], frequency=4e-3, lines=[frequency])
    assert listed.row["clean_fraction"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(("spin_down", "flags"), [(None, ("timing",)), (4e-13, ())])
def test_a_glitch_of_unknown_size_is_flagged_unless_the_range_holds_a_large_one(spin_down, flags):
    vela = py5vec.Pulsar.from_text(PULSAR.text.replace("F0 50", "F0 11.2\nF1 -1.56e-11"))
    times = 1.3e9 + np.arange(0, 100 * 86400, 300.0)
    series = replace(Trials(0, 0, [times] * 2).noise()[0], dt=300.0)
    options = {"frequency": 3e-4, "spin_down": spin_down, "glitches": [1.3e9 - 86400 + 3e5]}
    assert py5vec.narrowband_search(vela, [series], **options).flags == flags
