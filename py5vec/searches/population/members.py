"""What the population needs of each pulsar's targeted search."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Member:
    """ln Λ is `log_ratios` at each of `h0`, with the orientation and the phases marginalised.
    `distance_error` is a fraction."""

    h0: list[float]
    log_ratios: list[float]
    distance_error: float

    @classmethod
    def of(cls, result: Any) -> "Member":
        """From the result of `targeted_search`."""
        h0, logs = result.posteriors[result.row["detectors"]].log_ratios
        return cls(h0.tolist(), logs.tolist(), result.star.distance_error)
