"""How much of one signal shows in other templates."""

import numpy as np

from py5vec.scan.axes.orbit import sidebands_reach
from py5vec.scan.box import Templates, difference, how_many
from py5vec.searches.directed.setup import Setup
from py5vec.spectra.band import SIDEREAL_REACH

# The edges of gaps carry a signal's amplitude a distance d in Hz, falling as 1 / d. This many Hz
# over d is ten times what gaps at every hour would carry.
_LEAKAGE = 1e-4
_UNEVEN = 4  # times an interval's share of the weight: its most of a polarised signal's power
_ORBITAL_PHASES = 64  # at which two templates' orbits are compared, at each end of the data


def leaked(
    signal: Templates, templates: Templates, setup: Setup, weights: np.ndarray, reach: float = 0.0
) -> np.ndarray:
    """The most of its amplitude that a `signal` can put into each of the `templates`. The data
    have those shares of their `weights` in some intervals of equal length. The signal may stray
    from its template by a `reach` in Hz."""
    length, apart = setup.segments.length, difference(templates, signal)
    overlapping = 2 * SIDEREAL_REACH + 2 / length  # the Hz within which their peaks overlap
    margins = np.full(how_many(templates), reach + overlapping + 2 * setup.wandering)
    in_one_sideband = 1.0
    if setup.orbit_ranges:
        # In a wrong orbit the signal's frequency swings to and fro, which shares its power among n
        # sidebands, or n Fourier bins of a segment. None of those gets more than 1 / √n of it.
        period, _ = setup.orbit_ranges["period"]
        steady, swing = _doppler_shifts(signal, templates, period, setup)
        apart["frequency"] += steady
        margins += sidebands_reach(swing, period)
        in_one_sideband = np.maximum(1, swing * min(length, period)) ** (-1 / 4)

    # Two tracks that cross share only the intervals in which they are close.
    distance = _closest_approach(apart, setup, len(weights)) - margins[:, None]
    power = (_LEAKAGE / np.maximum(distance, _LEAKAGE)) ** 2
    over_time = np.minimum(_UNEVEN * power @ weights, power.max(axis=1))
    return np.asarray(in_one_sideband * np.sqrt(over_time))


def _closest_approach(differences: Templates, setup: Setup, intervals: int) -> np.ndarray:
    """The least Hz between pairs of spins, in each interval of the data. It is 0 if they cross."""
    times = np.linspace(setup.start, setup.end, intervals + 1) - setup.reference_gps
    apart = setup.scan.carried(differences, times[:, None])["frequency"].T
    at_start, at_end = apart[:, :-1], apart[:, 1:]
    return np.where(at_start * at_end > 0, np.minimum(abs(at_start), abs(at_end)), 0.0)


def _doppler_shifts(
    signal: Templates, templates: Templates, period: float, setup: Setup
) -> tuple[np.ndarray, np.ndarray]:
    """The Hz by which each template's orbital Doppler shift exceeds the signal's on average, and
    the most by which it swings about that. The first is large in a small part of a long orbit."""
    span = setup.segments.span
    one_turn = np.linspace(0, min(period, span), _ORBITAL_PHASES)
    times = np.append(one_turn, span - one_turn)
    of_signal, of_each = (
        setup.scan.receding(one, times, setup.start) for one in (signal, templates)
    )
    shifts = signal["frequency"] * (of_signal - of_each)  # a star that recedes is lower
    highest, lowest = shifts.max(axis=1), shifts.min(axis=1)
    return (highest + lowest) / 2, (highest - lowest) / 2
