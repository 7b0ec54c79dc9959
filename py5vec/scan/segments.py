"""The coherent segments of a scan, and groups of neighbouring ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from py5vec.errors import InputError
from py5vec.inference.two_f import as_matrices, as_rows, degrees_of_freedom, trace_of
from py5vec.scan.box import Range
from py5vec.spectra.band import Band

BLOCKS = 16  # of a segment, over each of which the weights or the noise level are taken together
_LEAST_WEIGHT = 0.01  # about a thousandth leaks in, which is then a tenth of a mixture's 2F at most
_SPARE = 0.05  # of a segment: data that overrun by less make the segments longer, and not one more


@dataclass(frozen=True)
class Segments:
    """The GPS times of emission from `start` to `end`, in equal segments of at most about
    `coherence` seconds. If `stretches` are given, the data lie only within those."""

    start: float
    end: float
    coherence: float
    stretches: tuple[Range, ...] = ()

    def __post_init__(self) -> None:
        if not (self.coherence > 0 and self.end > self.start):
            raise InputError("The coherence time and the span of the data must be above 0.")

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @cached_property
    def count(self) -> int:
        return max(1, math.ceil(self.span / self.coherence - _SPARE))

    @cached_property
    def length(self) -> float:
        """Of a segment, in seconds."""
        return self.span / self.count

    def edges(self, blocks: int = 1) -> np.ndarray:
        """Of the segments, or of so many equal blocks of time in each."""
        return np.linspace(self.start, self.end, blocks * self.count + 1)

    @cached_property
    def middles(self) -> np.ndarray:
        return self.edges()[:-1] + self.length / 2

    def block_middles(self, blocks: int) -> np.ndarray:
        """Of so many equal blocks of a segment, in seconds from its middle."""
        return ((np.arange(blocks) + 0.5) / blocks - 0.5) * self.length

    @cached_property
    def with_data(self) -> Sequence[int]:
        """The numbers of the segments that are expected to hold data."""
        edges, has_data = self.edges(), np.zeros(self.count, bool)
        for start, end in self.stretches:
            has_data |= (edges[:-1] < end) & (edges[1:] > start)
        return np.flatnonzero(has_data).tolist() or range(self.count)

    def M(self, band: Band, blocks: int = 1) -> np.ndarray:
        """The rows of a band's M, for each of so many blocks of each segment."""
        return band.blocks_of_M(self.edges(blocks) - band.reference).reshape(3, self.count, blocks)

    def weights(self, band: Band) -> np.ndarray:
        return trace_of(self.M(band)).ravel()

    def degrees_of_freedom(self, band: Band) -> np.ndarray:
        """Of each one's 2F in noise: 4, or 2 with only an hour or so of data, or 0 with less."""
        return degrees_of_freedom(projected(self.M(band).sum(axis=-1), self.measured(band)))

    def measured(self, band: Band) -> np.ndarray:
        """For each segment, the projection onto the mixtures of + and × that it measures.

        A segment is cut from a narrow band, so a little of the data just outside it leaks in. If it
        has few data itself, that could pass for a loud signal. So a mixture is left out if it has
        under `_LEAST_WEIGHT` of what the data beside the segment would give it over a whole one. So
        is a segment with under that share of the mean weight, which adds noise and little signal.
        """
        edges = np.arange(-1, self.count * BLOCKS + 2) / BLOCKS  # with a block beyond each end
        M = band.blocks_of_M(self.start - band.reference + edges * self.length)
        blocks = as_matrices(M)
        inside = blocks[1:-1].reshape(-1, BLOCKS, 2, 2).sum(axis=1)
        beside = BLOCKS * (blocks[:-2:BLOCKS] + blocks[BLOCKS + 1 :: BLOCKS]) / 2
        weights, mixtures = np.linalg.eigh(inside)
        leaking = np.einsum("sim,sij,sjm->sm", mixtures, beside, mixtures)
        is_heavy = weights.sum(axis=1) > _LEAST_WEIGHT * band.weight(0.0) / len(self.with_data)
        is_kept = (weights > _LEAST_WEIGHT * leaking) & is_heavy[:, None]
        return np.einsum("sim,sm,sjm->sij", mixtures, is_kept, mixtures)


def projected(M: np.ndarray, projection: np.ndarray) -> np.ndarray:
    """M, as rows, of only the mixtures that are `measured`."""
    return as_rows(projection @ as_matrices(M) @ projection)


@dataclass(frozen=True)
class SegmentGroup:
    """So many neighbouring segments of a `length`, whose `middle` is a GPS time."""

    count: int
    length: float
    middle: float


@dataclass(frozen=True)
class Grouping:
    """The segments, in so many nearly equal `groups`.

    An error in a spin-down costs the more, the farther the data lie from the middle of their group.
    So two runs at the ends of a year need finer steps than data that fill it.
    """

    segments: Segments
    groups: int

    @cached_property
    def firsts(self) -> tuple[int, ...]:
        """Group k has the segments from `firsts[k]` up to `firsts[k + 1]`."""
        return tuple(self.segments.count * k // self.groups for k in range(self.groups + 1))

    def group(self, number: int) -> SegmentGroup:
        first, end = self.firsts[number : number + 2]
        start, length = self.segments.start, self.segments.length
        return SegmentGroup(end - first, length, start + length * (first + end) / 2)

    @cached_property
    def groups_with_data(self) -> int:
        return len(set(self._group_of_each.tolist()))

    @cached_property
    def places(self) -> np.ndarray:
        """Of each segment with data: t, the number of segments from the middle of its group."""
        firsts = np.array(self.firsts)[self._group_of_each]
        return np.asarray(self.segments.with_data - firsts - (self._size_of_each - 1) / 2)

    @cached_property
    def mean_square(self) -> float:
        """Of t."""
        if self._is_full:
            return (self.effective_size**2 - 1) / 12
        return float(np.mean(self.places**2))

    @cached_property
    def mean_square_curve(self) -> float:
        """Of t²/2, less the mean of that over the whole group."""
        if self._is_full:
            return (self.effective_size**2 - 1) * abs(self.effective_size**2 - 4) / 720
        return float(np.mean(((self.places**2 - (self._size_of_each**2 - 1) / 12) / 2) ** 2))

    @property
    def effective_size(self) -> float:
        """Of a group without gaps whose data lie as far from its middle."""
        if self._is_full:
            return self.segments.count / self.groups
        return math.sqrt(12 * self.mean_square + 1)

    @property
    def _is_full(self) -> bool:
        return len(self.segments.with_data) == self.segments.count

    @cached_property
    def _group_of_each(self) -> np.ndarray:
        return np.searchsorted(self.firsts, self.segments.with_data, side="right") - 1

    @property
    def _size_of_each(self) -> np.ndarray:
        return np.diff(self.firsts)[self._group_of_each]
