"""2F at every template, and in every orbit, of which only each sub-band's loudest is kept."""

import logging
import time
from itertools import pairwise

import numpy as np

from py5vec.progress import Bar, with_bar
from py5vec.scan.grid import Grid
from py5vec.scan.sums.loudest import LoudestInBins, merge
from py5vec.scan.sums.one_segment import KEPT, POINTS, loudest, steps_of
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.spectra.band import Band
from py5vec.spectra.resampling import in_orbit

log = logging.getLogger(__name__)

_NARROW_SLICES = 32  # in a wide slice
_MARGINS = 16  # a wide slice is at least this many times its margin, which is wasted work
_LOG_EVERY = 10.0  # seconds
_LOGGED_ORBITS = 1000


def _edges_of_share(grid: Grid, part: int, parts: int) -> np.ndarray:
    edges = sub_band_edges(grid)
    total = len(edges) - 1
    return edges[total * part // parts : total * (part + 1) // parts + 1]


def frequencies_read(band: Band, grid: Grid, part: int, parts: int) -> tuple[float, float]:
    """The offsets in Hz outside which that share of a `sweep` reads nothing of the spectra."""
    low, high = _edges_of_share(grid, part, parts)[[0, -1]] * grid.step.frequency
    # A wide slice is rounded up to whole narrow ones, and then to a length that transforms quickly.
    room = 3 * (POINTS * grid.step.frequency + grid.drift + band.margin)
    return low - room, high + room


def sweep(
    band: Band, grid: Grid, part: int = 0, parts: int = 1, *, is_quiet: bool = False
) -> LoudestInBins:
    """Of one of `parts` equal shares of the sub-bands. Its templates are in steps of the grid."""
    edges = _edges_of_share(grid, part, parts)
    count = len(edges) - 1
    two_f, (frequencies, numbers) = np.zeros(count), np.zeros((2, count), int)
    widest = max(_NARROW_SLICES * KEPT, _MARGINS * grid.drift * band.period)  # in steps
    done, last_said = 0, time.monotonic()
    with Bar("Sub-bands", count) as bar:
        while done < count:
            whole_sub_bands = int(np.searchsorted(edges, edges[done] + widest, side="right")) - 1
            stop = max(done + 1, whole_sub_bands)
            values, which = loudest(band, grid, int(edges[done]), int(edges[stop]))
            own_edges = edges[done : stop + 1] - edges[done]
            for index, (first, end) in enumerate(pairwise(own_edges), done):
                k = first + int(np.argmax(values[first:end]))
                two_f[index], numbers[index] = values[k], which[k]
                frequencies[index] = edges[done] + k
            bar.advance(stop - done)
            done = stop
            if time.monotonic() - last_said > _LOG_EVERY or (done == count and not is_quiet):
                last_said = time.monotonic()
                log.info(f"{done} of {count} sub-bands searched")
    return LoudestInBins(edges[:-1], two_f, {"frequency": frequencies} | steps_of(numbers, grid))


def sweep_orbits(
    band: Band, grid: Grid, orbits: OrbitGrid | None, part: int = 0, parts: int = 1
) -> LoudestInBins:
    """`sweep`, in each of the `orbits` if there are any. A template has its orbit's number."""
    if orbits is None:
        return sweep(band, grid, part, parts)
    low, high = frequencies_read(band, grid, part, parts)
    band = band.cut(low - orbits.spread, high + orbits.spread)
    found: list[LoudestInBins] = []
    for number, orbit in enumerate(with_bar(orbits.orbits, "Orbits")):
        peaks = sweep(in_orbit(band, orbit), grid, part, parts, is_quiet=True)
        peaks.templates["orbit"] = np.full(len(peaks.bins), number)
        found = [merge([*found, peaks])]
        if (number + 1) % _LOGGED_ORBITS == 0:
            log.info(f"{number + 1} of {orbits.size} orbits searched")
    return merge(found)
