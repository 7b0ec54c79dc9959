"""The sum of the segments' 2F at every template, of which each narrow bin's loudest is kept.

The band is cut into segments (spectra.py). For a tile of neighbouring templates at a time, each
segment's 2F is found on a coarse grid (coherent.py), and summed (levels.py or running.py).
"""

import logging
import math
import time
from dataclasses import replace

import numpy as np

from py5vec.errors import InputError
from py5vec.searches.directed import levels
from py5vec.searches.directed.coherent import Coherent
from py5vec.searches.directed.lanes import FULL
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.loudest import NOT_IN_TILE, nothing_yet
from py5vec.searches.directed.peaks import Peaks, merge
from py5vec.searches.directed.ranges import Ranges
from py5vec.searches.directed.running import RunningSum
from py5vec.searches.directed.segments import removed
from py5vec.searches.directed.spectra import SegmentSpectra
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.band import Band

log = logging.getLogger(__name__)

_MOST_BINS = 2**22  # of the band that are cut into segments at once, which then take 200 MB
# Sums are counted in 16 bits, up to this 2F and so much more for each segment. That is far above
# noise, and a count is still so small that its rounding is lost in the noise.
_CEILING, _CEILING_PER_SEGMENT = 1000.0, 30.0
_COARSER = 32  # times as large a count, with which the bins that reach the ceiling are swept again
_LOG_EVERY = 60.0  # seconds


def sweep(band: Band, tiling: Tiling, ranges: Ranges) -> Peaks:
    """`band` is of an isolated star in the source's place, and holds `tiling.frequencies_read`.

    A peak's 2F is the sum at the coherent templates that stand for it in the segments.
    """
    taken_out = removed(band, ranges.reference_gps).tolist()
    _require_held(band, tiling, ranges, taken_out)
    quantum = (_CEILING + _CEILING_PER_SEGMENT * len(tiling.with_data)) / FULL
    found = []
    for part in _parts(tiling, ranges):
        spectra = SegmentSpectra(band, tiling, tiling.frequencies_read(part, taken_out))
        for zone in tiling.zones(part):
            lattice = Lattice(tiling, zone)
            found += _sweep(spectra, lattice, lattice.extent.frequencies, quantum)
    return merge(found)


def is_held(band: Band, tiling: Tiling, ranges: Ranges, taken_out: list[float]) -> bool:
    """Whether the band has all that a sweep reads. `taken_out` is the template that it has lost."""
    low, high = tiling.frequencies_read(ranges, taken_out)
    first, last = _held(band)
    spare = 50 / tiling.length  # of the signal's far tails, which hold a thousandth of its power
    return first <= low + spare and high - spare <= last


def _held(band: Band) -> tuple[float, float]:
    """The offsets in Hz between which all its spectra have values."""
    first = max(-one.place_of(0) for one in band.spectra)
    last = min(len(one.values) - one.place_of(0) for one in band.spectra)
    return first / band.period, last / band.period


def _require_held(band: Band, tiling: Tiling, ranges: Ranges, taken_out: list[float]) -> None:
    """Beyond its band a sweep would see silence, and report it as a quiet sky."""
    if is_held(band, tiling, ranges, taken_out):
        return
    low, high = tiling.frequencies_read(ranges, taken_out)
    first, last = _held(band)
    raise InputError(
        f"{band.pulsar.name}: the search needs {low:.4g} to {high:.4g} Hz from its "
        f"heterodyne, and the data hold {first:.4g} to {last:.4g} Hz. Narrow its ranges, "
        "put `reference_gps` within the data, or use data of a wider band."
    )


def _parts(tiling: Tiling, ranges: Ranges) -> list[Ranges]:
    """Ranges of frequency that are narrow enough for memory not to grow with the band."""
    low, high = ranges.frequency
    count = max(1, math.ceil((high - low) * (tiling.end - tiling.start) / _MOST_BINS))
    edges = np.linspace(low, high, count + 1).tolist()
    return [replace(ranges, frequency=(edges[k], edges[k + 1])) for k in range(count)]


def _sweep(
    spectra: SegmentSpectra, lattice: Lattice, frequencies: range, quantum: float
) -> list[Peaks]:
    """Of some steps of frequency, at every point of the lattice."""
    in_bin = lattice.tiling.in_bin(lattice.ranges)
    loudest = nothing_yet(frequencies, in_bin, overrun=levels.PIECE)
    coherent = Coherent(spectra, lattice, quantum)
    summation = levels.SumInLevels if len(lattice.steps.levels) > 2 else RunningSum
    points = np.zeros((len(loudest.counts), len(lattice.extent.axes)), np.int64)
    done, last_said = 0, time.monotonic()
    for tile in lattice.tiles():
        summation(lattice, tile, spectra.has_data).search(coherent, loudest)
        is_new = loudest.numbers != NOT_IN_TILE
        points[is_new] = tile[loudest.numbers[is_new]]
        loudest.numbers[:] = NOT_IN_TILE
        done += len(tile) * len(lattice.extent.frequencies)
        if time.monotonic() - last_said > _LOG_EVERY:
            last_said = time.monotonic()
            log.info(
                f"{done / lattice.extent.size:.0%} of {lattice.extent.size:.3g} templates swept"
            )

    steps = loudest.origin + loudest.frequencies
    is_full = loudest.counts == FULL
    two_f, templates = quantum * loudest.counts, lattice.templates(steps, points)
    found = [Peaks((steps // in_bin)[~is_full], two_f[~is_full], templates[~is_full])]
    runs = np.flatnonzero(np.diff(is_full, prepend=False, append=False)).reshape(-1, 2)
    for first, end in loudest.origin + in_bin * runs:
        again = range(max(first, frequencies.start), min(end, frequencies.stop))
        found += _sweep(spectra, lattice, again, quantum * _COARSER)
    return found
