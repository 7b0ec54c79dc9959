"""The posterior of a signal that may be anywhere in the sky.

Near the ecliptic the phase is far from linear in the two angles, and a place has a mirror image.
But it is linear in the unit vector n. So round a peak the likelihood is a Gaussian in n and the
other terms, and the posterior is the part of that Gaussian that lies on the sphere.
"""

import math

import numpy as np

from py5vec.candidates import sphere
from py5vec.candidates.track_blocks import TrackBlocks
from py5vec.model.sky import places_of, unit_vectors
from py5vec.scan.box import Box
from py5vec.scan.near.posterior import SAMPLES
from py5vec.spectra.terms import ALPHA, DELTA, SKY_TERMS

_SIGMAS = 5  # beyond the peak, within which places are drawn
_PATCH = 1.5  # standard deviations, within which the places of a patch are drawn evenly
_DRAWS = 10 * SAMPLES
_LOOSE = 10.0  # a standard deviation of n that bounds nothing on a unit sphere


def over_the_whole_sky(blocks: TrackBlocks, prior: Box, seed: int) -> np.ndarray:
    """A row of offsets for each sample. `blocks` are centred on the peak. The `prior` bounds the
    terms other than the sky's, where the data do not."""
    rng, model = np.random.default_rng(seed), blocks.model
    is_other = prior.is_free & [term not in SKY_TERMS for term in prior.terms]
    units = prior.half_widths[is_other] / math.sqrt(3)  # the standard deviations of uniform priors
    of_others = blocks.rows[is_other] * units[:, None, None]
    near = blocks.with_rows(np.concatenate([of_others, model.rows_of_direction(blocks.when)]))

    # ln Λ is slopes · x − xᵀ H x / 2, for a move x from the peak. The last three terms are n's.
    others, sky = slice(None, -3), slice(-3, None)
    H = near.two_f.value * near.G + np.diag([*np.ones(len(units)), *[_LOOSE**-2] * 3])
    slopes = near.slopes() / 2
    slopes[others] -= (blocks.centre - prior.middle)[is_other] / units
    covariance = np.linalg.inv(H[others, others])
    tilt = -covariance @ H[others, sky]
    of_sky = H[sky, sky] + H[sky, others] @ tilt
    peak = model.position(blocks.centre).unit_vector
    centre = peak + np.linalg.solve(of_sky, slopes[sky] + tilt.T @ slopes[others])

    directions = _on_the_sphere(of_sky, centre, peak, rng)
    scatter = rng.standard_normal((SAMPLES, len(units))) @ np.linalg.cholesky(covariance).T
    moves = covariance @ slopes[others] + (directions - peak) @ tilt.T + scatter
    offsets = np.tile(blocks.centre, (SAMPLES, 1))
    offsets[:, is_other] += moves * units
    alpha, delta = (places_of(directions) - places_of(peak)).T
    offsets[:, prior.terms.index(ALPHA)] += (alpha + math.pi) % math.tau - math.pi
    offsets[:, prior.terms.index(DELTA)] += delta
    return offsets


def _on_the_sphere(
    H: np.ndarray, centre: np.ndarray, peak: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Unit vectors, from the Gaussian that has that `centre` and the inverse covariance H."""
    values, vectors = np.linalg.eigh(H)
    # The pole is put along the least known axis, so that few patches are needed.
    A, axes = np.diag(np.sqrt(values[::-1].clip(0))), vectors[:, ::-1]
    at_peak = float(np.linalg.norm(A @ ((peak - centre) @ axes)))
    patches = sphere.covering(A, centre @ axes, math.hypot(at_peak, _SIGMAS), _PATCH)

    patches = patches[np.tile(np.arange(len(patches)), math.ceil(_DRAWS / len(patches)))]
    places = rng.uniform(patches.low, patches.high)
    drawn = unit_vectors(places)
    squares = np.sum(((drawn - centre @ axes) @ A) ** 2, axis=1)
    areas = patches.half_widths.prod(axis=1) * np.cos(places[:, 1])
    weights = areas * np.exp((squares.min() - squares) / 2)
    return np.asarray(rng.choice(drawn, SAMPLES, p=weights / weights.sum()) @ axes.T)
