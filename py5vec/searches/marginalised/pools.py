"""The data, summed wherever every template has nearly one phase.

A template's y is then a sum over some hundreds of pools, however long the data are. The times that
share a pool need not be neighbours: an orbit's error comes round again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.fivevectors.weights import Weighted
from py5vec.model.pulsar import Pulsar
from py5vec.searches.marginalised.directions import Span
from py5vec.spectra.blocks import Blocks

MINUTE = 60.0
_POOL = 0.05  # radians for one sigma. A signal four sigma from the model loses 0.3% of 2F to it


def minutes_of(model: Pulsar, data: Sequence[Weighted]) -> tuple[Span, Blocks]:
    """One coherent segment's terms of y and M, in each minute that has data."""
    times = np.concatenate([one.series.times for one in data])
    starts = times.min() + MINUTE * (np.unique(np.rint((times - times.min()) / MINUTE)) - 0.5)
    edges = np.append(starts, starts[-1] + MINUTE)
    blocks = Blocks.total([Blocks.of_series(one, model.position, edges) for one in data])
    return Span(model, starts + MINUTE / 2, blocks.M[0] + blocks.M[2]), blocks


@dataclass(frozen=True, eq=False)
class Pools:
    """One segment's terms of `y` and `M`, and the `rows` of its directions, in each pool."""

    y: np.ndarray
    M: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, blocks: Blocks, rows: np.ndarray) -> "Pools":
        _, pool = np.unique(np.rint(rows / _POOL), axis=1, return_inverse=True)

        def summed(values: np.ndarray) -> np.ndarray:
            return np.array([np.bincount(pool.ravel(), row) for row in values])

        middles = summed(rows) / summed(np.ones((1, rows.shape[1])))
        return cls(summed(blocks.y.real) + 1j * summed(blocks.y.imag), summed(blocks.M), middles)

    def turns(self, errors: np.ndarray) -> np.ndarray:
        """exp(−j phase) in each pool, for each row of `errors` in sigmas."""
        radians = (errors @ self.rows).astype(np.float32)
        return np.cos(radians) - 1j * np.sin(radians)
