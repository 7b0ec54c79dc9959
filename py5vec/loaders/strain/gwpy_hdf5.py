"""Strain that GWpy has saved as HDF5: a dataset with the attributes x0 and dx."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, reading, warn
from py5vec.loaders.strain.channels import choose_channel
from py5vec.model.detectors import detector_in_name, require_detector
from py5vec.storage import open_hdf5

_KIND = "a GWpy time series"
_PIECE = 256  # seconds read at a time


def series_in(file: Any) -> dict[str, list[Any]]:
    """The real time series in an open file, in order of time, by their channel or else their name.

    Series with one name and different times are parts of one channel. A series that repeats the
    times of another is something else, such as a filtered copy, and goes by its path in the file.
    """
    found: dict[str, list[Any]] = {}

    def visit(path: str, node: Any) -> None:
        about = node.attrs
        timed = "x0" in about and "dx" in about and str(about.get("xunit", "s")) == "s"
        if timed and getattr(node, "ndim", 0) == 1 and node.dtype.kind == "f":
            label = _label(path, about)
            is_copy = any(_span_of(one) == _span_of(node) for one in found.get(label, ()))
            found.setdefault(path if is_copy else label, []).append(node)

    file.visititems(visit)
    return {label: sorted(parts, key=_span_of) for label, parts in found.items()}


def _label(path: str, about: Any) -> str:
    """A channel's name, else a detector's, else the series' own, such as GWOSC's "Strain"."""
    names = [str(name) for name in (about.get("channel"), about.get("name")) if name]
    places = path.split("/")
    channels = [name for name in (*names, *places) if re.match(r"[A-Z]\d:", name)]
    detectors = [name for name in (*places, *names) if re.fullmatch(r"[A-Z]\d", name)]
    if detectors and not channels:
        return detectors[0]
    return (channels or [name for name in names if name != "None"] or [path])[0]


def _span_of(series: Any) -> tuple[float, float]:
    start = float(series.attrs["x0"])
    return start, start + len(series) * float(series.attrs["dx"])


def span(path: Path) -> tuple[float, float]:
    with reading(path, _KIND), open_hdf5(path) as file:
        spans = [_span_of(one) for parts in series_in(file).values() for one in parts]
    return min(start for start, _ in spans), max(end for _, end in spans)


def has_several_times(path: Path) -> bool:
    with reading(path, _KIND), open_hdf5(path) as file:
        return any(len(parts) > 1 for parts in series_in(file).values())


def _choose(
    series: dict[str, list[Any]], path: Path, detector: str, channel: str | None
) -> list[Any]:
    by_path = {one.name.lstrip("/"): [one] for parts in series.values() for one in parts}
    if channel in by_path and channel not in series:
        series = by_path
    if channel not in series and detector in series:  # a TimeSeriesDict by detectors
        channel = channel or detector
    if channel is None and len(series) == 1:
        (channel,) = series
    if channel is None or channel not in series:
        return series[choose_channel(list(series), path, detector, channel)]
    own = re.match(r"([A-Z]\d)(:|$)", channel)
    if not (found := own[1] if own else detector_in_name(path.name)):
        warn(f"{path.parent}: GWpy's files there name no detector, so {detector} is taken.")
    require_detector(found or detector, detector, path)
    return series[channel]


def pieces(
    path: Path, detector: str, channel: str | None, start: float, end: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    """(GPS start, sampling rate, samples) between two times."""
    with reading(path, _KIND), open_hdf5(path) as file:
        for strain in _choose(series_in(file), path, detector, channel):
            yield from _pieces_of(strain, path, start, end)


def _pieces_of(
    strain: Any, path: Path, start: float, end: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    origin, rate = float(strain.attrs["x0"]), 1 / float(strain.attrs["dx"])
    last = int(np.ceil(min(end - origin, len(strain) / rate)))
    for second in range(int(max(0, start - origin)), last, _PIECE):
        samples = strain[round(second * rate) : round(min(second + _PIECE, last) * rate)]
        if np.mean(np.abs(samples[::16]) > 1e-12) > 0.5:
            raise InputError(f"{path}: its samples are too large to be strain. Save it unwhitened.")
        yield origin + second, rate, samples
