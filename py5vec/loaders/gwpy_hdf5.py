"""Strain that GWpy has saved as HDF5: a dataset with the attributes x0 and dx."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, reading, warn
from py5vec.loaders.channels import choose_channel
from py5vec.model.detectors import detector_in_name, require_detector
from py5vec.storage import open_hdf5

_KIND = "a GWpy time series"
_PIECE = 256  # seconds read at a time


def series_in(file: Any) -> dict[str, Any]:
    """The real time series in an open file, by their channel or else their name."""
    found = {}

    def visit(path: str, node: Any) -> None:
        about = node.attrs
        timed = "x0" in about and "dx" in about and str(about.get("xunit", "s")) == "s"
        if timed and getattr(node, "ndim", 0) == 1 and node.dtype.kind == "f":
            names = [str(name) for name in (about.get("channel"), about.get("name"), path) if name]
            label = next((name for name in names if re.match(r"[A-Z]\d:", name)), path)
            found[path if label in found else label] = node

    file.visititems(visit)
    return found


def span(path: Path) -> tuple[float, float]:
    with reading(path, _KIND), open_hdf5(path) as file:
        spans = [(one.attrs["x0"], len(one) * one.attrs["dx"]) for one in series_in(file).values()]
        return float(min(start for start, _ in spans)), float(max(map(sum, spans)))


def _choose(series: dict[str, Any], path: Path, detector: str, channel: str | None) -> Any:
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
        strain = _choose(series_in(file), path, detector, channel)
        origin, rate = float(strain.attrs["x0"]), 1 / float(strain.attrs["dx"])
        last = int(np.ceil(min(end - origin, len(strain) / rate)))
        for second in range(int(max(0, start - origin)), last, _PIECE):
            samples = strain[round(second * rate) : round(min(second + _PIECE, last) * rate)]
            if np.mean(np.abs(samples[::16]) > 1e-12) > 0.5:
                raise InputError(
                    f"{path}: its samples are too large to be strain. Save it unwhitened."
                )
            yield origin + second, rate, samples
