"""A star's place: a right ascension `alpha` and a declination `delta`, in radians.

A box of them is a rectangle. Its points lie on no rectangular grid, so `scan.sky` sweeps it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from py5vec.demodulators import earth
from py5vec.model.sky import unit_vectors
from py5vec.scan.axes.axis import Axis
from py5vec.scan.box import Box, Range, Templates, as_array, concatenated, how_many, pick
from py5vec.spectra.terms import SKY_TERMS

SKY_NAMES = tuple(term.parameter for term in SKY_TERMS)
EARTHS_SPEED = 1.03e-4  # over c, at most: its orbit's and its rotation's together
SPEED_OF_ROTATION = 1.3e-6  # over c, of the detectors that are nearest to the equator
_ACROSS = 9  # places along each side of a rectangle, which trace its shape


@dataclass(frozen=True)
class Rectangle:
    """Of the sky. One that has a pole for an edge is a wedge, or a cap."""

    alpha: Range
    delta: Range

    @classmethod
    def of(cls, box: Box) -> "Rectangle":
        return cls(box["alpha"], box["delta"])

    @property
    def height(self) -> float:
        return max(self.delta) - min(self.delta)

    @property
    def width(self) -> float:
        """As an angle on the sky, where it is widest."""
        nearest_the_equator = min(max(0.0, min(self.delta)), max(self.delta))
        return (max(self.alpha) - min(self.alpha)) * math.cos(nearest_the_equator)

    @property
    def area(self) -> float:
        (west, east), (south, north) = self.alpha, self.delta
        return (east - west) * (math.sin(north) - math.sin(south))

    @property
    def radius(self) -> float:
        """The greatest length of n − n₀, for unit vectors n within it and n₀ in its middle."""
        return _radius_of(self)

    def directions(self, across: int = _ACROSS, up: int = _ACROSS) -> np.ndarray:
        """Rows of unit vectors, on a grid that takes in its edges."""
        alpha, delta = np.linspace(*self.alpha, across), np.linspace(*self.delta, up)[:, None]
        parts = np.cos(delta) * np.cos(alpha), np.cos(delta) * np.sin(alpha), np.sin(delta)
        return np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, 3)

    def cut(self, side: float) -> list["Rectangle"]:
        """Into rings of declination, and each ring into parts, none with a longer `side`."""
        rings = [Rectangle(self.alpha, one) for one in evenly(self.delta, self.height / side)]
        return [
            Rectangle(alpha, ring.delta)
            for ring in rings
            for alpha in evenly(ring.alpha, ring.width / side)
        ]


@lru_cache(maxsize=4096)  # a run's plan meets the same cells in band after band
def _radius_of(rectangle: Rectangle) -> float:
    middle = unit_vectors(np.mean([rectangle.alpha, rectangle.delta], axis=1))
    return float(np.linalg.norm(rectangle.directions() - middle, axis=1).max())


def evenly(whole: Range, parts: float) -> list[Range]:
    """A range, cut into at least so many equal `parts`, but for an error of rounding."""
    count = max(1, math.ceil(parts - 1e-9))
    return list(pairwise(np.linspace(*whole, count + 1).tolist()))


@dataclass(frozen=True)
class SkyAxis(Axis):
    """The places within a `radius` of `alpha` and `delta`. By default that is the whole sky."""

    alpha: float = math.pi
    delta: float = 0.0
    radius: float = math.pi

    terms = SKY_TERMS
    has_delay = True

    @property
    def is_whole(self) -> bool:
        return self.radius >= math.pi

    @property
    def area(self) -> float:
        return 4 * math.pi * math.sin(self.radius / 2) ** 2

    @property
    def rectangle(self) -> Rectangle:
        """The least that holds it. Its `alpha` may go below 0, or above 2π."""
        south, north = self.delta - self.radius, self.delta + self.radius
        delta = max(south, -math.pi / 2), min(north, math.pi / 2)
        if max(-south, north) >= math.pi / 2:  # it holds a pole
            return Rectangle((0.0, math.tau), delta)
        half_width = math.asin(math.sin(self.radius) / math.cos(self.delta))
        return Rectangle((self.alpha - half_width, self.alpha + half_width), delta)

    def holds(self, directions: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Which unit vectors are within it, or within an angle of `margin` beyond."""
        if self.radius + margin >= math.pi:
            return np.ones(directions.shape[:-1], bool)
        apart = directions - unit_vectors(np.array([self.alpha, self.delta]))
        return np.asarray(
            np.linalg.norm(apart, axis=-1) <= 2 * math.sin((self.radius + margin) / 2)
        )

    def parts(self, rectangle: Rectangle, side: float) -> list[Rectangle]:
        """Those of `Rectangle.cut` that may touch it."""
        parts = rectangle.cut(side)
        if self.is_whole:
            return parts
        return [one for one in parts if self.share_of(one)]

    def share_of(self, rectangle: Rectangle) -> float:
        """Roughly how much of a rectangle is within it. It is above 0 if any may be."""
        return float(self.holds(rectangle.directions(), _spacing(rectangle)).mean())

    def draw(self, box: Box, count: int, rng: np.random.Generator) -> Templates:
        """As `Box.draw`, spread evenly over the part of the sky that is in both."""
        found, margin = pick(box.draw(0, rng), slice(None)), 0.0
        while how_many(found) < count:
            drawn = box.draw(4 * count, rng)
            south, north = np.sin(box["delta"])
            drawn["delta"] = np.arcsin(rng.uniform(south, north, 4 * count))
            is_inside = self.holds(directions_of(drawn), margin)
            if not is_inside.any():  # the box only grazes it
                margin += _spacing(Rectangle.of(box))
            found = concatenated([found, pick(drawn, is_inside)])
        return pick(found, slice(count))

    def delay(self, templates: Templates, emitted: np.ndarray, gps: float) -> np.ndarray:
        """From the barycentre to the Earth's centre."""
        return np.asarray(-directions_of(templates) @ earth.centre(gps + emitted).T)

    def swing(self, box: Box, frequency: float) -> float:
        """From the Doppler shift of the place in the box's middle."""
        return frequency * EARTHS_SPEED * Rectangle.of(box).radius


def directions_of(templates: Templates) -> np.ndarray:
    return unit_vectors(as_array(templates, SKY_NAMES))


def _spacing(rectangle: Rectangle) -> float:
    """No point of it is farther from one of its `directions`."""
    return math.hypot(rectangle.width, rectangle.height) / (_ACROSS - 1) / 2
