"""Where a detector is in the solar system, from ERFA's analytic series."""

from dataclasses import dataclass

import numpy as np

from py5vec.model.detectors import site
from py5vec.model.times import DAY, GPS_EPOCH_MJD, SIDEREAL_DAY, TT_MINUS_GPS, utc_from_gps

_C = 299792458.0
AU = 149597870700.0 / _C  # in light-seconds
_GPS_EPOCH_JD = 2400000.5 + GPS_EPOCH_MJD


@dataclass(frozen=True, eq=False)
class State:
    """Barycentric position (light-seconds), velocity (over c), position from the Sun, TDB − TT."""

    position: np.ndarray
    velocity: np.ndarray
    from_sun: np.ndarray
    einstein: np.ndarray


def state(detector: str, times: np.ndarray, epoch: float, *, precess: bool = True) -> State:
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
    return State(barycentric["p"] * AU + arm, velocity, solar["p"] * AU + arm, einstein)
