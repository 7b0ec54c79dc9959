"""What a loader of band data is asked for."""

from dataclasses import dataclass, field

import numpy as np

from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar


@dataclass(frozen=True, eq=False)
class Request:
    """A pulsar's band in one detector. A loader may give more band or more time than this."""

    pulsar: Pulsar
    detector: str
    harmonic: float = 2.0
    segments: np.ndarray = field(default_factory=lambda: intervals.EVERYTHING)
    scale: float | None = None
    channel: str | None = None
    window: str | None = None
    not_before: float = 0.0  # no job looks at earlier times, so data there would be lost

    def band(self, start: float, end: float) -> tuple[float, float]:
        return self.pulsar.band(start, end, harmonic=self.harmonic)
