"""Errors in the detectors' calibration of amplitude. Those of phase are terms of the `freedoms`."""

from dataclasses import replace

import numpy as np

from py5vec.candidates.fit import CoherentFit
from py5vec.candidates.freedoms import is_clear_gain
from py5vec.inference.two_f import as_matrices, inverse, two_f
from py5vec.spectra.band import Band

_GREATEST = 1.15  # gain of a detector, over the mean. Each may be 10% out
_ROUNDS = 4  # of fitting the signal and then the gains, which hardly depend on each other


def recalibrated(fit: CoherentFit) -> Band | None:
    """With each detector's gain allowed for, if they clearly differ. Their mean gain is unknown."""
    track = fit.track
    if len(track.detectors) < 2:
        return None
    # A fit's track has one group of runs, and one stretch.
    sums = [track.of_detector(name).sums_by_group()[0] for name in track.detectors]
    y = np.array([own_y[:, 0] for own_y, _ in sums])
    M = np.array([own_M[:, 0] for _, own_M in sums])
    if not np.all(M[:, 0] > 0):
        return None

    gains = np.ones(len(y))
    for _ in range(_ROUNDS):
        amplitudes = inverse(as_matrices(gains**2 @ M)) @ (gains @ y)
        powers = (as_matrices(M.T) @ amplitudes @ amplitudes.conj()).real
        gains = np.abs(y @ amplitudes.conj()) / powers
        gains = np.clip(gains / gains.mean(), 1 / _GREATEST, _GREATEST)
    before, after = float(two_f(y.sum(0), M.sum(0))), float(two_f(gains @ y, gains**2 @ M))
    if not is_clear_gain(after, before, len(gains) - 1):
        return None

    band, spectra = fit.model.band, []
    for one in band.spectra:
        gain = float(gains[track.detectors.index(one.vector.detector)])
        spectra.append(replace(one, values=one.values * gain, scales=one.scales * gain**2))
    return replace(band, spectra=tuple(spectra))
