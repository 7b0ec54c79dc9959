"""Steady lines are taken out before the sky is swept, and stars are not."""

import re

import numpy as np
import pytest

import py5vec
from benchmarks.trials import all_sky, directed
from benchmarks.trials.directed import DAY, START, with_line
from benchmarks.trials.sky import from_the_ecliptic
from py5vec.errors import collected_warnings
from py5vec.model.target import Target
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.steady_lines import without_steady_lines

DAYS = 32
MIDDLE = START + DAYS * DAY // 2


def noise_at(frequency, seed=0, days=DAYS):
    band = frequency - 0.03, frequency + 0.03
    return directed.noise(np.random.default_rng(seed), days, band)[:1]


def heterodyned(data, frequency):
    read, _, _ = as_reader(data, None)
    (series,) = read(Target.at("Cell", 1.0, 0.3).model_at(frequency / 2), 0.015)
    return series


def taken_out(series):
    """What is left, and the frequencies of the lines."""
    with collected_warnings() as said:
        left = without_steady_lines(series)
    return left, [float(one) for one in re.findall(r"\d+\.\d{4}", " ".join(said))]


@pytest.mark.parametrize("amplitude", [4e-25, 3e-23])
def test_a_comb_goes_and_the_noise_stays(amplitude):
    (data,) = quiet = noise_at(100)
    teeth = [99.99612, 100.0, 100.00437]
    for tooth in teeth:
        data = with_line(data, amplitude, tooth)
    with_lines, alone = heterodyned([data], 100), heterodyned(quiet, 100)
    left, frequencies = taken_out(with_lines)
    assert frequencies == pytest.approx(teeth, abs=1e-4)
    before, after = (np.sum(np.abs(one.data - alone.data) ** 2) for one in (with_lines, left))
    # Each day's fit takes one sample's worth of noise for each line.
    of_noise = 3 * DAYS * np.mean(np.abs(alone.data) ** 2)
    assert after < 1e-3 * before + 2 * of_noise
    assert taken_out(alone) == (alone, [])


def test_a_line_stays_in_short_data():
    series = heterodyned([with_line(noise_at(100, days=20)[0], 3e-24, 100.0)], 100)
    assert taken_out(series) == (series, [])


@pytest.mark.parametrize("frequency", [20, 100])
@pytest.mark.parametrize(("cosi", "h0"), [(1, 4e-25), (1, 1e-23), (0, 1e-23)])
def test_a_star_at_the_pole_of_the_ecliptic_is_no_line(frequency, cosi, h0):
    alpha, delta = from_the_ecliptic(0, np.pi / 2)
    star = {"frequency": frequency, "spin_down": 0, "alpha": alpha, "delta": delta}
    data = all_sky.with_star(noise_at(frequency), star, py5vec.Signal(h0, cosi, 0.3, 1), MIDDLE)
    assert taken_out(heterodyned(data, frequency))[1] == []


@pytest.mark.slow
def test_a_star_between_the_teeth_of_a_comb_in_both_detectors_is_found():
    ranges = {"frequency": (100, 100.02), "spin_down": (-1e-9, 0), "reference_gps": MIDDLE}
    source = py5vec.Source(name="A", sky="all", coherence_days=0.5, mismatch=0.3, **ranges)
    star = {"frequency": 100.0109, "spin_down": -2.5e-10, "alpha": 0.68, "delta": 0.17}
    data = directed.noise(np.random.default_rng(3), DAYS, (99.93, 100.09))
    data = all_sky.with_star(data, star, py5vec.Signal(4e-25, 0.5, 0.3, 1), MIDDLE)
    for tooth in (100.005, 100.02):
        data = [with_line(one, 1e-24, tooth) for one in data]
    result = py5vec.directed_search(source, data)
    (row,), (band,) = result.outlier_rows, result.band_rows
    assert row["verdict"] == "signal" and all_sky.rows_of(star, [row])
    assert band["clean_fraction"] == 1 and "steady lines at 100.0050, 100.0200" in band["warnings"]
