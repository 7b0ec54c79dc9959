"""A listed candidate's box, as an ellipsoid that the quick ladder can search.

The phase is linear in the spin and in the unit vector to the star. If that vector may move in any
direction, the ellipsoid is the same at every place. So a list's candidates share a few of them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.candidates.quick.blocks import DIRECTION
from py5vec.candidates.search_metric import SearchMetric, segments_between
from py5vec.model.candidate import SKY, SPIN, Candidate
from py5vec.model.sky import triad
from py5vec.spectra.terms import carried

_NAMES = (*SPIN, *DIRECTION)
_ROUNDED_UP_BY = 1.2  # at most: the factor by which a half-width grows, so that many are alike
_THINNEST = 1e-6  # of an ellipsoid's squared width, so that it has an inverse
_ACROSS_THE_SKY = 2.0  # no two places' unit vectors are further apart


def kind_of(candidate: Candidate) -> tuple[object, ...]:
    """Candidates of one kind, at about one frequency, have the same `ListedRegion`."""
    return candidate.reference_gps, candidate.search, *_half_widths(candidate).tolist()


def _half_widths(candidate: Candidate) -> np.ndarray:
    """Of the spin, and then the radius of a ball that holds its places."""
    east, north = _sky_half_widths(candidate)
    own = [*(candidate.error(name) for name in SPIN), math.hypot(east, north)]
    return np.array(
        [one and _ROUNDED_UP_BY ** math.ceil(math.log(one, _ROUNDED_UP_BY)) for one in own]
    )


def _sky_half_widths(candidate: Candidate) -> tuple[float, float]:
    """In radians, eastwards and northwards."""
    nearest_equator = max(0.0, abs(candidate.value("delta")) - candidate.error("delta"))
    return candidate.error("alpha") * math.cos(nearest_equator), candidate.error("delta")


@dataclass(frozen=True, eq=False)
class ListedRegion:
    """A move is `axes` @ x, where |x| is under 1. Its rows are those of `_NAMES`, and its spin is
    at the time `gps`."""

    axes: np.ndarray
    gps: float

    @classmethod
    def of(cls, candidate: Candidate, start: float, end: float, gps: float) -> "ListedRegion":
        """In data between two GPS times."""
        *spin, radius = _half_widths(candidate)
        # The ellipsoid through the corners of a box is longer than the box along each axis.
        corner = math.sqrt(np.count_nonzero([*spin, radius]))
        axes = corner * np.diag([*spin, radius, radius, radius])
        epoch = candidate.reference_gps
        if candidate.search:
            segments = segments_between(candidate.search, epoch, start, end)
            metric = SearchMetric(candidate, segments)
            axes, epoch = np.hstack([axes, _axes_of(metric)]), metric.epoch
        axes[: len(SPIN)] = carried(axes[: len(SPIN)].T, gps - epoch).T
        return cls(axes, gps)

    @cached_property
    def widths(self) -> dict[str, float]:
        """Of the parameters that move."""
        lengths = np.linalg.norm(self.axes, axis=1).tolist()
        return {name: one for name, one in zip(_NAMES, lengths, strict=True) if one}

    def in_widths(self, moves: np.ndarray) -> np.ndarray:
        """Columns of moves, in units of the `widths`."""
        rows = [_NAMES.index(name) for name in self.widths]
        return np.asarray(moves[rows] / np.array(list(self.widths.values()))[:, None])

    @cached_property
    def matrix(self) -> np.ndarray:
        """R, for which xᵀ R x is under 1, in units of the `widths`."""
        axes = self.in_widths(self.axes)
        return np.linalg.inv(axes @ axes.T + _THINNEST * np.eye(len(axes)))

    def own_axes(self, candidate: Candidate) -> np.ndarray:
        """Of about as large a box as one candidate has, which lies in the sky's surface."""
        east_and_north = triad(*(candidate.value(name) for name in SKY))[1:].T
        if candidate.search:
            axes = self.axes.copy()
            axes[-3:] = east_and_north @ east_and_north.T @ axes[-3:]
            return self.in_widths(axes)
        axes = np.zeros((len(_NAMES), len(SPIN) + len(SKY)))
        spin = np.diag([candidate.error(name) for name in SPIN])
        axes[: len(SPIN), : len(SPIN)] = carried(spin, self.gps - candidate.reference_gps).T
        axes[-3:, -2:] = east_and_north * _sky_half_widths(candidate)
        return self.in_widths(axes)


def _axes_of(metric: SearchMetric) -> np.ndarray:
    """Within the mismatch of another search. The spin makes up for a move in the sky."""
    of_spin = metric.spin_at(metric.axes.T, metric.epoch).T
    axes = np.vstack([of_spin, np.zeros((3, of_spin.shape[1]))])
    if not metric.search.varies_the_sky:
        return axes
    squares, vectors = np.linalg.eigh(metric.of_sky.T @ metric.of_sky / metric.radius**2)
    of_sky = vectors / np.sqrt(squares.clip(_ACROSS_THE_SKY**-2))
    making_up = metric.spin_at((metric.tilt @ of_sky).T, metric.epoch).T
    return np.hstack([axes, np.vstack([making_up, of_sky])])
