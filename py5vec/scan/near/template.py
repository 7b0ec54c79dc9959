"""One template in a band's data, on or off a grid: its 2F, and the peak beside it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from py5vec.inference.two_f import two_f
from py5vec.scan.box import Box
from py5vec.scan.metric import metric
from py5vec.scan.near.nearby import Nearby, nearest_peak
from py5vec.spectra.band import Band
from py5vec.spectra.terms import SPIN_TERMS, PhaseTerm, frequencies, phases
from py5vec.spectra.track import Track

_NEAR = 1.5  # steps: a peak lies no farther than this from the loudest template of a grid


@dataclass(frozen=True, eq=False)
class BandTemplate:
    """`offsets` has a value for each of `terms`: by default in Hz, Hz/s and Hz/s²."""

    band: Band
    offsets: np.ndarray
    terms: tuple[PhaseTerm, ...] = SPIN_TERMS

    def phase(self, u: np.ndarray) -> np.ndarray:
        """The radians by which it is ahead of the timing model at times u."""
        return self.offsets @ phases(u, self.terms)

    @cached_property
    def frequency_range(self) -> tuple[float, float]:
        """Its least and greatest offset in Hz from the timing model, over the data."""
        along = self.offsets @ _frequencies_over(self.band.span, self.terms)
        return float(along.min()), float(along.max())

    @cached_property
    def M(self) -> np.ndarray:
        return self.band.M(sum(self.frequency_range) / 2)

    @cached_property
    def streams(self) -> tuple[np.ndarray, np.ndarray]:
        """Times u, and the terms of y at each, with its phase removed."""
        piece = self.band.slice(*self.frequency_range)
        return piece.u, piece.streams * piece.turn(self.phase(piece.u))

    @cached_property
    def two_f(self) -> float:
        return float(two_f(self.streams[1].sum(axis=1), self.M))

    def nearby(self, G: np.ndarray | None = None) -> Nearby:
        """As one coherent segment. G is its `metric`, if that is known already."""
        u, streams = self.streams
        G = metric(self.band, self.terms) if G is None else G
        rows = phases(u, self.terms)
        return Nearby(self.offsets, streams[:, None], rows[:, None], self.M[:, None], G)

    def track(self) -> Track:
        """As a steady signal that lasts through the band's data."""
        return Track.of_bands([self.band], lambda times: self.phase(times - self.band.reference))


@lru_cache(maxsize=16)
def _frequencies_over(span: float, terms: tuple[PhaseTerm, ...]) -> np.ndarray:
    """At both ends, and at uneven times between, which cannot keep pace with an orbit."""
    golden_ratio = (5**0.5 - 1) / 2
    shares = np.append(np.arange(256) * golden_ratio % 1, 1)
    return frequencies(span * (shares - 0.5), terms)


def refine(start: BandTemplate, box: Box, G: np.ndarray) -> tuple[BandTemplate, float]:
    """The peak of 2F beside a template and within a box, and that 2F. G is the `metric`."""
    offsets, peak_two_f = nearest_peak(start.nearby(G), box, reach=_NEAR)
    return replace(start, offsets=offsets), peak_two_f
