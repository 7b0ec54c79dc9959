"""A timing model that cannot hold the phase is flagged, and a good one is not."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, table
from benchmarks.trials.ingredients import BASIC, START, corrected, pulsar, white
from py5vec.demodulators.phase_error import phase_difference
from py5vec.model.times import seconds_from_mjd
from py5vec.searches.assessment.timing import Stretch, Timing
from tests.support import cli, data

DAY = 86400
NO_UNITS = BASIC.replace("UNITS TDB\n", "")


def assess(text, start=START, days=5, flag="timing"):
    times = start + days * DAY * np.sort(np.random.default_rng(0).random(400))
    stretches = [Stretch(0, times, 1.0, text)]
    return Timing(stretches, 2).radians(stretches, flag)


def searched(text, days=5):
    times = START + np.arange(0, days * DAY, 60.0)
    series = corrected(times, white(np.random.default_rng(1), len(times)))
    return py5vec.targeted_search(py5vec.Pulsar.from_text(text), [series], trials=0)


def test_a_stale_spin_down_is_flagged_at_its_closed_form():
    result = searched(BASIC.replace("59290", "50000") + "F0 17\nF1 -2e-11 1 3e-15")
    frequency_error = 2 * 3e-15 * (START + 2.5 * DAY - float(seconds_from_mjd(50000)))
    expected = 2 * np.pi * frequency_error * 5 * DAY / 12**0.5
    assert result.row["timing_error_rad"] == pytest.approx(expected, rel=0.02)
    assert result.flags == ("timing",) and "fitted across the data" in result.warnings[0]


def test_inside_its_span_the_residuals_decide_and_outside_the_uncertainties():
    text = BASIC + "F0 17 1 1e-6\nSTART 59000\nFINISH {}\nTRES {}"
    assert assess(text.format(59500, 100)) == pytest.approx(2 * np.pi * 34 * 1e-4)
    assert assess(text.format(59500, 150000)) == pytest.approx(32, rel=0.01)
    outside = 2 * np.pi * 2e-6 * 5 * DAY / 12**0.5
    assert assess(text.format(59100, 1)) == pytest.approx(outside, rel=0.05)
    assert assess(text.format(59500, "nan")) == pytest.approx(outside, rel=0.05)
    assert 0.05 * outside < assess(text.format(59293.5, 1)) < 0.5 * outside


def test_a_file_that_says_nothing_of_its_accuracy_has_an_empty_cell():
    result = searched(BASIC + "F0 50")
    assert result.row["timing_error_rad"] is None and not result.flags


def test_a_fit_without_uncertainties_cannot_be_trusted_far_beyond_its_span():
    text = BASIC + "F0 30\nSTART 57000\nFINISH 57100\nTRES 100"
    assert assess(text, days=100) > 1 > 10 * assess(text, float(seconds_from_mjd(57010)), 80)


@pytest.mark.parametrize(
    "extra",
    [
        "F1 -1e-11 1 1e-19\nSTART 52000\nFINISH 54000\nTRES 100",
        "F1 -1e-11\nSTART 52000\nFINISH 54000",
        "FINISH 53100\nTRES 100",
        "F1 -1e-15 1 1e-22\nSTART 52000\nFINISH 59000\nTRES 100\nGLEP_1 59200",
    ],
)
def test_what_an_old_fit_leaves_open_is_flagged(extra):
    assert assess(BASIC.replace("59290", "53000") + f"F0 54 1 1e-11\n{extra}", days=90) > 0.3


@pytest.mark.parametrize(
    ("term", "value", "error"),
    [("RAJ", "05:34:31.97", 0.01), ("DECJ", "+22:00:52.1", 3), ("A1", 2, 1e-3), ("PB", 1.3, 1e-6)],
)
def test_one_uncertainty_gives_the_change_in_lals_phase(term, value, error):
    terms = {"RAJ": "05:34:31.97", "DECJ": "+22:00:52.1", "A1": 2, "PB": 1.3, "T0": 59000}

    def text(cell):
        lines = "".join(f"{key} {item}\n" for key, item in (terms | {term: cell}).items())
        return f"PSRJ J1\nF0 200\nPEPOCH 59290\nUNITS TDB\nBINARY BT\nECC 0.3\nOM 40\n{lines}"

    head, _, tail = str(value).rpartition(":")
    moved = f"{head}{':' * bool(head)}{float(tail) + error}"
    times = START + 200 * DAY * np.sort(np.random.default_rng(0).random(400))
    a, b = (py5vec.Pulsar.from_text(text(cell)) for cell in (value, moved))
    first, second = (py5vec.make_demodulator(p, "H1").phase(times, harmonic=2) for p in (a, b))
    expected = 2 * np.pi * np.std(first - second)
    assert assess(text(f"{value} 1 {error}"), days=200) == pytest.approx(expected, rel=1e-3)
    # The marginalised search makes its templates of this, so its shape must be right too.
    error_in_shape = 2 * phase_difference(a, b, times) - 2 * np.pi * (first - second)
    assert np.std(error_in_shape) < 1e-3 * expected


def test_terms_that_cancel_in_a_round_orbit_raise_no_flag_but_one_alone_does():
    orbit = BASIC + "F0 300\nBINARY DD\nA1 30\nECC 1e-5\nT0 55000 1 {}\nOM 100 1 {}\n"
    orbit += "PB 60 1 {}\nOMDOT 0.01 1 {}"
    assert assess(orbit.format(0.17, 1.0, 5e-5, 0.002), days=300) < 0.05
    assert assess(orbit.format(0.17, 0, 0, 0), days=300) > 100
    assert assess(orbit.format(0, 0, 5e-5, 0), days=300) > 1


@pytest.mark.parametrize(
    ("eccentricity", "ratio", "left"),
    [(1e-3, 0.6, 0.8), (1e-3, 1 / 0.6, 0.8 / 0.6), (1e-3, 0.95, 0), (0.2, 1, 2**0.5)],
)
def test_only_as_much_of_the_periastrons_time_cancels_as_its_angle_can(eccentricity, ratio, left):
    """Its angle's error is `ratio` times its time's, and so many times the latter are `left`."""
    orbit = f"F0 100\nBINARY BT\nPB 2\nA1 3\nECC {eccentricity}\nT0 59290 1 5e-4\nOM 57"
    alone = assess(BASIC + orbit, days=10)
    both = assess(f"{BASIC}{orbit} 1 {ratio * 5e-4 * 180}", days=10)
    assert alone > 1 and both / alone == pytest.approx(left, abs=0.03)


def test_published_models_are_not_flagged_inside_their_spans():
    paths = sorted(data("timing").glob("*.par"))
    for path in paths:
        star = py5vec.Pulsar.read(path)
        first, last = np.nan_to_num(star.fitted_span, neginf=55750, posinf=57400)
        for start, days in ((first + 1, last - first - 2), (last - 366, 365), (first + 1, 10)):
            assert assess(path.read_text(), float(seconds_from_mjd(start)), days) < 0.1, path
    assert len(paths) == 8
    assert assess(data("timing/vela_wave.par").read_text(), days=30) > 10


def test_tempos_exponents_mean_tdb_and_a_guess_is_flagged_where_it_matters():
    tempo = py5vec.Pulsar.from_text(NO_UNITS + "F0 317.25\nF1 -2.1D-15")
    assert tempo.timing_key == pulsar("F1 -2.1e-15", 317.25).timing_key
    assert not searched(tempo.text).flags
    assert searched(NO_UNITS + "F0 317.25").flags == ("time_scale",)
    drift = 2 * np.pi * 2 * 6 * 1.5505e-8 * 2 * DAY / 12**0.5
    assert assess(NO_UNITS + "F0 6", days=2, flag="time_scale") == pytest.approx(drift, rel=0.05)
    assert not searched(NO_UNITS + "F0 6", days=2).flags


def test_a_run_of_little_weight_costs_little():
    good, bad = (BASIC + f"F0 17 1 {error}" for error in (1e-12, 1e-3))
    times = START + np.arange(0, 5 * DAY, 3600.0)
    for weight, flagged in ((1e-4, False), (0.3, True)):
        stretches = [Stretch(0, times, 1.0, good), Stretch(1, times, weight, bad)]
        assert bool(Timing(stretches, 2).faults(stretches)) == flagged


@pytest.mark.slow
def test_check_says_beforehand_what_the_run_flags(tmp_path):
    (tmp_path / "a.par").write_text(BASIC + "F0 50.06 1 1e-5")
    band = py5vec.simulate_band("H1", START, 2 * DAY, (100, 100.25), asd=1e-23)
    py5vec.write_bsd(band, tmp_path / "a.mat")
    configure(tmp_path, "pulsars: a.par\ndata: {H1: a.mat}\ninference: {nested: none}")
    said = cli("check", "-d", tmp_path, check=True).stdout
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    (row,) = table(tmp_path).values()
    assert row["flags"] == "timing" and "flagged timing" in said
    assert f"{float(row['timing_error_rad']):.2g} rad" in said
    latex = (tmp_path / "results/upper_limits.tex").read_text()
    assert "J0000+0000$^{a,b}$" in latex and "$^{a}$ Flagged timing: the timing model" in latex


def test_data_heterodyned_with_another_phase_are_flagged():
    times = START + np.arange(0, 5 * DAY, 60.0)
    series = corrected(times, white(np.random.default_rng(1), len(times)))
    for f0, flags in ((50 + 1e-9, ()), (50 + 1e-6, ("other_model",))):
        stored = replace(series, stored_par=pulsar(f0=f0).text)
        assert py5vec.targeted_search(pulsar(), [stored], trials=0).flags == flags


def test_a_glitch_that_only_another_par_file_has_is_flagged_unless_the_fit_came_after():
    times = START + np.arange(0, 4 * DAY, 60.0)
    series = corrected(times, white(np.random.default_rng(1), len(times)))
    own = pulsar("GLEP_1 59289\nGLF0_1 2e-5")
    for epoch, raised in (("59285", ("timing",)), ("59290", ())):
        run = py5vec.Pulsar.from_text(BASIC.replace("59290", epoch) + "F0 50")
        result = py5vec.targeted_search(own, [py5vec.five_vector(series, run, trials=0)])
        assert result.flags == raised
        if raised:
            expected = 2 * np.pi * 4e-5 * 4 * DAY / 12**0.5
            assert result.row["timing_error_rad"] == pytest.approx(expected, rel=0.02)


def test_a_split_where_the_par_file_has_no_glitch_is_flagged_unless_it_was_fitted_across():
    times = START + np.arange(0, 4 * DAY, 60.0)
    series = corrected(times, white(np.random.default_rng(1), len(times)))
    split = float(seconds_from_mjd(59293))
    for extra, warned in (("", True), ("GLEP_1 59293", False), ("FINISH 59400", False)):
        result = py5vec.targeted_search(pulsar(extra), [series], trials=0, glitches=[split])
        assert result.row["segments"] == 2
        assert ("par file has no glitch" in result.row["warnings"]) == warned
        assert result.flags == (("timing",) if warned else ())
        vectors = list(result.posteriors["H1"].network.vectors)  # which alone show the split
        assert py5vec.polarisations_search(pulsar(extra), vectors).flags.count("timing") == warned
