"""Strain files of any format, as one stream of overlapping blocks."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from py5vec.errors import InputError, reading
from py5vec.loaders.strain import gwf, gwosc, gwpy_hdf5, osdf
from py5vec.loaders.strain.bandpass import BLOCK, PAD, STEP
from py5vec.model import intervals
from py5vec.storage import open_hdf5
from py5vec.textfile import read_bytes

MAX_RATE = 65536


def _reader(path: Path) -> ModuleType:
    osdf.require_fetched(path)
    if read_bytes(path, 4) == b"IGWD":
        return gwf
    with reading(path, "a strain file"), open_hdf5(path) as file:
        return gwosc if "quality" in file or not gwpy_hdf5.series_in(file) else gwpy_hdf5


def require_observing_times(
    path: Path, detector: str, channel: str | None, segments: np.ndarray
) -> None:
    """Refuse a collaboration's frame if neither it nor a list says when the detector observed."""
    if np.array_equal(segments, intervals.EVERYTHING) and _reader(path) is gwf:
        gwf.require_state_vector(path, detector, channel)


def was_misread(path: Path, segments: np.ndarray) -> bool:
    """By releases that read no state vector, and only the first of a channel's series."""
    reader = _reader(path)
    if reader is gwf:
        return np.array_equal(segments, intervals.EVERYTHING) and gwf.has_state_vector(path)
    return reader is gwpy_hdf5 and gwpy_hdf5.has_several_times(path)


def span(path: Path) -> tuple[float, float]:
    """A file's GPS start and end: from a name like H-H1_X-START-LENGTH.gwf, else its header."""
    match = re.search(r"-(\d{9,10})-(\d+)\.\w+$", path.name)
    return (int(match[1]), int(match[1]) + int(match[2])) if match else _reader(path).span(path)


def blocks(
    paths: Sequence[Path], start: int, end: int, detector: str, channel: str | None
) -> Iterator[tuple[int, np.ndarray]]:
    """Those between two multiples of `STEP` that have data.

    Block n holds `BLOCK` seconds from GPS n × STEP − PAD, zero where there are none. So a NaN
    is one that a file gave as fit to use.
    """
    filling: dict[int, np.ndarray] = {}
    reached = 0  # in samples since GPS 0. Where files overlap, the earlier one is used.
    for rate, first, samples in _pieces(paths, detector, channel, start - PAD, end + PAD):
        first, samples = max(first, reached), samples[max(0, reached - first) :]
        if not len(samples):
            continue
        reached = first + len(samples)
        lowest = max(start // STEP, (first // rate - PAD) // STEP)
        for index in range(lowest, min(end // STEP, ((reached - 1) // rate + PAD) // STEP + 1)):
            origin = (index * STEP - PAD) * rate
            if index not in filling:
                filling[index] = np.zeros(BLOCK * rate)
            part = samples[max(0, origin - first) : origin + BLOCK * rate - first]
            filling[index][max(0, first - origin) :][: len(part)] = part
            for ready in [n for n in filling if n <= index]:
                if ((ready + 1) * STEP + PAD) * rate <= reached:
                    yield ready, filling.pop(ready)
    yield from filling.items()


def _pieces(
    paths: Sequence[Path], detector: str, channel: str | None, start: float, end: float
) -> Iterator[tuple[int, int, np.ndarray]]:
    """(sampling rate, index of the first sample since GPS 0, samples)."""
    rates: dict[float, str] = {}
    for path in paths:
        reader = _reader(path)
        true = reader.span(path)
        if not np.abs(np.subtract(true, span(path))).max() <= 1:  # names are in whole seconds
            raise InputError(
                f"{path}: holds GPS {true[0]:.0f} to {true[1]:.0f}, not the times in its name. "
                "Fetch it again, or rename it."
            )
        for time, rate, samples in reader.pieces(path, detector, channel, start, end):
            require_one_rate(rates, rate, str(path))
            offset = time % 1 * rate
            if not 1 <= rate <= MAX_RATE or max(abs(x - round(x)) for x in (rate, offset)) > 1e-3:
                raise InputError(
                    f"{path}: sampled at {rate:g} Hz from GPS {time}. Resample it to a whole "
                    f"number of hertz up to {MAX_RATE}, with a sample on each second."
                )
            yield round(rate), int(time) * round(rate) + round(offset), samples


def require_one_rate(seen: dict[float, str], rate: float, source: str) -> None:
    if rate:
        seen.setdefault(round(rate, 3), source)
    if len(seen) > 1:
        mixed = " and ".join(f"{name} at {hertz:g} Hz" for hertz, name in seen.items())
        raise InputError(f"Mixed sampling rates: {mixed}. Use one rate for each detector.")


def probe(path: Path, detector: str, channel: str | None) -> float:
    """Read a file's first second, to find its faults early. Returns its sampling rate."""
    with reading(path, "strain"):
        start = span(path)[0]
        return next(_pieces([path], detector, channel, start, start + 1))[0]
