"""Times that had data, which were left out before the noise was measured.

They are gaps like any other. But a result must count them, and must say so if they were damaged.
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
    in H1.sft". It is empty if no warning is due: for bursts, or if a loader has given one."""

    times: np.ndarray
    not_finite: str = ""

    @classmethod
    def of_samples(cls, times: np.ndarray, dt: float, total: int, source: str) -> "LeftOut":
        """For samples that are not finite. Each lasts `dt` seconds from one of the `times`."""
        spans = intervals.merge(np.column_stack([times, times + dt]))
        return cls(spans, f"{len(times)} of {total} samples in {source}")

    @classmethod
    def from_record(cls, record: Record) -> "LeftOut":
        return cls(np.reshape(record["times"], (-1, 2)), record["not_finite"])

    def record(self) -> Record:
        return {"times": self.times.tolist(), "not_finite": self.not_finite}


def within(parts: Iterable[LeftOut], segments: np.ndarray) -> tuple[LeftOut, ...]:
    """What lies in the GPS intervals `segments`. A part that is given twice is kept once."""
    distinct = dict.fromkeys(parts)
    cut = [replace(part, times=intervals.intersect(part.times, segments)) for part in distinct]
    return tuple(part for part in cut if len(part.times))


def seconds(parts: Sequence[LeftOut]) -> float:
    """Of all together, with any overlap counted once."""
    every = np.concatenate([intervals.NOTHING, *(part.times for part in parts)])
    return intervals.duration(intervals.merge(every))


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
