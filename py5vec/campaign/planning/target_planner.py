"""One target's jobs: those of its data, and those that each of its searches adds."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from py5vec.campaign.configuration.config import accepted_in, runs_of, sites_in
from py5vec.campaign.jobs.disk_use import DiskUse
from py5vec.campaign.jobs.review import absence
from py5vec.campaign.jobs.search import Data, PlannedSegment, RawData, SeriesNeeded, Stretches
from py5vec.campaign.jobs.step import Step
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.extent import extent
from py5vec.campaign.planning.graph import Graph
from py5vec.campaign.planning.inputs import Missing
from py5vec.campaign.planning.raw_data import UNCHECKED, describe
from py5vec.campaign.planning.runs import ObservingRun
from py5vec.campaign.planning.series_planner import SeriesPlanner
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps import data as data_steps
from py5vec.campaign.steps import registry
from py5vec.campaign.steps.injecting import inject
from py5vec.campaign.steps.refusal import refuse
from py5vec.errors import InputError
from py5vec.model.candidate import Candidate
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import star_record
from py5vec.model.target import FrequencyBand
from py5vec.searches.result import detector_sets
from py5vec.storage import Record


def lasting(notes: Sequence[str]) -> list[str]:
    """For a page. Notes on what is out of reach are left off, since they would have it redone."""
    return [note for note in dict.fromkeys(notes) if "out of reach" not in note]


_NOT_UPGRADED = "An earlier release's results are kept while its data are out of reach."
_NEEDS_DATA = (
    "{name}: its data are out of reach, and the present settings need them. Supply them again, or "
    "undo the change of settings. What was stored has been kept."
)


class TargetPlanner:
    """For one search of one target. `jobs.search.Planner` describes it."""

    def __init__(self, entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> None:
        self._entry, self._survey, self._graph, self._strain = entry, survey, graph, strain
        self.settings = entry.settings | {"star": star_record(entry.star)}
        self.sets = detector_sets(self.settings["data"])
        self.notes = list(entry.notes)
        sites = sites_in(self.settings)
        self._sites = {"sites": sites} if sites else {}  # which every job may need
        self.results: list[str] = []
        self.pages: list[str] = []
        self.unmade: list[str] = []  # the first job that needs raw data which are out of reach
        self._files_away: set[str] = set()  # the digests of the lists of those data

    @property
    def pulsar(self) -> Pulsar:
        assert self._entry.pulsar
        return self._entry.pulsar

    @property
    def bands(self) -> list["TargetPlanner"]:
        planners = []
        for entry in self._entry.bands:
            planners.append(planner := copy.copy(self))  # which shares its notes and results
            planner._entry = entry
        return planners

    @property
    def band(self) -> FrequencyBand:
        assert self._entry.band
        return self._entry.band

    @property
    def span(self) -> tuple[float, float]:
        assert self._entry.span
        return self._entry.span

    @property
    def stretches(self) -> Stretches:
        assert self._entry.stretches
        return self._entry.stretches

    @property
    def candidates(self) -> list[Candidate]:
        return self._entry.candidates

    @property
    def name(self) -> str:
        return self._entry.name

    @property
    def planned(self) -> Record:
        return self._entry.planned

    @property
    def planned_before(self) -> dict[str, Record]:
        return {one.variant: one.planned for one in self._entry.before if one.planned}

    @property
    def want(self) -> SeriesNeeded:
        return self._entry.default_want

    @property
    def required(self) -> list[str]:
        data = self.settings["data"].items()
        return [name for name, runs in data if not all(r.get("optional") for r in runs_of(runs))]

    def add(
        self,
        step: Step,
        needs: Sequence[str] = (),
        settings: Record | None = None,
        *,
        sizes: Sequence[int] = (),
        written_mb: float = 0,
        minutes: float = 0,
        megabytes: float = 0,
        kept_bytes: float = 0,
        series_bytes: float = 0,
        origin: Record | None = None,
        **wildcards: Any,
    ) -> str:
        own = self._target_settings() | self._sites | step.pick(self.settings) | (settings or {})
        asked = step.resources(sizes, written_mb)
        asked["runtime"] += math.ceil(minutes)
        asked["mem_mb"] += math.ceil(megabytes)
        wildcards |= self._entry.wildcards
        if self._files_away and (kept := self._keep_without_data(step, wildcards, own, needs)):
            return kept
        return self._graph.add(
            step,
            wildcards,
            own,
            needs,
            resources=asked,
            origin=origin,
            disk=DiskUse(kept_bytes),
            series_bytes=series_bytes,
        )

    def _keep_without_data(
        self, step: Step, wildcards: Record, settings: Record, needs: Sequence[str]
    ) -> str | None:
        """The key of a job that must not run while raw data are out of reach, or else None."""
        graph = self._graph
        if self.unmade:  # this job would build on stale products
            return graph.keep_unmade(step, wildcards, settings, needs)
        if "page" in step.outputs:
            return None
        stored = graph.stored(step, wildcards, settings, needs)
        if stored and stored.revision < step.revision:
            self.notes.append(_NOT_UPGRADED)
            return graph.keep_stored(step, wildcards, stored)
        if settings.get("files") not in self._files_away:
            return None
        if stored:
            return graph.keep_stored(step, wildcards, stored)
        self.unmade.append(graph.keep_unmade(step, wildcards, settings, needs))
        return self.unmade[0]

    def _target_settings(self) -> Record:
        entry = self._entry
        if entry.source:
            return {"target": {key: getattr(entry.source, key) for key in ("name", "ra", "dec")}}
        return {"par": self._survey.inputs.share_par(str(entry.path), entry.text)}

    def add_result(
        self, step: Step, needs: Sequence[str] = (), settings: Record | None = None, **options: Any
    ) -> str:
        self.results.append(key := self.add(step, needs, settings, **options))
        return key

    def add_page(self, step: Step, needs: Sequence[str], settings: Record, **options: Any) -> None:
        notes = lasting(self.notes)
        remarks: Record = {"notes": notes, "flags": " ".join(self._entry.flags)}
        remarks["accept"] = accepted_in(self.settings)
        self.pages.append(self.add(step, needs, settings | remarks, **options))

    def lines(self) -> Record:
        lines, notes = self._survey.lines.near(self._entry)
        self.notes += notes
        return {"lines": lines}

    def _runs(self, want: SeriesNeeded) -> list[ObservingRun]:
        if isinstance(runs := self._entry.wanted[want], str):
            raise InputError(runs)
        return runs

    def glitches(self, want: SeriesNeeded) -> list[float]:
        return sorted({epoch for run in self._runs(want) for epoch in run.glitches})

    def seen(self, want: SeriesNeeded) -> list[PlannedSegment] | None:
        by_phase: dict[tuple[str, int], list[PlannedSegment]] = {}
        for run in self._runs(want):
            if isinstance(run.source, Missing):
                if run.source.origin and not run.optional:
                    return None
                continue
            try:
                start, end = extent(run.source)
            except InputError:
                continue  # its own job will say what is wrong
            for index, (first, last) in enumerate(run.segments):
                if min(end, last) > max(start, first):
                    own = PlannedSegment(run.pulsar, max(start, first), min(end, last), np.inf)
                    by_phase.setdefault((run.pulsar.timing_key, index), []).append(own)
        return [
            replace(own[0], start=min(s.start for s in own), end=max(s.end for s in own))
            for own in by_phase.values()
        ]

    def count_earlier(self, step: Step) -> int:
        place = step.place.rpartition("/")[0].format_map(self._entry.wildcards)
        earlier = self._survey.memory.earlier.jobs
        shared = place.replace(f"@{self._entry.variant}", "")  # a variant may have had none
        counts = (sum(key.startswith(f"{one}/") for key in earlier) for one in (place, shared))
        return next(filter(None, counts), 0)

    def data(self, want: SeriesNeeded | None = None, *, vectors: bool = True) -> Data:
        want = want or self.want
        inputs, data, absences = self._survey.inputs, Data(), []
        planner = SeriesPlanner(self.add, self._entry.wildcards, inputs, self._graph, self._strain)
        for run in self._runs(want):
            par = inputs.share_par(run.pulsar.source, run.pulsar.text)
            series = planner.plan(run, par)
            if isinstance(run.source, Missing) and not series.keys:
                absences.append(run.source.reason)
                self._do_without(run, run.source)
                continue
            self.notes += filter(None, [series.note, series.doubt, *run.notes])
            data.detectors = sorted({*data.detectors, run.detector})
            data.glitches = sorted({*data.glitches, *run.glitches})
            if not run.optional:
                data.required = sorted({*data.required, run.detector})
            if series.is_retyped:
                data.retyped = sorted({*data.retyped, run.pulsar.text})
            for index, key in series.keys.items():
                size = series.sizes[index]
                if self.settings["inject"]:
                    place = run.place(index, wide=series.is_wide)
                    key = self.add(inject, [key], {"par": par}, sizes=[size], **place)
                data.series.append(key)
                data.sizes.append(size)
                if vectors:
                    own, place = {"par": par, "segment": index}, run.place(index)
                    made_by = self.add(data_steps.five_vectors, [key], own, sizes=[size], **place)
                    data.vectors.append(made_by)
        if data.detectors:
            self.sets = detector_sets(data.detectors)
        elif not want.optional:
            raise InputError(f"{absences[0]} No other detector has data for this pulsar.")
        return data

    def raw_data(self, bands: Sequence[Any]) -> RawData:
        survey = self._survey
        entries = [band._entry for band in bands]
        found, notes = describe(entries, survey.inputs, survey.memory, self._strain)
        self.notes += notes
        if UNCHECKED in notes:
            self._files_away.add(found.settings["files"])
        return found

    def _do_without(self, run: ObservingRun, source: Missing) -> None:
        if not run.optional:
            raise InputError(f"{source.reason} {data_steps.OPTIONAL_HINT}")
        who = run.detector
        if run.want.optional:
            who += f" harmonic {run.want.harmonic}"
        note = absence(who, source.reason)
        if run.want.optional and run.detector in self.required:  # only the search spares them
            note = note.replace("Optional", "The", 1)
        self.notes.append(note)


def plan_target(entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> Record:
    """A fault in planning one search costs only that search of that target."""
    searches = {}
    for name, search in registry.searches().items():
        if name not in entry.searches:
            continue
        planner = TargetPlanner(entry, survey, graph, strain)
        problem = entry.problem or entry.fault_in(search.plan, planner)
        if planner.unmade and not problem:
            problem = _NEEDS_DATA.format(name=entry.name)
        if problem:
            entry.planned.clear()  # so that no variant builds on it
            refusal = graph.add(refuse, entry.wildcards | {"search": name}, {"problem": problem})
            planner.results, planner.pages = [refusal], []
        patterns = registry.page_patterns(name)
        searches[name] = {
            "results": planner.results,
            "page": planner.pages[0] if planner.pages else None,
            "page_files": [pattern.format_map(entry.wildcards) for pattern in patterns],
            "notes": list(dict.fromkeys(planner.notes)),
            "flags": " ".join(entry.flags),
            "sets": planner.sets if search.each_detector else planner.sets[-1:],
            "problem": problem,
        }
    about: Record = {
        "name": entry.name,
        "variant": entry.variant,
        "accept": accepted_in(entry.settings),
    }
    if entry.members:
        about["members"] = entry.members
    about["has_injections"] = bool(entry.settings["inject"] or entry.settings["injections"])
    return about | {"searches": searches}
