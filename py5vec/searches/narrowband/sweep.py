"""2F at every template, of which only each sub-band's loudest is kept.

Two levels of slices make this fast. A wide slice of the spectra becomes the network's two streams
and is corrected for a group of spin-downs at a time. Each narrow block of that then runs through
the group, in single precision, with transforms that stay in the processor's cache.
"""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from py5vec.compiling import compiled
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.spectra.band import PADDING, Band, taper, whitening
from py5vec.spectra.offsets import Grid, phase_terms

log = logging.getLogger(__name__)

POINTS = 4096  # templates from one transform
_BINS = round(POINTS * PADDING / 2)  # the spectrum's bins that they span: 9 for every 16
_GROUP = 64  # spin-downs on each side of a group's middle
_EDGE = 112  # templates lost at each end of a block, to the group's drift and to the taper
_KEPT = POINTS - 2 * _EDGE
_BLOCKS = 32  # in a slice


@dataclass(frozen=True, eq=False)
class Peaks:
    """Each sub-band's loudest 2F, and its template as steps of the grid, a row each."""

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
    the next spin-down. Complex arrays come as pairs of reals, so that the loops vectorise."""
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


@cache
def transform() -> Any:
    """FFTW's plan for both streams. It is not tuned by timing, which would vary the rounding."""
    import pyfftw

    streams, out = (pyfftw.zeros_aligned((2, POINTS), np.complex64) for _ in range(2))
    return pyfftw.FFTW(streams, out, flags=["FFTW_ESTIMATE"], threads=1)


def _groups(grid: Grid) -> Iterator[tuple[int, int, int]]:
    """The second spin-down, and the first and last spin-down, of each group."""
    _, spins, seconds = grid.counts
    for second in range(-seconds, seconds + 1):
        for first in range(-spins, spins + 1, 2 * _GROUP + 1):
            yield second, first, min(spins, first + 2 * _GROUP)


def loudest(band: Band, grid: Grid, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """For the frequencies from `start` to `stop` steps: the greatest 2F, and its template's number
    among the spin-downs and then the second spin-downs."""
    from scipy import fft

    origin = start // 16 * 16  # a frequency that is on the grid and on a bin
    blocks = -((origin - stop) // _KEPT)
    lead = int((grid.drift + band.margin) * band.period) + 1
    count = 2 * fft.next_fast_len(((blocks * _KEPT + 2 * _EDGE) * 9 // 16 + 2 * lead + 1) // 2)
    lowest = (origin - _EDGE) * 9 // 16 - lead
    wide = band.streams(lowest + count // 2, count)
    white = whitening(band.M((lowest + np.arange(count)) / band.period))
    terms = phase_terms(band.u(count))[1:] * grid.steps[1:, None]
    quadratic = phase_terms(band.u(_BINS))[1] * grid.steps[1]
    step = np.exp(-1j * quadratic).astype(np.complex64).view(np.float32)
    best, which = np.zeros((blocks, POINTS), np.float32), np.zeros((blocks, POINTS), np.int32)
    plan, spins = transform(), grid.counts[1]
    streams, out = plan.input_array.view(np.float32), plan.output_array.view(np.float32)
    for second, first, last in _groups(grid):
        middle = (first + last) // 2
        turned = wide * np.exp(-1j * (middle * terms[0] + second * terms[1]))
        y = fft.fftshift(fft.fft(fft.ifftshift(turned, axes=1)), axes=1)
        z = np.array([white[:, 0, 0] * y[0], white[:, 1, 0] * y[0] + white[:, 1, 1] * y[1]])
        opening = taper(_BINS) * np.exp(-1j * (first - middle) * quadratic)
        for block in range(blocks):
            bins = z[:, lead + block * _KEPT * 9 // 16 :][:, :_BINS]
            plan.input_array[:, :_BINS] = fft.fftshift(fft.ifft(bins), axes=1) * opening
            number, own = (
                (second + grid.counts[2]) * (2 * spins + 1) + spins,
                (best[block], which[block]),
            )
            for spin in range(first, last + 1):
                plan.execute()
                _keep_and_step(out, *own, number + spin, streams, step)
    kept = slice(start - origin, stop - origin)
    return 2 * best[:, _EDGE:-_EDGE].ravel()[kept], which[:, _EDGE:-_EDGE].ravel()[kept]


def sweep(band: Band, grid: Grid, part: int = 0, parts: int = 1) -> Peaks:
    """The peaks of one of `parts` equal shares of the sub-bands."""
    edges = sub_band_edges(grid)
    edges = edges[(len(edges) - 1) * part // parts : (len(edges) - 1) * (part + 1) // parts + 1]
    two_f, steps = np.zeros(len(edges) - 1), np.zeros((len(edges) - 1, 3), int)
    # A slice is long beside its margins, which grow with the range of spin-downs.
    length, spins = max(_BLOCKS * _KEPT, 16 * grid.drift * band.period), 2 * grid.counts[1] + 1
    done, said = 0, time.monotonic()
    while done < len(two_f):
        stop = max(done + 1, int(np.searchsorted(edges, edges[done] + length, side="right")) - 1)
        values, which = loudest(band, grid, int(edges[done]), int(edges[stop]))
        for index in range(done, stop):
            first, last = edges[index : index + 2] - edges[done]
            k = first + int(np.argmax(values[first:last]))
            second, spin = divmod(int(which[k]), spins)
            two_f[index] = values[k]
            steps[index] = edges[done] + k, spin - grid.counts[1], second - grid.counts[2]
        done = stop
        if time.monotonic() - said > 10 or done == len(two_f):
            said = time.monotonic()
            log.info(f"{done} of {len(two_f)} sub-bands searched")
    return Peaks(two_f, steps)
