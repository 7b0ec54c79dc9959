"""The few combinations of a timing model's errors that the data can tell, and what they cost.

The phase is linear in small errors. Each independent error of the fit adds a row of radians over
time, times a standard normal number. Turning those numbers leaves them standard and independent.
So they are turned until their rows are uncorrelated under the data's weights. Only a few rows are
then large, and those are the directions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.demodulators.phase_error import uncertainty
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.timing.correlations import Correlations
from py5vec.searches.assessment.timing import TOLERANCE

MAX_TEMPLATES = 1_000_000
_NEGLIGIBLE = 0.05  # radians rms, in all the directions that are left out: 0.25% of 2F
_TWO_F = 25.0  # of a marginal candidate, whose peak the templates must resolve
_TO_A_PEAK = 24  # templates, which leaves one near even a signal three sigma from the model
_FEWEST = 256  # templates, so that even small errors have their tails sampled
WHAT_INSTEAD = (
    "Give the fit's correlations in `marginalised.correlations`, use a timing model that was "
    "fitted across the data, or use the `narrowband` search."
)


@dataclass(frozen=True, eq=False)
class Span:
    """One coherent segment, as `times` and the `weights` of the data at them."""

    model: Pulsar
    times: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Directions:
    """One sigma in a direction costs `radians` rms. `rows` has, for each span, the radians that it
    adds at each time. `total` is the rms in all directions, with those that are left out."""

    radians: np.ndarray
    rows: list[np.ndarray]
    total: float

    @property
    def templates(self) -> int:
        """A peak is 1 / √2F radians wide, so this counts the peaks that fit in the errors."""
        if self.total <= TOLERANCE:
            return 1
        peaks = math.prod(math.sqrt(1 + _TWO_F * sigma**2) for sigma in self.radians)
        return max(_FEWEST, round(_TO_A_PEAK * peaks))

    def require_affordable(self, name: str) -> None:
        if self.templates > MAX_TEMPLATES:
            raise InputError(
                f"{name}: the timing errors of {self.total:.2g} rad need {self.templates:.2g} "
                f"templates, over the limit of {MAX_TEMPLATES:,}. {WHAT_INSTEAD}"
            )


@dataclass(frozen=True, eq=False)
class Errors:
    """The independent errors. `rows` has, for each span, the radians that one sigma of each adds at
    each time. `covariance` is that of the rows, under the data's weights."""

    rows: list[np.ndarray]
    covariance: np.ndarray

    def directions(self) -> Directions:
        variances, axes = np.linalg.eigh(self.covariance)  # the smallest first
        variances = variances.clip(0)
        matters = np.cumsum(variances) > _NEGLIGIBLE**2
        turned = [axes[:, matters].T @ own for own in self.rows]
        return Directions(np.sqrt(variances[matters]), turned, math.sqrt(variances.sum()))


def find_errors(
    spans: Sequence[Span], harmonic: float, pulsar: Pulsar, correlations: Correlations | None
) -> Errors:
    """`correlations` are those of the `pulsar`'s own par file, and not of another run's."""
    rows = [harmonic * own for own in _independent_errors(spans, pulsar, correlations)]
    all_weight = sum(span.weights.sum() for span in spans)
    covariance = np.zeros((len(rows[0]), len(rows[0])))
    for own, span in zip(rows, spans, strict=True):
        own -= (own @ span.weights / span.weights.sum())[:, None]  # each segment has its own φ0
        covariance += own * span.weights @ own.T / all_weight
    return Errors(rows, covariance)


def find_directions(
    spans: Sequence[Span], harmonic: float, pulsar: Pulsar, correlations: Correlations | None
) -> Directions:
    return find_errors(spans, harmonic, pulsar, correlations).directions()


def _independent_errors(
    spans: Sequence[Span], pulsar: Pulsar, correlations: Correlations | None
) -> list[np.ndarray]:
    """For each span, a row for each error of any timing model. Another model's are 0 in it."""
    times = np.concatenate([span.times for span in spans])
    lengths = [len(span.times) for span in spans]
    rows = []
    for key, model in {span.model.timing_key: span.model for span in spans}.items():
        is_own = np.repeat([span.model.timing_key == key for span in spans], lengths)
        own_correlations = correlations if key == pulsar.timing_key else None
        # A guess has no distribution to average over, so it is left to the flag.
        found = uncertainty(model, times[is_own], own_correlations, guessed=False)
        for own in found[0] if found else ():
            rows.append(np.zeros(len(times)))
            rows[-1][is_own] = own
    cuts = np.cumsum(lengths)[:-1]
    return np.split(np.reshape(rows, (-1, len(times))), cuts, axis=1)


def rough_span(model: Pulsar, times: Sequence[float] | np.ndarray, weight: float) -> Span:
    """For a first count of the templates. The `times` share the `weight` evenly."""
    return Span(model, np.array(times), np.full(len(times), weight / len(times)))
