"""Whether a signal in the data comes through every stage of a directed search."""

import numpy as np

from py5vec.scan.box import Box
from py5vec.scan.sky.along import AlongTrack
from py5vec.scan.sky.sweep import data_of
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.searches.directed.below_threshold import Climber
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.limits import BandLimit
from py5vec.spectra.band import Band


def least_that_counts(limit: BandLimit) -> float:
    """No signal with a lower sum of 2F comes through."""
    return float(min([limit.threshold, *(limit.deep.hierarchy.to_beat if limit.deep else ())]))


def comes_through(
    peaks: LoudestInBins,
    band: Band,
    cell: Cell,
    box: Box,
    limit: BandLimit,
    rng: np.random.Generator,
) -> bool:
    """For one that has those `peaks` in a `box` of the `cell`. Its sum must be loud, or else make
    it a candidate, which then climbs the quick ladder as the search's own did."""
    if not len(peaks.two_f):
        return False
    if peaks.two_f.max() > limit.to_exceed:
        return True
    if cell.setup.sky and peaks.two_f.max() > limit.threshold:
        # The sky's sums are capped, and a limit above a loud star counts all of that star's power.
        along = AlongTrack(data_of(band, cell.scan(band), box), peaks.loudest_template)
        return along.fits().total.value > limit.to_exceed
    if not limit.deep or peaks.two_f.max() <= rng.choice(limit.deep.hierarchy.to_beat):
        return False
    least = limit.deep.hierarchy.least
    found = Climber(cell, band, near=box).climb(peaks.loudest_template, least)
    return found.passed == len(least) and found.two_f > limit.deep.to_exceed
