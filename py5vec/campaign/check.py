"""`py5vec check`: the faults that can be found without running, in every pulsar."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from py5vec.campaign.catalogue import Entry
from py5vec.campaign.inputs import Source
from py5vec.campaign.survey import Survey
from py5vec.demodulators import load, registry
from py5vec.errors import InputError
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.fivevectors.weights import MIN_SAMPLES
from py5vec.loaders import bsd_loader, formats, strain_loader, strain_stream
from py5vec.loaders.request import Request
from py5vec.model import intervals
from py5vec.model.series import BandSeries
from py5vec.storage import Record


@dataclass(frozen=True, eq=False)
class _Held:
    """What a series of band data holds, without its samples."""

    source: str
    band: tuple[float, float]
    stretches: np.ndarray

    @classmethod
    def of(cls, series: BandSeries) -> "_Held":
        return cls(series.source, series.band, series.stretches)


class Checker:
    """Opens each BSD or strain file once, however many pulsars use it."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._open_once = cache(self._open)

    def faults(self) -> Iterator[tuple[str, str]]:
        """(pulsar, fault), pulsar by pulsar."""
        for entry in self.survey.entries:
            for fault in dict.fromkeys(self._pulsar_faults(entry)):
                yield entry.name, fault

    def _pulsar_faults(self, entry: Entry) -> Iterator[str]:
        if entry.problem:
            yield entry.problem
        if entry.pulsar is None or entry.folder != entry.name:
            return
        settings = self.survey.config.settings(entry.name)
        for detector in settings["data"]:
            try:
                source = self.survey.inputs.source(entry.pulsar, detector, settings)
                yield from self._source_faults(source, settings)
            except InputError as fault:
                yield str(fault)

    def _source_faults(self, source: Source, settings: Record) -> Iterator[str]:
        request, kind = source.request, source.collection.format
        opened: list[_Held | str]
        if kind.band is None:
            faults = [fault for path in source.paths if (fault := _fault_in(path, request))]
            if not faults and not has_enough_data(load.load_request(source.paths, request)):
                faults = [f"{source.paths[0]}: too little data within the segments. Check them."]
            yield from faults
            return
        if kind in (formats.BSD, formats.STRAIN):
            options = (request.detector, request.scale, request.channel)
            opened = [self._open_once(kind, path, *options) for path in source.paths]
        else:
            opened = list(map(_Held.of, kind.band(source.paths, request)))
        held = [item for item in opened if isinstance(item, _Held)]
        yield from (item for item in opened if isinstance(item, str))
        if kind is formats.STRAIN:
            rates: dict[float, str] = {}
            for item in held:
                strain_stream.require_one_rate(rates, 2 * item.band[1], item.source)
            band = strain_loader.band_for(request, source.collection.whole_span)
            for rate, name in rates.items():
                strain_loader.require_reach(band, rate, name)
        if held:
            _check_length(held, request, MIN_SAMPLES * settings["sample_time"])
            _check_reach(held, request, settings["demodulator"], kind)

    def _open(
        self,
        kind: formats.Format,
        path: Path,
        detector: str,
        scale: float | None,
        channel: str | None,
    ) -> _Held | str:
        try:
            if kind is formats.BSD:
                return _Held.of(bsd_loader.read_bsd(path, detector=detector, scale=scale))
            rate = strain_stream.probe(path, detector, channel)
            return _Held(str(path), (0, rate / 2), np.array([strain_stream.span(path)], float))
        except InputError as fault:
            return str(fault)


def _fault_in(path: Path, request: Request) -> str | None:
    try:
        formats.read_corrected(path, request)
    except InputError as fault:
        return str(fault)
    return None


def _check_length(held: list[_Held], request: Request, needed: float) -> None:
    times = intervals.merge(np.concatenate([item.stretches for item in held]))
    if (found := intervals.duration(intervals.intersect(times, request.segments))) < needed:
        raise InputError(
            f"{held[0].source}: the files can be read, but hold {found:g} s of data within the "
            f"segments, and measuring the noise takes {needed:g} s. Add data, or widen them."
        )


def _check_reach(
    held: list[_Held], request: Request, demodulator: str, kind: formats.Format
) -> None:
    """Whether the data have the signal's band, at times for which its phase can be computed."""
    pulsar, reached = request.pulsar, []
    for item in held:
        times = intervals.intersect(item.stretches, request.segments)
        if len(times):
            low, high = request.band(times[0, 0], times[-1, 1])
            reached.append((times[0, 0], times[-1, 1], low < item.band[1] and high > item.band[0]))
    starts, ends, in_band = np.array(reached).T
    if not in_band.any():
        raise InputError(
            f"{held[0].source}: {pulsar.name}, at {low:.4f} to {high:.4f} Hz, is outside the band "
            "of this file and of all others. Add the files of that band."
        )
    model = registry.make_demodulator(pulsar, request.detector, demodulator)
    if model.name == "snag" and kind is formats.BSD:
        model.prepare(bsd_loader.read_bsd(held[0].source, scale=request.scale))
    model.phase(np.array([starts.min(), ends.max()]))
    pulsar.report_validity(starts.min(), ends.max())
