"""Times that had data, which were left out before the noise was measured.

They are gaps like any other. But a result must count them, and must say so if they were damaged.
Gates are counted apart, since a short one leaves the sample that it lies in.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.model import intervals
from py5vec.storage import Record

_LISTED = 3  # faults in one warning, since each of a year's files may have its own


@dataclass(frozen=True, eq=False)
class LeftOut:
    """`times` are GPS intervals. `not_finite` says what was NaN or infinite, as in "2 of 48 SFTs
    in H1.sft". It is empty if no warning is due: for bursts, or if a loader has given one.
    `is_gated` is true for the gates that py5vec has applied to strain."""

    times: np.ndarray
    not_finite: str = ""
    is_gated: bool = False

    @classmethod
    def of_samples(cls, times: np.ndarray, dt: float, total: int, source: str) -> "LeftOut":
        """For samples that are not finite. Each lasts `dt` seconds from one of the `times`."""
        spans = intervals.merge(np.column_stack([times, times + dt]))
        return cls(spans, f"{len(times)} of {total} samples in {source}")

    @classmethod
    def from_record(cls, record: Record) -> "LeftOut":
        times = np.reshape(record["times"], (-1, 2))
        return cls(times, record["not_finite"], record.get("is_gated", False))

    def record(self) -> Record:
        return {
            "times": self.times.tolist(),
            "not_finite": self.not_finite,
            "is_gated": self.is_gated,
        }


def within(parts: Iterable[LeftOut], segments: np.ndarray) -> tuple[LeftOut, ...]:
    """What lies in the GPS intervals `segments`. A part that is given twice is kept once."""
    distinct = dict.fromkeys(parts)
    cut = [replace(part, times=intervals.intersect(part.times, segments)) for part in distinct]
    return tuple(part for part in cut if len(part.times))


def seconds(parts: Sequence[LeftOut]) -> float:
    """Of all together but the gates, with any overlap counted once."""
    return intervals.duration(_times(part for part in parts if not part.is_gated))


def gates(parts: Sequence[LeftOut]) -> np.ndarray:
    """The GPS intervals that py5vec has gated."""
    return _times(part for part in parts if part.is_gated)


def gated_fraction(parts: Sequence[LeftOut], times: np.ndarray, dt: float) -> float:
    """Of all the time that had data: the `parts`, and samples of `dt` seconds at those `times`."""
    if not len(gated := gates(parts)):
        return 0.0
    with_data = intervals.union(times[:, None] + [-dt / 2, dt / 2], _times(parts))
    return intervals.duration(gated) / intervals.duration(with_data)


def _times(parts: Iterable[LeftOut]) -> np.ndarray:
    return intervals.merge(np.concatenate([intervals.NOTHING, *(part.times for part in parts)]))


def damage_report(parts: Sequence[LeftOut]) -> str:
    """A sentence on the data that were not finite. It is empty if there were none."""
    damaged = [part for part in parts if part.not_finite]
    if not damaged:
        return ""
    faults = list(dict.fromkeys(part.not_finite for part in damaged))
    listed = "; ".join(faults[:_LISTED])
    if len(faults) > _LISTED:
        listed += f"; and some in {len(faults) - _LISTED} more places"
    hours = seconds(damaged) / 3600
    return f"{hours:.3g} hours are NaN or infinite, and are treated as gaps: {listed}."
