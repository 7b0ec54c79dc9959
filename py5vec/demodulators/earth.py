"""Where a detector is in the solar system, from ERFA's analytic series."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from py5vec.model.detectors import site
from py5vec.model.times import DAY, GPS_EPOCH_MJD, SIDEREAL_DAY, TT_MINUS_GPS, utc_from_gps

_C = 299792458.0
AU = 149597870700.0 / _C  # in light-seconds
_GPS_EPOCH_JD = 2400000.5 + GPS_EPOCH_MJD
_STRETCH = 32 * DAY  # to which spans are rounded, so that like ones share a spline
_NODES_A_DAY = 1  # of a cubic spline, which then follows the Earth to a microsecond


@dataclass(frozen=True, eq=False)
class EarthState:
    """Barycentric position (light-seconds), velocity (over c), position from the Sun, TDB − TT."""

    position: np.ndarray
    velocity: np.ndarray
    from_sun: np.ndarray
    einstein: np.ndarray


def state(detector: str, times: np.ndarray, epoch: float, *, precess: bool = True) -> EarthState:
    """Good to some tens of microseconds. Leap seconds are counted as at `epoch`."""
    import erfa

    tt = (_GPS_EPOCH_JD, (times + float(TT_MINUS_GPS)) / DAY)
    ut = (_GPS_EPOCH_JD, utc_from_gps(epoch) - GPS_EPOCH_MJD + (times - epoch) / DAY)
    x, y, z = location = np.array(site(detector).location)
    einstein = erfa.dtdb(*tt, ut[1] % 1, np.arctan2(y, x), np.hypot(x, y) / 1e3, z / 1e3)
    solar, barycentric = erfa.epv00(tt[0], tt[1] + einstein / DAY)
    to_earth = erfa.c2t00b(*tt, *ut, 0, 0) if precess else erfa.rz(erfa.gst00b(*ut), np.eye(3))
    arm, swing = location / _C @ to_earth, np.array([-y, x, 0]) / _C @ to_earth
    velocity = barycentric["v"] * AU / DAY + swing * 2 * np.pi / SIDEREAL_DAY
    return EarthState(barycentric["p"] * AU + arm, velocity, solar["p"] * AU + arm, einstein)


def positions(detector: str, times: np.ndarray) -> np.ndarray:
    """The `position` of `state`, along a last axis, and quickly enough for a million times.

    The Earth's axis is held as it is in the middle of the times, which costs 2 µs in half a year.
    """
    first, last = int(times.min() // _STRETCH), int(times.max() // _STRETCH) + 1
    epoch, arm = _arm(detector, first, last)
    angle = 2 * np.pi / SIDEREAL_DAY * (times - epoch)
    turning = np.stack([np.cos(angle), np.sin(angle), np.ones(angle.shape)], axis=-1)
    return np.asarray(_centre(first, last)(times) + turning @ arm)


def centre(times: np.ndarray) -> np.ndarray:
    """The Earth's centre, along a last axis."""
    first, last = int(times.min() // _STRETCH), int(times.max() // _STRETCH) + 1
    return np.asarray(_centre(first, last)(times))


def rough_centre(times: np.ndarray) -> np.ndarray:
    """The Earth's centre, along a last axis, for times that may be decades apart.

    It moves in a straight line for a day at a time, which errs by about the Earth's radius.
    """
    stretches = [_nodes(int(one), int(one) + 1) for one in np.unique(times // _STRETCH)]
    nodes = np.concatenate([own for own, _ in stretches])
    places = np.concatenate([own for _, own in stretches])
    return np.stack([np.interp(times, nodes, axis) for axis in places.T], axis=-1)


@lru_cache(maxsize=1024)  # 90 years of single stretches
def _nodes(first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Times between two multiples of the stretch, and the Earth's centre at each."""
    import erfa

    times = np.arange(first * _STRETCH, last * _STRETCH + 1, DAY / _NODES_A_DAY)
    _, barycentric = erfa.epv00(_GPS_EPOCH_JD, (times + float(TT_MINUS_GPS)) / DAY)
    return times, barycentric["p"] * AU


@lru_cache(maxsize=16)
def _centre(first: int, last: int) -> Any:
    """A spline through those."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(*_nodes(first, last))


@lru_cache(maxsize=16)
def _arm(detector: str, first: int, last: int) -> tuple[float, np.ndarray]:
    """An epoch, and the rows A, B and C such that the detector is at A cos Θ + B sin Θ + C from the
    Earth's centre, once the Earth has turned by Θ since then."""
    epoch = (first + last) / 2 * _STRETCH
    times = epoch + SIDEREAL_DAY * np.array([0, 0.25, 0.5])
    now, quarter, half = state(detector, times, epoch).position - _centre(first, last)(times)
    axis = (now + half) / 2
    return epoch, np.array([now - axis, quarter - axis, axis])
