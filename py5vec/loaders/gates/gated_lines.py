"""Keeping a gate from spreading a loud line over the half hertz round it.

A line is steady, so its course through a short gate is known from the strain on each side, and is
put back. But the band will later be raised round the gate, to restore a signal's amplitude. So the
line is lowered by the same factor, and ends as it would have been without the gate. So does a loud
signal that is taken for a line.
"""

import math
from functools import cache

import numpy as np

from py5vec.loaders.gates.gate_gaps import GAIN_SECONDS, gain_for, smoothed
from py5vec.loaders.gates.gating import apply_gates, short_ones
from py5vec.loaders.long_transform import LongTransform
from py5vec.model import intervals

_SPREAD = 1  # Hz, beyond which a taper spreads nothing of a line
# Lines within `_SPREAD` of a band are fitted, with all that is spread of them. One more hertz on
# each side makes a soft edge, with which the jump at a gap rings for only so many seconds.
_MARGIN, _RINGING = 2 * _SPREAD + 1, 4
# Times the median amplitude of a bin. A gate every two minutes spreads so weak a line by 2% of the
# noise's power.
_LINE = 10.0
_MOST_FITS = 24  # for one band, which bounds the time. The loudest lines are fitted first
_LEAST_KNOWN = 0.1  # of the strain round a time, for a line's amplitude to be measured there


class GatedLines:
    """Of a block of strain, to which `gates` have been applied. They are in seconds from its start.
    `clearance` counts, for each of its seconds, the seconds to the nearest gap."""

    def __init__(self, gates: np.ndarray, clearance: np.ndarray) -> None:
        self._gates, self._seconds = gates, len(clearance)
        self._has_data, self._is_settled = clearance > 0, clearance > _RINGING
        # The transform joins the block's two ends, which makes a jump too.
        self._is_settled[:_RINGING] = self._is_settled[-_RINGING:] = False
        self._left = cache(self._share_left)  # many bands have the same rate

    def restored(self, spectrum: LongTransform, wanted: range) -> np.ndarray:
        """The `wanted` bins of the block's spectrum, with their lines put back."""
        from scipy import fft

        if not len(self._gates):
            return spectrum.bins(wanted)
        hertz = self._seconds  # bins
        first = max(0, wanted.start - _MARGIN * hertz)
        bins = spectrum.bins(range(first, wanted.stop + _MARGIN * hertz))
        own = slice(wanted.start - first, wanted.stop - first)
        unchanged = bins[own].copy()

        soft_edge = np.sin(np.pi / 2 * np.arange(hertz) / hertz) ** 2
        bins[:hertz] *= soft_edge
        bins[-hertz:] *= soft_edge[::-1]
        rate = math.ceil(len(bins) / hertz)
        strain = fft.ifft(bins, rate * hertz, norm="forward") * np.repeat(self._is_settled, rate)

        near = range(own.start - _SPREAD * hertz, own.stop + _SPREAD * hertz)
        lines = _ungated_lines(strain, self._left(rate), rate, near)
        if not lines.any():
            return unchanged
        return unchanged + fft.fft(lines * self._share_put_back(rate), norm="forward")[own]

    def _share_left(self, rate: int) -> np.ndarray:
        left = np.repeat(1.0 * self._is_settled, rate)
        apply_gates(left, rate, self._gates)
        return left

    def _share_put_back(self, rate: int) -> np.ndarray:
        short, left = short_ones(self._gates), np.ones(rate * self._seconds)
        apply_gates(left, rate, short)
        later_gain = gain_for(left, np.ones(len(left), bool), 1 / rate)
        share = (1 / later_gain - left) * np.repeat(self._has_data, rate)
        apply_gates(share, rate, intervals.subtract(self._gates, short))
        return share


def _ungated_lines(strain: np.ndarray, left: np.ndarray, rate: int, near: range) -> np.ndarray:
    """The sum of the lines in the bins `near`, as they were before the `strain` was multiplied by
    the share `left`. The loudest that remains is fitted and taken away, again and again."""
    from scipy import fft

    lines, width = np.zeros_like(strain), GAIN_SECONDS * rate
    for _ in range(_MOST_FITS):
        sizes = np.abs(fft.fft(strain))
        loudest = int(np.argmax(sizes))
        if sizes[loudest] <= _LINE * np.median(sizes[max(0, near.start) : near.stop]):
            break
        wave = np.exp(2j * np.pi * loudest * np.arange(len(strain)) / len(strain))
        line = wave * smoothed(strain / wave, width) / smoothed(left, width).clip(_LEAST_KNOWN)
        strain = strain - left * line
        if loudest in near:
            lines += line
    return lines
