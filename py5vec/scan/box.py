"""Templates, and boxes of them.

A template has a value for each parameter, by its name. Several have an array for each name. The
points of a lattice are kept in the same way, in whole steps. A box has a range for each name.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.spectra.terms import PhaseTerm

Templates = dict[str, Any]
Range = tuple[float, float]


def pick(templates: Templates, index: Any) -> Templates:
    """Those at an index of their arrays."""
    return {name: values[index] for name, values in templates.items()}


def how_many(templates: Templates) -> int:
    return len(next(iter(templates.values())))


def concatenated(parts: Sequence[Templates]) -> Templates:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def difference(templates: Templates, other: Templates) -> Templates:
    return {name: values - other[name] for name, values in templates.items()}


def as_array(templates: Templates, names: Iterable[str]) -> np.ndarray:
    """With those parameters along the last axis, for a product of matrices or for a file."""
    return np.stack([templates[name] for name in names], axis=-1)


def from_array(array: Any, names: Iterable[str]) -> Templates:
    """The inverse of `as_array`."""
    return {name: column.T for name, column in zip(names, np.transpose(array), strict=True)}


def as_range(name: str, given: Any) -> Range:
    """From what a user typed: two numbers, or one that is to be held."""
    ends = list(given) if isinstance(given, list | tuple | np.ndarray) else [given, given]
    are_numbers = len(ends) == 2 and all(isinstance(end, Real) for end in ends)
    if not (are_numbers and -math.inf < ends[0] <= ends[1] < math.inf):
        shown = ends if isinstance(given, tuple) else given
        raise InputError(f"{name} is {shown!r}. Give one number, or two with the lower first.")
    return float(ends[0]), float(ends[1])


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each term, from `low` to `high`. A term with no range is held. The values are
    offsets from a timing model, or the wave's values where there is no model.

    `box["frequency"]` is one range, by its parameter's name.

    Each of `steps` is an offset that costs a few per cent of 2F. They serve as units, so that terms
    of very different sizes can share a matrix.
    """

    terms: tuple[PhaseTerm, ...]
    low: np.ndarray
    high: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, terms: tuple[PhaseTerm, ...], ranges: Mapping[str, Range]) -> "Box":
        """From ranges by name. A term that has none is held at 0."""
        names = [term.parameter for term in terms]
        for name, (lowest, highest) in ranges.items():
            if name not in names or not lowest <= highest:
                raise ValueError(f"A box of {names} cannot have {name} from {lowest} to {highest}.")
        low, high = np.array([ranges.get(name, (0, 0)) for name in names], float).T
        return cls(terms, low, high, np.where(high > low, (high - low) / 2, 1.0))

    @cached_property
    def ranges(self) -> dict[str, Range]:
        each = zip(self.terms, self.low.tolist(), self.high.tolist(), strict=True)
        return {term.parameter: (low, high) for term, low, high in each}

    def __getitem__(self, name: str) -> Range:
        return self.ranges[name]

    def with_ranges(self, **ranges: Range) -> "Box":
        return Box.of(self.terms, self.ranges | ranges)

    @cached_property
    def free_names(self) -> frozenset[str]:
        return frozenset(name for name, (low, high) in self.ranges.items() if low < high)

    def by_name(self, values: np.ndarray) -> Templates:
        """From a value for each term, such as `middle`."""
        return dict(zip(self.ranges, values.tolist(), strict=True))

    def draw(self, count: int, rng: np.random.Generator) -> Templates:
        """Templates at random, spread evenly through it."""
        return from_array(rng.uniform(self.low, self.high, (count, len(self.terms))), self.ranges)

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
