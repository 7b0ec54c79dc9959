"""Finding, in one band of short Fourier transforms, the times at which the strain was set to zero.

The band blurs time, so a gate is dark only in its middle, and only if it lasts for over four of the
band's resolutions. Its edges are lit by the strain beside it and by its own taper. One edge is lost
in the noise, but the mean of all edges tells how much amplitude they take.
"""

import math
from collections.abc import Iterable

import numpy as np

from py5vec.loaders.gates.power_in_time import GLITCH, MEDIAN_OVER_MEAN, Batch, PowerInTime, thinned
from py5vec.model import intervals

# A time is dark if its power, over this many samples, is under this share of the noise's.
_DARK_SAMPLES = 4
_DARK_POWER = 5e-3
# A loud line rings into a short gate, far above the noise. But a steady one never fades by chance,
# so this share of its power is dark too. That holds only for so many samples: in a longer dip the
# ringing would die away, and if the noise is still there, the line alone has stopped.
_DARK_BESIDE_LINE, _RINGING = 0.03, 14
_DARKEST_PART = 0.25  # of a longer dip, which must be dark beside the noise
# Gaussian noise is dark about once in 30,000 resolutions. This allows for noise that is not white.
_CHANCE_RATE = 1e-4
_CHANCE_PROBABILITY = 1e-6  # that noise gives more dark times than are put down to chance
_NEVER_BY_CHANCE = 10  # dark samples in a row
_NEIGHBOURS = np.arange(3, 21, 2)  # the samples on each side that give the noise beside a dark time
_FARTHEST_EDGE = 64.0  # seconds from a gate's dark middle, beyond any taper or blur
# The root of a blurred power exceeds the blurred amplitude. Beside a sharp edge, and in a band that
# is shaped as a Hann window, the excess adds up to this many resolutions.
_EXCESS_OF_BLUR = 0.41


def zeroed_times(batches: Iterable[Batch], length: float) -> np.ndarray:
    """The GPS intervals of gates with sharp edges that would take as much of a signal as the true
    ones do. The transforms last `length` seconds."""
    from scipy.special import pdtrik

    middles, edges = [intervals.NOTHING], _Edges()
    step = resolution = 0.0
    resolutions = 0
    for batch in batches:
        seen = PowerInTime.of(batch)
        step, resolution = length / seen.power.shape[1], length / batch.spectra.shape[1]
        resolutions += batch.spectra.size
        for row, runs in _dark_runs(seen).items():
            middles.append(batch.starts[row] + step * (runs - 0.5))
            edges.add(seen.power[row], runs, step, seen.line_share[row])
    dark = np.concatenate(middles)
    by_chance = pdtrik(1 - _CHANCE_PROBABILITY, _CHANCE_RATE * resolutions) + 1
    if len(dark) <= by_chance:
        dark = dark[dark[:, 1] - dark[:, 0] >= _NEVER_BY_CHANCE * step]
    if not len(dark):
        return intervals.NOTHING
    beyond = edges.seconds_lost(step, resolution)
    return intervals.merge(dark + [-beyond, beyond])


def _dark_runs(seen: PowerInTime) -> dict[int, np.ndarray]:
    """For each transform that has any, the intervals of its samples that are dark."""
    count = seen.power.shape[1] - _DARK_SAMPLES + 1
    summed = seen.power[:, :count].copy()
    for later in range(1, _DARK_SAMPLES):
        summed += seen.power[:, later : later + count]
    below_noise, below_line = _DARK_POWER * seen.noise, _DARK_BESIDE_LINE * seen.steady
    is_dark = summed < _DARK_SAMPLES * np.maximum(below_noise, below_line)[:, None]
    found = {}
    for row in np.flatnonzero(is_dark.any(axis=1)):
        firsts = intervals.runs(is_dark[row])
        darkest = np.fmin.reduceat(summed[row], firsts[:, 0]) / _DARK_SAMPLES
        runs = firsts + [0, _DARK_SAMPLES - 1]
        # Noise that is low for a while would be dark more often than chance allows.
        beside = _noise_beside(seen.power[row], runs)
        is_gate = darkest < _DARK_POWER * beside
        is_gate |= (darkest < below_line[row]) & (beside > seen.steady[row])
        under_noise = np.add.reduceat(summed[row] < _DARK_SAMPLES * below_noise[row], firsts[:, 0])
        is_long = runs[:, 1] - runs[:, 0] > _RINGING
        is_gate[is_long] = (under_noise > _DARKEST_PART * (firsts[:, 1] - firsts[:, 0]))[is_long]
        if is_gate.any():
            found[int(row)] = intervals.merge(runs[is_gate]).astype(int)
    return found


