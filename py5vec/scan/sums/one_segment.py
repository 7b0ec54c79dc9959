"""The loudest 2F at each frequency of a `Grid`, for data that are one coherent segment.

One Fourier transform gives y at every frequency, for one spin-down. Two sizes of slice keep those
transforms short. A wide slice of the spectra is corrected for the middle of a group of spin-downs.
Each narrow slice of it then runs through the group, in single precision, with transforms that stay
in the processor's cache.
"""

import math
from collections.abc import Iterator

import numpy as np

from py5vec.compiling import compiled
from py5vec.inference.two_f import whitening
from py5vec.scan.box import Templates
from py5vec.scan.grid import Grid
from py5vec.scan.sums.resampling import fft_plan
from py5vec.spectra.band import Band, Slice, taper
from py5vec.spectra.terms import SECOND_SPIN_DOWN, SPIN_DOWN

# The grid's step is 1/2T and a spectrum's bin is 1/(PADDING T), so 16 steps span 9 bins.
_STEPS, _BINS_IN_STEPS = 16, 9
POINTS = 4096  # templates from one transform
_BINS = POINTS * _BINS_IN_STEPS // _STEPS  # that they span
_GROUP = 64  # spin-downs on each side of a group's middle
_EDGE = 112  # templates lost at each end of a slice: 64 to the group's drift, and 48 to the taper
KEPT = POINTS - 2 * _EDGE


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


def _groups(grid: Grid) -> Iterator[tuple[int, range]]:
    """A step of second spin-down, and some of spin-down. Templates are numbered in this order."""
    _, most, most_second = grid.counts
    for second in range(-most_second, most_second + 1):
        for first in range(-most, most + 1, 2 * _GROUP + 1):
            yield second, range(first, min(most, first + 2 * _GROUP) + 1)


def _in_bins(steps: int) -> int:
    return steps * _BINS_IN_STEPS // _STEPS


class _WideSlice:
    """The bins for so many narrow `slices`, from the step `origin` on."""

    def __init__(self, band: Band, grid: Grid, origin: int, slices: int) -> None:
        from scipy import fft

        self._margin = int((grid.drift + band.margin) * band.period) + 1
        needed = _in_bins(slices * KEPT + 2 * _EDGE) + 2 * self._margin
        count = 2 * fft.next_fast_len(math.ceil(needed / 2))
        lowest = _in_bins(origin - _EDGE) - self._margin
        piece = Slice(band, lowest + count // 2, count)
        self._streams = piece.streams
        self._whitening = whitening(band.M((lowest + np.arange(count)) / band.period))
        self._of_spin_down = SPIN_DOWN.phase(piece.u) * grid.step.spin_down
        self._of_second = SECOND_SPIN_DOWN.phase(piece.u) * grid.step.second_spin_down

    def slices(self, spin_down: int, second: int) -> Iterator[np.ndarray]:
        """Each narrow slice's two whitened streams in time, at those steps of the spin-downs."""
        from scipy import fft

        phase = spin_down * self._of_spin_down + second * self._of_second
        turned = self._streams * np.exp(-1j * phase)
        y = fft.fftshift(fft.fft(fft.ifftshift(turned, axes=1)), axes=1)
        white = self._whitening[:, 0] * y[0] + self._whitening[:, 1] * y[1]
        for first in range(self._margin, white.shape[1] - _BINS + 1, _in_bins(KEPT)):
            yield fft.fftshift(fft.ifft(white[:, first : first + _BINS]), axes=1)


def loudest(band: Band, grid: Grid, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """From `start` to `stop` steps of frequency: the greatest 2F, and its template's number."""
    origin = start // _STEPS * _STEPS  # a frequency that is on the grid and on a bin
    slices = math.ceil((stop - origin) / KEPT)
    wide = _WideSlice(band, grid, origin, slices)
    phase_of_step = SPIN_DOWN.phase(band.u(_BINS)) * grid.step.spin_down
    step = np.exp(-1j * phase_of_step).astype(np.complex64).view(np.float32)
    powers = np.zeros((slices, POINTS), np.float32)
    numbers = np.zeros((slices, POINTS), np.int32)
    plan = fft_plan((2, POINTS))
    streams, out = plan.input_array.view(np.float32), plan.output_array.view(np.float32)
    numbered = 0
    for second, group in _groups(grid):
        middle = (group[0] + group[-1]) // 2
        to_first = taper(_BINS) * np.exp(-1j * (group[0] - middle) * phase_of_step)
        for best, which, narrow in zip(powers, numbers, wide.slices(middle, second), strict=False):
            plan.input_array[:, :_BINS] = narrow * to_first  # the rest stays 0, as padding
            for number in range(numbered, numbered + len(group)):
                plan.execute()
                _keep_and_step(out, best, which, number, streams, step)
        numbered += len(group)
    wanted = slice(start - origin, stop - origin)
    return 2 * powers[:, _EDGE:-_EDGE].ravel()[wanted], numbers[:, _EDGE:-_EDGE].ravel()[wanted]


def steps_of(numbers: np.ndarray, grid: Grid) -> Templates:
    """Of the two spin-downs, for templates that `loudest` has numbered."""
    _, spin_downs, seconds = grid.counts
    second, spin_down = np.divmod(numbers, 2 * spin_downs + 1)
    return {"spin_down": spin_down - spin_downs, "second_spin_down": second - seconds}
