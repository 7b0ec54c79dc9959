"""What was done to strain before it was saved, that weakens a signal: gating, and resampling."""

import numpy as np

from py5vec.loaders.gates.power_in_time import Batch
from py5vec.loaders.gates.zeroed import zeroed_times
from py5vec.loaders.long_transform import LongTransform
from py5vec.loaders.sft.windows import RECTANGULAR
from py5vec.loaders.strain.bandpass import BLOCK
from py5vec.model import intervals

REACH = 0.4  # of the sampling rate, above which a filter for resampling weakens the strain
_LEAST_ZEROS = 4  # samples in a row, which noise never gives
# A gate's tapers are measured in a band of so many Hz, below the violin modes and, if the sampling
# rate allows it, above the loud low frequencies.
_TAPER_BAND, _TAPER_BAND_TOP = 64.0, 200.0
_COMPARED = 0.02  # of the sampling rate: the width of the two bands whose noise is compared
_FLAT = 1.15  # a filter halves the power at half the sampling rate, or does more


def short_gates(samples: np.ndarray) -> np.ndarray:
    """A block's gates, in seconds from its start, if any second has zeros among other samples."""
    rate = len(samples) // BLOCK
    is_zero = samples == 0
    zeros = np.count_nonzero(is_zero.reshape(BLOCK, rate), axis=1) if is_zero.any() else np.zeros(1)
    if not np.any((zeros >= _LEAST_ZEROS) & (zeros < rate)):
        return intervals.NOTHING
    runs = intervals.runs(is_zero)
    without_tapers = runs[runs[:, 1] - runs[:, 0] >= _LEAST_ZEROS] / rate

    top = min(_TAPER_BAND_TOP, REACH * rate)
    bottom = max(top - _TAPER_BAND, top / 2)
    band = LongTransform(samples).bins(range(round(bottom * BLOCK), round(top * BLOCK)))
    with_tapers = zeroed_times(
        [Batch(np.zeros(1), band[None].astype(np.complex64), [RECTANGULAR])], BLOCK
    )
    return intervals.union(without_tapers, with_tapers)


def top_levels(samples: np.ndarray) -> np.ndarray:
    """The noise's amplitude in a block, just below `REACH` and just below half the sampling rate.
    Each is multiplied by the block's seconds of data, so that those of many blocks can be added."""
    seconds = samples.reshape(BLOCK, -1)
    seconds = seconds[seconds.any(axis=1)]
    if not len(seconds):
        return np.zeros(2)
    rate = seconds.shape[1]
    amplitudes = np.abs(np.fft.rfft(seconds * np.hanning(rate)))
    width = max(1, round(_COMPARED * rate))
    tops = (round(REACH * rate), rate // 2)
    return len(seconds) * np.array([np.median(amplitudes[:, top - width : top]) for top in tops])


def is_flat(levels: np.ndarray) -> bool:
    """By the `top_levels`. Only strain that was simulated at its own sampling rate is."""
    lower, upper = levels**2
    return bool(lower / _FLAT < upper < lower * _FLAT)
