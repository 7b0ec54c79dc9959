"""A Keplerian orbit with secular drifts, solved for the time of emission."""

import math
import re

import numpy as np

from py5vec.model.orbit import eccentric_anomaly
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import YEAR
from py5vec.model.timing.terms import SUN_SECONDS

MODELS = ("BT", "DD", "ELL1")
TERMS = re.compile(
    r"A1(DOT)?|PB|X?PBDOT|FB\d+|T0|TASC|ECC|EDOT|OM(DOT)?|EPS[12](DOT)?|GAMMA|M2|SINI"
)


def _light_time(pulsar: Pulsar, elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Roemer plus Einstein delay, and the Shapiro delay, of a pulse emitted at `elapsed`."""
    value, frequency = pulsar.value, pulsar.orbital_frequency
    slowing = (value("PBDOT") + value("XPBDOT")) * frequency**2
    rates = [float(f) for f in pulsar.series("FB")] if value("FB0") else [frequency, -slowing]
    orbits = sum(f * elapsed ** (n + 1) / math.factorial(n + 1) for n, f in enumerate(rates))
    x = value("A1") + value("A1DOT") * elapsed
    if str(pulsar.binary).startswith("ELL1"):
        eps1, eps2 = (value(name) + value(f"{name}DOT") * elapsed for name in ("EPS1", "EPS2"))
        e, omega = np.hypot(eps1, eps2), np.arctan2(eps1, eps2)
        orbits = orbits - omega / math.tau
        constant = 1.5 * x * eps1  # which ELL1 leaves out of the delay by convention
    else:
        e, omega, constant = value("ECC") + value("EDOT") * elapsed, np.radians(value("OM")), 0.0
    mean = math.tau * np.mod(orbits, 1)
    u = eccentric_anomaly(mean, e)
    if pulsar.binary == "DD":  # the periastron advances with the true anomaly, not with time
        true = 2 * np.arctan2(np.sqrt(1 + e) * np.sin(u / 2), np.sqrt(1 - e) * np.cos(u / 2))
        elapsed = (orbits + (true - mean) / math.tau) / frequency
    omega = omega + np.radians(value("OMDOT")) / YEAR * elapsed
    depth = np.sin(omega) * (np.cos(u) - e) + np.cos(omega) * np.sqrt(1 - e**2) * np.sin(u)
    shapiro = -2 * SUN_SECONDS * value("M2") * np.log(1 - e * np.cos(u) - value("SINI") * depth)
    return x * depth + constant + value("GAMMA") * np.sin(u), shapiro


def orbital_delay(pulsar: Pulsar, arrival: np.ndarray) -> np.ndarray:
    """Emission time minus barycentric arrival time. Each pass gains a factor v/c."""
    elapsed = arrival - float(
        pulsar.epoch("TASC" if str(pulsar.binary).startswith("ELL1") else "T0")
    )
    delay = np.zeros(len(arrival))
    for _ in range(8):
        delay, shapiro = _light_time(pulsar, elapsed - delay)
    return -delay - shapiro
