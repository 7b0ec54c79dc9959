"""One segment's 2F at every frequency, for each of a tile's coherent templates, as 16-bit counts.

The segment is resampled once, for the template in the tile's middle. The others differ from that
one by a small phase, which moves power by only a few bins. So its spectrum is cut into narrow
slices, and each is turned back into time, given each template's phase, and transformed within the
cache.
"""

import math
from functools import lru_cache

import numpy as np

from py5vec.compiling import compiled
from py5vec.scan.box import Templates, how_many
from py5vec.scan.lattice import Lattice
from py5vec.scan.sums.lanes import FULL
from py5vec.scan.sums.resampling import SegmentSpectra, fft_plan, turn
from py5vec.spectra.band import PADDING, taper

_SIZE = 2048  # frequencies from one transform, unless its edges need more
_MOST_IN_EDGES = 1 / 4  # of those
_AT_ONCE = 16384  # frequencies from one call to FFTW, whose buffers then stay in the cache
_TAPER_BINS = 20  # Fourier bins over which a slice's taper spreads a line


@compiled
def _turn_slices(out: np.ndarray, slices: np.ndarray, turns: np.ndarray, first_task: int) -> None:
    """Each task is a slice, times the phase of one template. The rest of `out` stays 0, as padding.
    Complex arrays come as pairs of reals, so that the loops vectorise."""
    for place in range(min(len(out), len(slices) * len(turns) - first_task)):
        slice_, template = divmod(first_task + place, len(turns))
        factor = turns[template]
        for row in range(2):
            series, turned = slices[slice_, row], out[place, row]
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
        slice_, template = divmod(first_task + place, len(rows))
        counts = rows[template, slice_ * kept : min(width, (slice_ + 1) * kept)]
        first, second = white[place, 0, 2 * edge :], white[place, 1, 2 * edge :]
        for k in range(len(counts)):
            a, b, c, d = first[2 * k], first[2 * k + 1], second[2 * k], second[2 * k + 1]
            power = a * a + b * b + c * c + d * d
            counts[k] = np.int32(min(power + np.float32(0.5), np.float32(FULL)))


class CoherentTwoF:
    """Threads must not share one of these."""

    def __init__(self, spectra: SegmentSpectra, lattice: Lattice, two_f_per_count: float) -> None:
        self._spectra, self._lattice, self._two_f_per_count = spectra, lattice, two_f_per_count
        self._plan = lru_cache(maxsize=4)(fft_plan)

    def fill(
        self, rows: np.ndarray, segment: int, points: Templates, first: int, width: int
    ) -> None:
        """Give each of a segment's `points` a row of `width` frequencies, from step `first`."""
        if not self._spectra.has_data[segment]:
            rows[:, :width] = 0
            return
        centre = {name: int(steps.min() + steps.max()) // 2 for name, steps in points.items()}
        size, edge, turns = self._slice_shape(segment, points, centre, first + width // 2)
        kept = size - 2 * edge
        count = math.ceil(width / kept)

        template = self._lattice.coherent(segment, first - edge, centre)
        bins, hop = self._in_bins(size), self._in_bins(kept)
        white = self._spectra.whitened(segment, template, (count - 1) * hop + bins)
        windows = np.lib.stride_tricks.sliding_window_view(white, bins, axis=1)[:, ::hop]
        to_time = self._plan((count, 2, bins), "BACKWARD")
        to_time.input_array[:] = windows.transpose(1, 0, 2)
        to_time.execute()

        turns *= (taper(bins) * math.sqrt(2 / self._two_f_per_count) / bins).astype(np.float32)
        slices, turns = to_time.output_array.view(np.float32), turns.view(np.float32)
        plan = self._plan((max(1, _AT_ONCE // size), 2, size))
        series, out = plan.input_array.view(np.float32), plan.output_array.view(np.float32)
        tasks = count * how_many(points)
        for first_task in range(0, tasks, len(series)):
            _turn_slices(series, slices, turns, first_task)
            plan.execute()
            _count_powers(rows, out, first_task, tasks, edge, width)

    def _in_bins(self, steps: int) -> int:
        return round(steps * PADDING / self._lattice.steps.oversampling)

    def _slice_shape(
        self, segment: int, points: Templates, centre: Templates, frequency: int
    ) -> tuple[int, int, np.ndarray]:
        """A slice's frequencies, those at each end that the taper distorts, and the factor that
        takes it from the `centre` to each point."""
        lattice, scan = self._lattice, self._lattice.scan
        templates = lattice.coherent(segment, np.full(how_many(points), frequency), points)
        middle, gps = lattice.coherent(segment, frequency, centre), scan.segments.middles[segment]
        emitted_in_middle, size = scan.emitted(middle, np.zeros(1), gps), _SIZE
        while True:
            bins = self._in_bins(size)
            emitted = emitted_in_middle + self._spectra.times(bins)
            ahead = scan.cycles_ahead(templates, middle, emitted, gps)
            slopes = np.diff(ahead)
            drift = max(slopes.max(), -slopes.min()) * bins / PADDING  # in Fourier bins
            edge = 16 * math.ceil((drift + _TAPER_BINS) * lattice.steps.oversampling / 16)
            if 2 * edge <= _MOST_IN_EDGES * size:
                return size, edge, turn(ahead)
            size *= 2
