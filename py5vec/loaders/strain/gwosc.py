"""Strain in the HDF5 files of the Gravitational Wave Open Science Center."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError, reading
from py5vec.model.detectors import require_detector
from py5vec.storage import open_hdf5

_KIND = "a GWOSC strain file"
_PIECE = 256  # seconds read at a time


def _header(file: Any) -> tuple[float, float, int]:
    strain = file["strain/Strain"]
    return float(strain.attrs["Xstart"]), 1 / float(strain.attrs["Xspacing"]), len(strain)


def span(path: Path) -> tuple[float, float]:
    with reading(path, _KIND), open_hdf5(path) as file:
        start, rate, count = _header(file)
    return start, start + count / rate


def pieces(
    path: Path, detector: str, channel: str | None, start: float, end: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    """(GPS start, sampling rate, samples) between two times, zero where the data are unfit."""
    if channel is not None:
        raise InputError(f"{path}: GWOSC's HDF5 files have no channels. Remove `channel`.")
    with reading(path, _KIND), open_hdf5(path) as file:
        found = file["meta/Detector"][()]
        require_detector(found.decode() if isinstance(found, bytes) else str(found), detector, path)
        origin, rate, count = _header(file)
        unfit = _unfit_seconds(file)
        last = int(np.ceil(min(end - origin, count / rate)))
        for second in range(int(max(0, start - origin)), last, _PIECE):
            stop = min(second + _PIECE, last)
            samples = file["strain/Strain"][round(second * rate) : round(stop * rate)]
            samples[np.repeat(unfit[second:stop], round(rate))[: len(samples)]] = 0
            yield origin + second, rate, samples


def _unfit_seconds(file: Any) -> np.ndarray:
    """Continuous-wave searches veto category 1 only. The injection mask vetoes nothing."""
    names = [name.decode() for name in file["quality/simple/DQShortnames"][()]]
    category = "CW_CAT1" if "CW_CAT1" in names else "CBC_CAT1"
    needed = sum(1 << bit for bit, name in enumerate(names) if name in ("DATA", category))
    return file["quality/simple/DQmask"][()] & needed != needed
