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
    sums = [[run.sums(track.edges) for run in track.of_detector(d).runs] for d in track.detectors]
    y = np.array([sum(one.y[:, 0] for one in own) for own in sums])
    M = np.array([sum(one.M[:, 0] for one in own) for own in sums])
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
