"""One template, on or off a grid: its 2F, the metric round it, and the peak beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from py5vec.inference.two_f import two_f, two_f_of_whitened, whitened
from py5vec.spectra.band import Band
from py5vec.spectra.terms import SPIN_TERMS, Box, PhaseTerm, frequencies, phases
from py5vec.spectra.track import Track

_METRIC_BLOCKS = 1024  # in which the weights are summed
_NEAR = 1.5  # steps: a peak lies no farther than this from the loudest template of a grid
_NEGLIGIBLE = 1e-3  # steps: a range too narrow to change 2F
_ITERATIONS = 12  # Newton's method needs about three; the rest allow for halved steps
_CONVERGED = 1e-4  # the gain in 2F, as a share of it, at which to stop


@dataclass(frozen=True, eq=False)
class Candidate:
    """`offsets` has a value for each of `terms`: by default in Hz, Hz/s and Hz/s²."""

    band: Band
    offsets: np.ndarray
    terms: tuple[PhaseTerm, ...] = SPIN_TERMS

    def phase(self, u: np.ndarray) -> np.ndarray:
        """The radians by which it is ahead of the timing model at times u."""
        return self.offsets @ phases(u, self.terms)

    def frequency(self, u: np.ndarray) -> np.ndarray:
        """Its offset in Hz from the timing model at times u."""
        return self.offsets @ frequencies(u, self.terms)

    @cached_property
    def frequency_range(self) -> tuple[float, float]:
        """The least and the greatest of those, over the data."""
        along = self.offsets @ _frequencies_over(self.band.span, self.terms)
        return float(along.min()), float(along.max())

    @cached_property
    def M(self) -> np.ndarray:
        return self.band.M(sum(self.frequency_range) / 2)

    def streams_within(self, half_width: float) -> tuple[np.ndarray, np.ndarray]:
        """Times u, and the terms of y at each, with its phase removed. They are sampled finely
        enough for any template within `half_width` Hz of it."""
        low, high = self.frequency_range
        piece = self.band.slice(low - half_width, high + half_width)
        return piece.u, piece.streams * piece.turn(self.phase(piece.u))

    @cached_property
    def streams(self) -> tuple[np.ndarray, np.ndarray]:
        """`streams_within` the margin that every slice has."""
        return self.streams_within(0.0)

    @cached_property
    def two_f(self) -> float:
        return float(two_f(self.streams[1].sum(axis=1), self.M))

    def track(self) -> Track:
        """As a steady signal that lasts through the band's data."""
        return Track.of_bands([self.band], lambda times: self.phase(times - self.band.reference))


@lru_cache(maxsize=16)
def _frequencies_over(span: float, terms: tuple[PhaseTerm, ...]) -> np.ndarray:
    """At both ends, and at uneven times between, which cannot keep pace with an orbit."""
    golden_ratio = (5**0.5 - 1) / 2
    shares = np.append(np.arange(256) * golden_ratio % 1, 1)
    return frequencies(span * (shares - 0.5), terms)


def metric(band: Band, terms: Sequence[PhaseTerm] = SPIN_TERMS) -> np.ndarray:
    """G: an error δ in the offsets costs the share δᵀ G δ of 2F.

    That share is the variance of the error in phase, under the weights of the data.
    """
    edges = band.even_edges(_METRIC_BLOCKS)
    middles = (edges[1:] + edges[:-1]) / 2
    plus, _, cross = band.blocks_of_M(edges)
    return metric_of(middles, plus + cross, terms)


def metric_of(
    u: np.ndarray, weights: np.ndarray, terms: Sequence[PhaseTerm] = SPIN_TERMS
) -> np.ndarray:
    """The `metric` of data that have those weights at the times u, as a window leaves them."""
    return np.atleast_2d(np.cov(phases(u, terms), aweights=weights, ddof=0))


def refine(start: Candidate, box: Box, G: np.ndarray) -> tuple[Candidate, float]:
    """The peak of 2F beside a template and within a box, and that 2F. G is the `metric`.

    It is found by Newton's method, with the metric as the curvature. The unit is the box's step.
    """
    u, streams = start.streams
    streams = whitened(streams, start.M)
    phase_of_step = phases(u, box.terms) * box.steps[:, None]
    # The grid's last template may lie just outside the box.
    lowest = np.clip((box.low - start.offsets) / box.steps, -_NEAR, 0)
    highest = np.clip((box.high - start.offsets) / box.steps, 0, _NEAR)
    free_steps = box.steps * ((box.high - box.low) / box.steps > 2 * _NEGLIGIBLE)
    inverse_curvature = np.linalg.pinv(G * np.outer(free_steps, free_steps), rtol=1e-6)

    best, best_two_f = np.zeros(len(box.terms)), 0.0
    move = np.zeros(len(box.terms))
    for _ in range(_ITERATIONS):
        trial = np.clip(best + move, lowest, highest)
        turned = streams * np.exp(-1j * (trial @ phase_of_step))
        y = turned.sum(axis=1)
        gain = float(two_f_of_whitened(y)) - best_two_f
        if gain <= 0:  # it overshot
            move /= 2
            continue
        best, best_two_f = trial, best_two_f + gain
        if gain < _CONVERGED * best_two_f:
            break
        slope = 2 * (y.conj() @ turned @ phase_of_step.T).imag / best_two_f  # of ½ ln 2F
        move = inverse_curvature @ slope
    return replace(start, offsets=start.offsets + best * box.steps), best_two_f
