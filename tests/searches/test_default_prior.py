"""In very noisy data, the default prior on the amplitude must not set the upper limit."""

from dataclasses import replace

import pytest

import py5vec
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.model.times import mjd_from_seconds

NOISIER = 3e4  # which takes the limits from near 1e-25 to above 1e-21
UNCERTAIN = py5vec.Pulsar.from_text(PULSAR.text.replace("F0 50", "F0 50 1 2e-6"))


def noise(factor):
    return [replace(one, data=factor * one.data) for one in Trials(2, 2).noise()]


def two_harmonics(data, **options):
    at_the_spin = [replace(one, harmonic=1, data=one.data.conj()) for one in data]
    return py5vec.two_harmonics_search(PULSAR, [*at_the_spin, *data], **options)


def transient(data, **options):
    start = [mjd_from_seconds(1.3e9)] * 2
    return py5vec.transient_search(PULSAR, data, start=start, duration=(1, 1.2), **options)


SEARCHES = {
    "targeted": (lambda data, **given: py5vec.targeted_search(PULSAR, data, **given), "h0_ul95"),
    "marginalised": (lambda data: py5vec.marginalised_search(UNCERTAIN, data), "h0_ul95"),
    "polarisations": (lambda data: py5vec.polarisations_search(PULSAR, data), "h_scalar_ul95"),
    "two_harmonics": (two_harmonics, "c22_ul95"),
    "transient": (transient, "h0_ul95"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SEARCHES)
def test_the_limit_scales_with_the_noise_beyond_the_default_end(name):
    search, column = SEARCHES[name]
    quiet, noisy = search(noise(1)).row, search(noise(NOISIER)).row
    assert noisy[column] > 1e-21
    assert noisy[column] == pytest.approx(NOISIER * quiet[column], rel=0.03, abs=0)
    assert noisy["flags"] == quiet["flags"]
    assert "to 1e-21" in quiet["prior"]
    assert "to 1e-21" not in noisy["prior"]


def test_a_noisy_detector_widens_only_its_own_rows_prior():
    data = [noise(1)[0], noise(NOISIER)[1]]
    rows = py5vec.targeted_search(PULSAR, data).rows
    assert ["to 1e-21" in row["prior"] for row in rows] == [True, False, True]


@pytest.mark.parametrize(("factor", "end", "used"), [(NOISIER, 2e-21, 2e-21), (1e9, 1e-21, 1e-18)])
def test_a_chosen_end_is_kept_and_wrongly_scaled_data_are_still_flagged(factor, end, used):
    row = py5vec.targeted_search(PULSAR, noise(factor), prior=py5vec.Prior(amplitude_max=end)).row
    assert "prior_limited" in row["flags"]
    assert f"to {used:g}" in row["prior"]