def _noise_beside(power: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The mean power that noise would have, to give the median on the quieter side of each run."""
    power = np.nan_to_num(power)
    before = np.median(power.take(runs[:, :1] - _NEIGHBOURS, mode="wrap"), axis=1)
    after = np.median(power.take(runs[:, 1:] + _NEIGHBOURS, mode="wrap"), axis=1)
    return np.minimum(before, after) / MEDIAN_OVER_MEAN


class _Edges:
    """`sums` has rows for 1, the amplitude and the power, each summed over the samples at each
    distance from the nearest dark one."""

    def __init__(self) -> None:
        self.number = 0
        self.line_share = 0.0  # summed over the edges
        self.sums = np.zeros((3, 1))

    def add(self, power: np.ndarray, runs: np.ndarray, step: float, line_share: float) -> None:
        farthest = math.ceil(_FARTHEST_EDGE / step)
        is_usable = np.isfinite(power)
        distance = np.minimum(_distances(runs, len(power)), farthest)[is_usable]
        amplitude = np.sqrt(power[is_usable])
        if not (distance > 0).any():
            return
        usual = np.median(thinned(amplitude[distance > 0][None]))
        if not usual:
            return
        amplitude = np.minimum(amplitude / usual, GLITCH)
        terms = (None, amplitude, amplitude**2)
        sums = np.array([np.bincount(distance, term, farthest + 1) for term in terms])
        self.sums = self.sums + sums
        self.number += runs.size
        self.line_share += runs.size * line_share

    def seconds_lost(self, step: float, resolution: float) -> float:
        """At each edge, beyond the dark middle."""
        if not self.number:
            return 0.0
        sums = self.sums
        from_here_on = np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]
        # An edge ends where the mean amplitude is no lower than it is farther out.
        has_risen = sums[1] * from_here_on[0] >= from_here_on[1] * sums[0]
        end = 1 + int(np.argmax(has_risen[1:]))
        if not from_here_on[0, end]:
            return 0.0
        ungated = from_here_on[1:, end] / from_here_on[0, end]
        lost = sums[0, 1:end].sum() - sums[1:, :end].sum(axis=1) / ungated
        of_amplitude, of_power = lost * step / self.number

        # The two differ by a taper's share and the blur's, which add as squares. Only noise has
        # the blur's: a line's amplitude is blurred without any excess.
        both = max(0.0, of_power - of_amplitude)
        of_taper = math.sqrt(max(0.0, both**2 - (_EXCESS_OF_BLUR * resolution) ** 2))
        noise_share = 1 - self.line_share / self.number
        return max(0.0, float(of_amplitude + noise_share * (both - of_taper)))


def _distances(runs: np.ndarray, count: int) -> np.ndarray:
    """From each sample to the nearest in any run. A transform's end adjoins its start."""
    index = np.arange(count)
    around = np.concatenate([runs[-1:] - count, runs, runs[:1] + count])
    following = np.searchsorted(around[:, 0], index, side="right")
    since_last = index - around[following - 1, 1] + 1
    to_next = around[following, 0] - index
    return np.maximum(0, np.minimum(since_last, to_next))
