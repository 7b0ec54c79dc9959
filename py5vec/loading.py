"""From files of any format to a corrected series, in one call."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np

from py5vec.demodulators.heterodyne import heterodyne
from py5vec.demodulators.registry import make_demodulator
from py5vec.errors import InputError, NoData, collected_warnings, muted_warnings
from py5vec.loaders import formats
from py5vec.loaders.gates.gating import Gating, gating_of
from py5vec.loaders.given import GivenData, SortedData, sorted_out
from py5vec.loaders.heterodyned import hetdata_loader
from py5vec.loaders.joining import across_edges
from py5vec.loaders.request import Request
from py5vec.model import intervals
from py5vec.model.detectors import require_detector, site
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.options import checks_options
from py5vec.storage import PathName


def with_margin(half_width: float) -> float:
    """Room for the sidereal lines, for a drift in frequency, and for the filters' edges."""
    return 1.02 * half_width + 5e-4


@checks_options
def load(
    files: GivenData,
    pulsar: GivenPulsar,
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
    gates: Gating | PathName = True,
) -> CorrectedSeries:
    """One detector's data for one pulsar, heterodyned if they are not already.

    Parameters
    ----------
    files : path, glob, series, TimeSeries or HeterodynedData, or a list of them
        Files of any format, or data in memory. Band series cannot be mixed with the other kinds.
    pulsar : Pulsar or path
        The timing model, or its par file.
    detector : str
        Such as "H1".
    demodulator : str
        What computes the phase: "auto", "lal", "pint", "cwinpy" or "snag".
    harmonic : float
        The wave's frequency over the spin's.
    segments : array of shape (n, 2)
        The [start, end) GPS times to use, in seconds. By default, all.
    sample_time : int
        Seconds between the samples that the heterodyne gives.
    scale : float, optional
        The strain of one unit of the data, where the files do not tell.
    channel : str, optional
        The strain's channel, where there are several.
    window : str, optional
        The window of SFTs or SFDBs that do not record theirs.
    half_width : float
        Hz to keep on each side of the signal, with a margin, for a search over frequency.
    gates : bool, path or array of shape (n, 2)
        Whether to gate the glitches in strain. A list of [start, end) GPS times is gated as well.

    Returns
    -------
    CorrectedBandlimitedComplexDataTimeseries
    """
    pulsar = Pulsar.of(pulsar)
    site(detector)
    request = Request(pulsar, detector, harmonic, intervals.merge(segments), scale, channel, window)
    request = replace(request, half_width=half_width and with_margin(half_width))
    request = replace(request, names_harmonic=harmonic == 2)
    if gates is not True:
        request = replace(request, gates=gating_of(gates))
    given = sorted_out(files, (), detector)
    if given.files and given.band_series:
        raise InputError(f"{detector} has both band series and other data. Load them apart.")
    if given.files:
        paths = files_named(given.files[detector], detector)
        return load_request(paths, request, demodulator, sample_time)
    return _of_band_series(given.band_series[detector], request, demodulator, sample_time)


def _of_band_series(
    series: Sequence[BandSeries], request: Request, demodulator: str = "auto", sample_time: int = 60
) -> CorrectedSeries:
    return demodulate(across_edges(series, request), request, demodulator, sample_time)


def load_all(
    given: SortedData, pulsar: Pulsar, harmonics: Sequence[float] = (2.0,), half_width: float = 0.0
) -> list[CorrectedSeries]:
    """All but what is `ready`. Heterodyned data keep their own harmonic. Any others are heterodyned
    at each of the `harmonics` that they hold, with exactly `half_width` Hz on each side."""

    def at_harmonics(
        detector: str, make: Callable[[Request], CorrectedSeries]
    ) -> list[CorrectedSeries]:
        found, faults = [], []
        for harmonic in harmonics:
            try:
                found.append(make(Request(pulsar, detector, harmonic, half_width=half_width)))
            except NoData as fault:
                faults.append(fault)
        if not found:
            raise faults[-1]
        return found

    series = []
    for detector, files in given.files.items():
        to_heterodyne, heterodyned = split_by_harmonic(files_named(files, detector))
        if to_heterodyne:
            series += at_harmonics(detector, partial(load_request, to_heterodyne))
        for harmonic, paths in heterodyned.items():
            series.append(load_request(paths, Request(pulsar, detector, harmonic)))
    for detector, band_series in given.band_series.items():
        series += at_harmonics(detector, partial(_of_band_series, band_series))
    return series


def split_by_harmonic(paths: Sequence[Path]) -> tuple[list[Path], dict[float, list[Path]]]:
    """The files that are not heterodyned, and those that are by their harmonic."""
    to_heterodyne: list[Path] = []
    heterodyned: dict[float, list[Path]] = {}
    for found, own in formats.split(paths):
        if found.band:
            to_heterodyne += own
            continue
        for path in own:
            with muted_warnings():  # which are given when it is loaded
                harmonic = formats.read_corrected(path).harmonic
            heterodyned.setdefault(harmonic, []).append(path)
    return to_heterodyne, heterodyned


def series_in(data: GivenData, pulsar: Pulsar | None, ready: tuple[type, ...] = ()) -> list[Any]:
    """Corrected series, and any kinds that are `ready`. Without a pulsar the data must be
    heterodyned already."""
    given = sorted_out(data, (CorrectedSeries, *ready))
    if pulsar:
        return [*given.ready, *load_all(given, pulsar)]
    if given.band_series:
        raise InputError("Band data must be heterodyned first. Pass them through py5vec.load.")
    found = given.ready
    for detector, files in given.files.items():
        parts = [formats.read_corrected(path) for path in files_named(files, detector)]
        for part in parts:
            require_detector(part.detector.replace("unknown", detector), detector, part.sources[0])
        found.append(replace(hetdata_loader.join(parts), detector=detector))
    return found


def one_series(data: GivenData, pulsar: Pulsar | None) -> CorrectedSeries:
    first, *others = series_in(data, pulsar)
    if others:
        raise InputError(f"These are {len(others) + 1} series. Give one detector's data at a time.")
    return cast(CorrectedSeries, first)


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
