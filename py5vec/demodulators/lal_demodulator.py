"""Delays from LAL's barycentring and binary models."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from py5vec.demodulators import lal_ephemeris, spin
from py5vec.demodulators.base import Demodulator
from py5vec.model.pulsar import Pulsar
from py5vec.model.sky import MILLIARCSECOND
from py5vec.model.times import DAY, YEAR

_DEGREE = math.pi / 180
_SOLAR_MASS = 1.988409870698051e30
# LAL's units over a par file's, for the orbital terms that it applies. None marks an epoch.
_TO_SI: dict[str, float | None] = {
    "A1": 1, "A1DOT": 1, "PB": DAY, "PBDOT": 1, "XPBDOT": 1, "ECC": 1, "EDOT": 1, "OM": _DEGREE,
    "OMDOT": _DEGREE / YEAR, "GAMMA": 1, "EPS1": 1, "EPS2": 1, "EPS1DOT": 1, "EPS2DOT": 1,
    "M2": _SOLAR_MASS, "SINI": 1, "SHAPMAX": 1, "T0": None, "TASC": None,
}  # fmt: skip
# LAL's own BT1P and BT2P give the outer orbits the inner one's ω, so each is computed as a BT.
OUTER_ORBITS = {"BT1P": ("_2",), "BT2P": ("_2", "_3")}
_MODELS = ("BT", *OUTER_ORBITS, "ELL1", "DD", "DDS", "MSS")


def _plain(name: str) -> str:
    """A term of an outer orbit, such as A1_2, has the units of the inner orbit's."""
    return re.sub(r"_[23]$", "", name)


def delay_parameters(pulsar: Pulsar, orbit: str = "") -> dict[str, Any]:
    """The position and one orbit, named by its terms' suffix, under LAL's names and units."""
    sky = pulsar.position
    values: dict[str, Any] = {
        "RAJ": sky.ra,
        "DECJ": sky.dec,
        "PMRA": sky.pm_ra,
        "PMDEC": sky.pm_dec,
        "POSEPOCH": sky.epoch,
        "PX": pulsar.value("PX") * MILLIARCSECOND,
    }
    if pulsar.binary is None:
        return values
    for name in (name for name in pulsar.active_terms if _plain(name) in _TO_SI):
        if name != _plain(name) + orbit:
            continue
        factor = _TO_SI[_plain(name)]
        si = float(pulsar.epoch(name)) if factor is None else factor * pulsar.value(name)
        values["XDOT" if name == "A1DOT" else _plain(name)] = si
    values["BINARY"] = "BT" if pulsar.binary in OUTER_ORBITS else pulsar.binary
    if pulsar.value("FB0") and not orbit:
        values["FB"] = [float(f) for f in pulsar.series("FB")]
        values["BINARY"] = "BTX" if pulsar.binary == "BT" else pulsar.binary
    return values


class LalDemodulator(Demodulator):
    name = "lal"

    @classmethod
    def unsupported(cls, pulsar: Pulsar) -> list[str]:
        if pulsar.binary not in (None, *_MODELS):
            return [f"BINARY {pulsar.binary}"]
        missing = [
            name
            for name in pulsar.active_terms
            if not spin.TERMS.fullmatch(name)
            and _plain(name) not in _TO_SI
            and not (name.startswith("FB") and pulsar.binary in ("BT", "ELL1"))
        ]
        # LAL's ELL1 stops at the first order in the eccentricity.
        neglected = 2 * math.tau * pulsar.value("F0") * pulsar.value("A1") * pulsar.eccentricity**2
        if pulsar.binary == "ELL1" and neglected > 0.02:
            missing.append("EPS1 and EPS2 of this size")
        return missing

    @cached_property
    def ephemeris(self) -> str:
        return self.choose_ephemeris(lal_ephemeris.NAMES)

    def _parameters(self, orbit: str = "") -> Any:
        import lal
        import lalpulsar

        parameters = lalpulsar.PulsarParameters()
        for name, value in delay_parameters(self.pulsar, orbit).items():
            if isinstance(value, str):
                lalpulsar.PulsarAddStringParam(parameters, name, value)
            elif isinstance(value, list):
                vector = lal.CreateREAL8Vector(len(value))
                vector.data = value
                lalpulsar.PulsarAddREAL8VectorParam(parameters, name, vector)
            else:
                lalpulsar.PulsarAddREAL8Param(parameters, name, value)
        return parameters

    def phase(self, times: np.ndarray, *, harmonic: float = 1.0) -> np.ndarray:
        import lal
        import lalpulsar

        self.require_dates(times, *lal_ephemeris.DATES)
        self.require_orbit(times)
        bodies, clock = lal_ephemeris.load(self.ephemeris)
        stamps = lalpulsar.CreateTimestampVector(len(times))
        slots = stamps.data
        for index, time in enumerate(times.tolist()):
            slots[index] = lal.LIGOTimeGPS(time)
        solar = lalpulsar.HeterodynedPulsarGetSSBDelay(
            self._parameters(), stamps, self.site, bodies, clock, lalpulsar.TIMECORRECTION_TDB
        )
        delay = solar.data.copy()
        if self.pulsar.binary:
            for orbit in ("", *OUTER_ORBITS.get(self.pulsar.binary, ())):
                terms = self._parameters(orbit)
                try:
                    own = lalpulsar.HeterodynedPulsarGetBSBDelay(terms, stamps, solar, bodies)
                except RuntimeError:
                    raise self.failure("cannot compute the orbit") from None
                delay += own.data
        return self.finite(spin.rotation(self.pulsar, times, delay, harmonic))
