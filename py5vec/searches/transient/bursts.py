"""Bursts of noise that are too brief for the weights to follow.

The weights follow the noise over four hours or more. A noisy quarter of an hour is nothing to a
search of months, but much to a window of two hours. So the noise that is simulated for the p-value
is made as loud as the real noise was, in each burst.
"""

from dataclasses import replace

import numpy as np

from py5vec.fivevectors.weights import Weighted
from py5vec.spectra.band import Band, Slice, Spectrum

_LENGTHS = (7, 15, 31, 63)  # independent samples in a burst: for minutes, up to an hour
# The chance that steady noise is taken for a burst at one sample. That inflates a few samples in a
# thousand, which leaves the p-values of steady noise as they are.
_FALSE_ALARM = 1e-4


def noisy_series(weighted: Weighted) -> Weighted:
    """With each weight w replaced by the variance that w x really had, which in steady noise is w.
    The M of these data is then the covariance of y."""
    power = weighted.weights * np.abs(weighted.residual) ** 2
    excess = _excess(power, weighted.series.noise_bandwidth)
    return replace(weighted, weights=weighted.weights * excess)


def noisy_band(band: Band) -> Band:
    """The same, for each of its spectra."""
    spectra = [
        replace(spectrum, weights=spectrum.weights * _excess_in_spectrum(band, spectrum))
        for spectrum in band.spectra
    ]
    return replace(band, spectra=tuple(spectra))


def _excess_in_spectrum(band: Band, spectrum: Spectrum) -> np.ndarray:
    """The spectrum is turned back into a series, at the rate of its weights."""
    step = float(np.median(np.diff(spectrum.u)))
    count = 2 * round(band.period / step / 2)
    (weighted_data,) = Slice(replace(band, spectra=(spectrum,)), 0, count).series
    nearest = np.round(spectrum.u * count / band.period).astype(int) + count // 2
    power = np.abs(weighted_data[nearest]) ** 2 / spectrum.weights
    return _excess(power, min(1.0, 2 * band.reach * step))


def _excess(power: np.ndarray, independent: float) -> np.ndarray:
    """The noise's power over its steady level: 1 outside bursts. `power` is each sample's, in any
    unit. Where neighbours are correlated, only the share `independent` of the samples counts.

    In steady noise the mean of n independent powers has a gamma distribution. A run of samples
    whose mean is far out in that is a burst. Short runs are tried first.
    """
    from scipy.ndimage import label, maximum_filter1d, uniform_filter1d
    from scipy.special import gammainccinv

    steady_mean = np.median(power) / np.log(2)  # the median is not moved by bursts
    excess = np.ones(len(power))
    for length in _LENGTHS:
        run = 2 * int(length / independent / 2) + 1  # odd, so that it has a middle
        unexplained = power / steady_mean / excess
        means = uniform_filter1d(unexplained, run, mode="constant", cval=1.0)
        threshold = gammainccinv(length, _FALSE_ALARM) / length
        in_a_burst = maximum_filter1d(means > threshold, run)
        bursts, _ = label(in_a_burst)  # each sample's burst, numbered from 1
        levels = np.bincount(bursts, unexplained) / np.maximum(np.bincount(bursts), 1)
        excess[in_a_burst] *= np.maximum(levels[bursts[in_a_burst]], 1)
    return excess
