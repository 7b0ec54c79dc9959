"""Each check passes signals, and vetoes its own kind of fault, whatever search asks."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import lal_signal
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.candidates.known_lines import known_lines
from py5vec.candidates.vetoes import examine
from py5vec.fivevectors.vectors import project
from py5vec.fivevectors.weights import weigh
from py5vec.scan.near.template import BandTemplate
from py5vec.searches.data import as_bands
from py5vec.searches.result import count_pulsars
from py5vec.spectra.track import Track

SIGNAL = py5vec.Signal(8e-25, 0.3, 0.4, 1.0)


def of_series(series):
    weighted = list(map(weigh, series))
    return Track.of_series(weighted, [project(one, PULSAR, "exact", 0, 0) for one in weighted])


def of_band(series):
    return BandTemplate(as_bands(PULSAR, series, None)[0], np.zeros(3)).track()


@pytest.fixture(params=[of_series, of_band])
def failed(request):
    def checks(series, lines=None):
        verdicts = examine(request.param(series), known_lines(lines))
        return {name for name, vetoed in verdicts.by_check.items() if vetoed}

    return checks


@pytest.fixture(scope="module")
def made():
    """Ten days of noise in H1 and L1, and LAL's signal in each."""
    noise = Trials(0, 10).noise()
    return noise, [lal_signal(one.times, one.detector, PULSAR, SIGNAL) for one in noise]


def plus(noise, added):
    return [replace(one, data=one.data + more) for one, more in zip(noise, added, strict=False)]


def steady_line(series, hertz=0.0):
    """In the detector's frame, that far from the pulsar's mean frequency there."""
    phase = py5vec.make_demodulator(PULSAR, series.detector).phase(series.times, harmonic=2)
    elapsed = series.times - series.times[0]
    frequency = np.polyfit(elapsed, phase, 1)[0] + hertz
    return frequency, np.exp(2j * np.pi * ((frequency * elapsed - phase) % 1))


@pytest.mark.parametrize("loudness", [1, 100])
def test_a_signal_passes_with_errors_of_calibration(made, failed, loudness):
    noise, (h1, l1) = made
    assert failed(plus(noise, [loudness * h1, loudness * 1.05 * np.exp(0.05j) * l1])) == set()


def test_each_detectors_2f_is_the_targeted_searchs(made):
    series = plus(*made)
    rows = py5vec.targeted_search(PULSAR, series, trials=0).rows
    for track in (of_series(series), of_band(series)):
        found = examine(track, {}).columns()
        for row in rows[:2]:
            column = f"two_f_{row['detectors']}"
            assert found[column] == pytest.approx(row["two_f"], rel=0.02) == rows[2][column]


def test_detectors_that_disagree(made, failed):
    noise, (h1, l1) = made
    assert failed(plus(noise, [h1, 1j * l1])) == {"detectors"}


def test_a_signal_that_stops(made, failed):
    noise, signals = made
    early = [2 * s * (one.times < 1.3e9 + 4 * 86400) for one, s in zip(noise, signals, strict=True)]
    assert "growth" in failed(plus(noise, early)) - {"detectors", "detector_frame"}


def test_sidereal_lines_that_no_signal_has(made, failed):
    assert failed(plus(made[0][:1], [1e-25])) == {"five_lines"}


def test_a_listed_line_vetoes_only_where_and_for_whom_it_lies_and_if_the_data_show_it(made, failed):
    noise, _ = made
    frequency, line = steady_line(noise[0])
    lined = [*plus(noise[:1], [6e-25 * line]), noise[1]]
    assert "known_line" in failed(lined, [frequency]) & failed(lined, {"H1": [frequency]})
    assert "known_line" not in failed(lined, [frequency + 3e-3, 100])
    assert "known_line" not in failed(lined, {"L1": [frequency]})
    assert not failed(plus(*made), [frequency])


@pytest.mark.parametrize(("days", "counts"), [((2, 5), True), ((-9, -1), False), ((11, 20), False)])
def test_a_line_counts_only_in_data_of_its_listed_times(made, failed, tmp_path, days, counts):
    noise, _ = made
    frequency, line = steady_line(noise[0])
    start, end = noise[0].times[0] + 86400 * np.array(days)
    (listed := tmp_path / "O4.csv").write_text(f"{frequency},0,0,1,1,0,0,{start:.0f}-{end:.0f},Fan")
    lined = [*plus(noise[:1], [6e-25 * line]), noise[1]]
    assert ("known_line" in failed(lined, listed)) == counts
    flags = py5vec.targeted_search(PULSAR, plus(*made), trials=0, lines=listed).flags
    assert ("listed_line" in flags) == counts


def test_one_detector_tells_a_line_from_a_signal_beside_one(made, failed):
    noise, signals = made
    _, line = steady_line(noise[0])
    assert "detector_frame" in failed(plus(noise[:1], [6e-25 * line]))
    assert "detector_frame" not in failed(plus(noise[:1], [signals[0] + 3e-25 * line]))


@pytest.mark.slow
def test_signals_at_the_threshold_are_seldom_vetoed():
    trials = Trials(1, 3)
    vetoed = [
        examine(of_series(trials.with_signal(4e-25, iter([1, 1]))), {}).vetoed for _ in range(100)
    ]
    assert sum(vetoed) <= 2


@pytest.mark.parametrize(
    "search", [py5vec.targeted_search, py5vec.two_harmonics_search, py5vec.polarisations_search]
)
def test_the_searches_on_the_model_ask_too(made, search):
    noise, signals = made
    frequency, line = steady_line(noise[0])
    lines, lined = [frequency], [*plus(noise[:1], [6e-25 * line]), noise[1]]
    clean = search(PULSAR, plus(*made), trials=0, lines=[50]).row
    assert (clean["veto_known_line"], clean["verdict"]) == ("passed", "signal")
    assert "vetoed" not in clean["flags"]
    listed = search(PULSAR, lined, trials=0, lines=lines).row
    assert (listed["veto_known_line"], listed["verdict"]) == ("vetoed", "line")
    assert f"listed line at {frequency:.4f} Hz in H1" in listed["why"]
    assert search(PULSAR, noise, trials=0).row["verdict"] == "noise"
    assert search(PULSAR, noise, trials=0, lines=lines).row["veto_known_line"] is None


def test_a_transient_is_no_line_to_the_targeted_search_if_the_detectors_agree(made):
    noise, signals = made
    early = [2 * s * (one.times < 1.3e9 + 4 * 86400) for one, s in zip(noise, signals, strict=True)]
    both = py5vec.targeted_search(PULSAR, plus(noise, early), trials=0).row
    assert "vetoed" not in both["flags"] and "not steady" in both["warnings"]
    assert "vetoed" in py5vec.targeted_search(PULSAR, plus(noise[:1], early), trials=0).flags


@pytest.mark.parametrize(
    ("verdict", "p_value", "among_all"),
    [
        ("signal", 5e-5, "signal"),
        ("signal", 2e-4, "noise"),
        ("unexplained", 5e-6, "unexplained"),
        ("unexplained", 2e-5, "noise"),
        ("line", 5e-3, "line"),
    ],
)
def test_a_verdict_counts_all_the_pulsars_that_were_searched(verdict, p_value, among_all):
    row = {"pulsar": "J", "status": "ok"}
    (row,) = count_pulsars([row | {"verdict": verdict, "p_value": p_value}], 100)
    assert row["verdict"] == among_all
