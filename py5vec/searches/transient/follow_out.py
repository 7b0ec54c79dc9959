"""Following a significant transient beyond the ranges that were searched.

The ranges of start, duration and offsets, and the window's shape, are guesses. A signal outside
them is still seen in part, but with the wrong amplitude and duration, and it fails the vetoes. So
the search climbs from the loudest window, free of the ranges, for as long as 2F rises.
"""

import numpy as np

from py5vec.inference import diagnostics
from py5vec.inference.two_f import as_matrices, inverse, two_f
from py5vec.searches.transient.sources import FittedWindows, TransientData
from py5vec.searches.transient.windows import SHAPES, SHORTEST, TransientWindow, Windows, in_phase

# One step of the climb tries starts within a duration of the window's own, and these multiples of
# its duration. They reach any part of the window that is not tiny, and a signal that overlaps it.
_SHORTER = 1 / 8
_LONGER = 4
_MOST_STEPS = 12  # so many reach from an hour to years, with some to spare for the offsets
_LEAST_RISE = 1.0  # in 2F. Less is within the errors of the fit, and ends the climb

# A signal within the ranges also gains from the freedom, by fitting some noise: more than this
# once in some hundreds of signals.
_CHANCE_GAIN = 14.0
_GRID_GAIN = 0.01  # and this share of its 2F, from a grid of windows that happens to suit it better

# The amplitude is compared with the window's in these parts, whose edges are in units of the
# window's length. The first and the last part lie outside it.
_PARTS = np.array([-2, 0, 1, 2, 3, 4, 5, 6, 8]) / 6
_TIME_CONSTANTS = 3  # an exponential window's length here, which holds all but 0.25% of its power
_MISFIT = 1e-3  # the p-value below which a transient has another shape


def follow_out(searched: FittedWindows) -> FittedWindows | None:
    """The best fit beyond the ranges that were searched. None if it is not clearly better."""
    followed = _climb(searched)
    within = max(searched.map.peak, _two_f_within(followed, searched.map.windows))
    if followed.map.peak - within < _CHANCE_GAIN + _GRID_GAIN * within:
        return None
    # The posterior needs a map that has the transient in its middle.
    window = followed.map.loudest
    centred = FittedWindows.of(followed.source, _around(window, window.shape, followed.source))
    return centred.reweighed()


def _climb(best: FittedWindows) -> FittedWindows:
    """The offsets and the window are improved in turn."""
    for _ in range(_MOST_STEPS):
        window = best.map.loudest
        source = best.source.at_nearby_peak(window)
        fits = [FittedWindows.of(source, _around(window, shape, source)) for shape in SHAPES]
        step = max(fits, key=lambda fit: fit.map.peak)
        if step.map.peak < best.map.peak + _LEAST_RISE:
            break
        best = step
    return best


def _around(window: TransientWindow, shape: str, source: TransientData) -> Windows:
    """The windows of one step, as far as the data allow."""
    duration = min(window.duration, max(SHORTEST, source.end - source.start))
    first = max(window.start - duration, source.start)
    last = max(first, min(window.start + duration, source.end))
    shortest = max(SHORTEST, _SHORTER * duration)
    return Windows(first, last, shortest, _LONGER * duration, shape, source.end)


def _two_f_within(followed: FittedWindows, ranges: Windows) -> float:
    """The 2F that is left when the followed transient is brought back within the ranges.
    It is summed in the same blocks, so that a finer grid alone gains nothing."""
    grid = followed.map.windows
    window = ranges.nearest(followed.map.loudest)
    source = followed.source.within_range(window)
    blocks = in_phase(source.blocks(grid.edges), grid.envelope(window))
    return float(two_f(*grid.terms(blocks, window)))


def has_another_shape(fit: FittedWindows) -> bool:
    """Whether the signal rises and falls otherwise than its best window does.

    The best signal is subtracted. What is left of that same signal in each part of the window, and
    just outside it, should be noise: one degree of freedom for each part.
    """
    window, block = fit.map.loudest, fit.map.windows.block
    length = window.end(_TIME_CONSTANTS) - window.start
    first, last = np.ceil(_PARTS[[0, -1]] * length / block)
    edges = window.start + block * np.arange(first, last + 1)
    middles = edges[:-1] + block / 2
    g = window.amplitude(middles)
    blocks = in_phase(fit.source.blocks(edges), g)

    amplitudes = inverse(as_matrices(blocks.M @ g**2)) @ (blocks.y @ g)
    overlap = (amplitudes.conj() @ blocks.y).real
    power = (as_matrices(blocks.M) @ amplitudes @ amplitudes.conj()).real  # of each block, if g = 1
    part = np.searchsorted(window.start + length * _PARTS[1:-1], middles)
    left_in_parts = np.bincount(part, overlap - g * power)
    power_in_parts = np.bincount(part, power)
    has_data = power_in_parts > 0
    chi2 = float(np.sum(2 * left_in_parts[has_data] ** 2 / power_in_parts[has_data]))

    # A true edge may lie anywhere within its block.
    one_block = float(np.max(g**2 * power) / (g**2 @ power))
    p_value = diagnostics.excess_p_value(chi2, int(has_data.sum()), fit.map.peak, one_block)
    return p_value is not None and p_value < _MISFIT
