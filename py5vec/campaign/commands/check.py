"""`py5vec check`: the faults that can be found without running, in every pulsar."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from py5vec.campaign.commands.noise_samples import sample_noise
from py5vec.campaign.jobs.review import absence
from py5vec.campaign.jobs.search import PlannedSegment, SeriesNeeded, SourceData
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.inputs import DetectorInput, Missing
from py5vec.campaign.planning.lines import coverage
from py5vec.campaign.planning.runs import ObservingRun
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps.data import OPTIONAL_HINT
from py5vec.campaign.steps.registry import searches
from py5vec.demodulators import registry
from py5vec.errors import InputError, NoData
from py5vec.fivevectors.vectors import LEVELS, has_enough_data
from py5vec.fivevectors.weights import MIN_SAMPLES
from py5vec.loaders import formats
from py5vec.loaders.joining import joined_contents
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.strain import osdf
from py5vec.loading import load_request
from py5vec.model import intervals
from py5vec.model.detectors import is_calibrated
from py5vec.model.series import CorrectedSeries
from py5vec.model.star import doubt_of_distance
from py5vec.model.target import is_stand_in
from py5vec.model.times import seconds_from_mjd
from py5vec.searches.assessment.timing import Stretch, Timing
from py5vec.searches.flags import FLAGS
from py5vec.spectra.prepare import held_width


class Checker:
    """Opens each BSD or strain file once, however many pulsars use it."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._remarks: list[str] = []  # these three are of the pulsar in hand
        self._stretches: list[Stretch] = []
        self._seen: dict[tuple[str, int], PlannedSegment] = {}
        self._opened: dict[tuple[object, ...], Contents | str] = {}
        self._sources = {
            one.name: SourceData(one.span, one.stretches, partial(sample_noise, one))
            for one in survey.sources
            if one.span and one.stretches and not one.variant
        }

    def findings(self) -> Iterator[tuple[str, str, bool]]:
        """(pulsar, finding, whether it would fail the pulsar), pulsar by pulsar."""
        for source in self.survey.sources:
            if source.problem:
                yield source.name, _prefix(source) + source.problem, True
        said: set[tuple[str, str]] = set()
        for entry in self._entries():
            self._remarks = [*entry.notes, *entry.star.remarks]
            if doubt := doubt_of_distance(entry.star):
                self._remarks.append(f"will be flagged distance: {doubt}")
            found = [(fault, True) for fault in self._faults(entry)]
            found += [(remark, False) for remark in self._remarks]
            for text, is_fault in found:
                if (entry.name, text) not in said:  # a variant repeats most of its pulsar's
                    said.add((entry.name, text))
                    yield entry.name, _prefix(entry) + text, is_fault

    def totals(self) -> Iterator[str]:
        """The cost of each search that has several sources."""
        for name, search in searches().items():
            own = [one for one in self.survey.sources if name in one.searches and not one.problem]
            data = {one.name: self._sources[one.name] for one in own if one.name in self._sources}
            if len(data) > 1 and search.sources and search.sources.total:
                yield search.sources.total(own[0].settings, data)

    def _entries(self) -> Iterator[Entry]:
        """A source may have a thousand bands. Its files are opened for the lowest and the highest,
        and for the first that by their names has none."""
        yield from self.survey.entries
        for source in self.survey.sources:
            if source.span is None:
                yield from source.bands
                continue
            lacking = [band for band in source.bands if _lacks_files(band)]
            chosen = [*source.bands[:1], *lacking[:1], *source.bands[-1:]]
            for number, band in enumerate({id(band): band for band in chosen}.values()):
                # Once for the whole source, with its variants.
                previewed = [] if number or source.variant else source.searches
                yield replace(band, searches=previewed)

    def _faults(self, entry: Entry) -> Iterator[str]:
        yield from filter(None, [entry.problem])
        if entry.pulsar is None or entry.folder != entry.name:
            return
        settings, seen = entry.settings, {}
        for want in self.survey.wants(entry):
            faults = list(self._want_faults(entry, want))
            if isinstance(problem := entry.wanted.get(want), str):
                faults.insert(0, problem)
            yield from faults
            seen[want] = [] if faults else list(self._seen.values())
        for search in (searches()[name] for name in entry.searches):
            wants = list(seen) if entry.band else search.wants(entry.pulsar, settings)
            segments = [one for want in wants for one in seen[want]]
            segments = [replace(one, of_source=self._sources.get(entry.name)) for one in segments]
            try:
                self._remarks += filter(
                    None, [search.preview(segments, settings) if segments else None]
                )
            except InputError as fault:
                yield str(fault)
        try:
            lines, notes = self.survey.lines.of(settings)
        except InputError as fault:
            yield str(fault)
            return
        self._remarks += notes
        for want, segments in seen.items():
            if lines and segments:
                self._remarks.append(coverage(lines, segments, want, settings))

    def _want_faults(self, entry: Entry, want: SeriesNeeded) -> Iterator[str]:
        settings = entry.settings
        spans: dict[str, list[np.ndarray]] = {}
        self._stretches, self._seen, said = [], {}, len(self._remarks)
        for detector in settings["data"]:
            try:
                for run in self.survey.runs(entry, detector, want):
                    yield from self._run_faults(run, spans.setdefault(detector, []))
            except InputError as fault:
                yield str(fault)
        if not any(spans.values()) and self._remarks[said:] and not want.optional:
            yield "no detector has data for this pulsar."
        if not want.half_width:  # a search over offsets may cover the model's errors
            harmonic = want.harmonic or settings["harmonic"]
            epochs = [float(seconds_from_mjd(mjd)) for mjd in settings["glitches"]["epochs"] or ()]
            only_marginalised = list(settings["searches"]) == ["marginalised"]
            timing = Timing(self._stretches, harmonic, (), entry.text, epochs, only_marginalised)
            for flag, advice in timing.faults(self._stretches).items():
                self._remarks.append(f"will be flagged {flag}: {advice}")

    def _run_faults(self, run: ObservingRun, spans: list[np.ndarray]) -> Iterator[str]:
        """`spans` has the first and last times of the detector's earlier runs."""
        try:
            if isinstance(run.source, Missing):
                raise NoData(run.source.reason)
            faults, times, series = self._open(run, run.source)
        except NoData as fault:
            if run.optional:
                self._remarks.append(absence(run.detector, str(fault)))
            else:
                yield f"{fault} {OPTIONAL_HINT}"
            return
        yield from faults
        if not len(times):
            return
        self._remarks += run.notes
        own = times.ravel()[None, [0, -1]]
        if any(intervals.duration(intervals.intersect(own, span)) > 600 for span in spans):
            yield f"one run of {run.detector} overlaps another in time. Part them with `segments`."
        spans.append(own)
        frequency = run.settings["harmonic"] * run.pulsar.frequency(own.mean())
        is_simulated = run.source.collection.format is formats.SIMULATED
        if not (is_simulated or is_calibrated(run.detector, frequency)):
            self._remarks.append(f"will be flagged uncalibrated: {FLAGS['uncalibrated']}.")
        stored, width = (series.stored_par, held_width(series)) if series else ("", np.inf)
        for index, span in enumerate(run.segments):
            if len(part := intervals.intersect(times, np.array([span]))):
                group, spread = (run.pulsar.timing_key, index), intervals.spread(part, LEVELS)
                weight = intervals.duration(part)
                self._stretches.append(
                    Stretch((group, stored), spread, weight, run.pulsar.text, stored)
                )
                was = self._seen.get(group, PlannedSegment(run.pulsar, np.inf, 0.0, width))
                ends = min(was.start, part[0, 0]), max(was.end, part[-1, 1])
                seconds = dict(was.seconds)
                seconds[run.detector] = seconds.get(run.detector, 0.0) + weight
                stretches = [*was.stretches, *part.tolist()]
                self._seen[group] = PlannedSegment(
                    run.pulsar, *ends, min(was.held, width), seconds, stretches
                )

    def _open(
        self, run: ObservingRun, source: DetectorInput
    ) -> tuple[list[str], np.ndarray, CorrectedSeries | None]:
        """A source's faults, the GPS intervals that it holds, and its series if heterodyned."""
        request, kind = source.request, source.collection.format
        if kind.band is None:
            if faults := [fault for path in source.paths if (fault := _fault_in(path, request))]:
                return faults, intervals.NOTHING, None
            if not has_enough_data(series := load_request(source.paths, request)):
                raise NoData(f"{source.paths[0]}: too little data within the segments. Check them.")
            edges = series.times[~series.gaps, None] + [-0.6 * series.dt, 0.6 * series.dt]
            return [], intervals.merge(edges), series
        is_remote = any(map(osdf.is_address, source.paths))
        if is_remote:
            self._remarks.append(f"{run.detector}'s strain at osdf:// addresses was not opened.")
        if is_remote or source.collection.last_seen:
            named = intervals.merge(np.array(list(source.collection.spans.values()), float))
            return [], intervals.intersect(named, request.segments), None
        opened: list[Contents | str]
        if kind.contents:
            opened = [self._open_once(kind.contents, path, request) for path in source.paths]
        else:
            opened = list(map(Contents.of, kind.band(source.paths, request)))
        faults, times = [item for item in opened if isinstance(item, str)], intervals.NOTHING
        if held := [item for item in opened if isinstance(item, Contents)]:
            try:
                kind.verify(held, request)
                times = _check_length(held, request, MIN_SAMPLES * run.settings["sample_time"])
                _check_reach(held, source, run.settings["demodulator"])
            except InputError as fault:
                if not faults:
                    raise
                faults.append(str(fault))
        return faults, times, None

    def _open_once(
        self, contents: Callable[[Path, Request], Contents], path: Path, request: Request
    ) -> Contents | str:
        key = (path, request.detector, request.scale, request.channel, request.window)
        if key not in self._opened:
            try:
                self._opened[key] = contents(path, request)
            except InputError as fault:
                self._opened[key] = str(fault)
        return self._opened[key]


