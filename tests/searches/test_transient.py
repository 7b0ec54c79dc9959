from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.peers.lal_transients import lal_map, window_range
from benchmarks.trials.ingredients import START, pulsar
from benchmarks.trials.offsets import PULSAR, Trials
from benchmarks.trials.transient import transient_trials
from py5vec.fivevectors.weights import weigh
from py5vec.model.times import mjd_from_seconds
from py5vec.searches.result import count_pulsars
from py5vec.searches.transient.windows import Windows
from py5vec.spectra.blocks import Blocks
from tests import fake_data
from tests.support import o1

DAY = 86400
BEGINS = START + 1.5 * DAY


def mjds(first, last):
    return mjd_from_seconds(first), mjd_from_seconds(last)


@pytest.mark.slow
@pytest.mark.parametrize(("window", "name"), [("rectangular", "rect"), ("exponential", "exp")])
def test_makefakedatas_transient_is_recovered_and_the_map_is_lals(tmp_path, window, name):
    lasting = {
        "transientWindowType": name,
        "transientStartTime": int(BEGINS),
        "transientTau": 2 * DAY,
    }
    flags = ("--outSFTdir=.", "--Tsft=1800", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-23")
    star = fake_data.make(tmp_path, *flags, duration=9 * DAY, h0=6e-24, more=lasting)
    series = py5vec.load(tmp_path / "*.sft", star, "H1")
    options = {
        "start": mjds(START + DAY / 2, START + 2.5 * DAY),
        "duration": (0.5, 6),
        "window": window,
    }
    row = py5vec.transient_search(star, [series], **options).row
    assert abs(row["start_gps"] - BEGINS) <= 3600 and row["p_value"] < 1e-100 and not row["flags"]
    assert row["duration_days"] == pytest.approx(2, rel=0.12 if name == "exp" else 0.04)
    assert abs(row["duration_mean_days"] - 2) < 3 * row["duration_std_days"] + 0.05
    assert 6e-24 * 0.95 < row["h0_ul95"] < 1.2 * 6e-24
    windows = Windows(START + DAY / 2, START + 2.5 * DAY, DAY / 2, 4 * DAY, window, START + 9 * DAY)
    durations = 1800.0 * np.arange(24, 193)
    known = weigh(series)
    known = replace(known, weights=np.full(len(known.weights), 2 * series.dt / 1e-46))
    blocks = Blocks.of_series(known, star.position, windows.edges)
    ours = windows.map([blocks], durations)[0]
    results = fake_data.lal_f_statistic(tmp_path, star, (100, 0))
    theirs = lal_map(results.multiFatoms[0], window_range(windows, durations))
    # LAL cuts the exponential at 3τ, so those are compared that the data's end cuts first.
    whole = np.add.outer(windows.starts, 3 * durations) > START + 9 * DAY * (name == "exp")
    assert whole.sum() > 3000 and np.max((np.abs(ours - theirs) / (theirs + 100))[whole]) < 0.04
    assert row["two_f"] == pytest.approx(theirs.max(), rel=0.05)  # with the noise measured


def test_the_whole_span_as_one_window_gives_the_targeted_two_f():
    star, series = o1("JPULSAR08")
    first = min(one.times[0] for one in series) - 100
    row = py5vec.transient_search(star, series, start=mjds(first, first), duration=(100, 100)).row
    targeted = py5vec.targeted_search(star, series, trials=0).row
    for name in ("two_f", "ln_bayes", "h0_ul95"):
        assert row[name] == pytest.approx(targeted[name], rel=1e-3, abs=0)


@pytest.mark.slow
def test_p_values_are_uniform_and_limits_cover():
    found = transient_trials(8, seed=0, window="rectangular", days=6)
    assert kstest(found["p_value"], "uniform").pvalue > 0.01 and sum(found["covered"]) >= 6


def glitching(envelope, h0=2e-24):
    trials = Trials(1, 14)
    star = pulsar(f"GLEP_1 {mjd_from_seconds(START + 3 * DAY)}\nGLF0_1 1e-5\nDIST 0.3")
    envelopes = (envelope(trials.times[d] - START, trials.u[d]) for d in trials.times)
    return star, trials.with_signal(h0, envelopes)


@pytest.mark.slow
def test_by_default_it_starts_at_the_glitch_and_the_energy_limit_is_its_closed_form():
    star, data = glitching(lambda t, _: 1.0 * ((t > 3 * DAY) & (t < 7 * DAY)))
    result = py5vec.transient_search(star, data, duration=(0.5, 10))
    row, limits = result.row, result.maps[0]["limits"]
    assert abs(row["start_mean_gps"] - START - 3 * DAY) < 3 * DAY * row["start_std_days"] + 1800
    energy = 4 * np.pi**2 * 1e38 * 50 * 1e-5  # radiated at (2π² c³ / 5G) d² f² h0²
    power = 2 * np.pi**2 * 2.998e8**3 / (5 * 6.674e-11) * (0.3 * 3.086e19 * 100) ** 2
    expected = np.sqrt(energy / power / (row["duration_days"] * DAY))
    assert row["h0_glitch_energy"] == pytest.approx(expected, rel=1e-3, abs=0)
    assert limits["h0_ul95"][0] > 3 * limits["h0_ul95"][-1]
    data[1] = replace(data[1], data=Trials(1, 14).noise()[1].data)
    assert "incoherent" in py5vec.transient_search(star, data, duration=(0.5, 10)).flags


@pytest.mark.slow
def test_a_transient_off_the_timing_model_is_found_over_offsets():
    star, data = glitching(
        lambda t, u: ((t > 3.3 * DAY) & (t < 7 * DAY)) * np.exp(2j * np.pi * 3.1e-4 * u)
    )
    options = {"duration": (1, 8)}
    assert py5vec.transient_search(star, data, **options).row["p_value"] > 1e-3
    row = py5vec.transient_search(star, data, offsets={"frequency": 5e-4}, **options).row
    assert row["p_value"] < 1e-10 and row["frequency_offset"] == pytest.approx(3.1e-4, abs=1e-6)
    assert row["duration_days"] == pytest.approx(3.7, abs=0.5) and not row["flags"]


def test_no_glitch_or_no_data_gives_a_row_that_says_so():
    data = Trials(1, 2).noise()
    row = py5vec.transient_search(pulsar(), data).row
    assert row["status"] == "skipped" and "no glitch" in row["reason"] and row["h0_ul95"] is None
    for start in ((58000, 58001), (60000, 60001)):
        assert "no data" in py5vec.transient_search(pulsar(), data, start=start).row["reason"]


def test_durations_beyond_the_data_keep_their_share_of_the_prior():
    star, data = glitching(lambda t, _: 1.0 * (t > 3 * DAY))
    row = py5vec.transient_search(star, data, duration=(0.5, 111), glitches=[], offsets=False).row
    assert row["duration_mean_days"] == pytest.approx(61, abs=1.5)
    assert row["duration_std_days"] == pytest.approx(100 / 12**0.5, abs=1)


def test_skipped_pulsars_are_no_trials():
    found = [{"pulsar": f"J{n}", "detectors": "H1", "status": "skipped"} for n in range(9)]
    found[0] |= {"status": "ok", "p_value": 1e-3}
    assert count_pulsars(found, 9)[0]["p_value_corrected"] == pytest.approx(1e-3)


@pytest.mark.slow
def test_over_offsets_each_segment_has_its_part_of_the_range():
    star, data = glitching(lambda t, _: 1.0 * ((t > DAY) & (t < 2.5 * DAY)))
    options = {"start": mjds(START, START + 5 * DAY), "duration": (1, 3)}
    before, after = py5vec.transient_search(star, data, offsets={"frequency": 5e-5}, **options).rows
    assert before["p_value"] < 1e-10 < 1e-3 < after["p_value"]
    assert before["last_start_gps"] <= after["first_start_gps"] <= START + 3 * DAY + 600


def test_a_glitch_that_the_par_file_lacks_is_flagged_and_data_given_twice_are_refused():
    data, options = Trials(1, 4).noise(), {"glitches": [START + DAY], "duration": (0.5, 1)}
    assert py5vec.transient_search(pulsar(), data, **options).flags == ("timing",)
    with pytest.raises(py5vec.InputError, match="twice"):
        py5vec.transient_search(pulsar(), data * 2, **options)
    with pytest.raises(py5vec.InputError, match="not MJDs"):
        py5vec.transient_search(pulsar(), data, glitches=[59290])


@pytest.mark.slow
@pytest.mark.parametrize(("window", "later"), [("rectangular", 60), ("exponential", 400)])
def test_a_longer_run_under_another_model_does_not_displace_the_glitchs_own(window, later):
    star, data = glitching(lambda t, _: 1.0 * ((t > 3 * DAY) & (t < 6 * DAY)))
    times = START + np.arange(later * DAY, (later + 20) * DAY, 60.0)
    other = [replace(x, par=f"{star.text}\nF1 -1e-15") for x in Trials(2, 0, [times] * 2).noise()]
    runs = [
        replace(one, pulsar=star.name)
        for one in (*(replace(x, par=star.text) for x in data), *other)
    ]
    row = py5vec.transient_search(star, runs, window=window, duration=(2, 90)).row
    assert row["p_value"] < 1e-10
    assert row["verdict"] == "signal"


@pytest.mark.slow
def test_any_earlier_glitch_that_the_par_file_lacks_is_flagged():
    data, options = (
        Trials(1, 8).noise(),
        {"duration": (0.5, 1), "start": mjds(*START + DAY * np.array([5, 6]))},
    )
    for days, raised in (([2, 30], ("timing",)), ([-300, 30], ())):
        found = py5vec.transient_search(
            pulsar(), data, glitches=START + DAY * np.array(days), **options
        )
        assert found.flags == raised


@pytest.mark.slow
@pytest.mark.parametrize("offsets", [False, {"frequency": 2e-5}])
def test_a_line_in_a_lone_detector_is_flagged_and_a_signal_of_another_shape_is_followed(offsets):
    star, (h1, _) = glitching(lambda t, _: (t > 3 * DAY) * np.exp((3 * DAY - t) / DAY), h0=8e-24)
    options = {"duration": (0.5, 10), "offsets": offsets}
    found = py5vec.transient_search(star, [h1], **options)
    assert found.row["two_f"] > 300 and found.flags == ("out_of_range",)
    assert found.row["best_window"] == "exponential" and found.row["window"] == "rectangular"
    assert found.row["duration_days"] == pytest.approx(1, rel=0.15)
    h1 = Trials(2, 14).noise()[0]
    lined = replace(h1, data=h1.data + 3e-25 * np.exp(2e-6j * np.pi * (h1.times - START)))
    assert "poor_fit" in py5vec.transient_search(star, [lined], **options).flags


@pytest.mark.slow
def test_a_line_is_vetoed_over_offsets_by_its_frame_whether_or_not_it_is_listed():
    lined, frequency = Trials(4, 8).with_line()
    options = {"start": (59293, 59294), "duration": (2, 3), "offsets": {"frequency": 5e-4}}
    for away, verdict in ((0, "vetoed"), (2e-3, "passed")):
        result = py5vec.transient_search(PULSAR, [lined], lines=[frequency + away], **options)
        assert result.row["veto_known_line"] == verdict
        assert result.row["veto_detector_frame"] == "vetoed" and "vetoed" in result.flags


@pytest.mark.slow
@pytest.mark.filterwarnings("error:overflow")
@pytest.mark.parametrize("window", ["rectangular", "exponential"])
@pytest.mark.parametrize("minutes", [0, 6])
def test_a_detector_that_is_off_during_a_transient_does_not_disagree(window, minutes):
    days = np.arange(0, 14, 1 / 1440)
    on = (days < 2) | (days > 11) | (abs(days - 3.2) < minutes / 2880)
    trials = Trials(6, 0, [START + DAY * days, START + DAY * days[on]])
    shape = Windows(0, 0, DAY, DAY, window)
    envelopes = (shape.amplitude(own - START - 3 * DAY, DAY) for own in trials.times.values())
    options = {"start": mjds(START + 2.5 * DAY, START + 3.5 * DAY), "duration": (0.5, 2)}
    data = trials.with_signal(4e-24, envelopes)
    found = py5vec.transient_search(
        PULSAR, data, window=window, offsets={"frequency": 2e-5}, **options
    )
    assert found.row["two_f"] > 100 and not found.flags


@pytest.mark.slow
def test_windows_without_data_are_counted():
    star, data = glitching(lambda t, _: 0 * t)
    late = [one.within(np.array([START + 10 * DAY, np.inf])) for one in data]
    found = py5vec.transient_search(star, late, duration=(0.5, 10))
    assert found.flags == ("mostly_gaps",) and "hold no data" in found.row["warnings"]
    found = py5vec.transient_search(star, late, duration=(0.5, 40))
    assert not found.flags and "hold no data" in found.row["warnings"]


@pytest.mark.slow
def test_offsets_are_searched_and_given_within_their_range_at_the_reference():
    star, trials = glitching(lambda t, _: 0 * t)[0], Trials(3, 40)
    envelopes = (
        (abs(u - 4.5 * DAY) < 1.5 * DAY) * np.exp(2e-11j * np.pi * (u - 21.5 * DAY) ** 2)
        for u in trials.u.values()
    )
    offsets = {"frequency": 1e-5, "spin_down": 3e-11}
    data = trials.with_signal(2e-24, envelopes)
    row = py5vec.transient_search(star, data, duration=(2, 5), offsets=offsets).row
    assert row["p_value"] < 1e-20 and not row["flags"]
    assert abs(row["frequency_offset"]) < 1.01e-5 and 1e-11 < row["spin_down_offset"] <= 3e-11


def test_detectors_under_different_timing_models_are_both_searched():
    star, (h1, l1) = glitching(lambda t, _: 0 * t)
    data = [replace(h1, par=star.text), replace(l1, par=f"{star.text}\nF1 -1e-15")]
    assert py5vec.transient_search(star, data, duration=(0.5, 2)).row["detectors"] == "H1L1"
