from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from benchmarks.trials.wandering import (
    STRETCH,
    loudest_sum,
    map_of,
    sweep,
    walk,
    wide_wandering_p_values,
    with_tone,
)
from py5vec.scan.paths.viterbi import best_sum

DAY = 86400


def search(data, frequency=5e-4, **options):
    return py5vec.wandering_search(PULSAR, data, frequency=frequency, **options)


@pytest.mark.slow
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
    result = search([with_tone(h1, 3e-25, 2e-4), l1])
    assert result.row["p_value"] < 0.01 and result.flags == ("vetoed",)
    assert result.row["veto_detectors"] == result.row["veto_five_lines"] == "vetoed"


def test_a_listed_line_is_vetoed_in_a_lone_detector():
    lined, frequency = Trials(4, 10).with_line()
    for lines, verdict in (
        ([frequency], "vetoed"),
        ([frequency + 2e-3], "passed"),
        ({"L1": [frequency]}, None),
    ):
        result = py5vec.wandering_search(PULSAR, [lined], frequency=5e-4, lines=lines)
        assert result.row["p_value"] < 0.01 and result.row["veto_known_line"] == verdict


def test_a_listed_line_alone_only_flags_a_path():
    trials = Trials(4, 10)
    data = trials.with_signal(1e-24, walk(trials, STRETCH, 1e-4))
    _, at_detector = trials.with_line()
    assert search(data, lines=[(at_detector, 1e-3)]).flags == ("listed_line",)
    assert not search(data, lines=[(at_detector + 1e-2, 1e-3)]).flags


def test_a_line_is_not_passed_by_a_detector_under_another_timing_model():
    h1, l1 = Trials(4, 10).noise()
    lined = replace(with_tone(h1, 3e-25, 2e-4), par=PULSAR.text)
    row = search([lined, replace(l1, par=PULSAR.text + "\nF1 -1e-18")]).row
    assert row["p_value"] < 0.01 and row["veto_detectors"] is None


def test_a_line_that_follows_a_lone_detectors_frame_is_vetoed_without_a_list():
    lined, _ = Trials(4, 10).with_line()
    result = search([lined])
    assert result.row["veto_detector_frame"] == "vetoed" and "vetoed" in result.flags
    assert result.row["paths"] > 0 and result.row["surviving"] == 0


def test_a_wave_that_stops_in_both_detectors_is_unexplained():
    trials = Trials(6, 20)
    envelopes = (np.exp(2j * np.pi * 2e-4 * u) * (u < 8 * DAY) for u in trials.u.values())
    result = search(trials.with_signal(2e-24, envelopes))
    assert (result.row["veto_growth"], result.row["verdict"]) == ("vetoed", "unexplained")
    assert result.flags == ("unexplained",)


@pytest.mark.parametrize("h0", [8e-25, 2e-23])
def test_a_signal_that_drifts_nearly_at_the_speed_limit_is_one_clean_path(h0):
    trials = Trials(5, 20)
    result = search(trials.with_signal(h0, sweep(trials, lambda u: 3e-4 + 0.9 * u / STRETCH**2)))
    row = result.row
    assert not result.flags and row["paths"] == row["surviving"] == 1
    assert row["veto_detectors"] == row["veto_growth"] == row["veto_five_lines"] == "passed"
    assert row["veto_detector_frame"] == "passed"
    # A loud signal's power is shared between the detectors, and each has its own noise.
    assert row["two_f_H1"] + row["two_f_L1"] == pytest.approx(row["statistic"], rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("bins", "h0"), [(3, 8e-25), (-10, 3e-24), (1.5, 1e-23)])
def test_a_wave_that_drifts_too_fast_is_followed_and_flagged(bins, h0):
    trials = Trials(7, 24)
    rate = bins / STRETCH**2
    result = search(trials.with_signal(h0, sweep(trials, lambda u: rate * (u - 12 * DAY))))
    assert result.flags == ("out_of_range",)
    assert result.row["too_fast"] and not result.row["at_edge"]
    found = np.polyfit(result.path["gps"] - trials.start, result.path["frequency_offset"], 1)[0]
    assert found == pytest.approx(rate, rel=0.15, abs=0)


@pytest.mark.parametrize(("offset", "h0"), [(5.1e-4, 1e-24), (-7e-4, 1e-23)])
def test_a_wave_beyond_the_band_is_followed_and_flagged(offset, h0):
    trials = Trials(8, 20)
    result = search(trials.with_signal(h0, sweep(trials, lambda u: np.full_like(u, offset))))
    row = result.row
    assert result.flags == ("out_of_range",) and row["at_edge"] and row["paths"] == 1
    assert row["frequency_offset"] == pytest.approx(offset, abs=0.5 / STRETCH)
    assert row["statistic"] > row["statistic_in_range"]
    assert result.offsets[0] < offset < result.offsets[-1]


