"""What a loader of band data is asked for, and what it has to offer."""

from dataclasses import dataclass, field

import numpy as np

from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries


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
    half_width: float = 0.0  # Hz on each side of the signal that must be kept too
    names_harmonic: bool = True  # false if nothing in their pattern says that files are of it
    stored_par: str = ""  # for a source: the model removed from heterodyned files that record none
    gates: bool | np.ndarray | None = None  # strain is gated unless this is False

    def band(self, start: float, end: float) -> tuple[float, float]:
        low, high = self.pulsar.band(start, end, harmonic=self.harmonic)
        return low - self.half_width, high + self.half_width


@dataclass(frozen=True, eq=False)
class Contents:
    """What a file of band data holds, without its samples: a band in Hz, and GPS intervals."""

    source: str
    band: tuple[float, float]
    stretches: np.ndarray

    @classmethod
    def of(cls, series: BandSeries) -> "Contents":
        return cls(series.source, series.band, series.stretches)
