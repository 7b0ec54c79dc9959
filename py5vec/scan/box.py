"""A box of templates: a range for each of some named parameters."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from py5vec.spectra.terms import PhaseTerm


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
