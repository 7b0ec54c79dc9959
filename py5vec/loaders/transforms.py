"""From short Fourier transforms back to a band in time: what SFTs and SFDB files share."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, NoData, warn
from py5vec.loaders import windows
from py5vec.loaders.request import Request
from py5vec.loaders.window_check import require_window
from py5vec.loaders.windows import Window
from py5vec.loaders.zeroed import zeroed_times
from py5vec.model.series import BandSeries
from py5vec.model.times import DAY

# A line spills 1 / (π² n) of its power beyond n bins, so this margin costs it under 0.05%.
MARGIN_BINS = 256
# Long transforms have narrow bins, and the heterodyne's filter needs this much room too.
MARGIN_HZ = 0.05
# Dividing by less of a window than this would amplify what the band's edges cut off.
WINDOW_FLOOR = 0.05
# One series spans at most this long, which bounds the memory.
BLOCK = 16 * DAY
# A file with this many transforms has its window judged alone, so that others cannot hide it.
ENOUGH_TO_JUDGE = 16
# NumPy plans each call's FFT afresh, which takes longer than one short transform does.
INVERTED_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Transform:
    """Some bins of one transform, in an SFT's units: strain × seconds, over the window's rms."""

    path: Path
    start: float
    window: Window
    spectrum: np.ndarray
    is_zero_filled: bool = False  # whether its maker put zeros in place of bad or missing strain


def each_length(
    lengths: Iterable[float], read: Callable[[float], Iterator[BandSeries]]
) -> Iterator[BandSeries]:
    """Read the transforms of each length in turn. It is enough that one length has the band."""
    distinct = list(dict.fromkeys(lengths))
    absent = []
    for length in distinct:
        try:
            yield from read(length)
        except NoData as fault:
            absent.append(fault)
    if len(absent) == len(distinct):
        raise absent[0]
    for reason in absent:
        warn(str(reason))


def bins_around(low: float, high: float, length: float) -> range:
    """The bins to read for a signal between `low` and `high` Hz, in transforms of `length` s."""
    margin = max(MARGIN_BINS, math.ceil(MARGIN_HZ * length))
    return range(max(0, int(low * length) - margin), int(high * length) + margin)


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


def missing_band(path: Path, kind: str, band: tuple[float, float], request: Request) -> NoData:
    """For files of a `kind`, such as SFTs, none of which has the signal's `band`."""
    low, high = band
    return NoData(
        f"{path}: the {kind} do not have the band of {request.pulsar.name}, "
        f"{low:.3f} to {high:.3f} Hz. Add {kind} of that band."
    )


def label_of(paths: Sequence[Path], format_name: str) -> str:
    """What messages call some files together."""
    if len(paths) == 1:
        return str(paths[0])
    return f"{paths[0]} and {len(paths) - 1} more {format_name} files"


def blank_spectrum(wanted: range) -> np.ndarray:
    """NaN marks the bins that no file has given yet, so that files of adjacent bands can join."""
    return np.full(len(wanted), np.nan, dtype=np.complex64)


def to_series(
    transforms: Iterable[Transform], wanted: range, length: float, request: Request, label: str
) -> Iterator[BandSeries]:
    """Series in order of time, from transforms that began as a `blank_spectrum(wanted)`."""

    def block_of(transform: Transform) -> tuple[float, float, range]:
        """Transforms share a series only if they share its grid of times and its band."""
        fraction_of_second = transform.start % 1
        bins = _longest_run(transform.spectrum, wanted)
        return transform.start // BLOCK, fraction_of_second, bins

    in_order = sorted(transforms, key=lambda transform: transform.start)
    for (_, _, bins), members in groupby(in_order, block_of):
        if not bins:
            continue
        block = list(members)
        if bins != wanted:
            cut = slice(bins.start - wanted.start, bins.stop - wanted.start)
            block = [replace(member, spectrum=member.spectrum[cut]) for member in block]
        _require_windows(block, label)
        yield _to_time(block, bins, length, request.detector, label)


def _longest_run(spectrum: np.ndarray, wanted: range) -> range:
    """The longest range of bins without a NaN."""
    if np.isfinite(spectrum).all():
        return wanted
    fenced = np.concatenate([[np.nan], spectrum, [np.nan]])
    holes = np.flatnonzero(~np.isfinite(fenced))
    widest = int(np.argmax(np.diff(holes)))
    return wanted[holes[widest] : holes[widest + 1] - 1]


