"""Survivors that are flagged: those that contradict the prior, and those that a line could make."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, with_line
from benchmarks.trials.ingredients import START
from py5vec.model.target import Target
from py5vec.model.times import DAY, mjd_from_seconds

DAYS = 4
MIDDLE = START + DAYS * DAY // 2
FREQUENCY = 100.02
STAR = Target(**CAS_A).model_at(FREQUENCY / 2, [0, 0], MIDDLE)
SOURCE = py5vec.Source(**CAS_A, frequency=(100.01, 100.03), spin_down=(0, 0), coherence_days=1)
WANDERING = replace(SOURCE, wander=True)
EDGE_ON = py5vec.Signal(2e-24, 0.0, 0.4, 1.0)


def candidate(position, frequency):
    values = {"frequency": frequency, "spin_down": 0, "alpha": position.ra, "delta": position.dec}
    return py5vec.Candidate("C", MIDDLE, values, {"frequency": 1e-4})


def noise(detector, frequency=FREQUENCY, days=DAYS):
    band = frequency - 0.07, frequency + 0.07
    return py5vec.simulate_band(detector, START, days * DAY, band, asd=1e-23, seed=ord(detector[0]))


@pytest.fixture(scope="module")
def data():
    return [py5vec.inject(noise(name), STAR, EDGE_ON) for name in ("H1", "L1")]


def heterodyned(data):
    return [py5vec.heterodyne([one], py5vec.make_demodulator(STAR, one.detector)) for one in data]


def narrowband(data, prior):
    result = py5vec.narrowband_search(STAR, heterodyned(data), frequency=2e-4, prior=prior)
    return result.row, *result.outlier_rows


def wandering(data, prior):
    result = py5vec.wandering_search(STAR, heterodyned(data), frequency=2e-4, prior=prior)
    return result.row, result.path_rows[0]


def transient(data, prior):
    windows = {"start": mjd_from_seconds(START + np.array([0, DAY])), "duration": (2, DAYS)}
    return py5vec.transient_search(STAR, heterodyned(data), **windows, prior=prior).rows


def follow_up(data, prior):
    return py5vec.follow_up(candidate(STAR.position, FREQUENCY), data, prior=prior).rows


def directed(data, prior, source=SOURCE):
    result = py5vec.directed_search(source, data, prior=prior)
    return result.row, *result.outlier_rows, *result.band_rows


def best_path(data, prior):
    return directed(data, prior, WANDERING)


@pytest.mark.slow
@pytest.mark.parametrize(
    "search", [narrowband, wandering, transient, follow_up, directed, best_path]
)
def test_a_signal_that_the_prior_rules_out_is_flagged_in_every_table(data, search):
    face_on, edge_on = (py5vec.Prior(iota=(iota, 0.05)) for iota in (0.1, np.pi / 2))
    assert all("prior_conflict" in row["flags"] for row in search(data, face_on))
    assert not any(row["flags"] for row in search(data, edge_on))


@pytest.mark.slow
@pytest.mark.parametrize("amplitude", [1.4e-25, 6e-25])
def test_a_line_that_a_best_path_follows_in_one_detector_is_a_line(amplitude):
    lined = with_line(noise("H1", 25.02, days=10), amplitude, 25.02)
    source = replace(WANDERING, frequency=(25.01, 25.03), coherence_days=0.5)
    (row,) = py5vec.directed_search(source, [lined]).outlier_rows
    assert (row["verdict"], row["flags"]) == ("line", "vetoed")


def test_a_signal_near_the_pole_of_the_sky_cannot_be_told_from_a_line_and_one_elsewhere_can():
    """At the pole the two senses of rotation differ only by a shift in frequency, too."""
    face_on = py5vec.Signal(1e-24, 1.0, 0.4, 1.0)
    for dec, flags in (("+89:15:51", ("line_like", "ambiguous")), ("+10:00:00", ())):
        star = Target(name="A", ra="02:31:49", dec=dec).model_at(25.02 / 2, [0, 0], MIDDLE)
        data = [py5vec.inject(noise("H1", 25.02), star, face_on)]
        result = py5vec.follow_up(candidate(star.position, 25.02), data)
        assert result.row["survives"] and result.flags == flags


def test_an_outlier_has_the_flags_of_its_data():
    star = Target(**CAS_A).model_at(8.02 / 2, [0, 0], MIDDLE)
    data = [py5vec.inject(noise("H1", 8.02), star, EDGE_ON)]
    result = py5vec.directed_search(replace(SOURCE, frequency=(8.01, 8.03)), data)
    assert "uncalibrated" in result.outlier_rows[0]["flags"]
