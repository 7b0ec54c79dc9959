"""The metric G: an error δ in a template's parameters costs the share δᵀ G δ of a signal's 2F.

That share is the variance of the error in phase within the coherent segments, under the weights of
the data. The closed forms in `axes`, which planning uses, are tested against this.
"""

from collections.abc import Sequence

import numpy as np

from py5vec.inference.two_f import trace_of
from py5vec.spectra.band import Band
from py5vec.spectra.terms import SPIN_TERMS, PhaseTerm, phases

_BLOCKS = 1024  # in which a band's weights are summed


def metric_of_rows(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`rows` has one for each parameter: the radians that a unit of it adds. A row and the
    `weights` have a value for each block of time, or for each block of each segment."""
    centred = within_segments(rows, weights).reshape(len(rows), -1)
    return (centred * weights.ravel()) @ centred.T / weights.sum()


def within_segments(phases: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each segment's phases, less their weighted mean."""
    totals = weights.sum(axis=-1, keepdims=True)
    shares = weights / np.where(totals > 0, totals, 1)
    return phases - np.sum(phases * shares, axis=-1, keepdims=True)


def metric(band: Band, terms: Sequence[PhaseTerm] = SPIN_TERMS) -> np.ndarray:
    """Of a band's data, as one coherent segment."""
    edges = band.even_edges(_BLOCKS)
    middles = (edges[1:] + edges[:-1]) / 2
    return metric_of_rows(phases(middles, terms), trace_of(band.blocks_of_M(edges)))
