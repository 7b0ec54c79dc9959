"""The star's rotation, given the delays between its emission and the detector."""

import math
import re
from fractions import Fraction

import numpy as np

from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY

# The position on the sky, and what this module applies.
TERMS = re.compile(
    r"RAJ|DECJ|ELONG|ELAT|PM(RA|DEC|ELONG|ELAT)|PX|(P|POS|WAVE)EPOCH|F\d+|GL\w+|WAVE(_OM|\d+)"
)


def spin_phase(pulsar: Pulsar, times: np.ndarray, delay: np.ndarray, harmonic: float) -> np.ndarray:
    """`harmonic` × Σ Fn τⁿ⁺¹ / (n+1)! at τ = times + delay − PEPOCH, less whole cycles.

    A double cannot hold the phase since PEPOCH to a milliradian, so the series is expanded
    again, in exact fractions, about a time among those asked for.
    """
    centre = int(times[len(times) // 2])
    shift = centre - pulsar.epoch("PEPOCH")
    derivatives = [Fraction(0), *(Fraction(harmonic) * f for f in pulsar.series("F"))]
    local = [
        sum((f * shift**n / math.factorial(n) for n, f in enumerate(derivatives[k:])), Fraction(0))
        / math.factorial(k)
        for k in range(len(derivatives))
    ]
    local[0] %= 1
    return np.polynomial.polynomial.polyval((times - centre) + delay, [float(c) for c in local])


def glitch_phase(pulsar: Pulsar, emission: np.ndarray) -> np.ndarray:
    phase, recoveries = np.zeros(len(emission)), pulsar.recoveries
    for label in pulsar.glitch_labels:
        step, f0, f1, f2 = (pulsar.value(f"GL{name}_{label}") for name in ("PH", "F0", "F1", "F2"))
        since = np.maximum(emission - float(pulsar.epoch(f"GLEP_{label}")), 0)
        phase += step * (since > 0) + since * (f0 + since * (f1 / 2 + since * f2 / 6))
        for size, days in ((size, days) for own, size, days in recoveries if own == label):
            phase -= size * days * DAY * np.expm1(-since / (days * DAY))
    return phase


def wave_phase(pulsar: Pulsar, emission: np.ndarray) -> np.ndarray:
    angle = pulsar.value("WAVE_OM") * (emission - float(pulsar.epoch("WAVEEPOCH"))) / DAY
    seconds = sum(
        a * np.sin(k * angle) + b * np.cos(k * angle) for k, (a, b) in pulsar.waves.items()
    )
    return pulsar.value("F0") * np.asarray(seconds)


def rotation(pulsar: Pulsar, times: np.ndarray, delay: np.ndarray, harmonic: float) -> np.ndarray:
    """The whole phase in cycles, where `times + delay` is the time of emission."""
    irregular = glitch_phase(pulsar, times + delay) + wave_phase(pulsar, times + delay)
    return spin_phase(pulsar, times, delay, harmonic) + harmonic * irregular