def _require_windows(block: Sequence[Transform], label: str) -> None:
    by_file: dict[tuple[Path, Window], list[np.ndarray]] = {}
    for transform in block:
        by_file.setdefault((transform.path, transform.window), []).append(transform.spectrum)
    pooled: dict[Window, list[np.ndarray]] = {}
    for (path, window), spectra in by_file.items():
        # An unnamed window earns a warning, which should not be repeated for every file.
        if len(spectra) >= ENOUGH_TO_JUDGE and window.kind != windows.UNKNOWN.kind:
            require_window(spectra, window, str(path))
        else:
            pooled.setdefault(window, []).extend(spectra)
    for window, spectra in pooled.items():
        require_window(spectra, window, label)


def _stride(count: int, bins: int) -> int:
    """A narrow band needs only every so many of a transform's `count` samples."""
    return max(stride for stride in range(1, count // bins + 1) if count % stride == 0)


def _to_time(
    block: Sequence[Transform], bins: range, length: float, detector: str, label: str
) -> BandSeries:
    """Where transforms overlap, each sample comes from the one whose middle is nearest."""
    # A whole number of samples a second puts transforms that start on any second on one grid.
    rate = math.ceil(len(bins) / length)
    count = round(rate * length)
    if abs(count - rate * length) > 1e-6:
        raise InputError(f"{label}: transforms of {length} s. Use a whole number of seconds.")
    stride = _stride(count, len(bins))
    origin = block[0].start
    frequency = bins.start / length

    def place_of(transform: Transform) -> tuple[int, int]:
        """Its first sample in the series, and how many of its own samples come before that."""
        begins = round((transform.start - origin) * rate)
        first = math.ceil(begins / stride)
        return first, first * stride - begins

    @cache
    def kept_after(skipped: int, window: Window) -> _Kept:
        return _Kept.of(window, len(bins), count, slice(skipped, None, stride))

    last, _ = place_of(block[-1])
    data = np.zeros(last + count // stride, dtype=complex)
    best_centrality = np.zeros(len(data))
    live = [transform for transform in block if transform.spectrum.any()]
    for at in range(0, len(live), INVERTED_AT_ONCE):
        batch = live[at : at + INVERTED_AT_ONCE]
        firsts, skips = zip(*map(place_of, batch), strict=True)
        kepts = [kept_after(skip, one.window) for skip, one in zip(skips, batch, strict=True)]
        # Each transform counts its phase from its own start, and the series from `origin`.
        elapsed = np.array([transform.start - origin for transform in batch])
        turns = np.exp(-2j * np.pi * (frequency * elapsed % 1)) * rate / stride
        in_time = _unwindowed(batch, kepts, count // stride) * turns[:, None]
        for first, kept, samples in zip(firsts, kepts, in_time, strict=True):
            place = slice(first, first + len(samples))
            better = kept.centrality > best_centrality[place]
            np.copyto(data[place], samples, where=better)
            np.maximum(best_centrality[place], kept.centrality, out=best_centrality[place])
    return BandSeries(
        detector=detector,
        data=data,
        start=origin,
        dt=stride / rate,
        frequency=frequency,
        band=(frequency, bins.stop / length),
        source=label,
    )


@dataclass(frozen=True, eq=False)
class _Kept:
    """The samples of a transform that lie on the series' grid, which are `chosen` from `count`.

    The `ramp` moves a spectrum's origin of time to the first of them, and the `gain` undoes the
    window. Their `centrality` is greatest in the middle, and 0 where the window is too low to undo.
    """

    count: int
    chosen: slice
    ramp: np.ndarray
    gain: np.ndarray
    centrality: np.ndarray

    @classmethod
    def of(cls, window: Window, bins: int, count: int, chosen: slice) -> "_Kept":
        taper, rms = windows.sampled(window, count)
        usable = taper >= WINDOW_FLOOR
        gain = rms / np.maximum(taper, WINDOW_FLOOR)
        centrality = usable * (1 - np.abs(np.arange(count) / count - 0.5))
        ramp = np.exp(2j * np.pi * np.arange(bins) * chosen.start / count)
        return cls(count, chosen, ramp, gain[chosen], centrality[chosen])

    def zeroed(self, transform: Transform) -> np.ndarray:
        """Which of them the transform's maker put to zero."""
        taper, _ = windows.sampled(transform.window, self.count)
        return zeroed_times(transform.spectrum, taper, taper >= WINDOW_FLOOR)[self.chosen]


def _unwindowed(batch: Sequence[Transform], kepts: Sequence[_Kept], count: int) -> np.ndarray:
    """A row of `count` samples for each transform."""
    spectra = np.array([one.spectrum for one in batch]) * np.array([kept.ramp for kept in kepts])
    samples = np.fft.ifft(spectra, count) * np.array([kept.gain for kept in kepts])
    for row, transform, kept in zip(samples, batch, kepts, strict=True):
        if transform.is_zero_filled:
            row[kept.zeroed(transform)] = 0
    return samples
