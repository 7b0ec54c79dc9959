"""The noise level across a band, in noise whose true level is known."""

import numpy as np
import pytest

from py5vec.spectra import noise

SAMPLES = 2**17


def measured_levels(weights, data):
    """As a search measures them, for unit noise at the even times where `weights` are 1."""
    power = np.abs(np.fft.fftshift(np.fft.fft(weights * data))) ** 2 / weights.sum()
    window = np.abs(np.fft.fftshift(np.fft.fft(weights))) ** 2
    return noise.levels(power, window, oversampling=len(weights) / weights.sum())


def unit_noise(rng):
    return rng.standard_normal(2 * SAMPLES).view(complex) / np.sqrt(2)


@pytest.mark.parametrize("seed", range(3))
def test_what_a_loud_line_leaks_through_the_gaps_is_not_taken_for_noise(seed):
    """Single samples that are missing spread a line evenly over the band. This one adds 30%."""
    rng = np.random.default_rng(seed)
    missing = 0.1
    weights = 1.0 * (rng.random(SAMPLES) > missing)
    line = np.sqrt(0.3 / missing) * np.exp(2j * np.pi * 0.0123 * np.arange(SAMPLES))
    levels = measured_levels(weights, unit_noise(rng) + line)
    # The window reaches half the band on each side of the line, which is all but the band's ends.
    assert np.median(levels.power) == pytest.approx(1, abs=0.03)


def test_a_sloping_level_is_followed():
    rng = np.random.default_rng(3)
    true = np.linspace(0.6, 1.4, SAMPLES)
    data = np.fft.ifft(np.fft.ifftshift(np.sqrt(true)) * np.fft.fft(unit_noise(rng)))
    levels = measured_levels(np.ones(SAMPLES), data)
    errors = levels.power / true[levels.bins.astype(int)] - 1
    assert np.sqrt(np.mean(errors**2)) < 0.02
