"""The other peaks beside a loud one.

Across a long gap the phase may slip by whole cycles, and 2F then has a comb of nearly equal peaks.
The ladder's templates are too sparse to rank those, so here the comb is searched closely.
"""

import math

import numpy as np

from py5vec.candidates import ladder
from py5vec.candidates.ladder import Peak
from py5vec.candidates.track_blocks import TrackBlocks
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby, nearest_peak
from py5vec.scan.near.posterior import RIVAL

# Noise does not make a rival of a template that costs the signal this much 2F. It would have to
# give three standard deviations.
_HOPELESS = 50.0
_TEMPLATES = 4096
_DENSER = 2  # times as many templates as the ladder has, along each axis
_LEAST_KEPT = 0.7  # of a peak's 2F, by the nearest of those templates
_BLOCK_LOSS = 0.02  # of 2F at the region's corners, for speed
_LOOKED_AT = 512  # of the loudest templates, which reach well down the slopes of the loudest peaks
_MOST_CLIMBS = 16  # from the loudest templates to the tops of their peaks


def other_peaks(blocks: TrackBlocks, within: Box, most_segments: int) -> list[Peak]:
    """Those in a box that are near the peak at the blocks' centre, and are not that peak itself."""
    near = blocks.in_segments(1)
    if not within.is_free.any():
        return []
    own = Peak(blocks, *nearest_peak(near, within))
    tops = [own]
    for template in _loud_templates(blocks, near, within, most_segments):
        if not any(_is_on_the_slope(template, top, near.G) for top in tops):
            tops.append(Peak(blocks, *nearest_peak(near, within, start=template.offsets)))
        if len(tops) > _MOST_CLIMBS:
            break
    distinct = [own]
    for top in tops:
        # Two climbs of the same peak end much closer together than this.
        if all(own.two_f * _loss(top, other, near.G) > RIVAL for other in distinct):
            distinct.append(top)
    return distinct[1:]


def _loud_templates(
    blocks: TrackBlocks, near: Nearby, within: Box, most_segments: int
) -> list[Peak]:
    """The loudest come first."""
    axes = _region(blocks, near, within, most_segments)
    points = ladder.evenly_spread(axes.shape[1])[:_TEMPLATES]
    points = points[within.holds(blocks.centre + points @ axes.T)]
    two_f = near.in_units_of(axes, _BLOCK_LOSS).scan(points)
    count = min(_LOOKED_AT, np.count_nonzero(two_f > _LEAST_KEPT * near.two_f.value))
    loud = np.argsort(-two_f)[:count]
    return [Peak(blocks, blocks.centre + axes @ points[n], float(two_f[n])) for n in loud]


def _region(blocks: TrackBlocks, near: Nearby, within: Box, most_segments: int) -> np.ndarray:
    """The axes of the region that can hold a rival.

    Whatever a template loses within segments, it loses coherently too. So their metric bounds the
    comb, once they are too short to span its gaps. The shortest that can be afforded are taken.
    """
    loss = _HOPELESS / near.two_f.value
    segments = 2
    axes = ladder.uncertainty(blocks.metric(segments), within, loss)
    while segments < most_segments:
        segments *= 2
        wider = ladder.uncertainty(blocks.metric(segments), within, loss)
        if ladder.count_templates(near.G, _DENSER * wider) > _TEMPLATES:
            break
        axes = wider
    return axes


def _is_on_the_slope(template: Peak, top: Peak, G: np.ndarray) -> bool:
    """Whether it is no louder than a lone peak would make it, but for some noise."""
    return template.two_f < top.two_f * math.exp(-_loss(template, top, G)) + RIVAL / 2


def _loss(first: Peak, second: Peak, G: np.ndarray) -> float:
    move = first.offsets - second.offsets
    return float(move @ G @ move)
