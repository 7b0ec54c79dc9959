"""What the search asks of its data, whether they are on the timing model or at offsets from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.scan.noise.maxima import LoudestInNoise
from py5vec.searches.transient.windows import TransientWindow, WindowMap, Windows
from py5vec.spectra.blocks import Blocks
from py5vec.spectra.track import Track
from py5vec.storage import Record

TRACK_TIME_CONSTANTS = 4  # of an exponential window, that the vetoes see: 99.97% of its power
TRACK_MISMATCH = 0.1  # the share of its power that a signal of another shape leaves unfitted


class TransientData(Protocol):
    """Data with one phase for each timing model. All times are GPS times."""

    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...

    def blocks(self, edges: np.ndarray) -> list[Blocks]:
        """The network's terms of y and M between the `edges`, for each timing model."""

    def covariance(self, edges: np.ndarray) -> list[np.ndarray]:
        """That of each of those y in noise. It is M, but in bursts of noise."""

    def track(self, window: TransientWindow) -> Track:
        """A transient, for the vetoes."""

    def reweighed(self, mapped: WindowMap) -> "TransientData":
        """With weights that do not take the map's loudest window for noise."""

    def at_nearby_peak(self, window: TransientWindow) -> "TransientData":
        """At the offsets near its own, in their range or not, that are best for that window."""

    def within_range(self, window: TransientWindow) -> "TransientData":
        """At the offsets in their range that are most like its own, during that window."""

    def columns(self) -> Record:
        """Those that give its offsets."""


@dataclass(frozen=True, eq=False)
class FittedWindows:
    """Some data, and their map of 2F over some windows."""

    source: TransientData
    map: WindowMap

    @classmethod
    def of(cls, source: TransientData, windows: Windows) -> "FittedWindows":
        return cls(source, WindowMap.of(windows, source.blocks(windows.edges)))

    def reweighed(self) -> "FittedWindows":
        source = self.source.reweighed(self.map)
        if source is self.source:
            return self
        return FittedWindows.of(source, self.map.windows)


@dataclass(frozen=True, eq=False)
class OverOffsets:
    """What a search over offsets adds. It reached the `half_widths`, with so many `templates` in
    its loudest window. Each of some injections keeps the share `kept` of the power that it would
    have at the best offsets and in its own window. `on_model` is the map at no offset."""

    half_widths: Sequence[float]
    templates: int
    kept: np.ndarray
    on_model: WindowMap


@dataclass(frozen=True, eq=False)
class SearchedWindows:
    """One range of windows, searched. `loudest` is the greatest 2F of any template, and `noise` is
    its distribution. `vectors` are the 5-vectors of the data that the windows reach."""

    fit: FittedWindows
    loudest: float
    noise: LoudestInNoise
    vectors: Sequence[FiveVector]
    offsets: OverOffsets | None = None
