"""Named terms of the phase, by which a signal may differ from its timing model.

An offset δ in a term adds δ × `phase(u)` radians, where u is the time of emission in seconds from
the middle of the data. The metric, the refinement and the posterior take any list of terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from py5vec.model.orbit import Orbit


def _has_no_phase(u: np.ndarray) -> np.ndarray:
    raise TypeError("this term's phase depends on the other offsets: use a PhaseModel")


@dataclass(frozen=True)
class PhaseTerm:
    """`name` is that of its column in a table, and of its parameter in a posterior.

    A term of the sky or of an orbit has no `phase` of its own. `phase_model` gives it.
    """

    name: str
    phase: Callable[[np.ndarray], np.ndarray] = field(default=_has_no_phase, compare=False)

    @property
    def parameter(self) -> str:
        """The name of the star's parameter that it changes, such as "frequency"."""
        return self.name.removesuffix("_offset")


# These have names so that a result that holds them can be sent to another process.
def _of_frequency(u: np.ndarray) -> np.ndarray:
    return 2 * np.pi * u


def _of_spin_down(u: np.ndarray) -> np.ndarray:
    return np.pi * u**2


def _of_second_spin_down(u: np.ndarray) -> np.ndarray:
    return np.pi / 3 * u**2 * u


FREQUENCY = PhaseTerm("frequency_offset", _of_frequency)
SPIN_DOWN = PhaseTerm("spin_down_offset", _of_spin_down)
SECOND_SPIN_DOWN = PhaseTerm("second_spin_down_offset", _of_second_spin_down)
SPIN_TERMS = (FREQUENCY, SPIN_DOWN, SECOND_SPIN_DOWN)
ALPHA, DELTA = SKY_TERMS = PhaseTerm("alpha_offset"), PhaseTerm("delta_offset")
ORBIT_TERMS = tuple(PhaseTerm(f"{entry.name}_offset") for entry in fields(Orbit))
# e cos ω and e sin ω. The phase is linear in these even in a round orbit, where ω means nothing.
ECCENTRICITY_TERMS = PhaseTerm("e_cos_offset"), PhaseTerm("e_sin_offset")
# The jumps in a wave's phase, frequency and spin-down, by the time u since its glitch.
GLITCH_TERMS = (
    PhaseTerm("glitch_phase", np.ones_like),
    PhaseTerm("glitch_frequency", FREQUENCY.phase),
    PhaseTerm("glitch_spin_down", SPIN_DOWN.phase),
)
# A slow wandering of the phase, as Legendre's polynomials of the orders that a spin-down lacks.
# Their argument runs from −1 to 1 across the data.
WANDER_TERMS = tuple(
    PhaseTerm(f"wander_{order}", np.polynomial.Legendre.basis(order)) for order in range(3, 8)
)


def phase_error_of(detector: str) -> PhaseTerm:
    """The radians by which a detector's calibration is out."""
    return PhaseTerm(f"phase_error_{detector}")


def phase_errors(detectors: Sequence[str]) -> tuple[PhaseTerm, ...]:
    """Of all but the first, since a signal's own phase takes up what is common to them all."""
    return tuple(map(phase_error_of, detectors[1:]))


def phases(u: np.ndarray, terms: Sequence[PhaseTerm] = SPIN_TERMS) -> np.ndarray:
    """A row for each term: the radians that a unit of it adds at each time."""
    return np.array([term.phase(u) for term in terms])


def frequencies(u: np.ndarray, terms: Sequence[PhaseTerm]) -> np.ndarray:
    """A row for each term: the Hz that a unit of it adds at each time."""
    return (phases(u + 0.5, terms) - phases(u - 0.5, terms)) / (2 * np.pi)


def carried(templates: np.ndarray, seconds: float) -> np.ndarray:
    """The same templates, for a reference time that is so much later."""
    moved = np.array(templates, float)
    moved[..., 0] += templates[..., 1] * seconds + templates[..., 2] * seconds**2 / 2
    moved[..., 1] += templates[..., 2] * seconds
    return moved
