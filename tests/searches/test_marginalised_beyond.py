"""A signal that the timing model's stated errors rule out is flagged, and nothing else is."""

from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from benchmarks.trials.marginalised import TERMS, model, noise, with_signal
from py5vec.fivevectors.weights import weigh
from py5vec.searches.marginalised import beyond
from py5vec.searches.marginalised.directions import find_errors
from py5vec.searches.marginalised.pools import minutes_of

SIGNAL = py5vec.Signal(5e-25, 0.3, 0.4, 1.0)
SPIN = {"F0": (50.0, 1e-6)}
SMALL = {"F0": (50.0, 2e-8)}  # for which one template is enough


@pytest.fixture(scope="module")
def quiet():
    return noise(np.random.default_rng(0), detectors=("H1", "L1"))


def searched(quiet, stated, true, signal=SIGNAL):
    data = [with_signal(one, stated, true, signal) for one in quiet]
    return py5vec.marginalised_search(stated, data, trials=0).row


def prepared(stated, data):
    span, minutes = minutes_of(stated, list(map(weigh, data)))
    return minutes, find_errors([span], 2, stated, None)


def assert_is_flagged_and_covered(row):
    assert row["flags"] == "out_of_range"
    assert row["p_value"] < 1e-6
    assert SIGNAL.h0 * 0.9 < row["h0_ul95"] < SIGNAL.h0 * 2
    assert "standard deviations from the timing model" in row["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "sigmas"), [(SPIN, [5]), (SPIN, [-70]), (SMALL, [40]), (TERMS, [1, -1, 60])]
)
def test_a_signal_beyond_the_errors_is_flagged_and_the_limit_is_above_it(quiet, terms, sigmas):
    assert_is_flagged_and_covered(searched(quiet, model(terms=terms), model(sigmas, terms)))


def test_so_is_one_whose_glitch_is_understated(quiet):
    glitch = "GLEP_1 59293\nGLF0_1 "
    row = searched(quiet, pulsar(f"{glitch}1e-5 1 1e-7"), pulsar(f"{glitch}1.3e-5"))
    assert_is_flagged_and_covered(row)


@pytest.mark.parametrize("sigmas", [[1, 30, -1], [-90, 2, 1], [15, -15, 15]])
def test_the_peak_is_found_where_it_is(quiet, sigmas):
    data = [with_signal(one, model(), model(sigmas), SIGNAL) for one in quiet]
    minutes, errors = prepared(model(), data)
    peak = beyond.look_beyond([minutes], errors, stated_score=0, stated_work=0)
    assert peak.errors == pytest.approx(sigmas, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(("terms", "h0"), [(SPIN, 5e-25), (SMALL, 5e-25), (SMALL, 1e-23)])
def test_a_signal_within_the_errors_is_not_flagged_however_loud(quiet, terms, h0):
    row = searched(quiet, model(terms=terms), model([2.5], terms), replace(SIGNAL, h0=h0))
    assert "out_of_range" not in row["flags"]


def test_noise_raises_the_flag_no_more_often_than_is_allowed(quiet, monkeypatch):
    """At a rate that a few hundred draws can measure."""
    monkeypatch.setattr(beyond, "FALSE_ALARM", 0.1)
    minutes, errors = prepared(model(terms=SPIN), quiet)
    rng = np.random.default_rng(1)
    peaks = [beyond.look_beyond([minutes.noise(rng)], errors, 0, 0) for _ in range(200)]
    assert 0.02 < np.mean([peak is not None for peak in peaks]) < 0.13


@pytest.mark.slow
def test_a_line_beyond_the_errors_leaves_the_limit_alone(quiet):
    h1, l1 = quiet
    line = 1e-24 * np.exp(2j * np.pi * 1.3e-4 * (h1.times - START))
    stated = model(terms=SPIN)
    row = py5vec.marginalised_search(stated, [replace(h1, data=h1.data + line), l1], trials=0).row
    assert "out_of_range" not in row["flags"]
    assert "an instrumental line lies" in row["warnings"]
    assert row["h0_ul95"] < 4e-25
