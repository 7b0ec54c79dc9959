"""2F at every template, of which only each sub-band's loudest is kept.

One Fourier transform gives y at every frequency, for one spin-down. Two levels of slices keep those
transforms short. A wide slice of the spectra is corrected for the middle of a group of spin-downs.
Each narrow block of it then runs through the group, in single precision, with transforms that stay
in the processor's cache.
"""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from py5vec.compiling import compiled
from py5vec.inference.two_f import whitening
from py5vec.scan.grid import Grid
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.spectra.band import Band, Slice, taper
from py5vec.spectra.resampling import in_orbit
from py5vec.spectra.terms import SPIN_DOWN, phases

log = logging.getLogger(__name__)

# The grid's step is 1/2T and a spectrum's bin is 1/(PADDING T), so 16 steps span 9 bins.
_STEPS, _BINS_IN_STEPS = 16, 9
POINTS = 4096  # templates from one transform
_BINS = POINTS * _BINS_IN_STEPS // _STEPS  # that they span
_GROUP = 64  # spin-downs on each side of a group's middle
_EDGE = 112  # templates lost at each end of a block: 64 to the group's drift, and 48 to the taper
_KEPT = POINTS - 2 * _EDGE
_BLOCKS = 32  # in a wide slice
_MARGINS = 16  # a wide slice is at least this many times its margin, which is wasted work
_LOG_EVERY = 10.0  # seconds
_LOGGED_ORBITS = 1000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each sub-band's loudest 2F, and its template as steps of the grid, a row each. In a search
    over orbits, a fourth column has the number of its orbit."""

    two_f: np.ndarray
    steps: np.ndarray


@compiled
def _keep_and_step(
    out: np.ndarray,
    best: np.ndarray,
    which: np.ndarray,
    number: int,
    streams: np.ndarray,
    step: np.ndarray,
) -> None:
    """Keep each frequency's greatest power and its template's `number`, and turn the `streams` to
    the next spin-down. Complex arrays come as pairs of reals, so that the loops vectorise.
    The power is half of `two_f_of_whitened`."""
    first, second, label = out[0], out[1], np.int32(number)
    for k in range(len(best)):
        a, b, c, d = first[2 * k], first[2 * k + 1], second[2 * k], second[2 * k + 1]
        power = a * a + b * b + c * c + d * d
        louder = power > best[k]
        best[k] = power if louder else best[k]
        which[k] = label if louder else which[k]
    for row in range(2):
        stream = streams[row]
        for k in range(len(step) // 2):
            a, b, c, d = stream[2 * k], stream[2 * k + 1], step[2 * k], step[2 * k + 1]
            stream[2 * k] = a * c - b * d
            stream[2 * k + 1] = a * d + b * c


def transform() -> Any:
    """FFTW's plan for both streams, with buffers of its own, which threads must not share.
    It is not tuned by timing, which would vary the rounding."""
    import pyfftw

    streams = pyfftw.zeros_aligned((2, POINTS), np.complex64)
    out = pyfftw.zeros_aligned((2, POINTS), np.complex64)
    return pyfftw.FFTW(streams, out, flags=["FFTW_ESTIMATE"], threads=1)


@dataclass(frozen=True)
class _Group:
    """`spin_downs` at one `second` spin-down, in steps. Templates are numbered by spin-down and
    then by second spin-down, and `first_number` is that of the group's first."""

    second: int
    spin_downs: range
    first_number: int

    @property
    def middle(self) -> int:
        return (self.spin_downs[0] + self.spin_downs[-1]) // 2


def _groups(grid: Grid) -> Iterator[_Group]:
    _, spin_downs, seconds = grid.counts
    number = 0
    for second in range(-seconds, seconds + 1):
        for first in range(-spin_downs, spin_downs + 1, 2 * _GROUP + 1):
            members = range(first, min(spin_downs, first + 2 * _GROUP) + 1)
            yield _Group(second, members, number)
            number += len(members)


def _in_bins(steps: int) -> int:
    return steps * _BINS_IN_STEPS // _STEPS


