"""Transients beyond the ranges that were searched, lines, bursts of noise and missed glitches."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from benchmarks.trials.transient import envelopes
from py5vec.candidates import vetoes
from py5vec.candidates.verdict import Verdict
from py5vec.inference.priors import Prior
from py5vec.model.times import DAY, mjd_from_seconds
from py5vec.searches.transient.candidate import Loudest

ZERO = 1.3e9
STARTS = mjd_from_seconds(ZERO + 3 * DAY), mjd_from_seconds(ZERO + 3.25 * DAY)
H0 = 3e-24


def search(data, star=PULSAR, **options):
    return py5vec.transient_search(star, data, **{"start": STARTS, "duration": (2, 4)} | options)


def signal(start, days, h0=H0, **offsets):
    trials = Trials(1, 12)
    return trials.with_signal(h0, envelopes(trials, ZERO + start * DAY, days * DAY, **offsets))


def test_a_transient_within_the_ranges_passes_every_check():
    result = search(signal(3.1, 3), lines=[60.0])
    assert not result.flags and {result.row[name] for name in vetoes.COLUMNS} == {"passed"}
    own = result.row["two_f_H1"], result.row["two_f_L1"]
    assert min(own) > 100 and sum(own) == pytest.approx(result.row["two_f"], abs=20)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "days"), [(5.5, 3), (1, 4), (3.1, 8)])
def test_a_later_earlier_or_longer_transient_is_followed_out(start, days):
    result = search(signal(start, days))
    row = result.row
    assert result.flags == ("out_of_range",)
    assert row["start_mean_gps"] == pytest.approx(ZERO + start * DAY, abs=0.2 * DAY)
    assert row["duration_mean_days"] == pytest.approx(days, abs=0.25)
    assert row["h0_mean"] == pytest.approx(H0, rel=0.3) and row["h0_ul95"] > 0.95 * H0


@pytest.mark.parametrize(
    "shape",
    [lambda t: np.exp(-(((t - 4.7) / 1.3) ** 2)), lambda t: (abs(abs(t - 5) - 1.2) < 0.7) * 1.0],
    ids=["bump", "two bursts"],
)
def test_a_transient_of_neither_shape_is_flagged_and_is_no_line(shape):
    trials = Trials(1, 12)
    data = trials.with_signal(2 * H0, (shape((t - ZERO) / DAY) for t in trials.times.values()))
    assert search(data, start=(STARTS[0] - 1, STARTS[1] + 1)).flags == ("out_of_range",)


@pytest.mark.slow
def test_a_jump_in_phase_is_a_misfit_in_two_detectors_and_is_vetoed_in_one():
    trials = Trials(1, 0, [ZERO + np.arange(0, 8 * DAY, 60.0)] * 2)
    jumps = [np.exp(1.3j * (t > ZERO + 4.6 * DAY)) for t in trials.times.values()]
    steady = envelopes(trials, ZERO + 3.1 * DAY, 3 * DAY)
    data = trials.with_signal(H0, map(np.multiply, jumps, steady))
    both = search(data)
    assert both.row["veto_growth"] == "vetoed" and both.flags == ("out_of_range",)
    assert "vetoed" in search(data[:1]).flags


@pytest.mark.slow
@pytest.mark.parametrize("true", [{"frequency": 3e-5}, {"spin_down": 9e-11}])
def test_an_offset_beyond_its_range_is_followed_out(true):
    result = search(signal(3.1, 3.5, **true), offsets={"frequency": 2e-5, "spin_down": 1e-11})
    assert result.flags == ("out_of_range",)
    row = result.row
    assert row["frequency_offset"] == pytest.approx(true.get("frequency", 0), abs=1e-6)
    assert row["spin_down_offset"] == pytest.approx(true.get("spin_down", 0), abs=6e-12)
    assert row["duration_days"] == pytest.approx(3.5, abs=0.2)


def test_the_list_of_lines_applies_on_the_model():
    data = signal(3.1, 3)
    at_detector = np.mean(PULSAR.band(ZERO + 3 * DAY, ZERO + 6 * DAY, harmonic=2))
    result = search(data, lines={"H1": [(at_detector, 0.02)]})
    assert (result.flags, result.row["verdict"]) == (("listed_line",), "signal")


def test_a_burst_of_noise_is_no_significant_transient():
    trials = Trials(2, 0, [ZERO + np.arange(0, 4 * DAY, 60.0)] * 2)
    options = {"duration": (1 / 24, 0.1), "prior": Prior(amplitude_max=1e-21)}
    h1 = trials.noise()[0]
    burst = abs(h1.times - ZERO - 3.1 * DAY) < 600
    noisy = h1.data * np.where(burst, 5**0.5, 1)
    rows = [
        search([replace(h1, data=noisy + level * burst)], **options).row
        for level in (1.4e-24, 2e-24)
    ]
    # The levels are two and three times the scatter of the burst's own mean. In steady noise the
    # first one's 2F has a p-value under 1e-4.
    assert rows[0]["two_f"] > 33 and 1e-3 < rows[0]["p_value"] < 0.1
    assert rows[1]["p_value"] < 0.01 and "non_gaussian" in rows[1]["flags"]


@pytest.mark.slow
@pytest.mark.parametrize(("spin_down", "flags"), [(3e-14, ("timing",)), (6e-13, ())])
def test_over_offsets_a_glitch_that_the_par_file_lacks_is_flagged_unless_they_hold_it(
    spin_down, flags
):
    star = py5vec.Pulsar.from_text(PULSAR.text.replace("F0 50", "F0 11\nF1 -1.5e-11"))
    trials = Trials(1, 0, [ZERO + np.arange(0, 70 * DAY, 60.0)] * 2)
    options = {"duration": (60, 60), "offsets": {"frequency": 1e-4, "spin_down": spin_down}}
    found = search(trials.noise()[:1], star, glitches=[ZERO + 2 * DAY], **options)
    assert found.flags == flags


def test_detectors_that_disagree_are_flagged():
    h1, _ = signal(3.1, 3)
    result = search([h1, Trials(1, 12).noise()[1]])
    assert "incoherent" in result.flags and result.row["veto_detectors"] == "vetoed"


def test_the_detectors_frame_alone_vetoes():
    by_check = dict.fromkeys(vetoes.CHECKS, False) | {"detector_frame": True}
    conditions = Loudest(None, vetoes.Checks(by_check, {}), Verdict("line")).conditions()
    assert [flag for flag, holds in conditions.items() if holds] == ["vetoed"]


@pytest.mark.slow
def test_a_very_loud_transient_off_the_timing_model_keeps_its_amplitude():
    h0 = 100 * H0
    row = search(signal(3.1, 3, h0, frequency=5e-4), offsets={"frequency": 6e-4}).row
    assert (row["verdict"], row["flags"]) == ("signal", "")
    assert row["h0_mean"] == pytest.approx(h0, rel=0.02, abs=0)
    assert row["h0_ul95"] > h0
