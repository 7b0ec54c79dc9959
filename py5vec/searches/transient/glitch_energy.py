"""The amplitude at which a transient would carry off all the energy of a glitch."""

from py5vec.inference import astrophysics
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import DAY
from py5vec.searches.transient.windows import EXPONENTIAL

SAME_GLITCH = DAY  # epochs that are nearer than this are of one glitch
_STEPS = ("GLF0", "GLF0D", "GLF0D2", "GLF0D3")  # the lasting step in spin, and those that decay


def h0_root_duration(
    pulsar: Pulsar,
    *,
    glitch: float | None,
    distance: float | None,
    spin: float,
    harmonic: float,
    shape: str,
) -> float | None:
    """h0 √τ, with τ in seconds, for the glitch at a GPS time. `spin` is in Hz.

    The glitch's energy is 4π² I ν Δν. Radiated over a time τ, that is the power of a star that
    spins down at Δν / τ, so this is a spin-down limit. None without a distance or a step in spin.
    """
    if glitch is None or not distance:
        return None
    step = _step_in_spin(pulsar, glitch)
    if step <= 0:
        return None
    if shape == EXPONENTIAL:
        step *= 2  # because its power lasts for half of its time constant
    return astrophysics.spin_down_limit(spin, -step, distance, harmonic)


def _step_in_spin(pulsar: Pulsar, glitch: float) -> float:
    step = 0.0
    for label in pulsar.glitch_labels:
        if abs(pulsar.epoch(f"GLEP_{label}") - glitch) < SAME_GLITCH:
            step += sum(pulsar.value(f"{name}_{label}") for name in _STEPS)
    return step