def test_a_glitch_that_only_its_epoch_names_is_flagged_unless_the_band_holds_it():
    trials = Trials(9, 8)
    epoch = [trials.start + 4 * DAY]
    assert search(trials.noise(), frequency=5e-5, glitches=epoch).flags == ("timing",)
    assert "timing" not in search(trials.noise(), frequency=2e-3, glitches=epoch).flags


def test_a_line_hides_neither_a_signal_nor_the_limit_elsewhere():
    trials = Trials(10, 20)
    h1, l1 = trials.with_signal(8e-25, walk(trials, STRETCH, 2e-5, centre=-3e-4))
    result = search([with_tone(h1, 1e-24, 6e-4), l1], frequency=1e-3)
    line, signal = result.path_rows
    assert line["vetoed"] and line["flags"] == "vetoed"
    assert line["frequency_offset"] == pytest.approx(6e-4, abs=3e-5)
    assert not signal["vetoed"] and not signal["flags"] and signal["p_value"] < 1e-4
    track = result.tracks["frequency_offset"][result.tracks["path"] == 2]
    assert track == pytest.approx(-3e-4, abs=3e-5)
    assert (result.row["paths"], result.row["surviving"], result.flags) == (2, 1, ())
    assert result.row["verdict"] == "signal"
    assert result.row["p_value"] == signal["p_value"]
    assert result.path["frequency_offset"] == pytest.approx(track)

    def limit_at(offset):
        return result.limits["h0_ul95"][np.searchsorted(result.limits["f_high"], 100 + offset)]

    assert limit_at(6e-4) == pytest.approx(result.row["h0_ul95"], rel=0.01, abs=0)
    assert limit_at(6e-4) > limit_at(-3e-4) > 8e-25 > limit_at(-8e-4)
    assert result.row["h0_ul95_median"] < 8e-25


def test_a_fast_wave_behind_a_line_flags_the_row():
    trials = Trials(7, 24)
    h1, l1 = trials.with_signal(1e-24, sweep(trials, lambda u: -6e-4 + 3 * u / STRETCH**2))
    result = search([with_tone(h1, 4e-25, 6e-4), l1], frequency=1e-3)
    assert [row["flags"] for row in result.path_rows] == ["vetoed", "out_of_range"]
    assert result.flags == ("out_of_range",)


def test_the_rows_limit_holds_where_the_band_is_least_sensitive():
    """A minute's mean weakens a wave that is f from the timing model by sinc(60 f)."""
    result = search(Trials(11, 6).noise(), frequency=4.9e-3)
    limits = result.limits
    quiet = limits["threshold"] == limits["threshold"].min()
    undrooped = (limits["h0_ul95"] * np.sinc(60 * limits["frequency_offset"]))[quiet]
    assert undrooped / np.median(undrooped) == pytest.approx(1, abs=0.03)
    assert result.row["h0_ul95"] == limits["h0_ul95"].max()


@pytest.mark.slow
def test_the_limit_recovers_95_percent_of_signals_and_two_thirds_of_it_clearly_fewer():
    trials = Trials(0, 8)
    result = search(trials.noise(), frequency=2e-4)
    threshold = result.limits["threshold"].max()

    def recovered(h0, count):
        signals = (trials.with_signal(h0, walk(trials, STRETCH, 2e-4)) for _ in range(count))
        return np.mean([loudest_sum(data, STRETCH, 2e-4) > threshold for data in signals])

    assert result.row["statistic"] <= threshold * (1 + 1e-6)
    assert recovered(result.row["h0_ul95"], 100) >= 0.9
    assert recovered(result.row["h0_ul95"] * 2 / 3, 100) <= 0.88


@pytest.mark.slow
def test_a_rows_p_values_are_the_shares_of_searches_of_noise_that_are_louder():
    trials = Trials(12, 6)
    maps = [map_of(trials.noise(), STRETCH, 2e-4) for _ in range(150)]
    others = {
        "": [best_sum(two_f) for two_f in maps],
        "semicoherent_": [two_f.sum(axis=0).max() for two_f in maps],
    }
    for _ in range(4):
        row = search(trials.noise(), frequency=2e-4).row
        for kind, sums in others.items():
            louder = np.mean(np.greater(sums, row[f"{kind}statistic"]))
            assert row[f"{kind}p_value"] == pytest.approx(louder, abs=0.1)


def test_p_values_hold_for_short_stretches_in_a_wide_band_across_a_gap_of_years():
    found = wide_wandering_p_values(40, seed=0, spans=[(0, 1), (900, 901)], days=0.1, width=0.03)
    assert kstest(found, "uniform").pvalue > 0.01
