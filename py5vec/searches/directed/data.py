"""What a notebook passes to the directed search, as a function that heterodynes any cell."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from py5vec.errors import InputError, NoData
from py5vec.loaders.bursts import without_bursts
from py5vec.loaders.given import GivenData, sorted_out
from py5vec.loaders.joining import across_edges
from py5vec.loaders.request import Request
from py5vec.loading import demodulate, files_named, read_request, with_margin
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.searches.directed.cell import HARMONIC, Reader
from py5vec.searches.directed.source import Source

_SAMPLE_TIME = 60  # seconds, for a cell so narrow that it needs no shorter
_PROBES = (0.5, 0.25, 0.75, 0.0, 1.0)  # of the way across a range, where the data are looked for


def as_reader(data: GivenData, source: Source) -> tuple[Reader, list[str], np.ndarray]:
    """The reader, the detectors, and the GPS intervals in which any of them has data."""
    given = sorted_out(data, ())
    if given.files and given.band_series:
        raise InputError("A directed search takes band series or other data, and not both at once.")
    if given.files:
        read = partial(_from_files, given.files)
        found = [one for one in _of_any_frequency(read, source) if len(one.times)]
        if not found:
            raise InputError(f"{source.name}: no files with data were given. Name some.")
        samples = [one.times[:, None] + [-one.dt / 2, one.dt / 2] for one in found]
        return read, sorted(given.files), intervals.merge(np.vstack(samples))
    series = [one for own in given.band_series.values() for one in own]
    stretches = [one.stretches for one in series if one.t_eff]
    if not stretches:
        raise InputError(f"{source.name}: the series are all gaps. Pass some with data.")
    detectors = sorted(given.band_series)
    return partial(_from_series, series), detectors, intervals.merge(np.vstack(stretches))


def _from_series(series: list[BandSeries], model: Pulsar, hertz: float) -> list[CorrectedSeries]:
    found = []
    for detector in sorted({one.detector for one in series}):
        request = Request(model, detector, HARMONIC, half_width=with_margin(hertz))
        bands = [without_bursts(one) for one in series if one.detector == detector]
        found.append(demodulate(across_edges(bands, request), request, "auto", _SAMPLE_TIME))
    return found


def _from_files(files: Mapping[str, Any], model: Pulsar, hertz: float) -> list[CorrectedSeries]:
    found = []
    for detector, paths in files.items():
        request = Request(model, detector, HARMONIC, half_width=hertz and with_margin(hertz))
        data = read_request(files_named(paths, detector), request)
        if not isinstance(data, CorrectedSeries):
            data = demodulate(map(without_bursts, data), request, "auto", _SAMPLE_TIME)
        found.append(data)
    return found


def _of_any_frequency(read: Reader, source: Source) -> Sequence[CorrectedSeries]:
    """The data of a steady wave in the source's range, of which the files may hold only a part."""
    low, high = source.frequency
    faults = []
    for share in _PROBES:
        try:
            return read(source.target.model_at((low + share * (high - low)) / HARMONIC), 0.0)
        except NoData as fault:
            faults.append(fault)
    raise faults[0]
