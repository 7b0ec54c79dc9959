"""The boxes in which a candidate is looked for, as offsets from the model of its band.

A candidate of our own table has one, with the sides of its half-widths. A template of another
search has those that cover the region in which that search's metric leaves a signal. They are
tilted: their spin is that which the Earth sees, which hardly changes with the place.
"""

import math
from collections.abc import Iterator

import numpy as np

from py5vec.candidates import sphere
from py5vec.candidates.search_metric import SearchMetric
from py5vec.candidates.sphere import Patches
from py5vec.model.candidate import PARAMETERS, SKY, SPIN, WIDEST_ANGLE, Candidate
from py5vec.model.sky import unit_vectors
from py5vec.scan.axes.sky import SPEED_OF_ROTATION
from py5vec.scan.box import Box
from py5vec.spectra.phase_model import PhaseModel
from py5vec.spectra.terms import ALPHA, ORBIT_TERMS, SKY_TERMS, SPIN_TERMS

_SPIN, _SKY = slice(len(SPIN)), slice(len(SPIN), len(SPIN) + len(SKY))
# In radii of the metric's region: the patches that trace its edge, and the most that one box spans.
# A larger box would need shorter segments than the search's own, which hide a weak signal.
_PATCH, _LARGEST = 0.3, 4.0
_WIDEST_ALPHA = 0.8  # radians on each side, near a pole
_CORNERS = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)])


def box_of(candidate: Candidate, origin: Candidate) -> Box:
    """Its half-widths alone, as offsets from the values of `origin`."""
    terms = (*SPIN_TERMS, *SKY_TERMS, *(ORBIT_TERMS if candidate.orbit else ()))
    middle, half_widths = np.zeros((2, len(terms)))
    for n, name in enumerate(PARAMETERS[: len(terms)]):
        low, high = candidate.range_of(name)
        middle[n] = candidate.value(name) - origin.value(name) + (low + high) / 2
        half_widths[n] = (high - low) / 2
    middle[terms.index(ALPHA)] = math.remainder(middle[terms.index(ALPHA)], math.tau)
    return Box.about(terms, middle, half_widths)


def tilted_boxes(metric: SearchMetric, model: PhaseModel) -> list[Box]:
    """For a `model` that is `as_seen`, of a band from which the template's own phase is removed."""
    candidate = metric.candidate
    least = box_of(candidate, candidate)
    place = np.array([candidate.value(name) for name in SKY])
    patches = Patches.between(place + least.low[_SKY], place + least.high[_SKY])
    if metric.search.varies_the_sky:
        A, radius = metric.of_sky, metric.radius
        more = sphere.covering(A, metric.direction, radius, _PATCH * radius, place[0])
        is_beyond = np.any((more.low < patches.low) | (more.high > patches.high), axis=1)
        patches += more[is_beyond]
    return [_over(sky, place, least, metric, model) for sky in _gathered(patches, metric)]


def _gathered(patches: Patches, metric: SearchMetric) -> Iterator[Patches]:
    """A few larger patches that hold them all, one at a time."""
    bounds = patches.bounds
    too_wide = bounds.arcs[0] / WIDEST_ANGLE
    too_wide[0] = max(too_wide[0], bounds.half_widths[0, 0] / _WIDEST_ALPHA)
    radii = bounds.radii(metric.of_sky)[0]
    if too_wide.max() <= 1 and (len(patches) == 1 or radii.sum() < _LARGEST * metric.radius):
        yield bounds
        return
    side = int(np.argmax(too_wide if too_wide.max() > 1 else radii))
    if len(patches) == 1:
        patches = patches.halved(np.array([side]))
    if not np.ptp(patches.middles[:, side]):
        side = 1 - side
    along = patches.middles[:, side]
    is_first = along < (along.min() + along.max()) / 2
    is_first[0] |= not is_first.any()
    for half in (patches[is_first], patches[~is_first]):
        yield from _gathered(half, metric)


def _over(
    sky: Patches, place: np.ndarray, least: Box, metric: SearchMetric, model: PhaseModel
) -> Box:
    """The box for one patch of the sky. The template is at that `place`."""
    corners = sky.middles + _CORNERS * sky.half_widths
    turned_by = unit_vectors(corners) - metric.direction
    best = np.zeros((len(corners), len(least.terms)))
    best[:, _SKY] = corners - place
    best[:, _SPIN] = metric.spin_at(turned_by @ metric.tilt.T, model.band.reference)
    best[:, _SPIN] += model.doppler_shift(best)

    room = least.half_widths
    room[_SKY] = 0
    of_metric = np.linalg.norm(metric.spin_at(metric.axes.T, model.band.reference), axis=0)
    room[_SPIN] = np.maximum(room[_SPIN], of_metric)
    # From another place a signal is spread over sidereal sidebands, and the template may be on any.
    room[0] += SPEED_OF_ROTATION * model.spin[0] * np.linalg.norm(turned_by, axis=1).max()

    middle = (best.min(axis=0) + best.max(axis=0)) / 2
    middle[_SKY.stop :] = least.middle[_SKY.stop :]
    return Box.about(least.terms, middle, np.ptp(best, axis=0) / 2 + room)
