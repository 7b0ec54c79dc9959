"""Positions on the sky."""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.model.times import YEAR

MILLIARCSECOND = np.pi / 180 / 3600e3
EQUATORIAL = ("RAJ", "DECJ", "PMRA", "PMDEC")
ECLIPTIC = ("ELONG", "ELAT", "PMELONG", "PMELAT")
# The obliquity of the ecliptic, in arcseconds, for each value of a par file's ECL.
OBLIQUITY = {
    "IAU1976": 84381.448,
    "IERS1992": 84381.412,
    "DE403": 84381.412,
    "IERS2003": 84381.4059,
    "IERS2010": 84381.406,
    "IAU2005": 84381.406,
}


def unit_vectors(places: np.ndarray) -> np.ndarray:
    """From a longitude and a latitude along the last axis, to x, y and z."""
    longitude, latitude = places[..., 0], places[..., 1]
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


def places_of(vectors: np.ndarray) -> np.ndarray:
    """The inverse of `unit_vectors`."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1)


def triad(longitude: float, latitude: float) -> np.ndarray:
    """Rows of unit vectors: outwards, east and north."""
    cl, sl, cb, sb = np.cos(longitude), np.sin(longitude), np.cos(latitude), np.sin(latitude)
    return np.array([[cb * cl, cb * sl, sb], [-sl, cl, 0], [-sb * cl, -sb * sl, cb]])


def _axes(obliquity: float) -> np.ndarray:
    """Rows of the axes of a frame that is tilted to the equator by `obliquity` arcseconds."""
    tilt = obliquity * 1e3 * MILLIARCSECOND
    return np.array([[1, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, -np.sin(tilt), np.cos(tilt)]])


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
        (x, y, z), *tangents = triad(*np.radians(degrees)) @ _axes(obliquity)
        ra, dec = float(np.arctan2(y, x) % (2 * np.pi)), float(np.arctan2(z, np.hypot(x, y)))
        motion = np.array(mas_per_year) @ np.array(tangents) * MILLIARCSECOND / YEAR
        pm_ra, pm_dec = triad(ra, dec)[1:] @ motion
        return cls(ra, dec, float(pm_ra), float(pm_dec), epoch)

    def heading(self, obliquity: float) -> tuple[float, float]:
        """The eastward and northward parts, in a tilted frame, of a unit of the proper motion."""
        (x, y, z), east, north = triad(self.ra, self.dec) @ _axes(obliquity).T
        tangents = triad(np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)))[1:]
        parts = (
            tangents @ (self.pm_ra * east + self.pm_dec * north) / np.hypot(self.pm_ra, self.pm_dec)
        )
        return float(parts[0]), float(parts[1])

    @property
    def galactic(self) -> tuple[float, float]:
        """Longitude and latitude, in radians."""
        import erfa

        longitude, latitude = erfa.icrs2g(self.ra, self.dec)
        return float(longitude), float(latitude)

    @property
    def unit_vector(self) -> np.ndarray:
        """Towards the source, at its epoch."""
        cos_dec = math.cos(self.dec)
        return np.array(
            [cos_dec * math.cos(self.ra), cos_dec * math.sin(self.ra), math.sin(self.dec)]
        )

    def direction(self, times: np.ndarray) -> np.ndarray:
        """Unit vectors towards the source, a row per time."""
        outwards, east, north = triad(self.ra, self.dec)
        vectors = outwards + np.outer(times - self.epoch, self.pm_ra * east + self.pm_dec * north)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def place_as_text(alpha: float, delta: float) -> tuple[str, str]:
    """From radians to RAJ and DECJ."""
    return _sexagesimal(alpha % math.tau * 24 / math.tau), _sexagesimal(math.degrees(delta))


def _sexagesimal(value: float) -> str:
    """Hours or degrees, to a billionth of their second."""
    billionths = round(abs(value) * 3600 * 10**9)
    seconds, fraction = divmod(billionths, 10**9)
    minutes, seconds = divmod(seconds, 60)
    whole, minutes = divmod(minutes, 60)
    sign = "-" if value < 0 else ""
    return f"{sign}{whole:02}:{minutes:02}:{seconds:02}.{fraction:09}"
