"""From short Fourier transforms back to a band in time: what SFTs and SFDB files share."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, NoData, warn
from py5vec.loaders.gates.gate_gaps import with_gates_as_gaps
from py5vec.loaders.gates.gate_search import NEGLIGIBLE, BinReader, FoundGates, find_gates
from py5vec.loaders.request import Request
from py5vec.loaders.sft import windows
from py5vec.loaders.sft.short_transform import Transform, longest_run, place_in
from py5vec.loaders.sft.window_check import require_window
from py5vec.loaders.sft.windows import SftWindow
from py5vec.model import intervals
from py5vec.model.series import BandSeries
from py5vec.model.times import DAY

log = logging.getLogger(__name__)

# A line spills 1 / (π² n) of its power beyond n bins, so this margin costs it under 0.05%.
MARGIN_BINS = 256
# Long transforms have narrow bins, and the heterodyne's filter needs this much room too.
MARGIN_HZ = 0.05
# One series spans at most this long, which bounds the memory.
BLOCK = 16 * DAY
# A file with this many transforms has its window judged alone, so that others cannot hide it.
ENOUGH_TO_JUDGE = 16
# NumPy plans each call's FFT afresh, which takes longer than one short transform does.
INVERTED_AT_ONCE = 32
# A band of so many Hz shows the collaboration's shortest gates, of about half a second.
SHOWS_USUAL_GATES = 8.0
SHORTEST_GATE = 3.0  # over the band's width in Hz: the seconds of the shortest that is allowed for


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


def missing_band(path: Path, kind: str, band: tuple[float, float], request: Request) -> NoData:
    """For files of a `kind`, such as SFTs, none of which has the signal's `band`."""
    low, high = band
    return NoData(
        f"{path}: the {kind} do not have the band of {request.pulsar.name}, "
        f"{low:.3f} to {high:.3f} Hz. Add {kind} of that band."
    )


def names_gating(text: str) -> bool:
    """The collaboration's gated channels say so in their names, which its files repeat."""
    return re.search(r"(?<!UN)GATED", text) is not None


def label_of(paths: Sequence[Path], format_name: str) -> str:
    """What messages call some files together."""
    if len(paths) == 1:
        return str(paths[0])
    return f"{paths[0]} and {len(paths) - 1} more {format_name} files"


def to_series(
    transforms: Iterable[Transform],
    wanted: range,
    length: float,
    request: Request,
    label: str,
    read: BinReader,
) -> Iterator[BandSeries]:
    """Series in order of time, from transforms that began as a `blank_spectrum(wanted)`.

    `read` gives their other bins, in which short gates are looked for.
    """

    def block_of(transform: Transform) -> tuple[float, float, range]:
        """Transforms share a series only if they share its grid of times and its band."""
        fraction_of_second = transform.start % 1
        bins = longest_run(transform.spectrum, wanted)
        return transform.start // BLOCK, fraction_of_second, bins

    in_order = sorted(transforms, key=lambda transform: transform.start)
    for (_, _, bins), members in groupby(in_order, block_of):
        if not bins:
            continue
        block = list(members)
        if bins != wanted:
            cut = place_in(wanted, bins)
            block = [replace(member, spectrum=member.spectrum[cut]) for member in block]
        _require_windows(block, label)
        gates = find_gates(block, bins, length, read)
        if len(gates.times):
            seconds = intervals.duration(gates.times)
            log.info(f"{label}: {len(gates.times)} gates take {seconds:.0f} s, and are gaps")
        shares = _unplaced_shares(block, gates, length, label)
        block = [
            replace(one, spectrum=one.spectrum / (1 - share)) if share else one
            for one, share in zip(block, shares, strict=True)
        ]
        series = _to_time(block, bins, length, request.detector, label)
        yield with_gates_as_gaps(series, gates.times)


def _unplaced_shares(
    block: Sequence[Transform], gates: FoundGates, length: float, label: str
) -> list[float]:
    """What gates that were too short to place take of each transform. They matter only if they are
    many, and are then nearly evenly spread. A header's count is better than an estimate."""
    counted = [_counted_but_not_found(one, gates.times, length) for one in block]
    if np.mean(counted) > max(NEGLIGIBLE, gates.blurred_share / 2):
        return counted
    unseen = (
        f"In a band of {gates.width:.2g} Hz, gates of under {SHORTEST_GATE / gates.width:.2g} s "
        "cannot be measured, and lower h0 by their share of the time. Give files of a wider band."
    )
    if gates.blurred_share > NEGLIGIBLE:
        log.info(f"{label}: gates that are too short to place take {gates.blurred_share:.1%}")
        warn(f"{label}: has gates that are too short to place, whose share is estimated. {unseen}")
        return [gates.blurred_share] * len(block)
    if gates.width < SHOWS_USUAL_GATES and any(one.is_called_gated for one in block):
        warn(f"{label}: made from gated strain. {unseen}")
    return [0.0] * len(block)


def _counted_but_not_found(transform: Transform, gates: np.ndarray, length: float) -> float:
    """The zeros that its header counts and the `gates` lack, as a share of the rest of its time."""
    if not transform.zero_seconds:
        return 0.0
    found = intervals.duration(gates.clip(transform.start, transform.start + length))
    missed, rest = transform.zero_seconds - found, length - found
    # Zeros that filled most of the rest would have been found, so the count is not to be believed.
    return missed / rest if 0 < missed < rest / 2 else 0.0


def _require_windows(block: Sequence[Transform], label: str) -> None:
    by_file: dict[tuple[Path, SftWindow], list[np.ndarray]] = {}
    for transform in block:
        by_file.setdefault((transform.path, transform.window), []).append(transform.spectrum)
    pooled: dict[SftWindow, list[np.ndarray]] = {}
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
    def kept_after(skipped: int, window: SftWindow) -> _Kept:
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

    ramp: np.ndarray
    gain: np.ndarray
    centrality: np.ndarray

    @classmethod
    def of(cls, window: SftWindow, bins: int, count: int, chosen: slice) -> "_Kept":
        taper, rms = windows.sampled(window, count)
        usable = taper >= windows.FLOOR
        gain = rms / np.maximum(taper, windows.FLOOR)
        centrality = usable * (1 - np.abs(np.arange(count) / count - 0.5))
        ramp = np.exp(2j * np.pi * np.arange(bins) * chosen.start / count)
        return cls(ramp, gain[chosen], centrality[chosen])


def _unwindowed(batch: Sequence[Transform], kepts: Sequence[_Kept], count: int) -> np.ndarray:
    """A row of `count` samples for each transform."""
    spectra = np.array([one.spectrum for one in batch]) * np.array([kept.ramp for kept in kepts])
    return np.fft.ifft(spectra, count) * np.array([kept.gain for kept in kepts])
