"""The sum of the segments' 2F at every template, of which each narrow bin's loudest is kept.

The band is cut into segments (resampling.py). For a tile of neighbouring templates at a time, each
segment's 2F is found on a coarse grid (coherent.py), and summed (levels.py or running.py).
"""

import logging
import math
import time
from itertools import pairwise

import numpy as np

from py5vec.errors import InputError
from py5vec.model import intervals
from py5vec.progress import with_bar
from py5vec.scan.box import Box, Range, how_many, pick
from py5vec.scan.cost import tiles
from py5vec.scan.lattice import Lattice, lattices_of
from py5vec.scan.scan import BIN_UNIT, Scan
from py5vec.scan.sums.coherent import CoherentTwoF
from py5vec.scan.sums.lanes import FULL
from py5vec.scan.sums.levels import PIECE, SumInLevels
from py5vec.scan.sums.loudest import LoudestInBins, before_any_sum, lower_to, merge
from py5vec.scan.sums.resampling import SegmentSpectra, frequencies_needed
from py5vec.scan.sums.running import RunningSum
from py5vec.scan.sums.shortlist import Shortlist
from py5vec.spectra.band import Band

log = logging.getLogger(__name__)

_MOST_BINS = 2**22  # of the band that are cut into segments at once, which then take 200 MB
_FAR_TAILS = 50  # Fourier bins that a band may lack, with a thousandth of a signal's power
# Sums are counted in 16 bits, up to this 2F and so much more for each segment. That is far above
# noise, and a count is still so small that its rounding is lost in the noise.
_CEILING, _CEILING_PER_SEGMENT = 1000.0, 30.0
_COARSER = 32  # times as large a count, with which the bins that reach the ceiling are swept again
_OF_AN_EARLIER_TILE = -1
LOG_EVERY = 60.0  # seconds


def sweep(band: Band, scan: Scan, box: Box, shortlist: Shortlist | None = None) -> LoudestInBins:
    """`band` is of an isolated star in the source's place, and must hold all that the box needs.

    A template's 2F is the sum at the coherent templates that stand for it in the segments. Each
    tile's loudest are offered to any `shortlist`.
    """
    require_within(band, scan, frequencies_needed(band, scan, box))
    two_f_per_count = (_CEILING + _CEILING_PER_SEGMENT * len(scan.segments.with_data)) / FULL
    low, high = box["frequency"]
    parts = max(1, math.ceil((high - low) * scan.segments.span / _MOST_BINS))
    found = []
    for frequency in pairwise(np.linspace(low, high, parts + 1).tolist()):
        part = box.with_ranges(frequency=frequency)
        spectra = SegmentSpectra(band, scan, frequencies_needed(band, scan, part))
        for lattice in lattices_of(scan, part):
            found += _sweep(spectra, lattice, lattice.frequencies, two_f_per_count, shortlist)
    return merge(found)


def holds(band: Band, scan: Scan, offsets: Range) -> bool:
    """Whether the band has all that a sweep reads, between two `offsets` in Hz."""
    (low, high), (first, last) = offsets, _frequencies_held(band)
    spare = _FAR_TAILS / scan.segments.length
    return first <= low + spare and high - spare <= last


def require_within(band: Band, scan: Scan, offsets: Range) -> None:
    """Beyond its band a sweep would see silence, and report a quiet sky."""
    if not holds(band, scan, offsets):
        (low, high), (first, last) = offsets, _frequencies_held(band)
        raise InputError(
            f"{band.pulsar.name}: the search needs {low:.4g} to {high:.4g} Hz from its "
            f"heterodyne, and the data hold {first:.4g} to {last:.4g} Hz. Narrow its ranges, "
            "put `reference_gps` within the data, or use data of a wider band."
        )


def _frequencies_held(band: Band) -> Range:
    """The offsets in Hz between which all its spectra have values."""
    first = max(-one.place_of(0) for one in band.spectra)
    last = min(len(one.values) - one.place_of(0) for one in band.spectra)
    return first / band.period, last / band.period


def _sweep(
    spectra: SegmentSpectra,
    lattice: Lattice,
    frequencies: range,
    two_f_per_count: float,
    shortlist: Shortlist | None = None,
) -> list[LoudestInBins]:
    """Of some steps of frequency, at every point of the lattice."""
    # In the narrowest bins, a shortlist's candidates least often hide one another.
    in_bin = round(BIN_UNIT * lattice.steps.oversampling) if shortlist else lattice.in_bin
    loudest = before_any_sum(frequencies, in_bin, overrun=PIECE)
    coherent = CoherentTwoF(spectra, lattice, two_f_per_count)
    summation = SumInLevels if lattice.steps.is_in_levels else RunningSum
    best_counts, best_steps = loudest.counts.copy(), loudest.frequencies.copy()
    points = {name: np.zeros(len(loudest.counts), np.int64) for name in lattice.extent}
    done, last_said = 0, time.monotonic()
    for tile in with_bar(tiles(lattice), "Sweeping"):
        loudest.points[:] = _OF_AN_EARLIER_TILE
        summation(lattice, tile, spectra.has_data).search(coherent, loudest)
        is_best = loudest.counts > best_counts
        best_counts[is_best], best_steps[is_best] = (
            loudest.counts[is_best],
            loudest.frequencies[is_best],
        )
        for name, steps in points.items():
            steps[is_best] = tile[name][loudest.points[is_best]]
        if shortlist:
            is_new = loudest.points != _OF_AN_EARLIER_TILE
            steps = loudest.origin + loudest.frequencies[is_new]
            templates = lattice.templates(steps, pick(tile, loudest.points[is_new]))
            two_f = two_f_per_count * loudest.counts[is_new]
            shortlist.offer(LoudestInBins(steps // lattice.in_bin, two_f, templates), len(is_new))
            lower_to(loudest, int(shortlist.level / two_f_per_count))
        done += how_many(tile) * len(lattice.frequencies)
        if time.monotonic() - last_said > LOG_EVERY:
            last_said = time.monotonic()
            log.info(f"{done / lattice.size:.0%} of {lattice.size:.3g} templates swept")

    steps, is_full = loudest.origin + best_steps, best_counts == FULL
    two_f, templates = two_f_per_count * best_counts, lattice.templates(steps, points)
    found = [LoudestInBins(steps // lattice.in_bin, two_f, templates).at(~is_full)]
    for first, end in loudest.origin + in_bin * intervals.runs(is_full):
        again = range(max(first, frequencies.start), min(end, frequencies.stop))
        found += _sweep(spectra, lattice, again, two_f_per_count * _COARSER)
    return found
