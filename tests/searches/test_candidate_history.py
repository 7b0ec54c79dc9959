"""What a candidate's page draws: its 2F against time, and a spectrogram round its track."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trials import follow_up as trials
from py5vec.candidates.history import history_of
from py5vec.searches.follow_up.data import band_of
from py5vec.spectra.track import Track

DAYS = 20


@pytest.fixture(scope="module")
def star():
    rng = np.random.default_rng(0)
    star = trials.candidate(rng, {}, DAYS)
    data, _ = trials.with_signal(trials.noise(star, rng, DAYS), star, star, rng, two_f=2000)
    return star, data, band_of(star, data)


@pytest.mark.parametrize("stretches", [1, 3, 20, 100])
def test_each_detectors_2f_ends_at_that_of_the_whole_track(star, stretches):
    *_, band = star
    edges = band.reference + band.even_edges(stretches)
    track = Track.of_bands([band], np.zeros_like, edges=edges)
    history = history_of(track)
    assert len(json.dumps(history, allow_nan=False)) < 60_000
    for name, seen in history["detectors"].items():
        assert seen["two_f"][-1] == pytest.approx(track.fit(name).total.value, rel=0.03)
        assert seen["weight"][-1] == 1


def test_a_signal_beside_the_track_shows_at_its_offset(star):
    *_, band = star
    history = history_of(Track.of_bands([band], np.zeros_like).shifted(-2e-4))
    power = np.sum(history["detectors"]["H1"]["spectrogram"], axis=0)
    assert history["offsets_hz"][np.argmax(power)] == pytest.approx(2e-4, abs=2e-5)
    assert np.median(power) / len(history["edges_gps"]) == pytest.approx(1, abs=0.2)


def test_the_tracks_frequency_is_that_at_the_detector(star):
    model, data, band = star
    track = Track.of_bands([band], lambda times: 2 * np.pi * 1e-4 * (times - band.reference))
    seen = history_of(track)["detectors"]["H1"]
    gps = np.array(seen["gps"])
    cycles = trials.cycles(model, data[0])
    expected = np.interp(gps, data[0].times, np.gradient(cycles, data[0].times)) + 1e-4
    assert np.median(np.abs(seen["frequency_hz"] - expected)) < 1e-6


def test_a_detector_with_no_data_in_the_window_is_empty(star):
    model, (h1, l1), _ = star
    is_late = l1.times > l1.times[0] + 5 * 86400
    band = band_of(model, [h1, replace(l1, gaps=is_late)])
    edges = band.reference + np.array([0, band.span / 2])
    seen = history_of(Track.of_bands([band], np.zeros_like, edges=edges))["detectors"]["L1"]
    assert not np.any(seen["two_f"])
    assert not np.any(seen["spectrogram"])
