"""Named terms of the phase, by which a signal may differ from its timing model.

An offset δ in a term adds δ × `phase(u)` radians, where u is the time of emission in seconds from
the middle of the data. The metric, the refinement and the posterior take any list of terms.
"""

from collections.abc import Callable, Iterable, Sequence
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


FREQUENCY = PhaseTerm("frequency_offset", lambda u: 2 * np.pi * u)
SPIN_DOWN = PhaseTerm("spin_down_offset", lambda u: np.pi * u**2)
SECOND_SPIN_DOWN = PhaseTerm("second_spin_down_offset", lambda u: np.pi / 3 * u**2 * u)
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


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each term's offset, from `low` to `high`. A term with no range is held.

    Each of `steps` is an offset that costs a few per cent of 2F. They serve as units, so that terms
    of very different sizes can share a matrix.
    """

    terms: tuple[PhaseTerm, ...]
    low: np.ndarray
    high: np.ndarray
    steps: np.ndarray

    @property
    def is_free(self) -> np.ndarray:
        return self.high > self.low

    @property
    def middle(self) -> np.ndarray:
        return (self.low + self.high) / 2

    @property
    def half_widths(self) -> np.ndarray:
        return (self.high - self.low) / 2

    @property
    def axes(self) -> np.ndarray:
        """A column for each free term: the move from its middle to its end."""
        return np.diag(self.half_widths)[:, self.is_free]

    @classmethod
    def about(
        cls, terms: tuple[PhaseTerm, ...], middle: np.ndarray, half_widths: np.ndarray
    ) -> "Box":
        """With its half-widths as its units."""
        steps = np.where(half_widths > 0, half_widths, 1.0)
        return cls(terms, middle - half_widths, middle + half_widths, steps)

    @classmethod
    def at(cls, terms: tuple[PhaseTerm, ...], offsets: np.ndarray) -> "Box":
        """Of that one template, with every term held."""
        return cls.about(terms, offsets, np.zeros(len(terms)))

    def joined(self, other: "Box") -> "Box":
        """With the terms of another too."""
        middle = np.append(self.middle, other.middle)
        half_widths = np.append(self.half_widths, other.half_widths)
        return Box.about((*self.terms, *other.terms), middle, half_widths)

    def in_terms(self, terms: tuple[PhaseTerm, ...]) -> "Box":
        """With further terms, which are held at no offset."""
        places = [terms.index(term) for term in self.terms]
        middle, half_widths = np.zeros((2, len(terms)))
        middle[places], half_widths[places] = self.middle, self.half_widths
        return Box.about(terms, middle, half_widths)

    def holding(self, terms: Iterable[PhaseTerm], offsets: np.ndarray) -> "Box":
        """With those terms held at their values among the `offsets`."""
        is_held = np.isin([term.name for term in self.terms], [term.name for term in terms])
        low, high = np.where(is_held, offsets, self.low), np.where(is_held, offsets, self.high)
        return Box(self.terms, low, high, self.steps)

    @property
    def free_terms(self) -> set[PhaseTerm]:
        return {term for term, is_free in zip(self.terms, self.is_free, strict=True) if is_free}

    def holds(self, offsets: np.ndarray) -> np.ndarray:
        """For offsets along the last axis."""
        return np.all((self.low <= offsets) & (offsets <= self.high), axis=-1)

    def including(self, low: np.ndarray, high: np.ndarray) -> "Box":
        return Box(self.terms, np.minimum(self.low, low), np.maximum(self.high, high), self.steps)
