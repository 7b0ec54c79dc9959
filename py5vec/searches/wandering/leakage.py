"""Take a path out of a map of 2F, so that the next path can be looked for.

A loud wave fills more of the map than its path. It leaks beside its peak, in the shape of the
power spectrum of the data's gaps and weights. If that were left, one wave would give many paths.
"""

import math
from functools import cached_property

import numpy as np

from py5vec.inference.two_f import trace_of
from py5vec.searches.wandering.stretches import PartOfStretch, Stretches
from py5vec.spectra.prepare import MINUTE

NOISE_MEAN = 4.0  # of 2F
_SAFETY = 2.0  # the peak understates a wave that falls between columns, or drifts in a stretch


class Leakage:
    """For each row, the share of a wave's 2F that may show 0, 1, 2... columns away from it."""

    def __init__(self, stretches: Stretches) -> None:
        self._stretches = stretches

    @cached_property
    def _shares(self) -> dict[int, np.ndarray]:
        by_row: dict[int, np.ndarray] = {}
        for piece in self._stretches.pieces:
            shares = _leaked_shares(piece, self._stretches)
            by_row[piece.row] = np.maximum(shares, by_row.get(piece.row, 0))
        return by_row

    def take_out(self, two_f: np.ndarray, path: np.ndarray) -> None:
        """Change `two_f` in place. The path's peak is set to the mean of noise, and its leakage
        is scaled down to that. Another wave within the leakage still shows, if it is the louder."""
        smears = smear(path)
        for row, shares in self._shares.items():
            first = max(0, path[row] - len(shares) + 1)
            values = two_f[row, first : path[row] + len(shares)]
            distances = np.abs(first + np.arange(len(values)) - path[row])
            on_peak = distances <= self._stretches.peak_width + smears[row]
            bins_crossed = max(1, smears[row] / 2)
            power = max(0, values[on_peak].max() - NOISE_MEAN) * bins_crossed
            leaked = _SAFETY * power * shares[np.maximum(distances - smears[row], 0)]
            values /= 1 + leaked / NOISE_MEAN
            values[on_peak] = NOISE_MEAN


def smear(path: np.ndarray) -> np.ndarray:
    """The columns that a wave on this path may cross in each row: its move there, or from there."""
    moves = np.abs(np.diff(path, prepend=path[0], append=path[-1]))
    return np.maximum(moves[:-1], moves[1:])


def _leaked_shares(piece: PartOfStretch, stretches: Stretches) -> np.ndarray:
    """The power spectrum of a piece's weights, which is 1 at no offset. The worst detector's is
    taken, for a line may be in one alone, and its highest value across the width of a peak."""
    from scipy.ndimage import maximum_filter1d

    minutes = math.ceil(stretches.length / MINUTE)
    edges = np.linspace(piece.edges[0], piece.edges[1], minutes + 1)
    shares = np.zeros(minutes + 1)
    for spectrum in piece.band.spectra:
        weights = trace_of(spectrum.blocks_of_M(edges))
        if weights.any():
            power = np.abs(np.fft.rfft(weights, 2 * minutes)) ** 2
            shares = np.maximum(shares, power / power[0])
    return maximum_filter1d(shares, stretches.peak_width + 1)
