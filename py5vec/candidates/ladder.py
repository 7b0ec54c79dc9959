"""The ladder: a box is searched in short segments, and then round its peaks in ever longer ones.

The data are cut into a power of two of equal segments. The metric says how many templates a region
needs in each number of them. Every stage takes the fewest segments whose templates it can afford,
until there is one segment, and the search is coherent.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from py5vec.candidates import curvature
from py5vec.candidates.track_blocks import BoxTooLarge, TrackBlocks
from py5vec.progress import with_bar
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby, nearest_peak

SHORTEST_SEGMENT = 1800.0  # seconds, as in the SFTs from which most candidates come
_SPACING = 0.7  # radians rms between templates, at which the nearest keeps 80% of 2F on average
_LEAST_TEMPLATES = 64
_LOOKED_AT = 32  # of the loudest templates, among which there are several peaks
_SPARE = 8  # times as many points are drawn, since a region may lie mostly outside the box
# A stage may have this many templates for each segment, within bounds. Short segments hide a weak
# signal, so it pays to spend more where they would be needed.
_TEMPLATES_A_SEGMENT, _ALWAYS_AFFORDABLE, MOST_TEMPLATES = 512, 4096, 32768
_UNCERTAIN = 0.6  # the loss of 2F along any one axis, within which a stage has found the peak
_APART = 1.0  # the loss of 2F between two templates of different peaks
PEAKS = 4  # that go on from each stage, since noise may top a weak signal in the first
_ENOUGH = 0.3  # a gain in 2F too small to matter in ranking the peaks
_AT_THE_TOP = 0.02  # a gain in 2F that is a seventh of the peak's width away
_MOST_MOVES = 32  # each as far as the phase is linear, which is enough to cross a box
_BLOCK_LOSS = 0.1  # of 2F at a region's corners, and a third of that on average, for speed


@dataclass(frozen=True, eq=False)
class Stage:
    """So many `templates` are tried in so many `segments`, over the box or round each peak. In
    those the phase is nearly linear if the box is cut into so many `parts` along each term."""

    segments: int
    templates: float
    parts: np.ndarray

    @property
    def reach(self) -> np.ndarray:
        """The half-widths of the box over which the slopes of the phase can be trusted."""
        return np.where(self.parts > 1, 1 / self.parts, np.inf)


@dataclass(frozen=True, eq=False)
class Peak:
    """A template, as the slopes of some `blocks` give it."""

    blocks: TrackBlocks
    offsets: np.ndarray
    two_f: float


def extents(G: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The lengths of the region `axes` @ [−1, 1] along its principal axes, in radians rms."""
    return 2 * np.sqrt(np.linalg.eigvalsh(axes.T @ G @ axes).clip(0))


def count_templates(G: np.ndarray, axes: np.ndarray) -> float:
    """That cover that region. An axis that is shorter than their spacing needs only one."""
    return float(np.prod(np.hypot(1, extents(G, axes) / _SPACING)))


def affordable_templates(segments: int) -> int:
    """The most that a first stage of so many segments may have."""
    return int(np.clip(_TEMPLATES_A_SEGMENT * segments, _ALWAYS_AFFORDABLE, MOST_TEMPLATES))


