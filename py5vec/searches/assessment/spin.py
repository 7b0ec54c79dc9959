"""The star's spin, from a timing model that holds at the time."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector
from py5vec.model.pulsar import Pulsar
from py5vec.model.times import mjd_from_seconds, seconds_from_mjd


@dataclass(frozen=True)
class Spin:
    """The spin's `frequency` in Hz, and its observed `derivative` in Hz/s, at the time `gps`."""

    gps: float
    frequency: float
    derivative: float
    derivative_error: float = 0.0

    @classmethod
    def near(cls, model: Pulsar, gps: float) -> "Spin":
        """At that time, or else at the nearer end of the span that the model was fitted to."""
        first, last = model.fitted_span
        mjd = mjd_from_seconds(gps)
        if first < last and not first <= mjd <= last:
            gps = float(seconds_from_mjd(min(max(mjd, first), last)))
        derivative = model.frequency(gps, derivative=1)
        return cls(gps, model.frequency(gps), derivative, model.par.errors.get("F1", 0.0))


def model_of(vector: FiveVector, pulsar: Pulsar) -> Pulsar:
    """The timing model whose phase was removed from the data."""
    if vector.stored_par:
        with contextlib.suppress(InputError):  # the loader has warned of it
            return Pulsar.remembered(vector.stored_par)
    return Pulsar.remembered(vector.par) if vector.par else pulsar


def main_model(pulsar: Pulsar, vectors: Sequence[FiveVector]) -> tuple[Pulsar, float]:
    """The timing model of the data that weigh the most, and the GPS time in their middle.

    A time between two observing runs may lie where neither run's model holds.
    """
    by_model = defaultdict(list)
    for vector in vectors:
        by_model[vector.model].append(vector)
    heaviest = max(by_model.values(), key=lambda own: sum(vector.total_weight for vector in own))
    middle = (min(vector.start for vector in heaviest) + max(vector.end for vector in heaviest)) / 2
    return model_of(heaviest[0], pulsar), middle
