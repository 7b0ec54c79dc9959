"""Into how many parts a box must be cut, if the phase is to be nearly linear across each.

Templates are made from the slopes of the phase at one point. Far from that point in the sky or in
an orbit, the true phase curves away from them.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from py5vec.candidates.track_blocks import BoxTooLarge, TrackBlocks, by_segment
from py5vec.scan.box import Box
from py5vec.scan.metric import metric_of_rows
from py5vec.spectra.terms import SPIN_TERMS

# Radians rms at a part's worst corner. Most of a part has far less, and a neighbouring template
# takes up nearly all of it.
_MOST_CURVATURE = 1.0
_MOST_PARTS = 1024  # which take about a minute, with the other places in the sky
_CORNERS = 8  # at random, of which some are then near the worst


def count_parts(blocks: TrackBlocks, segments: int) -> np.ndarray:
    """Along each term of the box. The phase matters only within each of so many `segments`."""
    box = blocks.box
    counts = np.ones(len(box.terms), int)
    is_curved = box.is_free & [term not in SPIN_TERMS for term in box.terms]
    while is_curved.any() and _curvature(blocks, segments, counts) > _MOST_CURVATURE:
        doublings = (1 + np.eye(len(counts), dtype=int))[is_curved]
        counts = min(counts * doublings, key=lambda one: _curvature(blocks, segments, one))
    return counts


def require_few(counts: np.ndarray) -> None:
    if math.prod(counts.tolist()) > _MOST_PARTS:
        raise BoxTooLarge(
            f"its box is so wide in the sky or the orbit that it would have to be cut into over "
            f"{_MOST_PARTS:,} parts, which is the limit. Narrow it, or split it up."
        )


def parts_of(box: Box, counts: np.ndarray) -> Iterator[Box]:
    half_widths = box.half_widths / counts
    for place in product(*map(range, counts)):
        from_middle = (2 * np.array(place) + 1 - counts) * half_widths
        yield Box.about(box.terms, box.middle + from_middle, half_widths)


def _curvature(blocks: TrackBlocks, segments: int, counts: np.ndarray) -> float:
    """The radians rms that the slopes miss, at the worst corner of a part round the centre."""
    signs = np.random.default_rng(0).choice([-1, 1], (_CORNERS, len(counts)))
    missed = []
    for move in signs * blocks.box.half_widths / counts:
        true = blocks.model.phase(blocks.centre + move, blocks.when) - blocks.phase
        missed.append(true - np.tensordot(move, blocks.rows, 1))
    losses = metric_of_rows(by_segment(np.array(missed), segments), blocks.weights(segments))
    return math.sqrt(np.diag(losses).max())
