"""How much of one signal shows in other templates."""

import numpy as np

from py5vec.searches.directed.cells import Setup
from py5vec.searches.directed.ranges import OrbitRanges
from py5vec.searches.directed.tiling import sidebands_reach
from py5vec.spectra.band import SIDEREAL_REACH

# The edges of gaps carry a signal's amplitude a distance d in Hz, falling as 1 / d. This many Hz
# over d is ten times what gaps at every hour would carry.
_LEAKAGE = 1e-4
_UNEVEN = 4  # times an interval's share of the weight: its most of a polarised signal's power
_ORBITAL_PHASES = 64  # at which two templates' orbits are compared, at each end of the data


def leaked(
    signal: np.ndarray, templates: np.ndarray, setup: Setup, shares: np.ndarray, reach: float = 0.0
) -> np.ndarray:
    """The most of its amplitude that a `signal` can put into each of the `templates`. The data
    have those `shares` of their weight in some intervals of equal length. The signal may stray
    from its own template by a `reach` in Hz."""
    length, apart, swing = setup.tiling.length, templates - signal, np.zeros(len(templates))
    if setup.orbit:
        steady, swing = _doppler_shifts(signal, templates, setup.orbit, setup)
        apart[:, 0] += steady
    distance = _closest_approach(apart, setup, len(shares)) - reach
    distance -= 2 * SIDEREAL_REACH + 2 / length  # within which their peaks overlap
    distance -= 2 * setup.wandering  # within which their paths can meet
    in_one_sideband = np.ones(len(templates))
    if orbit := setup.orbit:
        # In a wrong orbit the signal's frequency swings to and fro, which shares its power among n
        # sidebands, or n Fourier bins of a segment. None of those gets more than 1 / √n of it.
        distance -= sidebands_reach(swing, orbit.period[0])[:, None]
        count = np.maximum(1, swing * min(length, orbit.period[0]))
        in_one_sideband = count ** (-1 / 4)

    # Two tracks that cross share only the intervals in which they are close.
    power = (_LEAKAGE / np.maximum(distance, _LEAKAGE)) ** 2
    over_time = np.minimum(_UNEVEN * power @ shares, power.max(axis=1))
    return np.asarray(in_one_sideband * np.sqrt(over_time))


def _closest_approach(differences: np.ndarray, setup: Setup, intervals: int) -> np.ndarray:
    """The least Hz between pairs of spins, in each interval of the data. It is 0 if they cross."""
    times = np.linspace(setup.start, setup.end, intervals + 1) - setup.reference_gps
    apart = differences[:, :3] @ np.array([np.ones(len(times)), times, times**2 / 2])
    at_start, at_end = apart[:, :-1], apart[:, 1:]
    return np.where(at_start * at_end > 0, np.minimum(abs(at_start), abs(at_end)), 0.0)


def _doppler_shifts(
    signal: np.ndarray, templates: np.ndarray, orbit: OrbitRanges, setup: Setup
) -> tuple[np.ndarray, np.ndarray]:
    """The Hz by which each template's orbital Doppler shift exceeds the signal's on average, and
    the most by which it swings about that. The first is large in a small part of a long orbit."""
    span = setup.end - setup.start
    one_turn = np.linspace(0, min(orbit.period[0], span), _ORBITAL_PHASES)
    times = np.append(one_turn, span - one_turn)

    def speeds(own: np.ndarray) -> np.ndarray:
        later, earlier = (orbit.light_times(own, times + half, setup.start) for half in (0.5, -0.5))
        return np.asarray(later - earlier)

    shifts = signal[0] * (speeds(signal) - speeds(templates))  # a star that recedes is lower
    highest, lowest = shifts.max(axis=1), shifts.min(axis=1)
    return (highest + lowest) / 2, (highest - lowest) / 2
