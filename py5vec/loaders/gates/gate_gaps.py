"""Gates as gaps in a band of strain, whose samples may each last longer than a gate.

A gate of several seconds becomes a gap. A shorter one only dims the samples round it, and to drop
them would lose far more than the gate took. So they are raised by the share that is missing. That
is what the heterodyne does at any gap: a signal keeps its amplitude, and the noise is a little
higher, which the weights then measure.
"""

import math
from dataclasses import replace

import numpy as np

from py5vec.model import intervals
from py5vec.model.series import BandSeries

_GAP_SECONDS = 8.0  # a time is a gap if, over about this long, under half of the strain is left
# The gain changes over about this long. That is short beside the minute of a heterodyned sample.
# It is long enough to spread a signal by less than the margin of its band, wherever in it it lies.
GAIN_SECONDS = 24.0
_REFINEMENTS = 4  # of the gain, each of which leaves about a third of the last one's error
_FINE_STEP = 0.5  # seconds, which resolve the ringing of the narrowest band
_LEAST_SHARE = 0.25  # bounds the gain of a lone sample between two gaps


def with_gates_as_gaps(
    series: BandSeries, gates: np.ndarray, kept: np.ndarray = intervals.NOTHING
) -> BandSeries:
    """`gates` are GPS intervals in which the strain was zero before its band was cut. The intervals
    `kept` are made no gaps, however little is left of them."""
    if not len(gates) or series.gaps.all():
        return series
    left = _share_left(series, gates)
    has_enough_left = smoothed(left, _GAP_SECONDS / series.dt) >= 0.5
    is_kept = ~series.gaps & (has_enough_left | intervals.contains(kept, series.times))
    gain = gain_for(left, is_kept, series.dt)
    return replace(series, data=series.data * gain, gaps=~is_kept)


def gain_for(left: np.ndarray, is_kept: np.ndarray, dt: float) -> np.ndarray:
    """The smooth factor that restores a signal of which the share `left` is in each sample."""
    width = GAIN_SECONDS / dt
    wanted = smoothed(1.0 * is_kept, width)[is_kept]
    gain = 1.0 * is_kept
    for _ in range(_REFINEMENTS):
        gain[is_kept] *= wanted / smoothed(gain * left, width)[is_kept].clip(_LEAST_SHARE * wanted)
    return gain.clip(max=1 / _LEAST_SHARE)


def _share_left(series: BandSeries, gates: np.ndarray) -> np.ndarray:
    """Of the amplitude of a signal in the middle of the band, at each sample."""
    from scipy import fft

    per_sample = math.ceil(series.dt / _FINE_STEP)
    step, count = series.dt / per_sample, per_sample * len(series.data)
    bounds = step * (np.arange(count + 1) - 0.5)
    gated_by_end = np.cumsum(gates[:, 1] - gates[:, 0])
    gated_by_start = np.concatenate([[0], gated_by_end[:-1]])
    so_far = np.column_stack([gated_by_start, gated_by_end]).ravel()
    gated = np.diff(np.interp(bounds, gates.ravel() - series.start, so_far)) / step

    padded = fft.next_fast_len(count, real=True)
    spectrum = fft.rfft(gated, padded)
    spectrum[fft.rfftfreq(padded, step) > (series.band[1] - series.band[0]) / 2] = 0
    return 1 - fft.irfft(spectrum, padded)[:count:per_sample]


def smoothed(values: np.ndarray, width: float) -> np.ndarray:
    """Three running means of about `width` samples, which together are nearly a Gaussian."""
    from scipy.ndimage import uniform_filter1d

    odd_width = 2 * round(width / 2) + 1
    for _ in range(3):
        values = uniform_filter1d(values, odd_width, mode="nearest")
    return values
