"""The 95% upper limit on h0 in each sub-band.

A signal is recovered if its nearest template's 2F exceeds both the sub-band's loudest template and
the search's threshold. The limit is the h0 at which 95% of injections are recovered. They have the
prior's orientations, and lie anywhere between the templates.

No injection is added to the data and searched again. Each one's 2F is drawn from its distribution
in Gaussian noise, so the data enter through M and through the 2F that must be exceeded.
"""

import itertools

import numpy as np

from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices, trace_of
from py5vec.scan.grid import Grid

_NODES = 16  # values of 2F at which the limit is found. It is nearly linear in √2F between them


def sub_band_limits(
    to_exceed: np.ndarray, M: np.ndarray, kept: np.ndarray, prior: Prior, rng: np.random.Generator
) -> np.ndarray:
    """Each sub-band has a 2F `to_exceed`, and a column of `M`.

    Across the band the noise changes M's size but hardly its shape, and a limit goes as 1 / √M.
    So one set of injections, for an M of unit trace, serves every sub-band.
    """
    weights = trace_of(M)
    shape = as_matrices(M.mean(axis=1) / weights.mean())
    injections = Injections.in_gaussian_noise(shape, prior, rng, kept)
    nodes = np.geomspace(to_exceed.min(), to_exceed.max(), _NODES)
    limits = [injections.limit(two_f) for two_f in nodes]
    return np.interp(np.sqrt(to_exceed), np.sqrt(nodes), limits) / np.sqrt(weights)


def kept_by_nearest_template(grid: Grid, G: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The share of its power that each injection keeps, at a random place between templates.
    G is the metric."""
    half_step = np.minimum(grid.widths / grid.steps, 0.5)
    places = rng.uniform(-half_step, half_step, (INJECTIONS, len(half_step)))
    # The terms are correlated, so the best template need not be the nearest in each of them.
    neighbours = itertools.product(*([-1, 0, 1] if count else [0] for count in grid.counts))
    errors = (places - np.array(list(neighbours))[:, None]) * grid.steps
    mismatches = np.sum(errors @ G * errors, axis=-1)
    return np.exp(-mismatches.min(axis=0))
