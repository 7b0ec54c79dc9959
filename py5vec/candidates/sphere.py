"""The part of the sky that lies within an ellipsoid.

A wave's phase is linear in the unit vector n to its source. So the mismatch between two places is
|A (n − n₀)|² however far apart they are, for some 3 × 3 matrix A. This holds on the ecliptic,
where the metric of the two angles is singular. And it takes in a place's mirror image.
"""

import math
from dataclasses import dataclass

import numpy as np

from py5vec.model.sky import unit_vectors

_MOST_PATCHES = 50_000  # after which they are left as coarse as they are
_WIDEST = 0.05  # radians on each side, of a patch that is fine enough whatever the metric


@dataclass(frozen=True, eq=False)
class Patches:
    """Rectangles of the sky. Each has a row of `middles` and of `half_widths`, in longitude and
    latitude."""

    middles: np.ndarray
    half_widths: np.ndarray

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> "Patches":
        return cls(np.atleast_2d((low + high) / 2), np.atleast_2d((high - low) / 2))

    def __len__(self) -> int:
        return len(self.middles)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Patches":
        return Patches(self.middles[chosen], self.half_widths[chosen])

    def __add__(self, other: "Patches") -> "Patches":
        middles = np.vstack([self.middles, other.middles])
        return Patches(middles, np.vstack([self.half_widths, other.half_widths]))

    @property
    def low(self) -> np.ndarray:
        return self.middles - self.half_widths

    @property
    def high(self) -> np.ndarray:
        return self.middles + self.half_widths

    @property
    def bounds(self) -> "Patches":
        """The one patch that holds them all."""
        return Patches.between(self.low.min(axis=0), self.high.max(axis=0))

    @property
    def arcs(self) -> np.ndarray:
        """The half-widths as angles on the sky, where each patch is widest."""
        nearest_the_equator = (np.abs(self.middles[:, 1]) - self.half_widths[:, 1]).clip(0)
        scales = np.column_stack([np.cos(nearest_the_equator), np.ones(len(self))])
        return np.asarray(self.half_widths * scales)

    def radii(self, A: np.ndarray) -> np.ndarray:
        """A bound on how far A n moves from each middle, as the part that is due to each side."""
        longitude, latitude = self.middles.T
        east = unit_vectors(np.column_stack([longitude + math.pi / 2, 0 * latitude]))
        north = unit_vectors(np.column_stack([longitude, latitude + math.pi / 2]))
        slopes = np.linalg.norm(np.stack([east, north], axis=1) @ A.T, axis=-1)
        bends = self.half_widths * (self.arcs + self.half_widths[:, ::-1]) / 2
        return np.asarray(slopes * self.arcs + np.linalg.norm(A, 2) * bends)

    def halved(self, sides: np.ndarray) -> "Patches":
        """Each is cut across its own side, which is 0 for the longitude and 1 for the latitude."""
        moves = self.half_widths * np.eye(2)[sides] / 2
        half_widths = self.half_widths - moves
        return Patches(self.middles - moves, half_widths) + Patches(
            self.middles + moves, half_widths
        )


def covering(
    A: np.ndarray, centre: np.ndarray, radius: float, finest: float, longitude: float = 0.0
) -> Patches:
    """Patches that hold every n for which |A (n − `centre`)| is under the `radius`.

    A n moves by no more than the `finest` within each. They are within π of the `longitude`.
    """
    left = Patches(np.array([[longitude, 0.0]]), np.array([[math.pi, math.pi / 2]]))
    done = left[:0]
    while 0 < len(left) < _MOST_PATCHES:
        radii = left.radii(A)
        distances = np.linalg.norm((unit_vectors(left.middles) - centre) @ A.T, axis=1)
        may_touch = distances < radius + radii.sum(axis=1)
        left, radii = left[may_touch], radii[may_touch]

        is_wide = left.arcs.max(axis=1) > _WIDEST
        is_fine = ~is_wide & (radii.sum(axis=1) < finest)
        sides = np.where(is_wide, left.arcs.argmax(axis=1), radii.argmax(axis=1))
        done += left[is_fine]
        left = left[~is_fine].halved(sides[~is_fine])
    return done + left
