"""Positions on the sky."""

from dataclasses import dataclass

import numpy as np

from py5vec.model.times import YEAR

MILLIARCSECOND = np.pi / 180 / 3600e3
# The obliquity of the ecliptic, in arcseconds, for each value of a par file's ECL.
OBLIQUITY = {
    "IAU1976": 84381.448,
    "IERS1992": 84381.412,
    "DE403": 84381.412,
    "IERS2003": 84381.4059,
    "IERS2010": 84381.406,
    "IAU2005": 84381.406,
}


def _triad(longitude: float, latitude: float) -> np.ndarray:
    """Rows of unit vectors: outwards, east and north."""
    cl, sl, cb, sb = np.cos(longitude), np.sin(longitude), np.cos(latitude), np.sin(latitude)
    return np.array([[cb * cl, cb * sl, sb], [-sl, cl, 0], [-sb * cl, -sb * sl, cb]])


@dataclass(frozen=True)
class Position:
    """Equatorial position (rad) at `epoch` (s), and proper motion east and north (rad/s)."""

    ra: float
    dec: float
    pm_ra: float
    pm_dec: float
    epoch: float

    @classmethod
    def from_frame(
        cls, degrees: list[float], mas_per_year: list[float], obliquity: float, epoch: float
    ) -> "Position":
        """From a frame that is tilted to the equator by `obliquity` arcseconds."""
        tilt = obliquity * 1e3 * MILLIARCSECOND
        rotation = [[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]]
        (x, y, z), *tangents = _triad(*np.radians(degrees)) @ np.array(rotation)
        ra, dec = float(np.arctan2(y, x) % (2 * np.pi)), float(np.arctan2(z, np.hypot(x, y)))
        motion = np.array(mas_per_year) @ np.array(tangents) * MILLIARCSECOND / YEAR
        pm_ra, pm_dec = _triad(ra, dec)[1:] @ motion
        return cls(ra, dec, float(pm_ra), float(pm_dec), epoch)

    def direction(self, times: np.ndarray) -> np.ndarray:
        """Unit vectors towards the source, a row per time."""
        outwards, east, north = _triad(self.ra, self.dec)
        vectors = outwards + np.outer(times - self.epoch, self.pm_ra * east + self.pm_dec * north)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
