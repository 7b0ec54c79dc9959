"""The orbit of a star that has no timing model, as searches over orbits describe it."""

import math
from dataclasses import dataclass, replace
from decimal import Context
from fractions import Fraction

import numpy as np

from py5vec.model.times import DAY, GPS_EPOCH_MJD, TT_MINUS_GPS

_PRECISION = 1e-8  # seconds of delay, which at 2 kHz are a ten-thousandth of a radian
_MOST_PASSES = 100
_LAST_STEP = 1e-8  # radians of anomaly. Each step squares the error, so none is left after it
_NEARLY_ROUND = 0.2  # an eccentricity

EARLIEST_NODE = 1e7  # GPS seconds, far above any Modified or plain Julian Date


@dataclass(frozen=True)
class Orbit:
    """A Keplerian one. `period` is in seconds, and `asini`, the projected radius, in light-seconds.

    `periastron` is its argument ω, in radians. As in LAL, `ascending_node_gps` is the time of
    periastron less ω / Ω, where Ω = 2π / `period`. In a round orbit the star then recedes fastest.
    """

    period: float
    asini: float
    ascending_node_gps: float
    eccentricity: float = 0.0
    periastron: float = 0.0

    @property
    def angular_frequency(self) -> float:
        return math.tau / self.period

    @property
    def periastron_gps(self) -> float:
        return self.ascending_node_gps + self.periastron / self.angular_frequency

    @property
    def speed(self) -> float:
        """The most at which the star moves along the line of sight, over c."""
        e = self.eccentricity
        return self.angular_frequency * self.asini * math.sqrt((1 + e) / (1 - e))

    def turns_to(self, gps: float) -> int:
        """The whole turns from its ascending node to the one that is nearest to a time."""
        return round((gps - self.ascending_node_gps) / self.period)

    def carried_to(self, gps: float) -> "Orbit":
        """The same orbit, given by that node."""
        later = self.turns_to(gps) * self.period
        return replace(self, ascending_node_gps=self.ascending_node_gps + later)

    def light_time(self, emitted: np.ndarray, origin: float = 0.0) -> np.ndarray:
        """The seconds by which the orbit delays a wave that was `emitted` so long after `origin`.

        A GPS time is rounded to 0.2 µs, so it is more exact to count from an origin in the data.
        """
        since_node = emitted + (origin - self.ascending_node_gps)
        angle = self.angular_frequency * since_node
        if not self.eccentricity:
            return self.asini * np.sin(angle)
        e, omega = self.eccentricity, self.periastron
        anomaly = eccentric_anomaly((angle - omega) % math.tau, e)
        along = math.sin(omega) * (np.cos(anomaly) - e)
        across = math.cos(omega) * math.sqrt(1 - e**2) * np.sin(anomaly)
        return self.asini * (along + across)

    def delay(self, arrived: np.ndarray, origin: float = 0.0) -> np.ndarray:
        """The `light_time` of a wave that `arrived` at the barycentre so long after `origin`."""
        delay = self.light_time(arrived, origin)
        error = self.asini * self.speed
        for _ in range(_MOST_PASSES):  # each gains a factor of the speed
            if error < _PRECISION:
                break
            delay = self.light_time(arrived - delay, origin)
            error *= self.speed
        return delay

    def par_lines(self) -> str:
        """In a par file whose units are TDB."""
        terms = {
            "BINARY": "DD",
            "PB": repr(self.period / DAY),
            "A1": repr(self.asini),
            "T0": mjd_text(self.periastron_gps),
            "ECC": repr(self.eccentricity),
            "OM": repr(math.degrees(self.periastron)),
        }
        return "".join(f"{key} {value}\n" for key, value in terms.items())


def mjd_text(seconds: float) -> str:
    """A barycentric time on the scale of GPS, as an MJD that is exact to under a nanosecond."""
    mjd = (Fraction(seconds) + TT_MINUS_GPS) / DAY + GPS_EPOCH_MJD
    return str(Context(prec=22).divide(mjd.numerator, mjd.denominator))


def eccentric_anomaly(mean: np.ndarray, e: np.ndarray | float) -> np.ndarray:
    """Newton's method, for a mean anomaly in [0, 2π). From E = π it converges for every e < 1. In a
    nearly round orbit it starts from the first term in e, and so needs fewer steps."""
    anomaly = np.where(np.less(e, _NEARLY_ROUND), mean + e * np.sin(mean), np.pi)
    for _ in range(_MOST_PASSES):
        step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly -= step
        if np.max(np.abs(step), initial=0) < _LAST_STEP:
            break
    return anomaly