class _WideSlice:
    """The bins for some `blocks` of templates, from the step `origin` on."""

    def __init__(self, band: Band, grid: Grid, origin: int, blocks: int) -> None:
        from scipy import fft

        self._margin = int((grid.drift + band.margin) * band.period) + 1
        needed = _in_bins(blocks * _KEPT + 2 * _EDGE) + 2 * self._margin
        count = 2 * fft.next_fast_len(math.ceil(needed / 2))
        lowest = _in_bins(origin - _EDGE) - self._margin
        piece = Slice(band, lowest + count // 2, count)
        self._streams = piece.streams
        self._whitening = whitening(band.M((lowest + np.arange(count)) / band.period))
        self._phase_of_step = phases(piece.u)[1:] * grid.steps[1:, None]

    def blocks(self, group: _Group) -> Iterator[np.ndarray]:
        """Each block's two whitened streams in time, at the group's middle spin-down."""
        from scipy import fft

        phase = group.middle * self._phase_of_step[0] + group.second * self._phase_of_step[1]
        turned = self._streams * np.exp(-1j * phase)
        y = fft.fftshift(fft.fft(fft.ifftshift(turned, axes=1)), axes=1)
        white = self._whitening[:, 0] * y[0] + self._whitening[:, 1] * y[1]
        for first in range(self._margin, white.shape[1] - _BINS + 1, _in_bins(_KEPT)):
            yield fft.fftshift(fft.ifft(white[:, first : first + _BINS]), axes=1)


def loudest(band: Band, grid: Grid, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """For the frequencies from `start` to `stop` steps: the greatest 2F, and its template's number
    among the spin-downs and then the second spin-downs."""
    origin = start // _STEPS * _STEPS  # a frequency that is on the grid and on a bin
    blocks = math.ceil((stop - origin) / _KEPT)
    wide = _WideSlice(band, grid, origin, blocks)
    phase_of_step = SPIN_DOWN.phase(band.u(_BINS)) * grid.steps[1]
    step = np.exp(-1j * phase_of_step).astype(np.complex64).view(np.float32)
    powers = np.zeros((blocks, POINTS), np.float32)
    numbers = np.zeros((blocks, POINTS), np.int32)
    plan = transform()
    streams, out = plan.input_array.view(np.float32), plan.output_array.view(np.float32)
    for group in _groups(grid):
        to_first = taper(_BINS) * np.exp(-1j * (group.spin_downs[0] - group.middle) * phase_of_step)
        for best, which, block in zip(powers, numbers, wide.blocks(group), strict=False):
            plan.input_array[:, :_BINS] = block * to_first  # the rest stays 0, as padding
            for number in range(group.first_number, group.first_number + len(group.spin_downs)):
                plan.execute()
                _keep_and_step(out, best, which, number, streams, step)
    wanted = slice(start - origin, stop - origin)
    return 2 * powers[:, _EDGE:-_EDGE].ravel()[wanted], numbers[:, _EDGE:-_EDGE].ravel()[wanted]


def _edges_of_share(grid: Grid, part: int, parts: int) -> np.ndarray:
    edges = sub_band_edges(grid)
    total = len(edges) - 1
    return edges[total * part // parts : total * (part + 1) // parts + 1]


def frequencies_read(band: Band, grid: Grid, part: int, parts: int) -> tuple[float, float]:
    """The offsets in Hz outside which that share of a `sweep` reads nothing of the spectra."""
    low, high = _edges_of_share(grid, part, parts)[[0, -1]] * grid.steps[0]
    # A wide slice is rounded up to whole blocks, and then to a length that transforms quickly.
    room = 3 * (POINTS * grid.steps[0] + grid.drift + band.margin)
    return low - room, high + room


def sweep(
    band: Band, grid: Grid, part: int = 0, parts: int = 1, *, is_quiet: bool = False
) -> Peaks:
    """The peaks of one of `parts` equal shares of the sub-bands."""
    edges = _edges_of_share(grid, part, parts)
    count = len(edges) - 1
    two_f, steps = np.zeros(count), np.zeros((count, 3), int)
    longest = max(_BLOCKS * _KEPT, _MARGINS * grid.drift * band.period)  # a wide slice, in steps
    _, spin_downs, seconds = grid.counts
    done, last_said = 0, time.monotonic()
    while done < count:
        whole_sub_bands = int(np.searchsorted(edges, edges[done] + longest, side="right")) - 1
        stop = max(done + 1, whole_sub_bands)
        values, numbers = loudest(band, grid, int(edges[done]), int(edges[stop]))
        for index in range(done, stop):
            first, last = edges[index : index + 2] - edges[done]
            k = first + int(np.argmax(values[first:last]))
            second, spin_down = divmod(int(numbers[k]), 2 * spin_downs + 1)
            two_f[index] = values[k]
            steps[index] = edges[done] + k, spin_down - spin_downs, second - seconds
        done = stop
        if time.monotonic() - last_said > _LOG_EVERY or (done == count and not is_quiet):
            last_said = time.monotonic()
            log.info(f"{done} of {count} sub-bands searched")
    return Peaks(two_f, steps)


def sweep_orbits(
    band: Band, grid: Grid, orbits: OrbitGrid | None, part: int = 0, parts: int = 1
) -> Peaks:
    """`sweep`, in each of the `orbits` if there are any."""
    if orbits is None:
        return sweep(band, grid, part, parts)
    low, high = frequencies_read(band, grid, part, parts)
    band = band.cut(low - orbits.spread, high + orbits.spread)
    count = len(_edges_of_share(grid, part, parts)) - 1
    two_f, steps = np.zeros(count), np.zeros((count, 4), int)
    for number, orbit in enumerate(orbits.orbits):
        own = sweep(in_orbit(band, orbit), grid, part, parts, is_quiet=True)
        is_louder = own.two_f > two_f
        two_f[is_louder] = own.two_f[is_louder]
        steps[is_louder, :3], steps[is_louder, 3] = own.steps[is_louder], number
        if (number + 1) % _LOGGED_ORBITS == 0:
            log.info(f"{number + 1} of {orbits.size} orbits searched")
    return Peaks(two_f, steps)
