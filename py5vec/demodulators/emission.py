"""When the wave that reaches a detector left the star."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from py5vec.demodulators import registry
from py5vec.model.polarisation import wrap
from py5vec.model.pulsar import Pulsar

_TICK = 2**20  # seconds, far beyond any delay
_ROTATION = re.compile(r"F\d+|GL.*|WAVE.*|WX.*|S?IFUNC.*|PW.*")
_MOST_NODES = 400_000


def delay(pulsar: Pulsar, detector: str, start: float, end: float) -> Any:
    """A spline that gives the time of emission less the GPS time, in seconds.

    It is read from the phase of a star that has this one's position and orbit, but is a slow and
    perfect clock. So it holds for every orbit that a demodulator can apply.
    """
    from scipy.interpolate import CubicSpline

    terms = {name: value for name, value in pulsar.terms.items() if not _ROTATION.fullmatch(name)}
    clock = replace(pulsar, terms=terms | {"F0": (Fraction(1, _TICK),)})
    step = 7200.0
    if pulsar.binary:
        step = min(step, (1 - pulsar.eccentricity) ** 1.5 / pulsar.orbital_frequency / 32)
    times = np.linspace(start - 60, end + 60, min(_MOST_NODES, int((end - start) / step) + 4))
    cycles = registry.choose("auto", pulsar)(clock, detector).phase(times)
    return CubicSpline(times, wrap(_TICK * cycles - (times - float(pulsar.epoch("PEPOCH"))), _TICK))
