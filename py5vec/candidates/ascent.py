"""The ladder for a loud candidate that has many free terms.

No set of templates could cover so many. But a loud peak is measured well enough in short segments
to lie on the slope of its peak in segments twice as long, so it can be followed uphill.
"""

import math

from py5vec.candidates import ladder
from py5vec.candidates.track_blocks import TrackBlocks, power_of_two
from py5vec.model.times import DAY
from py5vec.scan.near.nearby import nearest_peak
from py5vec.spectra.phase_model import PhaseModel

_TEMPLATES = 2048  # round the start, which find the peak if the start is not on its slope
_STARTS, _RIVAL = 2, 20.0  # of their peaks are followed, if their sums of 2F are so close
_FEWER = 4  # times the segments, from one try to the next
_STANDS_OUT = 5  # standard deviations of a sum of 2F, for a peak that noise does not lead astray
_MOST_SEGMENTS = 256  # which bounds the cost
_SHORT_ENOUGH = DAY / 4  # in which a peak is wider than all of its sidereal sidebands
_PARTS_OF_AN_ORBIT = 8  # and in which it is wider than the nearest of its orbital ones
_MOST_MOVES = 4  # up the coherent peak. The slopes of the phase are found anew after each
_ENOUGH, _AT_THE_TOP = 1.0, 0.1  # gains that do not matter: in a sum of 2F, and in a coherent one
_ROOM = 1.5  # times the region in which a peak is known, for which its blocks must serve


def most_segments(model: PhaseModel, power: float) -> int:
    """In which a candidate of that `power` still stands out, and that are of any use."""
    shortest = min(_SHORT_ENOUGH, model.orbit.period / _PARTS_OF_AN_ORBIT if model.orbit else DAY)
    of_use = power_of_two(max(1, model.band.span / max(shortest, ladder.SHORTEST_SEGMENT)))
    # A sum over n segments has a variance of 8 n in noise.
    standing_out = max(1.0, (max(0.0, power) / _STANDS_OUT) ** 2 / 8)
    return min(of_use, _MOST_SEGMENTS, 2 ** math.floor(math.log2(standing_out)))


def from_any_length(blocks: TrackBlocks, most: int, enough: float) -> TrackBlocks:
    """Centred on the loudest coherent peak that is reached from so many segments, or from fewer.
    It tries no further once it has a 2F that is `enough`."""
    best, segments = uphill(blocks, 1), most
    while segments > 1 and best.two_f < enough:
        near = blocks.in_segments(segments)
        region = ladder.uncertainty(near.G, blocks.box)
        count = min(_TEMPLATES, ladder.count_templates(near.G, region))
        first, *others = ladder.distinct(ladder.loudest_peaks(blocks, near, region, count), near.G)
        rivals = [one for one in others if one.two_f > first.two_f - _RIVAL]
        for peak in (first, *rivals)[:_STARTS]:
            top = uphill(blocks.moved_to(peak.offsets, segments, _ROOM * region), segments)
            best = max(best, top, key=lambda one: one.two_f)
        segments //= _FEWER
    return uphill(blocks.centred_on(best.centre), 1)


def uphill(blocks: TrackBlocks, segments: int) -> TrackBlocks:
    """Centred on the coherent peak that lies uphill of their centre in so many `segments`."""
    while segments > 1:
        near = blocks.in_segments(segments)
        top, _ = nearest_peak(near, blocks.box, enough=_ENOUGH)
        blocks = blocks.moved_to(top, segments, _ROOM * ladder.uncertainty(near.G, blocks.box))
        segments //= 2
    for _ in range(_MOST_MOVES):
        near = blocks.in_segments(1)
        top, two_f = nearest_peak(near, blocks.box, enough=_AT_THE_TOP)
        if two_f < near.two_f.value + _AT_THE_TOP:
            break
        blocks = blocks.moved_to(top, 1)
    return blocks