def _prefix(entry: Entry) -> str:
    return f"variant {entry.variant}: " if entry.variant else ""


def _lacks_files(band: Entry) -> bool:
    return not band.runs or any(isinstance(run.source, Missing) for run in band.runs)


def _fault_in(path: Path, request: Request) -> str | None:
    try:
        formats.read_corrected(path, request)
    except InputError as fault:
        return str(fault)
    return None


def _check_length(held: list[Contents], request: Request, needed: float) -> np.ndarray:
    times = intervals.merge(np.concatenate([item.stretches for item in held]))
    if (
        found := intervals.duration(times := intervals.intersect(times, request.segments))
    ) < needed:
        raise NoData(
            f"{held[0].source}: the files can be read, but hold {found:g} s of data within the "
            f"segments, and measuring the noise takes {needed:g} s. Add data, or widen them."
        )
    return times


def _check_reach(held: list[Contents], source: DetectorInput, demodulator: str) -> None:
    """Whether the data have the signal's band, at times for which its phase can be computed."""
    request, read = source.request, source.collection.format.band
    pulsar, reached, rooms = request.pulsar, [], []
    if is_stand_in(pulsar) and source.collection.format is formats.BSD:
        held = joined_contents(held)
    for item in held:
        times = intervals.intersect(item.stretches, request.segments)
        if len(times):
            low, high = pulsar.band(times[0, 0], times[-1, 1], harmonic=request.harmonic)
            if item.band[0] < low < high < item.band[1]:
                rooms.append(min(low - item.band[0], item.band[1] - high) + (high - low) / 2)
            reached.append((times[0, 0], times[-1, 1], low < item.band[1] and high > item.band[0]))
    starts, ends, in_band = np.array(reached).T
    if not in_band.any():
        raise NoData(
            f"{held[0].source}: {pulsar.name}, at {low:.4f} to {high:.4f} Hz, is outside the band "
            "of this file and of all others. Add the files of that band."
        )
    if rooms and max(rooms) < request.half_width:
        raise InputError(
            f"{held[0].source}: holds at most {max(rooms):.3g} Hz on each side of the signal, and "
            f"the search needs {request.half_width:.3g} Hz with its margins. Narrow it."
        )
    model = registry.make_demodulator(pulsar, request.detector, demodulator)
    if model.needs_data and read:
        model.prepare(next(read(source.paths, request)))
    model.phase(np.array([starts.min(), ends.max()]))
    pulsar.report_validity(starts.min(), ends.max())
