"""Finding the loud glitches of a detector's noise, in whitened strain.

The strain is cut into overlapping frames of one second, whose spectra have a bin for each hertz.
Each bin is whitened by its own usual power. A line or a signal is steady, so it raises the usual
power of its bins and is never taken for a glitch.
"""

from functools import cache

import numpy as np

from py5vec.model import intervals

_FRAMES_PER_SECOND = 3  # so that a glitch is always near the middle of one
_LOWEST = 10  # Hz. The far louder noise below this is filtered out
_BAND = 16  # Hz over which the power is averaged. Few glitches are narrower
# Times the noise's power. A frame amounts to a third of a second, so one this loud holds as much
# noise as the five seconds that a gate takes. A weaker glitch is better left in. Gaussian noise
# never comes near it.
_LOUD = 15.0
# The usual power is this quantile, so noise that is louder for a quarter of the time is no glitch.
_QUANTILE = 0.75
_QUANTILE_OVER_MEAN = -np.log(1 - _QUANTILE)  # of the exponential power of Gaussian noise
_FRAMES_FOR_USUAL = 96  # which give each bin's to 13%
_GOLDEN_RATIO = (1 + 5**0.5) / 2
# Of the loudest bin's usual power. A bin with less, as in simulated strain without noise, has only
# the errors of rounding and of interpolation.
_LEAST_POWER = 1e-10
_FRAMES_AT_ONCE = 32  # which fit in the processor's cache
_SCALE = 1e16  # Single precision is twice as quick, but the square of a strain is too small for it


def loud_times(samples: np.ndarray, has_data: np.ndarray) -> np.ndarray:
    """Intervals in seconds from the first sample. `has_data` has a value for each second."""
    rate = len(samples) // len(has_data)
    # Each second has its frames at the same places, so overlapping blocks have the same frames.
    numbers = np.arange((len(has_data) - 1) * _FRAMES_PER_SECOND + 1)
    firsts = numbers * rate // _FRAMES_PER_SECOND
    is_whole = has_data[firsts // rate] & has_data[(firsts + rate - 1) // rate]
    numbers, firsts = numbers[is_whole], firsts[is_whole]
    if not len(firsts) or rate // 2 < _LOWEST + _BAND:
        return intervals.NOTHING

    # A bin's real and imaginary parts both have its weight.
    whitening = np.repeat(1 / _usual_power(samples, firsts, rate), 2, axis=-1)
    is_loud = []
    for part in np.array_split(firsts, 1 + len(firsts) // _FRAMES_AT_ONCE):
        squares = _spectra(samples, part, rate).view(np.float32) ** 2
        in_bands = np.einsum("fbk,bk->fb", squares, whitening) / _BAND
        is_loud.append(np.any(in_bands > _LOUD, axis=1))
    loud = numbers[np.concatenate(is_loud)]
    # A frame stands for the time that is nearer to its middle than to another frame's.
    return 0.5 + intervals.merge(loud[:, None] + [-0.5, 0.5]) / _FRAMES_PER_SECOND


def _usual_power(samples: np.ndarray, firsts: np.ndarray, rate: int) -> np.ndarray:
    """Of each bin, from some of the frames. They are unevenly spaced, so that they cannot keep pace
    with the beat of two lines."""
    shares = np.arange(_FRAMES_FOR_USUAL) * _GOLDEN_RATIO % 1
    some = np.unique(firsts[(shares * len(firsts)).astype(int)])
    in_order = np.sort(np.abs(_spectra(samples, some, rate)) ** 2, axis=0)
    usual = in_order[int(_QUANTILE * len(some))] / np.float32(_QUANTILE_OVER_MEAN)
    return usual.clip(max(_LEAST_POWER * usual.max(), np.finfo(np.float32).tiny))


def _spectra(samples: np.ndarray, firsts: np.ndarray, rate: int) -> np.ndarray:
    """Of the frames that start at those samples, by frame, band and bin, from `_LOWEST` Hz up."""
    from scipy import fft

    frames, window = np.empty((len(firsts), rate), np.float32), _window(rate)
    for frame, first in zip(frames, firsts, strict=True):
        np.multiply(samples[first : first + rate], window, out=frame, casting="same_kind")
    bands = (rate // 2 - _LOWEST) // _BAND
    return fft.rfft(frames)[:, _LOWEST : _LOWEST + bands * _BAND].reshape(-1, bands, _BAND)


@cache
def _window(rate: int) -> np.ndarray:
    """A sin³, through which noise leaks to 15 Hz away with 1e-5 of its amplitude."""
    return _SCALE * np.sin(np.pi * np.arange(rate) / rate) ** 3
