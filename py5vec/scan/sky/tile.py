"""A tile: templates that are so close together that their phases are linear in their parameters.

A wave's phase is linear in the unit vector n to its star, so a place has three coordinates: east,
north and outwards from the tile's middle. With the two spin-downs those make a template's five
`moves`. Each is in units of the tile's half-width, and so lies from −1 to 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.model.sky import places_of, triad
from py5vec.scan.axes.sky import Rectangle, directions_of
from py5vec.scan.box import Box, Templates, as_array

SPIN_DOWN_NAMES = ("spin_down", "second_spin_down")
SPINS, PLACE = slice(0, 2), slice(2, 5)  # among the moves
MOVES = 5


@dataclass(frozen=True, eq=False)
class SkyTile:
    box: Box

    @cached_property
    def rectangle(self) -> Rectangle:
        return Rectangle.of(self.box)

    @cached_property
    def frequency(self) -> float:
        return sum(self.box["frequency"]) / 2

    @cached_property
    def place(self) -> np.ndarray:
        """The right ascension and declination of its middle."""
        return places_of(self.rectangle.directions().mean(axis=0))

    @cached_property
    def axes(self) -> np.ndarray:
        """Rows of unit vectors: outwards, east and north."""
        return triad(*self.place)

    @cached_property
    def _ends(self) -> np.ndarray:
        """A row for each move: its least and its greatest value, before it is scaled."""
        along_axes = self.rectangle.directions() @ self.axes.T
        of_place = np.column_stack([along_axes.min(axis=0), along_axes.max(axis=0)])
        return np.vstack([[self.box[name] for name in SPIN_DOWN_NAMES], of_place])

    @cached_property
    def middle(self) -> np.ndarray:
        return np.asarray(self._ends.mean(axis=1))

    @cached_property
    def half_widths(self) -> np.ndarray:
        return np.asarray(np.ptp(self._ends, axis=1) / 2)

    @cached_property
    def direction(self) -> np.ndarray:
        """The n of no move. It is a little shorter than 1, since the sky is curved."""
        return np.asarray(self.middle[PLACE] @ self.axes)

    def place_moves(self, directions: np.ndarray) -> np.ndarray:
        return (directions @ self.axes.T - self.middle[PLACE]) / self._units[PLACE]

    def moves_of(self, templates: Templates) -> np.ndarray:
        spins = (as_array(templates, SPIN_DOWN_NAMES) - self.middle[SPINS]) / self._units[SPINS]
        return np.hstack([spins, self.place_moves(directions_of(templates))])

    def templates_at(self, frequencies: np.ndarray, moves: np.ndarray) -> Templates:
        """The inverse of `moves_of`."""
        values = self.middle + moves * self.half_widths
        alpha, delta = places_of(values[:, PLACE] @ self.axes).T
        spins = dict(zip(SPIN_DOWN_NAMES, values[:, SPINS].T, strict=True))
        return {"frequency": frequencies} | spins | {"alpha": alpha % math.tau, "delta": delta}

    @cached_property
    def _units(self) -> np.ndarray:
        return np.where(self.half_widths > 0, self.half_widths, 1.0)

    def shapes(self, times: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Rows of the cycles that are added by 1 Hz, and then by a unit of each move.

        `times` are those of emission for no move, in seconds from the reference time. `positions`
        are a detector's as each of those waves arrives, along a last axis, in light-seconds.
        """
        spin_down, second = self.middle[SPINS]
        frequency = self.frequency + spin_down * times + second * times**2 / 2
        of_place = frequency * np.moveaxis(positions @ self.axes.T, -1, 0)
        rows = [times**2 / 2, times**2 * times / 6, *of_place]
        return np.array([times, *(w * row for w, row in zip(self.half_widths, rows, strict=True))])
