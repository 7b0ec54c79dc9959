"""`py5vec check`: the faults that can be found without running, in every pulsar."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from py5vec.campaign.planning.catalogue import Entry
from py5vec.campaign.planning.inputs import Missing, Source
from py5vec.campaign.planning.survey import Survey
from py5vec.demodulators import registry
from py5vec.errors import InputError
from py5vec.fivevectors.vectors import has_enough_data
from py5vec.fivevectors.weights import MIN_SAMPLES
from py5vec.loaders import formats
from py5vec.loaders.request import Contents, Request
from py5vec.loading import load_request
from py5vec.model import intervals
from py5vec.storage import Record


class Checker:
    """Opens each BSD or strain file once, however many pulsars use it."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._opened: dict[tuple[object, ...], Contents | str] = {}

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
                if isinstance(source, Missing):
                    raise InputError(source.reason)
                yield from self._source_faults(source, settings)
            except InputError as fault:
                yield str(fault)

    def _source_faults(self, source: Source, settings: Record) -> Iterator[str]:
        request, kind = source.request, source.collection.format
        if kind.band is None:
            faults = [fault for path in source.paths if (fault := _fault_in(path, request))]
            if not faults and not has_enough_data(load_request(source.paths, request)):
                faults = [f"{source.paths[0]}: too little data within the segments. Check them."]
            yield from faults
            return
        opened: list[Contents | str]
        if kind.contents:
            opened = [self._open_once(kind.contents, path, request) for path in source.paths]
        else:
            opened = list(map(Contents.of, kind.band(source.paths, request)))
        yield from (item for item in opened if isinstance(item, str))
        if held := [item for item in opened if isinstance(item, Contents)]:
            kind.verify(held, request)
            _check_length(held, request, MIN_SAMPLES * settings["sample_time"])
            _check_reach(held, source, settings["demodulator"])

    def _open_once(
        self, contents: Callable[[Path, Request], Contents], path: Path, request: Request
    ) -> Contents | str:
        key = (path, request.detector, request.scale, request.channel)
        if key not in self._opened:
            try:
                self._opened[key] = contents(path, request)
            except InputError as fault:
                self._opened[key] = str(fault)
        return self._opened[key]


def _fault_in(path: Path, request: Request) -> str | None:
    try:
        formats.read_corrected(path, request)
    except InputError as fault:
        return str(fault)
    return None


def _check_length(held: list[Contents], request: Request, needed: float) -> None:
    times = intervals.merge(np.concatenate([item.stretches for item in held]))
    if (found := intervals.duration(intervals.intersect(times, request.segments))) < needed:
        raise InputError(
            f"{held[0].source}: the files can be read, but hold {found:g} s of data within the "
            f"segments, and measuring the noise takes {needed:g} s. Add data, or widen them."
        )


def _check_reach(held: list[Contents], source: Source, demodulator: str) -> None:
    """Whether the data have the signal's band, at times for which its phase can be computed."""
    request, read = source.request, source.collection.format.band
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
    if model.needs_data and read:
        model.prepare(next(read(source.paths, request)))
    model.phase(np.array([starts.min(), ends.max()]))
    pulsar.report_validity(starts.min(), ends.max())
