"""The directed search's upper limits and outliers, in data that are far from white and quiet."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY, with_line, with_signal
from benchmarks.trials.ingredients import START, corrected, white
from py5vec.model.target import Target
from py5vec.results.figures.sources import plot_source
from py5vec.scan.noise.clumps import NullDistribution, measure
from py5vec.spectra.broadband import excess_noise

EDGE_ON = py5vec.Signal(1e-24, 0.0, 0.3, 1.0)


def quiet(days, band, detector="H1"):
    return py5vec.simulate_band(detector, START, days * DAY, band, asd=1e-23, seed=ord(detector[0]))


def test_a_line_that_comes_and_goes_in_the_next_band_changes_neither_statistic_nor_limit():
    source = py5vec.Source(**CAS_A, frequency=(100, 100.1), spin_down=0, coherence_days=0.25)
    clean = quiet(8, (99.9, 100.2))
    is_on = clean.times > START + 4 * DAY
    lined = with_line(clean, 1e-22 * is_on, 100.125)
    expected, found = (py5vec.directed_search(source, [one]).row for one in (clean, lined))
    assert not found["flags"]
    assert found["threshold"] == pytest.approx(expected["threshold"], rel=0.04)
    assert found["h0_ul95"] == pytest.approx(expected["h0_ul95"], rel=0.08, abs=0)


@pytest.mark.parametrize("factor", [1, 1.1, 3])
def test_weights_are_corrected_only_where_they_clearly_miss_the_noise_of_the_band(factor):
    times = START + np.arange(0, 4 * DAY, 5.0)
    series = corrected(times, white(np.random.default_rng(0), len(times)), dt=5.0)
    weights = np.where(times < START + 3 * DAY, 1e48, 1e48 / factor)
    early, late = excess_noise(series, weights, 0.06, START + DAY * np.array([1, 3.5]))
    if factor < 3:
        assert early == late == 1
    else:
        assert early / late == pytest.approx(factor, rel=0.15)


def test_bins_that_are_quieter_than_any_gaussian_noise_are_not_taken_for_it():
    maxima = np.random.default_rng(0).chisquare(320, (200, 50)).max(axis=1)
    assert not measure(maxima, 200, NullDistribution(320), 1e4, 1).is_non_gaussian
    assert measure(0.7 * maxima, 200, NullDistribution(320), 1e4, 1).is_non_gaussian


def test_the_limit_is_for_the_noise_along_the_tracks_and_not_at_the_reference_frequency():
    # A year after the reference time, the tracks have moved down by 0 to 0.32 Hz.
    ranges = {"frequency": (100, 100.02), "spin_down": (-1e-8, 0)}
    source = py5vec.Source(**CAS_A, **ranges, reference_gps=START - 365 * DAY, coherence_days=1)
    flat = quiet(3, (99.6, 100.1))
    frequencies = flat.frequency + np.fft.fftfreq(len(flat.data), flat.dt) % (1 / flat.dt)
    gain = np.where(frequencies < 99.82, 3, 1)  # which 40% of the tracks meet
    stepped = replace(flat, data=np.fft.ifft(np.fft.fft(flat.data) * gain))
    lower, higher = (py5vec.directed_search(source, [one]).row for one in (flat, stepped))
    assert 2.2 < higher["h0_ul95"] / lower["h0_ul95"] < 3


def test_two_signals_whose_tracks_cross_are_two_outliers():
    middle, places = START + 3 * DAY, [(100.005, -2e-9), (100.013, -4.8e-8)]
    data = [quiet(6, (99.93, 100.1))]
    for place in places:
        data = with_signal(data, replace(EDGE_ON, h0=2e-24), *place, reference=middle)
    ranges = {"frequency": (100, 100.02), "spin_down": (-5e-8, 0), "reference_gps": middle}
    result = py5vec.directed_search(py5vec.Source(**CAS_A, **ranges, coherence_days=0.5), data)
    assert not result.flags and result.row["surviving"] == 2
    found = sorted(row["frequency"] for row in result.outlier_rows)
    assert found == pytest.approx([frequency for frequency, _ in places], abs=1e-6)


@pytest.mark.slow
def test_a_survivor_in_one_detector_is_at_its_own_frequency_or_is_flagged():
    """At this declination a sidereal sideband has over nine tenths of such a signal's 2F."""
    place, middle = {"name": "Star", "ra": "07:38:22", "dec": "+34:22:39"}, START + 2 * DAY
    star = Target(**place).model_at(100.005 / 2, [0, 0], middle)
    source = py5vec.Source(**place, frequency=(100, 100.01), spin_down=0, coherence_days=2)
    outcomes = set()
    for seed in range(8):
        noise = py5vec.simulate_band("H1", START, 4 * DAY, (99.95, 100.06), asd=1e-23, seed=seed)
        loud = py5vec.inject(noise, star, py5vec.Signal(4e-25, 0.5, 0.3, 1.0))
        (row,) = py5vec.directed_search(source, [loud]).outlier_rows
        outcomes.add((abs(row["frequency"] - 100.005) < 2e-6, "ambiguous" in row["flags"]))
    assert outcomes == {(True, False), (True, True), (False, True)}


