"""Named terms of the phase, by which a signal may differ from its timing model.

An offset δ in a term adds δ × `phase(u)` radians, where u is the time of emission in seconds from
the middle of the data. The metric, the refinement and the posterior take any list of terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PhaseTerm:
    """`name` is that of its column in a table, and of its parameter in a posterior."""

    name: str
    phase: Callable[[np.ndarray], np.ndarray]


FREQUENCY = PhaseTerm("frequency_offset", lambda u: 2 * np.pi * u)
SPIN_DOWN = PhaseTerm("spin_down_offset", lambda u: np.pi * u**2)
SECOND_SPIN_DOWN = PhaseTerm("second_spin_down_offset", lambda u: np.pi / 3 * u**2 * u)
SPIN_TERMS = (FREQUENCY, SPIN_DOWN, SECOND_SPIN_DOWN)


def phases(u: np.ndarray, terms: Sequence[PhaseTerm] = SPIN_TERMS) -> np.ndarray:
    """A row for each term: the radians that a unit of it adds at each time."""
    return np.array([term.phase(u) for term in terms])


def frequencies(u: np.ndarray, terms: Sequence[PhaseTerm]) -> np.ndarray:
    """A row for each term: the Hz that a unit of it adds at each time."""
    return (phases(u + 0.5, terms) - phases(u - 0.5, terms)) / (2 * np.pi)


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

    def holds(self, offsets: np.ndarray) -> np.ndarray:
        """For offsets along the last axis."""
        return np.all((self.low <= offsets) & (offsets <= self.high), axis=-1)

    def including(self, low: np.ndarray, high: np.ndarray) -> "Box":
        return Box(self.terms, np.minimum(self.low, low), np.maximum(self.high, high), self.steps)