def choose_stages(blocks: TrackBlocks) -> list[Stage]:
    """The first searches the whole box. Each other has at most half the segments of the last."""
    box, span = blocks.box, blocks.model.band.span
    metrics = {1: blocks.metric(1)}
    segments = 1
    while (needed := count_templates(metrics[segments], box.axes)) > affordable_templates(segments):
        if span / segments < 2 * SHORTEST_SEGMENT:
            raise BoxTooLarge(
                f"its box needs {needed:.2g} templates even in segments of {span / segments:.0f} "
                f"s, over the limit of {affordable_templates(segments):,}. Narrow it, or split "
                "it up."
            )
        segments *= 2
        metrics[segments] = blocks.metric(segments)
    stages = [Stage(segments, needed, curvature.count_parts(blocks, segments))]
    curvature.require_few(stages[0].parts)
    while segments > 1:
        region = uncertainty(metrics[segments], box)
        counts = {one: count_templates(G, region) for one, G in metrics.items() if one < segments}
        affordable = [one for one, count in counts.items() if count < _ALWAYS_AFFORDABLE]
        segments = min(affordable, default=segments // 2)
        stages.append(Stage(segments, counts[segments], curvature.count_parts(blocks, segments)))
    return stages


def climb(blocks: TrackBlocks, stages: list[Stage]) -> list[Peak]:
    """The coherent peaks at the top of the ladder, the loudest first."""
    box = blocks.box
    peaks = _over_the_box(blocks, stages[0])
    for last, stage in with_bar(list(pairwise(stages)), "Following up"):
        found = []
        for peak in peaks:
            rough = uncertainty(peak.blocks.metric(last.segments), box)
            own = peak.blocks.moved_to(peak.offsets, last.segments, rough)
            # The region's thin axes turn across the box, so it is found again at the peak.
            region = uncertainty(own.metric(last.segments), box)
            near = own.in_segments(stage.segments)
            found += loudest_peaks(own, near, region, stage.templates)
        peaks = distinct(found, near.G)
    refined = []
    for peak in peaks:
        own, start = peak.blocks, peak.offsets
        if np.any(np.abs(start - own.centre) / box.steps > stages[-1].reach):
            own = own.moved_to(start, 1)
            start = own.centre
        near = own.in_segments(1)
        top = nearest_peak(near, box, start=start, reach=stages[-1].reach, enough=_ENOUGH)
        refined.append(Peak(own, *top))
    return distinct(refined, near.G)


def is_another_peak(peak: Peak, top: TrackBlocks) -> bool:
    """Than the one that `top` is centred on. One peak may lie along a curved ridge, and the slopes
    at two places on it then give it different offsets. So the true phases are compared."""
    return top.loss_to(peak.blocks.moved_to(peak.offsets, 1).centre) > _APART


def to_the_top(blocks: TrackBlocks, coherent: Stage) -> TrackBlocks:
    """Centred on the top of the coherent peak that they are on. Where the phase curves, that takes
    several moves."""
    for _ in range(_MOST_MOVES):
        near = blocks.in_segments(1)
        top, two_f = nearest_peak(near, blocks.box, reach=coherent.reach)
        blocks = blocks.moved_to(top, 1)
        if np.all(coherent.parts == 1) or two_f < near.two_f.value + _AT_THE_TOP:
            break
    return blocks


def _over_the_box(blocks: TrackBlocks, stage: Stage) -> list[Peak]:
    """The first stage's peaks."""
    peaks: list[Peak] = []
    for part in curvature.parts_of(blocks.box, stage.parts):
        own = blocks.centred_on(part.middle) if np.any(stage.parts > 1) else blocks
        near = own.in_segments(stage.segments)
        templates = min(stage.templates, count_templates(near.G, part.axes))
        peaks = distinct(peaks + loudest_peaks(own, near, part.axes, templates), near.G)
    return peaks


def uncertainty(G: np.ndarray, box: Box, loss: float = _UNCERTAIN) -> np.ndarray:
    """The axes of the region within which a stage knows a peak. Where the metric does not bound
    it, the far side of the box does."""
    steepness = box.axes.T @ G @ box.axes / loss + np.eye(box.is_free.sum()) / 2**2
    values, vectors = np.linalg.eigh(steepness)
    return box.axes @ (vectors / np.sqrt(values))


@cache
def evenly_spread(dimensions: int) -> np.ndarray:
    """Points from −1 to 1, of which the first so many are always evenly spread."""
    from scipy.stats.qmc import Sobol

    if not dimensions:
        return np.zeros((1, 0))
    return 2 * Sobol(dimensions, seed=0).random(MOST_TEMPLATES) - 1


def loudest_peaks(
    blocks: TrackBlocks, near: Nearby, axes: np.ndarray, templates: float
) -> list[Peak]:
    """Of the templates in the part of the region `axes` @ [−1, 1] that is within the box."""
    count = max(_LEAST_TEMPLATES, math.ceil(templates))
    points = _within_box(blocks, axes, count)
    if len(points) < count:
        points = _within_box(blocks, axes, _SPARE * count)
    points = points[:count]
    two_f = near.in_units_of(axes, _BLOCK_LOSS).scan(points)
    loudest = np.argsort(-two_f)[:_LOOKED_AT]
    return [Peak(blocks, blocks.centre + axes @ points[n], float(two_f[n])) for n in loudest]


def _within_box(blocks: TrackBlocks, axes: np.ndarray, drawn: int) -> np.ndarray:
    """The region's middle, and those of so many `drawn` points of it that are within the box."""
    points = np.vstack([np.zeros(axes.shape[1]), evenly_spread(axes.shape[1])[:drawn]])
    return np.asarray(points[blocks.box.holds(blocks.centre + points @ axes.T)])


def distinct(peaks: list[Peak], G: np.ndarray) -> list[Peak]:
    """The loudest few that are not the same."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda one: -one.two_f):
        moves = [peak.offsets - other.offsets for other in kept]
        if all(move @ G @ move > _APART for move in moves):
            kept.append(peak)
        if len(kept) == PEAKS:
            break
    return kept
