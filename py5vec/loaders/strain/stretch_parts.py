"""A stretch cut in parts, a file at a time, which together are exactly the stretch cut whole."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from py5vec import storage
from py5vec.loaders.strain.bandpass import PAD, STEP, Passband
from py5vec.loaders.strain.strain_loader import STRETCH, Extract
from py5vec.loaders.strain.strain_stream import require_one_rate
from py5vec.loaders.strain.tiles import Tiles, shared_tiles


@dataclass(frozen=True)
class StretchPart:
    """The blocks from the GPS time `start` to `end`, and the names of the `files` they read."""

    start: int
    end: int
    files: tuple[str, ...]


def parts_of(stretch: int, spans: Mapping[str, tuple[float, float]]) -> list[StretchPart]:
    """`spans` are the files' GPS times, in order. A part has the blocks that end in one file, so it
    reads that file and the last minutes of the one before."""
    names, times = list(spans), np.array(list(spans.values()))
    by_last_file: dict[str, StretchPart] = {}
    for start in range(stretch * STRETCH, (stretch + 1) * STRETCH, STEP):
        is_read = (times[:, 0] < start + STEP + PAD) & (times[:, 1] > start - PAD)
        if files := tuple(names[index] for index in np.flatnonzero(is_read)):
            so_far = by_last_file.get(files[-1], StretchPart(start, start, files))
            by_last_file[files[-1]] = StretchPart(so_far.start, start + STEP, so_far.files)
    return list(by_last_file.values())


def read_part(path: Path, bands: Sequence[Passband]) -> Extract:
    record, arrays = storage.read_arrays(path, "bands")
    data = {band: arrays[band.name] for band in bands if band.name in arrays}
    return Extract(**record["bands"], data=data, tiles=Tiles.among(arrays, shared_tiles(bands)))


def joined(parts: Iterable[Extract], detector: str, source: str, stretch: int) -> Extract:
    """`parts` are in order of time."""
    whole, rates, flatness = Extract(detector, source), dict[float, str](), []
    for part in parts:
        whole.unfetched |= part.unfetched
        if not part.rate:  # none of its files could be had
            continue
        require_one_rate(rates, part.rate, part.source)
        if not whole.rate:
            whole.rate, whole.start = part.rate, part.start
            length = (stretch + 1) * STRETCH - whole.start
            for band in part.data:
                whole.data[band] = np.zeros(math.ceil(length * band.rate), np.complex64)
        later = part.start - whole.start
        for band, samples in part.data.items():
            whole.data[band][round(later * band.rate) :][: len(samples)] = samples
        whole.tiles.extend(part.tiles, round(later / STEP))
        whole.damaged += part.damaged
        whole.gates += part.gates
        whole.own_gates += part.own_gates
        flatness.append(part.is_flat)
    whole.data = {band: np.trim_zeros(samples, "b") for band, samples in whole.data.items()}
    whole.is_flat = bool(flatness) and all(flatness)
    return whole
