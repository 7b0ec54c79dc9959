"""Delays from the positions and velocities in a BSD file, independent of LAL's barycentring."""

import logging
from typing import Any

import numpy as np

from py5vec.demodulators import kepler, spin
from py5vec.demodulators.base import Demodulator
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries
from py5vec.model.sky import MILLIARCSECOND
from py5vec.model.times import DAY, GPS_EPOCH_MJD, SIDEREAL_DAY, TT_MINUS_GPS, utc_from_gps

log = logging.getLogger(__name__)

_C = 299792458.0
_AU = 149597870700.0 / _C
_JD = 2400000.5


class SnagDemodulator(Demodulator):
    """A file tabulates nothing in its gaps, and a cubic cannot follow the Earth across one. So
    the cubic Hermite spline runs through the file's differences from ERFA's analytic Earth."""

    name = "snag"
    _correction: Any = None

    @classmethod
    def unsupported(cls, pulsar: Pulsar) -> list[str]:
        if pulsar.binary not in (None, *kepler.MODELS):
            return [f"BINARY {pulsar.binary}"]
        known = (spin.TERMS, kepler.TERMS)
        return [name for name in pulsar.active_terms if not any(k.fullmatch(name) for k in known)]

    def prepare(self, series: BandSeries) -> None:
        from scipy.interpolate import CubicHermiteSpline

        table = series.ephemeris
        if table is None or len(table.times) < 2 or not np.all(np.diff(table.times) > 0):
            raise InputError(
                f"{series.source}: has no usable cont.p_eq and cont.v_eq, which the snag "
                "demodulator needs. Use demodulator: auto."
            )
        self._clock_offset = (utc_from_gps(series.start) - GPS_EPOCH_MJD) * DAY - series.start
        # Tables made from LAL's detector states leave out the precession of the Earth's axis, a
        # daily error of 0.1 ms. Differences from an Earth with the same omission are free of it.
        earths = [self._earth(table.times, precess=precess)[:2] for precess in (True, False)]
        misfits = [np.std(table.position - position, axis=0).sum() for position, _ in earths]
        position, velocity = earths[int(np.argmin(misfits))]
        if misfits[1] < misfits[0]:
            log.info(f"{series.source}: cont.p_eq omits the Earth's precession, which is added.")
        offsets, drifts = table.position - position, table.velocity - velocity
        if not (np.abs(offsets).max() < 0.1 and np.abs(drifts).max() < 1e-6):
            raise InputError(
                f"{series.source}: cont.p_eq and cont.v_eq are not where {self.detector} was, in "
                "light-seconds and units of c. Check cont.t0, or use demodulator: auto."
            )
        self._correction = CubicHermiteSpline(table.times, offsets, drifts)

    def _earth(self, times: np.ndarray, *, precess: bool = True) -> tuple[np.ndarray, ...]:
        """The detector's position and velocity, its position from the Sun, and TDB − TT."""
        import erfa

        tt = (_JD + GPS_EPOCH_MJD, (times + float(TT_MINUS_GPS)) / DAY)
        ut = (_JD + GPS_EPOCH_MJD, (times + self._clock_offset) / DAY)
        x, y, z = location = np.array(self.site.location)
        einstein = erfa.dtdb(*tt, ut[1] % 1, np.arctan2(y, x), np.hypot(x, y) / 1e3, z / 1e3)
        solar, barycentric = erfa.epv00(tt[0], tt[1] + einstein / DAY)
        to_earth = erfa.c2t00b(*tt, *ut, 0, 0) if precess else erfa.rz(erfa.gst00b(*ut), np.eye(3))
        arm, swing = location / _C @ to_earth, np.array([-y, x, 0]) / _C @ to_earth
        velocity = barycentric["v"] * _AU / DAY + swing * 2 * np.pi / SIDEREAL_DAY
        return barycentric["p"] * _AU + arm, velocity, solar["p"] * _AU + arm, einstein

    def phase(self, times: np.ndarray, *, harmonic: float = 1.0) -> np.ndarray:
        if self._correction is None:
            raise InputError(
                f"{self.pulsar.source}: the snag demodulator takes the detector's positions from "
                "BSD data, and has none here. Use another demodulator."
            )
        position, _, from_sun, einstein = self._earth(times)
        position += self._correction(np.clip(times, *self._correction.x[[0, -1]]))
        towards = self.pulsar.position.direction(times)
        roemer = np.sum(position * towards, axis=1)
        curvature = self.pulsar.value("PX") * MILLIARCSECOND / _AU
        parallax = curvature / 2 * (np.sum(position**2, axis=1) - roemer**2)
        path = np.linalg.norm(from_sun, axis=1) + np.sum(from_sun * towards, axis=1)
        delay = roemer - parallax + einstein + 2 * kepler.SUN_SECONDS * np.log(path / _AU)
        if self.pulsar.binary:
            delay += kepler.orbital_delay(self.pulsar, times + delay)
        return spin.rotation(self.pulsar, times, delay, harmonic)
