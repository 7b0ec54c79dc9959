"""Stretches that are too quiet to be true, such as a dead channel's or a miscalibrated lock's.

Weights go as the inverse of the noise power, so half a day at 3% of the usual amplitude would
outweigh a year. A real improvement lasts: it comes after a long break, or holds for days up to
the end of the data.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from py5vec.model import intervals
from py5vec.model.times import DAY

WINDOW = 32  # samples
BELOW_QUARTILE, BELOW_MEDIAN = 6.0, 50.0  # factors in power
STEP = 10.0  # the factor in power from which a change within a run is suspect
BREAK = 10 * DAY  # a gap after which the detector may be another
LASTING = 3 * DAY  # of data
_MOSTLY_LINES = 2.0  # the power over its floor from which lines set it. Noise alone gives up to 1.4


@dataclass(frozen=True, eq=False)
class Quiet:
    """`dead` marks the samples to leave out, whose noise power is `factor` below the usual.

    `doubtful` is true if the data that are kept may still be too good, or much is left out.
    """

    dead: np.ndarray
    factor: float
    doubtful: bool


def find_quiet(times: np.ndarray, dt: float, data: np.ndarray, power: np.ndarray) -> Quiet:
    """`power` is that of the data less any signal. A dead stretch lacks the signal too, so the
    data's own power counts where it is the smaller."""
    dead, factor, doubtful = np.zeros(len(times), bool), np.inf, False
    raw, pending = np.abs(data) ** 2, list(_epochs(times, dt))
    while pending:
        part = pending.pop()
        if part.stop - part.start < 4 * WINDOW or np.median(power[part]) < 1e-6 * np.median(
            raw[part]
        ):
            continue  # too short to tell, or a simulation without noise
        level = _smoothed(power[part])
        least = np.minimum(level, _smoothed(raw[part]))
        level = _without_lines(level, data[part])
        quiet = _candidates(level, least)
        # One too long to lie below the quartile is kept, but may not pass for real.
        long = least < np.median(level) / STEP
        if long.mean() > 0.2 and _is_few_stretches(long) and not _change_of_regime(long, dt):
            doubtful = True
        if not quiet.any():
            continue
        ratio = float(np.median(level) / np.median(least[_smoothed(1.0 * quiet) > 0.99]))
        if cut := _change_of_regime(quiet, dt):
            doubtful |= bool(quiet.mean() < 0.25 and ratio > STEP)
            pending += [slice(part.start, part.start + cut), slice(part.start + cut, part.stop)]
        else:
            dead[part], factor = quiet, min(factor, ratio)
    stuck = np.convolve(np.diff(data) == 0, np.ones(3), "valid") == 3
    if stuck.any() and stuck.mean() < 0.5:  # a value that is held, but not a noise-free simulation
        dead |= np.convolve(stuck, np.ones(4), "full") > 0
    return Quiet(dead, factor, doubtful or bool(dead.mean() > 0.15))


def _epochs(times: np.ndarray, dt: float) -> Iterator[slice]:
    """The data between long breaks. A scrap cannot vouch for itself, and joins its neighbour."""
    enough, start = min(DAY / dt, 0.2 * len(times)), 0
    for stop in np.flatnonzero(np.diff(times) > BREAK) + 1:
        if min(stop - start, len(times) - stop) >= enough:
            yield slice(start, stop)
            start = stop
    yield slice(start, len(times))


def _smoothed(power: np.ndarray) -> np.ndarray:
    """The median of each `WINDOW` samples in a row, to within a few. Spikes would lift a mean."""
    windows = np.lib.stride_tricks.sliding_window_view(power, WINDOW)
    medians = np.partition(windows[::4], WINDOW // 2, axis=1)[:, WINDOW // 2]
    return np.repeat(medians, 4)[: len(windows)]


def _without_lines(level: np.ndarray, data: np.ndarray) -> np.ndarray:
    """The `level` of the noise alone, if most of the power is a line's.

    A line comes and goes, or is fitted better at some times than at others. Beside it, ordinary
    noise would look dead. So each window's floor is found: its median power over frequency.
    """
    windows = data[: len(data) // WINDOW * WINDOW].reshape(-1, WINDOW)
    taper = np.hanning(WINDOW)  # keeps a line to a few frequencies
    spectra = np.abs(np.fft.fft(windows * taper)) ** 2 / np.sum(taper**2)
    floors = np.median(spectra, axis=1)
    return floors if np.median(level) > _MOSTLY_LINES * np.median(floors) else level


def _candidates(level: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Every sample of the windows that lie far below the lower quartile, or very far below the
    median while they are a minority, in a few stretches."""
    quartile, median = np.quantile(level, [0.25, 0.5])
    windows, far = least < quartile / BELOW_QUARTILE, least < median / BELOW_MEDIAN
    if _is_few_stretches(far):
        windows |= far
    return np.convolve(windows, np.ones(WINDOW), "full") > 0


def _is_few_stretches(marks: np.ndarray) -> bool:
    """Whether they are a minority, and mostly in five runs. Short breaks do not count."""
    runs = intervals.runs(np.convolve(marks, np.ones(2 * WINDOW), "same") > 0)
    lengths = np.sort([np.count_nonzero(marks[first:last]) for first, last in runs])
    return bool(marks.mean() < 0.45 and lengths[-5:].sum() >= 0.8 * lengths.sum())


def _change_of_regime(quiet: np.ndarray, dt: float) -> int:
    """The sample at which a lasting quiet begins or ends, if it reaches an end of the data."""
    for flipped, marks in ((False, quiet), (True, quiet[::-1])):
        surplus = np.cumsum(marks - 0.5)
        length = int(np.argmax(surplus)) + 1
        lasts = length >= min(LASTING / dt, 0.4 * len(quiet)) and length < len(quiet)
        if lasts and marks[:length].mean() > 0.8 and marks[: 2 * WINDOW].any():
            return len(quiet) - length if flipped else length
    return 0
