"""From files of any format to a corrected series, in one call."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from py5vec.demodulators.heterodyne import heterodyne
from py5vec.demodulators.registry import make_demodulator
from py5vec.errors import InputError, collected_warnings
from py5vec.loaders import formats, hetdata_loader
from py5vec.loaders.request import Request
from py5vec.model import intervals
from py5vec.model.detectors import site
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.storage import PathName


def with_margin(half_width: float) -> float:
    """Room for the sidereal lines, for a drift in frequency, and for the filters' edges."""
    return 1.02 * half_width + 5e-4


def load(
    files: PathName | Iterable[PathName],
    pulsar: Pulsar,
    detector: str,
    *,
    demodulator: str = "auto",
    harmonic: float = 2.0,
    segments: np.ndarray = intervals.EVERYTHING,
    sample_time: int = 60,
    scale: float | None = None,
    channel: str | None = None,
    window: str | None = None,
    half_width: float = 0.0,
) -> CorrectedSeries:
    """One detector's data for one pulsar, heterodyned if they are not already.

    `files` are paths, globs or lists of files. The options are those of the configuration file,
    except that `segments` is an array of [start, end) GPS times. For a search that is
    `half_width` Hz wide on each side, band data keep that much and a margin.
    """
    site(detector)
    request = Request(pulsar, detector, harmonic, intervals.merge(segments), scale, channel, window)
    request = replace(request, half_width=half_width and with_margin(half_width))
    request = replace(request, names_harmonic=harmonic == 2)
    return load_request(files_named(files, detector), request, demodulator, sample_time)


def files_named(files: PathName | Iterable[PathName], detector: str) -> list[Path]:
    """By some paths, globs or lists of files."""
    patterns = files if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    found = [path for name in map(str, patterns) for path in formats.matching(name) or [Path(name)]]
    if not found:
        raise InputError(f"No files were given for {detector}. Name at least one.")
    return formats.expand_caches(found)


def load_request(
    paths: Sequence[Path], request: Request, demodulator: str = "auto", sample_time: int = 60
) -> CorrectedSeries:
    data = read_request(paths, request)
    if isinstance(data, CorrectedSeries):
        return data
    return demodulate(data, request, demodulator, sample_time)


def read_request(paths: Sequence[Path], request: Request) -> Iterable[BandSeries] | CorrectedSeries:
    """Band data, which are read as they are asked for; or data that are heterodyned already."""
    groups = formats.split(paths)
    formats.check_options([found for found, _ in groups], request, paths[0])
    if all(found.band for found, _ in groups):
        return chain.from_iterable(found.band(own, request) for found, own in groups if found.band)
    with collected_warnings() as said:
        parts = [formats.read_corrected(path, request) for path in paths]
        series = hetdata_loader.join(parts, scale=request.scale).within(request.segments)
        if len(series.times):
            request.pulsar.report_validity(series.times[0], series.times[-1])
    return replace(series, warnings=tuple(said))


def demodulate(
    bands: Iterable[BandSeries], request: Request, demodulator: str, sample_time: int
) -> CorrectedSeries:
    with collected_warnings() as said:
        series = heterodyne(
            bands,
            make_demodulator(request.pulsar, request.detector, demodulator),
            harmonic=request.harmonic,
            segments=request.segments,
            sample_time=sample_time,
            half_width=request.half_width,
        )
    return replace(series, warnings=tuple(said))
