"""Short bursts of noise, found in a band before it is narrowed.

A burst of two seconds stands far above the noise in a band of 0.3 Hz. Narrowed to a few mHz, it is
spread over minutes, and several an hour merge into what looks like louder noise.

A burst is judged against the total power round it. A loud signal or line is steady, so it raises
that power and is never taken for a burst.
"""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from py5vec.model import intervals
from py5vec.model.left_out import LeftOut
from py5vec.model.series import BandSeries

PEAK = 25.0  # a sample's power over the mean: Gaussian noise passes it once in 7e10
_FLANK = 10.0  # the same, for the samples beside a peak. A lower one loses more data than noise
_BLOCK_SECONDS = 1800  # far longer than a burst, and too short for the antenna pattern to change
_MEASURED = 256  # samples of a block at least, whose median power is then good to 9%

# For each series that is still in use, its gated copy, since many candidates may share it.
_found: WeakKeyDictionary[BandSeries, BandSeries | None] = WeakKeyDictionary()


def without_bursts(series: BandSeries) -> BandSeries:
    """With each burst as a gap, so that a signal loses those seconds but none of its amplitude."""
    if series not in _found:
        _found[series] = _gated(series)
    return _found[series] or series


def _gated(series: BandSeries) -> BandSeries | None:
    """None if it has no bursts."""
    is_burst = np.zeros(len(series.data), bool)
    is_burst[~series.gaps] = _in_bursts(np.abs(series.data)[~series.gaps], series.dt)
    if not is_burst.any():
        return None
    bursts = LeftOut(series.start + series.dt * intervals.runs(is_burst))
    return replace(series, gaps=series.gaps | is_burst, left_out=(*series.left_out, bursts))


def _in_bursts(amplitude: np.ndarray, dt: float) -> np.ndarray:
    """True for each sample that is a peak, or is joined to one by loud samples.

    Amplitudes are compared, because the square of a strain is too small for single precision.
    """
    is_burst = np.zeros(len(amplitude), bool)
    if len(amplitude) < _MEASURED:
        return is_burst
    usual = _usual_amplitude(amplitude, dt)
    is_peak = amplitude > math.sqrt(PEAK) * usual
    if not is_peak.any():
        return is_burst

    # A burst rings in a band with sharp edges. One more sample on each side bridges the dips.
    is_loud = amplitude > math.sqrt(_FLANK) * usual
    is_near_loud = np.convolve(is_loud, np.ones(3, bool), "same")
    runs = intervals.runs(is_near_loud)
    has_peak = np.logical_or.reduceat(is_peak, runs[:, 0])
    for first, end in runs[has_peak]:
        is_burst[first:end] = True
    return is_burst


def _usual_amplitude(amplitude: np.ndarray, dt: float) -> np.ndarray:
    """The rms round each sample, from the median of its block, which bursts hardly move.

    The largest of three neighbouring blocks is taken, so that the start of a louder stretch is not
    mistaken for a burst.
    """
    length = min(len(amplitude), max(_MEASURED, round(_BLOCK_SECONDS / dt)))
    step = length // _MEASURED  # a wide band has far more samples than a median needs
    whole_blocks = amplitude[: len(amplitude) // length * length].reshape(-1, length)
    medians = np.median(whole_blocks[:, ::step], axis=1)
    of_the_rest = np.median(amplitude[-length::step])

    padded = np.concatenate([medians[:1], medians, [of_the_rest, of_the_rest]])
    largest = np.max([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    rms = largest / math.sqrt(math.log(2))  # the power of Gaussian noise is exponential
    return np.repeat(rms, length)[: len(amplitude)]
