"""One segment's 2F at every frequency, for each of a tile's coherent templates, as 16-bit counts.

The segment is resampled once, for the template in the tile's middle. The others differ from that
one by a small phase, which moves power by only a few bins. So its spectrum is cut into narrow
blocks, and each is turned back into time, given each template's phase, and transformed within the
cache.
"""

import math
from functools import lru_cache

import numpy as np

from py5vec.compiling import compiled
from py5vec.searches.directed.lanes import FULL
from py5vec.searches.directed.lattice import Lattice
from py5vec.searches.directed.spectra import SegmentSpectra, emission_offset, plan, turn
from py5vec.spectra.band import PADDING, taper

_POINTS = 2048  # frequencies from one transform, unless its edges need more
_MOST_IN_EDGES = 1 / 4  # of those
_IN_BATCH = 16384  # frequencies from one call to FFTW, whose buffers then stay in the cache
_TAPER_BINS = 20  # Fourier bins over which a block's taper spreads a line


@compiled
def _turn_blocks(out: np.ndarray, blocks: np.ndarray, turns: np.ndarray, first_task: int) -> None:
    """Each task is a block, times the phase of one template. The rest of `out` stays 0, as padding.
    Complex arrays come as pairs of reals, so that the loops vectorise."""
    for place in range(min(len(out), len(blocks) * len(turns) - first_task)):
        block, template = divmod(first_task + place, len(turns))
        factor = turns[template]
        for row in range(2):
            series, turned = blocks[block, row], out[place, row]
            for k in range(len(factor) // 2):
                a, b, c, d = series[2 * k], series[2 * k + 1], factor[2 * k], factor[2 * k + 1]
                turned[2 * k] = a * c - b * d
                turned[2 * k + 1] = a * d + b * c


@compiled
def _count_powers(
    rows: np.ndarray, white: np.ndarray, first_task: int, tasks: int, edge: int, width: int
) -> None:
    """Write each task's power, but for its edges, into its template's row."""
    kept = white.shape[2] // 2 - 2 * edge
    for place in range(min(len(white), tasks - first_task)):
        block, template = divmod(first_task + place, len(rows))
        counts = rows[template, block * kept : min(width, (block + 1) * kept)]
        first, second = white[place, 0, 2 * edge :], white[place, 1, 2 * edge :]
        for k in range(len(counts)):
            a, b, c, d = first[2 * k], first[2 * k + 1], second[2 * k], second[2 * k + 1]
            power = a * a + b * b + c * c + d * d
            counts[k] = np.int32(min(power + np.float32(0.5), np.float32(FULL)))


class Coherent:
    """A count is `quantum` of 2F. Threads must not share one of these."""

    def __init__(self, spectra: SegmentSpectra, lattice: Lattice, quantum: float) -> None:
        self._spectra, self._lattice, self._quantum = spectra, lattice, quantum
        self._plan = lru_cache(maxsize=4)(plan)

    def fill(
        self, rows: np.ndarray, segment: int, points: np.ndarray, first: int, width: int
    ) -> None:
        """Give each of a segment's `points` a row of `width` frequencies, from step `first`."""
        if not self._spectra.has_data[segment]:
            rows[:, :width] = 0
            return
        centre = (points.min(axis=0) + points.max(axis=0)) // 2
        middle_step = np.full(1, first + width // 2)
        size, edge, turns = self._block_shape(segment, points, centre, middle_step)
        kept = size - 2 * edge
        count = math.ceil(width / kept)

        (template,) = self._lattice.coherent(segment, np.full(1, first - edge), centre[None])
        orbit = self._lattice.ranges.orbit_of(template)
        bins, hop = self._in_bins(size), self._in_bins(kept)
        white = self._spectra.white(segment, template, orbit, (count - 1) * hop + bins)
        windows = np.lib.stride_tricks.sliding_window_view(white, bins, axis=1)[:, ::hop]
        to_time = self._plan((count, 2, bins), "BACKWARD")
        to_time.input_array[:] = windows.transpose(1, 0, 2)
        to_time.execute()

        turns *= (taper(bins) * math.sqrt(2 / self._quantum) / bins).astype(np.float32)
        blocks, turns = to_time.output_array.view(np.float32), turns.view(np.float32)
        batch = self._plan((max(1, _IN_BATCH // size), 2, size))
        series, out = batch.input_array.view(np.float32), batch.output_array.view(np.float32)
        tasks = count * len(points)
        for first_task in range(0, tasks, len(series)):
            _turn_blocks(series, blocks, turns, first_task)
            batch.execute()
            _count_powers(rows, out, first_task, tasks, edge, width)

    def _in_bins(self, steps: int) -> int:
        return round(steps * PADDING / self._lattice.steps.oversampling)

    def _block_shape(
        self, segment: int, points: np.ndarray, centre: np.ndarray, frequency: np.ndarray
    ) -> tuple[int, int, np.ndarray]:
        """A block's frequencies, those that are spoilt at each end, and each point's factor."""
        oversampling = self._lattice.steps.oversampling
        templates = self._lattice.coherent(segment, frequency.repeat(len(points)), points)
        (middle,) = self._lattice.coherent(segment, frequency, centre[None])
        size = _POINTS
        while True:
            bins = self._in_bins(size)
            phases = self._cycles_from(middle, templates, segment, self._spectra.times(bins))
            drift = np.abs(np.diff(phases)).max() * bins / PADDING  # in Fourier bins
            edge = 16 * math.ceil((drift + _TAPER_BINS) * oversampling / 16)
            if 2 * edge <= _MOST_IN_EDGES * size:
                return size, edge, turn(phases)
            size *= 2

    def _cycles_from(
        self, middle: np.ndarray, templates: np.ndarray, segment: int, times: np.ndarray
    ) -> np.ndarray:
        """By which each template is ahead of the `middle` one."""
        ranges, epoch = self._lattice.ranges, self._lattice.tiling.middles[segment]
        orbit = ranges.orbit_of(middle)
        emitted = times + emission_offset(orbit, epoch)
        ahead = (templates - middle)[:, :3] @ [emitted, emitted**2 / 2, emitted**3 / 6]
        if not (orbit and ranges.orbit):
            return ahead
        # The delay is proportional to asini, so one orbit serves every radius.
        _, firsts, shape_of = np.unique(templates[:, 3] + 1j * templates[:, 5], True, True)
        shapes = templates[firsts]
        shapes[:, 4] = 1.0
        delays = templates[:, [4]] * ranges.orbit.light_times(shapes, emitted, epoch)[shape_of]
        return ahead - middle[0] * (delays - orbit.light_time(emitted, epoch))
