"""The robust sum of 2F at every template of a box of the sky, of which the loudest are kept.

Each narrow bin keeps its loudest template. A line may be that, so it also keeps a few loud ones
from other parts of the sky.
"""

import logging
import math
import time
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.progress import with_bar
from py5vec.scan.axes.sky import directions_of
from py5vec.scan.box import Box, Range, concatenated
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.scan import Scan
from py5vec.scan.sky.coherent import RobustTwoF
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.plan import ELSEWHERE, MOST_IN_A_BIN, plan_of, sky_templates
from py5vec.scan.sky.sums import LoudestInTile, TileSums
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.scan.sums.shortlist import Shortlist
from py5vec.scan.sums.sweep import LOG_EVERY, require_within
from py5vec.spectra.band import SIDEREAL_REACH, Band

log = logging.getLogger(__name__)

_TAILS = 100  # Fourier bins on each side of a signal, beyond which lies a thousandth of its power
_LOUD_IN_A_BOX = 1.0  # templates that noise is expected to make loud enough to be kept in any case
_MOST_PARTS = 64  # tiles' peaks that are held before they are thinned out


@dataclass(frozen=True, eq=False)
class SweptSky:
    """Its `peaks` may be several to a bin. One template's sum has the `null` distribution. It had
    so many `points`, each with so many templates in a Fourier bin: its `oversampling`."""

    peaks: LoudestInBins
    null: NullDistribution
    points: int
    oversampling: int


def offsets_needed(band: Band, scan: Scan, box: Box) -> Range:
    """The Hz from the band's model between which the tracks of the box lie, with their tails."""
    model, segments = scan.model_of(band), scan.segments
    times = np.linspace(segments.start, segments.end, 65) - scan.reference_gps
    low, high = np.subtract(box["frequency"], model["frequency"])[:, None]
    for name, shape in {"spin_down": times, "second_spin_down": times**2 / 2}.items():
        drifts = np.outer(np.subtract(box[name], model[name]), shape)
        low, high = low + drifts.min(axis=0), high + drifts.max(axis=0)
    margin = _TAILS / segments.length + SIDEREAL_REACH + scan.swing(box, max(box["frequency"]))
    return float(low.min() - margin), float(high.max() + margin)


def data_of(band: Band, scan: Scan, box: Box) -> SkyData:
    """`band` is of an isolated star in the middle of the box's sky."""
    offsets = offsets_needed(band, scan, box)
    require_within(band, scan, offsets)
    return SkyData(band, scan, offsets)


def sweep_sky(
    data: SkyData, box: Box, kept: float = _LOUD_IN_A_BOX, shortlist: Shortlist | None = None
) -> SweptSky:
    """Sums are `kept` in any case from the level that so many templates exceed in noise. Each
    tile's loudest are offered to any `shortlist`."""
    scan = data.scan
    assert scan.sky
    plan, coherent = plan_of(scan, box), RobustTwoF(data)
    sums, null = TileSums(coherent, data.has_data), NullDistribution(4 * int(data.has_data.sum()))
    expected, in_bin = sky_templates(scan, box), scan.bin_size * plan.oversampling
    loud = int(null.value_at(min(1, kept / expected)) / coherent.per_count)

    wanted = min(loud, int(shortlist.level / coherent.per_count)) if shortlist else loud

    best: dict[int, int] = {}  # each bin's loudest count
    found, points, last_said = list[LoudestInBins](), 0, time.monotonic()
    tiles = plan.tiles(scan.sky, box)
    for done, tile in enumerate(with_bar(tiles, "Sweeping"), 1):
        lattice = TileLattice(data, plan, tile)
        steps = lattice.frequencies
        bins = np.arange(steps.start // in_bin, math.ceil(steps.stop / in_bin))
        to_beat = np.array([min(wanted, best.get(one, 0)) for one in bins.tolist()], np.uint16)
        origin = int(bins[0]) * in_bin
        loudest = LoudestInTile.above(to_beat, steps.start - origin, steps.stop - origin, in_bin)
        sums.search(lattice, loudest, origin)

        is_new = loudest.points >= 0
        bins, counts = bins[is_new], loudest.counts[is_new]
        for one, count in zip(bins.tolist(), counts.tolist(), strict=True):
            best[one] = max(count, best.get(one, 0))
        new = lattice.templates(origin + loudest.frequencies[is_new], loudest.points[is_new])
        found.append(LoudestInBins(bins, counts * coherent.per_count, new))
        if shortlist:
            shortlist.offer(found[-1], len(is_new))
        if len(found) > _MOST_PARTS or done == len(tiles):
            found = [_thinned(found, loud * coherent.per_count)]
        points += lattice.runs.size
        if time.monotonic() - last_said > LOG_EVERY:
            last_said = time.monotonic()
            log.info(f"{done / len(tiles):.0%} of {expected:.3g} templates swept")
    if not len(found[0].bins):
        raise InputError(
            f"{data.band.pulsar.name}: its data are far quieter than their noise level."
        )
    return SweptSky(found[0], null, points, plan.oversampling)


def _thinned(parts: list[LoudestInBins], loud: float) -> LoudestInBins:
    """Each bin's loudest, and then its few loudest from elsewhere in the sky that are `loud`."""
    every = LoudestInBins(
        np.concatenate([part.bins for part in parts]),
        np.concatenate([part.two_f for part in parts]),
        concatenated([part.templates for part in parts]),
    )
    every = every.at(np.lexsort((-every.two_f, every.bins)))
    directions, is_kept = directions_of(every.templates), np.zeros(len(every.bins), bool)
    is_left = np.ones(len(every.bins), bool)
    for _ in range(MOST_IN_A_BIN):
        left = np.flatnonzero(is_left)
        _, firsts, bin_of = np.unique(every.bins[left], return_index=True, return_inverse=True)
        is_kept[left[firsts]] = True
        apart = np.linalg.norm(directions[left] - directions[left[firsts[bin_of]]], axis=1)
        is_left[left] = (apart > ELSEWHERE) & (every.two_f[left] > loud)
    return every.at(is_kept)
