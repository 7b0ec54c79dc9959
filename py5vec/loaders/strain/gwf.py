"""Strain in GWF frame files."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders.lal_io import lal_reading
from py5vec.loaders.strain import observing_mode
from py5vec.loaders.strain.channels import choose_channel

log = logging.getLogger(__name__)

_KIND = "a GWF frame file"


def _require_whole(path: Path) -> None:
    """The frame library can crash on a truncated file, so look for the closing record first."""
    with path.open("rb") as file:
        header = file.read(40)
        file.seek(max(0, path.stat().st_size - 46))
        closing = file.read(8)
    if len(header) < 40 or (header[5] == 8 and sorted(closing) != [0] * 7 + [46]):
        raise ValueError("it has no end-of-file record")


def _frames(file: Any) -> list[tuple[float, float]]:
    import lal
    import lalframe

    spans = []
    for index in range(lalframe.FrFileQueryNFrame(file)):
        lalframe.FrFileQueryGTime(start := lal.LIGOTimeGPS(), file, index)
        spans.append((float(start), float(start) + lalframe.FrFileQueryDt(file, index)))
    return spans


def span(path: Path) -> tuple[float, float]:
    import lalframe

    with lal_reading(path, _KIND) as name:
        _require_whole(path)
        frames = _frames(lalframe.FrFileOpenURL(name))
        return frames[0][0], frames[-1][1]


def _channels(name: str) -> list[str]:
    import lalframe

    file = lalframe.FrameUFrFileOpen(name, "r")
    contents = lalframe.FrameUFrTOCRead(file)
    return [
        getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, index)
        for kind in ("Proc", "Adc", "Sim")
        for index in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
    ]


def require_state_vector(path: Path, detector: str, channel: str | None) -> None:
    """For a search that has no segment list."""
    with lal_reading(path, _KIND) as name:
        _require_whole(path)
        channels = _channels(name)
    strain = choose_channel(channels, path, detector, channel)
    if observing_mode.needs_segments(strain, channels):
        raise InputError(
            f"{path}: {strain} runs on while the detector is not observing, and the file has no "
            "state vector that py5vec can read. Give the times of observing mode with `segments`."
        )


def has_state_vector(path: Path) -> bool:
    with lal_reading(path, _KIND) as name:
        _require_whole(path)
        return any(map(observing_mode.STATE_VECTOR.fullmatch, _channels(name)))


def pieces(
    path: Path, detector: str, channel: str | None, start: float, end: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    """(GPS start, sampling rate, samples) of each frame that has times between the two given."""
    import lalframe

    with lal_reading(path, _KIND) as name:
        _require_whole(path)
        channel = choose_channel(channels := _channels(name), path, detector, channel)
        log.info(f"{path}: channel {channel}")
        states = observing_mode.state_channels(channel, channels)
        file = lalframe.FrFileOpenURL(name)
        for index, (first, last) in enumerate(_frames(file)):
            if first < end and start < last:
                series = _read(file, channel, index)
                if series is None or series.data.data.dtype.kind != "f":
                    raise InputError(f"{path}: {channel} is not real strain. Set `channel`.")
                samples = series.data.data
                for state in (_read(file, one, index) for one in states):
                    unfit = observing_mode.unfit_times(state.data.data, 1 / state.deltaT)
                    samples[np.repeat(unfit, len(samples) // len(unfit))] = 0
                yield float(series.epoch), 1 / series.deltaT, samples


def _read(file: Any, channel: str, index: int) -> Any:
    import lal
    import lalframe

    kinds = {lal.D_TYPE_CODE: "REAL8", lal.S_TYPE_CODE: "REAL4"}
    kinds |= {lal.I4_TYPE_CODE: "INT4", lal.U4_TYPE_CODE: "UINT4"}
    kinds |= {lal.I2_TYPE_CODE: "INT2", lal.U2_TYPE_CODE: "UINT2"}
    kind = kinds.get(lalframe.FrFileQueryChanType(file, channel, index))
    return kind and getattr(lalframe, f"FrFileRead{kind}TimeSeries")(file, channel, index)
