"""How much of one signal can show in other templates."""

import numpy as np

from py5vec.scan.axes.orbit import sidebands_reach
from py5vec.scan.axes.sky import SPEED_OF_ROTATION, directions_of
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
    margins = _margins(signal, templates, setup, reach)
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
    times = np.linspace(setup.start, setup.end, len(weights) + 1)
    power = _power_at(_closest_approach(signal, apart, setup, times) - margins[:, None])
    over_time = np.minimum(_UNEVEN * power @ weights, power.max(axis=1))
    return np.asarray(in_one_sideband * np.sqrt(over_time))


def leaked_in_segments(
    signal: Templates, templates: Templates, setup: Setup, edges: np.ndarray, reach: float
) -> np.ndarray:
    """For a signal with no orbit: the most of its power that each of the `templates` can have,
    in each segment between those GPS `edges`."""
    distance = _closest_approach(signal, difference(templates, signal), setup, edges)
    return _power_at(distance - _margins(signal, templates, setup, reach)[:, None])


def _margins(signal: Templates, templates: Templates, setup: Setup, reach: float) -> np.ndarray:
    """The Hz between two tracks within which their peaks overlap."""
    overlapping = 2 * SIDEREAL_REACH + 2 / setup.segments.length
    margins = np.full(how_many(templates), reach + overlapping + 2 * setup.wandering)
    if setup.sky:  # from another place, the Earth's rotation swings the signal to and fro
        apart = np.linalg.norm(directions_of(templates) - directions_of(signal), axis=-1)
        margins += SPEED_OF_ROTATION * signal["frequency"] * apart
    return margins


def _power_at(distance: np.ndarray) -> np.ndarray:
    return np.asarray((_LEAKAGE / np.maximum(distance, _LEAKAGE)) ** 2)


def _closest_approach(
    signal: Templates, differences: Templates, setup: Setup, gps: np.ndarray
) -> np.ndarray:
    """The least Hz between a signal's track and others, in each interval between some GPS times.
    It is 0 where they cross."""
    apart = setup.scan.carried(differences, gps[:, None] - setup.reference_gps)["frequency"].T
    if setup.sky:
        others = {name: signal[name] + values for name, values in differences.items()}
        receding = [setup.scan.receding(one, gps, 0.0) for one in (signal, others)]
        apart = apart + signal["frequency"] * np.subtract(*receding)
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
    of_signal = setup.scan.receding(signal, times, setup.start)
    of_each = setup.scan.receding(templates, times, setup.start)
    shifts = signal["frequency"] * (of_signal - of_each)  # a star that recedes is lower
    highest, lowest = shifts.max(axis=1), shifts.min(axis=1)
    return (highest + lowest) / 2, (highest - lowest) / 2
