"""The power against time in one band of short Fourier transforms, in which gates are dips.

A band of W Hz blurs time by about 1 / W seconds, which is called its resolution.
"""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.loaders.sft import windows
from py5vec.loaders.sft.windows import SftWindow

SAMPLES_PER_RESOLUTION = 2
GLITCH = 3.0  # times the median amplitude. A louder sample counts as if it were this loud
# Between these quantiles, which gates hardly move, the power of noise changes by a factor of 2.7.
# That of two lines that beat down to nothing changes by 2.5.
_STEADY_QUANTILES, _STEADY_RATIO = np.array([0.4, 0.75]), 1.6
_COLOUR_PARTS = 16  # of a band, through whose levels a smooth curve is drawn
_LEAST_BINS_FOR_COLOUR = 2048  # in fewer, the curve would follow the noise
_MEDIAN_OF = 512  # values at least, which give a median to 6%
MEDIAN_OVER_MEAN = math.log(2)  # of the power of Gaussian noise


@dataclass(frozen=True, eq=False)
class Batch:
    """Transforms that are near in time, with a row of the same bins for each."""

    starts: np.ndarray
    spectra: np.ndarray
    windows: list[SftWindow]


@dataclass(frozen=True, eq=False)
class PowerInTime:
    """A batch's `power`, with a row of even times for each transform.

    It is NaN where the window is too low to undo. For each transform, `noise` is the power that
    the band would have without its lines, and `line_share` the share of its power that they hold.
    `steady` is its usual power if one line, or a loud signal, keeps that nearly constant; else 0.
    """

    power: np.ndarray
    noise: np.ndarray
    line_share: np.ndarray
    steady: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "PowerInTime":
        from scipy import fft

        # The square of a strain is too small for single precision.
        spectra = batch.spectra / np.abs(batch.spectra).max()
        spectra /= _colour(spectra)
        over_frequency = np.median(np.abs(thinned(spectra)) ** 2, axis=1) / MEDIAN_OVER_MEAN
        bins = spectra.shape[1]
        # A band with soft edges rings for a far shorter time.
        soft = np.hanning(bins).astype(np.float32)
        soft /= np.linalg.norm(soft)
        count = fft.next_fast_len(SAMPLES_PER_RESOLUTION * bins)
        spectra *= soft
        power = np.abs(fft.ifft(spectra, count, norm="forward"))
        power **= 2
        total = power.mean(axis=1)
        for row, window in zip(power, batch.windows, strict=True):
            row *= windows.power_restorer(window, count)

        # Lines raise the median over time, and glitches the median over frequency.
        some_times = thinned(power)
        over_time = np.median(some_times[np.isfinite(some_times)]) / MEDIAN_OVER_MEAN
        line_share = np.clip(1 - over_frequency / np.maximum(total, np.finfo("f4").tiny), 0, 1)
        return cls(power, np.minimum(over_frequency, over_time), line_share, _steady(some_times))


def _steady(power: np.ndarray) -> np.ndarray:
    usable = np.isfinite(power).sum(axis=1, keepdims=True)
    ranks = (usable * _STEADY_QUANTILES).astype(int)
    lower, upper = np.take_along_axis(np.sort(power, axis=1), ranks, axis=1).T  # NaN is sorted last
    return np.where(upper < _STEADY_RATIO * lower, lower, 0)


def thinned(rows: np.ndarray) -> np.ndarray:
    """Enough of each row for a median."""
    return rows[:, :: max(1, rows.shape[1] // _MEDIAN_OF)]


def _colour(spectra: np.ndarray) -> np.ndarray:
    """The noise's amplitude against frequency. It must be smooth, or it would ring into a gate."""
    bins = spectra.shape[1]
    if bins < _LEAST_BINS_FOR_COLOUR:
        return np.ones(bins, np.float32)
    parts = np.array_split(spectra, _COLOUR_PARTS, axis=1)
    levels = np.array([np.median(np.abs(thinned(part))) for part in parts])
    if not levels.all():
        return np.ones(bins, np.float32)
    middles = (np.arange(_COLOUR_PARTS) + 0.5) / _COLOUR_PARTS
    cubic = np.polyfit(middles, np.log(levels / levels.max()), 3)
    return np.exp(np.polyval(cubic.astype(np.float32), np.linspace(0, 1, bins, dtype=np.float32)))
