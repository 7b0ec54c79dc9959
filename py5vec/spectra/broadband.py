"""Whether the weights follow the noise of the whole band, as time goes on.

The weights come from means over a minute, which hold only the middle of a wide band and any line
that leaks in. If such a line comes and goes, they fall at times when the rest of the band is as
quiet as ever. A coherent search only loses a little by that. But a sum over segments needs the 2F
of every segment to average 4, or its p-values and upper limits are wrong.
"""

import math

import numpy as np

from py5vec.model.series import CorrectedSeries
from py5vec.spectra.noise import cut_into_pieces

_PIECE_SECONDS = 7200  # shorter than any segment, and than the running mean that gives the weights
_LEAST_SAMPLES = 512  # of a piece, whose level is then good to 12%
_LEAST_DATA = 0.25  # the share of a piece that must have data, if its level is to be measured
_LEAST_PIECES = 4
# The median of n independent powers scatters by 1 / (ln 2 √n). Hann's window leaves one independent
# power in every two bins.
_SCATTER = math.sqrt(2) / math.log(2)
# The weights are left alone unless the level varies by both of these, beyond its own scatter.
_SIGMAS = 5  # standard errors
_LEAST_VARIATION = 0.15  # rms, which moves the mean of 2F by at most 2%


def excess_noise(
    series: CorrectedSeries, weights: np.ndarray, reach: float, times: np.ndarray
) -> np.ndarray:
    """At some `times`, the noise power within `reach` Hz, over what the samples' `weights` imply.

    Only its changes count, so it is typically 1. It is exactly 1 unless it clearly does change.
    """
    middles, ln_level, variance = _levels(series, weights, reach)
    if len(middles) < _LEAST_PIECES:
        return np.ones(len(times))
    variation = np.mean(ln_level**2 - variance)
    by_chance = _SIGMAS * math.sqrt(2 * np.sum(variance**2)) / len(variance)
    if variation < max(by_chance, _LEAST_VARIATION**2):
        return np.ones(len(times))
    return np.exp(np.interp(times, middles, ln_level))


def _levels(
    series: CorrectedSeries, weights: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each piece with enough data: its time, the logarithm of its level, and that one's
    variance. The level is a median over frequency, which no line moves."""
    length = 2 ** round(math.log2(max(_LEAST_SAMPLES, _PIECE_SECONDS / series.dt)))
    piece, place = cut_into_pieces(series, length)
    window = np.hanning(length)
    tapered = weights / weights.max() * window[place]  # in a unit that single precision can hold

    share = np.bincount(piece, (weights > 0) * window[place] ** 2) / np.sum(window**2)
    is_measured = share > _LEAST_DATA
    is_held = np.abs(np.fft.fftfreq(length, series.dt)) < reach
    if not (is_measured.any() and is_held.any()):
        return np.empty(0), np.empty(0), np.empty(0)
    implied = np.bincount(piece, tapered * window[place])[is_measured]
    middles = np.bincount(piece, series.times) / np.bincount(piece)

    table = np.zeros((len(share), length), np.complex64)
    table[piece, place] = tapered * series.data * math.sqrt(weights.max())
    power = np.abs(np.fft.fft(table[is_measured])[:, is_held]) ** 2 / implied[:, None]
    power /= np.median(power, axis=0)  # the shape of the spectrum, which would add to the scatter
    ln_level = np.log(np.median(power, axis=1))
    variance = _SCATTER**2 / (is_held.sum() * share[is_measured])
    return middles[is_measured], ln_level - np.median(ln_level), variance
