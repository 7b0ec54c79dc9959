"""What the population needs of each pulsar's targeted search."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from py5vec.model.names import Identity
from py5vec.storage import Record


@dataclass(frozen=True)
class Member:
    """ln Λ is `log_ratios` at each of `h0`, with the orientation and the phases marginalised.
    `distance_error` is a fraction."""

    h0: list[float]
    log_ratios: list[float]
    distance_error: float
    identity: Identity | None = None

    @classmethod
    def of(cls, result: Any) -> "Member":
        """From the result of `targeted_search`."""
        h0, logs = result.posteriors[result.row["detectors"]].log_ratios
        names = [*result.pulsar.names, *result.star.names]
        identity = replace(result.pulsar.identity, names=names)
        return cls(h0.tolist(), logs.tolist(), result.star.distance_error or 0.0, identity)

    def record(self) -> Record:
        return asdict(self)

    @classmethod
    def from_record(cls, record: Record) -> "Member":
        identity = Identity(**record["identity"]) if record.get("identity") else None
        return cls(record["h0"], record["log_ratios"], record["distance_error"], identity)
