"""Finding the times in a short Fourier transform at which the strain had been set to zero.

In a narrow band such times are not exactly zero, since their neighbours ring into them. Taken for
data, they would get the greatest weights and lower every amplitude.
"""

import numpy as np

from py5vec.model import intervals

# The record's ordinary power is this quantile, which holds even if most of the record is zero.
ORDINARY_QUANTILE = 0.9
# Power below this fraction of the ordinary is taken for zero.
ZERO_POWER = 1e-3
# These two are in units of the band's resolution in time, which is 1 / its width in Hz.
LEAST_DURATION = 4.0  # noise stays so low for so long about once in a million transforms
RINGING = 1.6  # how far into a zeroed stretch the power stays above ZERO_POWER


def zeroed_times(spectrum: np.ndarray, taper: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """True at the zeroed ones of the times at which the window `taper` is given.

    Only the `usable` times are judged: at the others the window is too small to divide by.
    """
    count = len(taper)
    # A band with soft edges rings for a far shorter time.
    softened = np.fft.ifft(spectrum.astype(complex) * np.hanning(len(spectrum)), count)
    power = np.zeros(count)
    power[usable] = np.abs(softened[usable] / taper[usable]) ** 2
    is_low = usable & (power < ZERO_POWER * np.quantile(power[usable], ORDINARY_QUANTILE))
    resolution = count / len(spectrum)
    ringing = round(RINGING * resolution)
    zeroed = np.zeros(count, dtype=bool)
    for first, stop in intervals.runs(is_low):
        if stop - first >= LEAST_DURATION * resolution:
            zeroed[max(0, first - ringing) : stop + ringing] = True
    return zeroed
