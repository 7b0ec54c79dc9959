"""Following an outlier out of the range that was searched.

The range is a guess. A signal just outside it leaves a distorted peak inside, at the edge or on a
sidereal sideband, and that peak fails the vetoes. So the true peak is looked for first.
"""

import numpy as np
from scipy import fft

from py5vec.inference.two_f import two_f_of_whitened, whitened
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.candidate import Candidate, refine
from py5vec.spectra.offsets import Grid
from py5vec.spectra.terms import SPIN_DOWN, Box

_SIDEBANDS = 2e-4  # Hz: gaps of a few hours throw a signal's sidebands this far
# Steps of spin-down to try. A peak's wings fall slowly, so far ones need only be coarse.
_SPIN_DOWNS = np.union1d(np.arange(-16, 17), np.arange(-512, 513, 16))
_MOST_SCANS, _MOST_CLIMBS = 6, 20  # either ends much sooner on a real peak
# Freeing three terms gains a signal within the range less than this, 999 times in 1,000.
_CLEAR_GAIN = 16.0
_CLEAR_SHARE = 0.02  # of 2F: more than the approximations of a slice can add to a very loud one
_HAIR = 1e-3  # steps, by which a refined peak may miss the edge that stopped it
_ROOM = 2  # steps round a peak outside the range, which hold its posterior


def is_at_edge(candidate: Candidate, grid: Grid) -> bool:
    """At or beyond the edge of a term that the grid has several templates in."""
    beyond = (np.abs(candidate.offsets) - grid.widths) / grid.steps
    return bool(np.any((beyond > -_HAIR) & (np.array(grid.counts) > 0)))


def followed_out(start: Candidate, grid: Grid, G: np.ndarray) -> Candidate | None:
    """The peak outside the range that `start` leads to, if there is one. G is the metric."""
    is_searched = np.array(grid.counts) > 0
    near = _climb(start, _opened(grid.box, is_searched), G) if is_at_edge(start, grid) else start
    far = near
    for _ in range(_MOST_SCANS):
        found = _climb(_loudest_outside(far, grid), _opened(grid.box, np.full(3, True)), G)
        if found.two_f < far.two_f + max(_CLEAR_GAIN, _CLEAR_SHARE * far.two_f):
            break
        far = found
    if far is not near and _needs_wider_range(far, grid, G):
        return far
    return near if is_at_edge(near, grid) else None


def box_round(peak: Candidate, grid: Grid) -> Box:
    """The range searched, widened to hold a peak outside it."""
    is_outside = np.abs(peak.offsets) > np.subtract(grid.widths, _HAIR * grid.steps)
    room = _ROOM * grid.steps * (is_outside & (peak.offsets != 0))
    return grid.box.including(peak.offsets - room, peak.offsets + room)


def _opened(box: Box, is_open: np.ndarray) -> Box:
    return box.including(np.where(is_open, -np.inf, 0), np.where(is_open, np.inf, 0))


def _needs_wider_range(peak: Candidate, grid: Grid, G: np.ndarray) -> bool:
    """A climb can also end on another signal within the range, which is an outlier of its own."""
    inside = Candidate(peak.band, np.clip(peak.offsets, grid.box.low, grid.box.high))
    return is_at_edge(peak, grid) or refine(inside, grid.box, G)[1] < peak.two_f - _CLEAR_GAIN


def _held(band: Band) -> float:
    """The greatest offset in Hz at which the data hold all five sidereal lines."""
    return band.reach - SIDEREAL_REACH


def _climb(start: Candidate, box: Box, G: np.ndarray) -> Candidate:
    """Refine again and again, since each refinement moves only a step or so."""
    best = start
    for _ in range(_MOST_CLIMBS):
        moved, _ = refine(best, box, G)
        if np.max(np.abs(moved.frequency_range)) > _held(start.band):
            break
        has_stopped = np.all(np.abs(moved.offsets - best.offsets) < box.steps / 2)
        best = moved
        if has_stopped:
            break
    return best


def _loudest_outside(start: Candidate, grid: Grid) -> Candidate:
    """Of the templates round `start` that the data hold, and that the grid did not have."""
    band = start.band
    spin_downs = _SPIN_DOWNS * grid.steps[1]
    spin_downs = spin_downs[np.abs(start.offsets[1] + spin_downs) * band.span / 2 < _held(band)]
    if not len(spin_downs):
        return start
    drift = np.abs(spin_downs).max() * band.span / 2
    u, streams = start.streams_within(_SIDEBANDS + 2 * drift)
    streams = whitened(streams, start.M).astype(np.complex64)
    moves = fft.fftfreq(2 * len(u), u[1] - u[0])
    frequencies = np.abs(start.offsets[0] + moves)
    best, best_two_f = start, 0.0
    for move in spin_downs:
        spin_down = abs(start.offsets[1] + move)
        is_near = np.abs(moves) < _SIDEBANDS + drift
        is_held = frequencies + spin_down * band.span / 2 < _held(band)
        is_outside = (frequencies > grid.widths[0]) | (spin_down > grid.widths[1])
        turn = np.exp(-1j * move * SPIN_DOWN.phase(u)).astype(np.complex64)
        two_f = two_f_of_whitened(fft.fft(streams * turn, len(moves)))
        two_f *= is_near & is_held & is_outside
        k = int(np.argmax(two_f))
        if two_f[k] > best_two_f:
            best, best_two_f = Candidate(band, start.offsets + [moves[k], move, 0]), two_f[k]
    return best
