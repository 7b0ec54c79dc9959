"""Whether a candidate is only a sideband of a signal that lies outside what was searched.

A sideband keeps its phase as the signal does, so it can pass every veto with the wrong parameters.
What gives it away is the power at other frequencies along the same track.
"""

import math

import numpy as np

from py5vec.model.times import SIDEREAL_DAY
from py5vec.spectra.band import SIDEREAL_REACH
from py5vec.spectra.track import Track

# Near a pole of the sky, a signal has almost the same 2F in one of its sidereal sidebands. Noise
# then makes that the louder by less than this 2F, or this share of a loud signal's.
_CLEARLY_LOUDER, _CLEAR_SHARE = 20.0, 0.02
_SIDEREAL_SHIFTS = 4  # at most, between two templates whose five lines overlap
# So many orbital sidebands on each side of the loudest one hold at least as much power as it does.
# In the right orbit they hold only what the gaps leak, which is under a fifth of that.
_COMPANIONS = 8
_COMPANIONS_SHARE = 0.5
_SIGMAS = 3  # of the noise in those sidebands
_PEAK_BINS = 2  # Fourier bins, over which a peak is wide


def sidereal_gain(track: Track) -> float:
    """The most 2F that it gains by moving a few cycles per sidereal day. It is usually far below 0,
    but one detector can barely tell some polarisations from their sidebands."""
    return loudest_sidereal_sideband(track)[1] - track.fit().total.value


def loudest_sidereal_sideband(track: Track) -> tuple[float, float]:
    """The Hz from the track to it, and its 2F."""
    shifts = np.arange(1, _SIDEREAL_SHIFTS + 1) / SIDEREAL_DAY
    found = [(float(hz), track.shifted(hz).fit().total.value) for hz in (*shifts, *-shifts)]
    return max(found, key=lambda pair: pair[1])


def is_sidereal(gain: float, two_f: float) -> bool:
    """Whether a peak with that `sidereal_gain` is clearly not the signal's own."""
    return gain > max(_CLEARLY_LOUDER, _CLEAR_SHARE * two_f)


def is_orbital(track: Track, period: float, coherence: float) -> bool:
    """Whether it has companions at whole cycles per orbit, as a signal has in a wrong orbit.

    Both the orbit's `period` and the track's `coherence` time are in seconds.
    """
    own_width = 2 * SIDEREAL_REACH + _PEAK_BINS / coherence
    shifts = (math.ceil(own_width * period) + np.arange(_COMPANIONS)) / period
    shifts = shifts[shifts < min(run.half_width for run in track.runs)]
    companions = [track.shifted(hz).fit().total for hz in (*shifts, *-shifts)]
    power = sum(one.value - one.dof for one in companions)
    noise = math.sqrt(2 * sum(one.dof for one in companions))
    return power > _COMPANIONS_SHARE * track.fit().total.excess + _SIGMAS * noise