def test_a_band_that_a_line_fills_has_no_limit():
    source = py5vec.Source(**CAS_A, frequency=(100.0997, 100.12), spin_down=0, coherence_days=1)
    h1, l1 = (quiet(4, (100.03, 100.27), detector) for detector in ("H1", "L1"))
    data = [with_line(h1, 3e-24, 100.0969), l1]  # which the Doppler shift takes to 100.0998 Hz
    result = py5vec.directed_search(source, data)
    filled, beside = result.band_rows
    assert filled["clean_fraction"] == 0
    assert (filled["h0_ul95"], filled["depth"]) == (None, None)
    assert "No upper limit holds" in filled["reason"]
    assert result.row["h0_ul95"] == beside["h0_ul95"]

    alone = py5vec.directed_search(replace(source, frequency=(100.0997, 100.1)), data)
    assert alone.row["h0_ul95"] is None
    assert "has no upper limit" in alone.row["warnings"]
    assert py5vec.check_limits(alone, count=10).injections == ()
    assert len(plot_source(alone.row, alone.band_rows, alone.outlier_rows).axes) == 1


def test_a_loud_wave_on_a_best_path_is_not_above_its_own_bands_limit():
    middle, loud = START + 2 * DAY, replace(EDGE_ON, h0=1e-23)
    data = with_signal([quiet(4, (99.95, 100.08))], loud, 100.011, -2.9e-8, reference=middle)
    ranges = {"frequency": (100, 100.02), "spin_down": (-3e-8, 0), "reference_gps": middle}
    source = py5vec.Source(**CAS_A, **ranges, coherence_days=1, wander=True)
    row = py5vec.directed_search(source, data).row
    assert row["surviving"] == 1 and loud.h0 < row["h0_ul95"] < 3 * loud.h0


def test_files_that_end_below_the_middle_of_the_range_are_searched_as_far_as_they_go(tmp_path):
    py5vec.write_bsd(quiet(2, (99.875, 100.125)), tmp_path / "H1.mat")
    source = py5vec.Source(**CAS_A, frequency=(100.05, 100.3), spin_down=0, coherence_days=1)
    result = py5vec.directed_search(source, {"H1": tmp_path / "H1.mat"})
    assert [band["flags"] for band in result.band_rows] == ["", "incomplete", "incomplete"]


@pytest.mark.parametrize(("distance", "flags"), [(50, ()), (3300, ("distance",))])
def test_a_distance_in_parsecs_is_flagged(distance, flags):
    source = py5vec.Source(**CAS_A, frequency=(100, 100.02), spin_down=0, distance=distance)
    result = py5vec.directed_search(source, [quiet(2, (99.95, 100.07))])
    assert result.flags == flags and result.band_rows[0]["flags"] == " ".join(flags)
