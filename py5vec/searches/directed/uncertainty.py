"""How far a signal may lie from its loudest template, in the middle of the data.

Each half-width is about the error that would alone lose all of the signal's 2F, by the metric.
"""

import math

import numpy as np

from py5vec.model.orbit import Orbit
from py5vec.searches.directed.ranges import OrbitRanges
from py5vec.searches.directed.steps import OrbitMetric
from py5vec.searches.directed.tiling import Tiling

_ORBIT_ROOM = 1.5  # times that error, since an orbit's parameters partly make up for each other
_WIDEST_NODE = 1 / 8  # of a period, for an orbit so small that its node hardly matters


def of_spin(tiling: Tiling) -> np.ndarray:
    """In the frequency and the two spin-downs."""
    length, span = tiling.length, tiling.end - tiling.start
    if tiling.count == 1:
        return np.array([1.5 / span, 4.3 / span**2, 50 / span**3])
    return np.array([1.5 / length, 2 / (length * span), 15 / (length * span**2)])


def of_orbit(tiling: Tiling, ranges: OrbitRanges, frequency: float, orbit: Orbit) -> np.ndarray:
    """In the period, asini, and the ascending node in the middle of the data."""
    metric = OrbitMetric.of(ranges, frequency, orbit.asini, tiling.length)
    asini = _ORBIT_ROOM / math.sqrt(metric.asini)
    node = _WIDEST_NODE * orbit.period
    if metric.node > 0:
        node = min(node, _ORBIT_ROOM / math.sqrt(metric.node))
    # An error in the period is one in the node that grows with every turn. This is their rms count.
    turns = (tiling.end - tiling.start) / orbit.period / math.sqrt(12)
    return np.array([node / turns, asini, node])


def orbits_round(tiling: Tiling, ranges: OrbitRanges, frequency: float, orbit: Orbit) -> np.ndarray:
    """The part of a source's `ranges` in which a signal at a template's `orbit` may lie.

    It has a row of two ends for each of the period, asini and the node in the middle of the data.
    """
    near = orbit.carried_to(tiling.middle)
    turns = round((near.ascending_node_gps - orbit.ascending_node_gps) / orbit.period)
    middles = np.array([near.period, near.asini, near.ascending_node_gps])
    half_widths = of_orbit(tiling, ranges, frequency, orbit)
    periods, radii, nodes = middles[:, None] + np.outer(half_widths, [-1, 1])
    periods, radii = periods.clip(*ranges.period), radii.clip(*ranges.asini)

    # The range of the node and the node in the data bound each other, and the period between them.
    # They do not if a whole turn more or fewer could lie between the two.
    given = np.array(ranges.ascending_node_gps)
    if np.ptp(given) + abs(turns) * np.ptp(periods) < orbit.period / 2:
        nodes = nodes.clip(*(given + np.sort(turns * periods)))
        if turns:
            periods = np.sort((nodes - given[::-1]) / turns).clip(*periods)
    return np.array([periods, radii, nodes])
