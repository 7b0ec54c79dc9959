"""Delays from the positions and velocities in a BSD file, independent of LAL's barycentring."""

import logging
from typing import Any

import numpy as np

from py5vec.demodulators import earth, kepler, spin
from py5vec.demodulators.base import Demodulator
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries
from py5vec.model.sky import MILLIARCSECOND

log = logging.getLogger(__name__)


class SnagDemodulator(Demodulator):
    """A file tabulates nothing in its gaps, and a cubic cannot follow the Earth across one. So
    the cubic Hermite spline runs through the file's differences from ERFA's analytic Earth."""

    name = "snag"
    needs_data = True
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
        self._epoch = series.start
        # Tables made from LAL's detector states leave out the precession of the Earth's axis, a
        # daily error of 0.1 ms. Differences from an Earth with the same omission are free of it.
        models = [
            earth.state(self.detector, table.times, self._epoch, precess=precess)
            for precess in (True, False)
        ]
        misfits = [np.std(table.position - model.position, axis=0).sum() for model in models]
        model = models[int(np.argmin(misfits))]
        if misfits[1] < misfits[0]:
            log.info(f"{series.source}: cont.p_eq omits the Earth's precession, which is added.")
        offsets, drifts = table.position - model.position, table.velocity - model.velocity
        if not (np.abs(offsets).max() < 0.1 and np.abs(drifts).max() < 1e-6):
            raise InputError(
                f"{series.source}: cont.p_eq and cont.v_eq are not where {self.detector} was, in "
                "light-seconds and units of c. Check cont.t0, or use demodulator: auto."
            )
        self._correction = CubicHermiteSpline(table.times, offsets, drifts)

    def phase(self, times: np.ndarray, *, harmonic: float = 1.0) -> np.ndarray:
        if self._correction is None:
            raise InputError(
                f"{self.pulsar.source}: the snag demodulator takes the detector's positions from "
                "BSD data, and has none here. Use another demodulator."
            )
        self.require_orbit(times)
        model = earth.state(self.detector, times, self._epoch)
        position = model.position + self._correction(np.clip(times, *self._correction.x[[0, -1]]))
        towards = self.pulsar.position.direction(times)
        roemer = np.sum(position * towards, axis=1)
        curvature = self.pulsar.value("PX") * MILLIARCSECOND / earth.AU
        parallax = curvature / 2 * (np.sum(position**2, axis=1) - roemer**2)
        path = np.linalg.norm(model.from_sun, axis=1) + np.sum(model.from_sun * towards, axis=1)
        delay = (
            roemer - parallax + model.einstein + 2 * kepler.SUN_SECONDS * np.log(path / earth.AU)
        )
        if self.pulsar.binary:
            delay += kepler.orbital_delay(self.pulsar, times + delay)
        return self.finite(spin.rotation(self.pulsar, times, delay, harmonic))
