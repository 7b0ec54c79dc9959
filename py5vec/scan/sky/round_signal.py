"""The part of a sweep of the sky that could find one signal.

It is the sweep's own tile, with every one of its points, at a few frequencies. A smaller box would
be planned afresh, and would lose less of the signal than the sweep does.
"""

import math

import numpy as np

from py5vec.scan.box import Box, Templates
from py5vec.scan.sky.coherent import RobustTwoF
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.plan import plan_of
from py5vec.scan.sky.sums import LoudestInTile, TileSums
from py5vec.scan.sums.loudest import LoudestInBins

_BINS = 2  # Fourier bins of a segment on each side, beyond those that the signal's point may need


def peaks_near(data: SkyData, box: Box, signal: Templates, to_exceed: float) -> LoudestInBins:
    """Those of the sweep of a `box` whose sums of 2F are above `to_exceed`, near a signal in it."""
    scan = data.scan
    assert scan.sky
    plan, coherent = plan_of(scan, box), RobustTwoF(data)
    tile = next(one for one in plan.tiles(scan.sky, box) if has_within(one.box, signal))
    lattice = TileLattice(data, plan, tile)

    steps, own = lattice.frequencies, round(signal["frequency"] / lattice.step)
    slack = round(min(box["frequency"]) / lattice.step) - steps.start
    reach = slack + _BINS * plan.oversampling
    first, end = max(steps.start, own - reach), min(steps.stop, own + reach + 1)

    in_bin = scan.bin_size * plan.oversampling
    origin = first // in_bin * in_bin
    to_beat = np.full(math.ceil((end - origin) / in_bin), to_exceed // coherent.per_count)
    loudest = LoudestInTile.above(to_beat.astype(np.uint16), first - origin, end - origin, in_bin)
    TileSums(coherent, data.has_data).search(lattice, loudest, origin)
    bins = np.flatnonzero(loudest.points >= 0)
    templates = lattice.templates(origin + loudest.frequencies[bins], loudest.points[bins])
    sums = loudest.counts[bins] * coherent.per_count
    return LoudestInBins(origin // in_bin + bins, sums, templates)


def has_within(box: Box, template: Templates) -> bool:
    return all(low <= template[name] <= high for name, (low, high) in box.ranges.items())
