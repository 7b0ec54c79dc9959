"""From one sideband of a signal in a wrong orbit, to the signal itself.

An error in an orbit's size, its node or its eccentricity shares a signal's power among frequencies
that are 1 / P apart. The loudest of them is a peak of its own, from which the true one does not lie
uphill. But all such errors repeat with the orbit. So the data are folded on it, and are then few
enough for every mixture of them to be tried.
"""

import math
from functools import cache

import numpy as np

from py5vec.candidates.freedoms import is_clear_gain
from py5vec.candidates.track_blocks import TrackBlocks, by_segment
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import ECCENTRICITY_TERMS, FREQUENCY, ORBIT_TERMS

_ASINI, _NODE = ORBIT_TERMS[1:3]
# The greatest swings in phase, once and twice in an orbit. The templates are a radian apart in
# each, so the nearest keeps some 85% of 2F.
_ONCE, _TWICE = 8, 5
_SIDEBANDS = 10  # on each side
_BINS = 64  # of orbital phase
_MOST_TURNS = 2000  # of an orbit in the data, and
_MOST_SEGMENTS = 4  # into which those are cut, which bound the cost
_BY_CHANCE = 16  # terms, whose freeing gains about as much from noise as so many templates do


def sidebands_centre(model: PhaseModel, start: np.ndarray, segments: int) -> np.ndarray:
    """The offsets of a clearly louder template in so many `segments`, or else the `start`."""
    orbit = model.orbit_at(start)
    assert orbit
    swing = math.tau * model.spin[0] * orbit.asini  # the radians that the whole orbit makes
    turns = model.band.span / orbit.period
    if swing < 4 * _ONCE or not 2 < turns < _MOST_TURNS:  # the errors would not simply repeat
        return start
    # What moves a template by a sideband, or by a radian of swing.
    units = {FREQUENCY: 1 / orbit.period, _ASINI: orbit.asini / swing}
    units |= {_NODE: 1 / (swing * orbit.angular_frequency)}
    units |= dict.fromkeys(ECCENTRICITY_TERMS, 2 / swing)
    one_step = Box.about(model.terms, start, np.array([units.get(one, 0) for one in model.terms]))

    segments = min(segments, _MOST_SEGMENTS)
    whole = Box.about(model.terms, start, _TWICE * one_step.half_widths)
    folded = _folded(
        TrackBlocks.of(model, whole, segments=segments), one_step, orbit.period, segments
    )
    two_f = folded.scan(_templates())
    best = int(np.argmax(two_f))
    if not is_clear_gain(float(two_f[best]), folded.two_f.value, _BY_CHANCE):
        return start
    return np.asarray(start + one_step.axes @ _templates()[best])


def _folded(blocks: TrackBlocks, one_step: Box, period: float, segments: int) -> Nearby:
    """Its blocks are bins of orbital phase, and its offsets count the steps of a box."""
    turns = by_segment(blocks.when.u / period % 1, segments)
    rows = by_segment(np.tensordot(one_step.axes.T, blocks.rows, 1), segments)
    rows[0] = math.tau * turns  # a sideband's phase, less its whole cycles
    bins = ((turns * _BINS).astype(int) + _BINS * np.arange(segments)[:, None]).ravel()

    def sums(values: np.ndarray) -> np.ndarray:
        total = np.zeros((len(values), segments * _BINS), values.dtype)
        np.add.at(total.T, bins, values.reshape(len(values), -1).T)
        return total.reshape(len(values), segments, _BINS)

    mean_rows = sums(rows) / np.maximum(1, sums(np.ones((1, *turns.shape))))
    M = by_segment(blocks.M, segments).sum(axis=-1)
    no_metric = np.zeros((len(rows), len(rows)))
    return Nearby(
        np.zeros(len(rows)), sums(by_segment(blocks.y, segments)), mean_rows, M, no_metric
    )


@cache
def _templates() -> np.ndarray:
    """In steps. A sideband that is further out than the swings reach has no power."""
    ranges = (np.arange(-most, most + 1) for most in (_SIDEBANDS, _ONCE, _ONCE, _TWICE, _TWICE))
    grid = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, 5)
    sideband, size, node, e_cos, e_sin = grid.T
    once, twice = np.hypot(size, node), np.hypot(e_cos, e_sin)
    return grid[(once <= _ONCE) & (twice <= _TWICE) & (np.abs(sideband) <= once + 2 * twice)]
