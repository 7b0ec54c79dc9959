"""One pulsar's jobs: those of its data, and those that each of its searches adds."""

import contextlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.campaign.configuration.config import runs_of
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.step import Seen, Step, Want
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.catalogue import Entry
from py5vec.campaign.planning.extent import extent
from py5vec.campaign.planning.graph import Graph, paths_of
from py5vec.campaign.planning.inputs import Missing, Source
from py5vec.campaign.planning.runs import Run
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps import data as data_steps
from py5vec.campaign.steps import registry, summary
from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import star_record
from py5vec.searches.result import detector_sets
from py5vec.storage import Record


@dataclass
class Data:
    """The keys of the jobs that make the series, and those that make their weights and 5-vectors.

    `sizes` has the bytes that each series may take in memory, where that is large. The `required`
    detectors must turn out to have data. `glitches` are GPS times. `retyped` are par files
    that have changed, but not in their phase, since series that cannot be made again.
    """

    series: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    detectors: list[str] = field(default_factory=list)
    required: list[str] = field(default_factory=list)
    glitches: list[float] = field(default_factory=list)
    retyped: list[str] = field(default_factory=list)


class PulsarPlanner:
    """What a search's `plan` is given. `settings` are this pulsar's, and `sets` its detectors and
    their network, which `data` narrows to those that have files."""

    def __init__(self, entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> None:
        self._entry, self._inputs, self._graph, self._strain = entry, survey.inputs, graph, strain
        self._lines = survey.lines
        self.settings = survey.config.settings(entry.name) | {"star": star_record(entry.star)}
        self.sets = detector_sets(self.settings["data"])
        self.par = survey.inputs.share({"source": str(entry.path), "text": entry.text})
        self.about: Record = {"results": [], "page": None, "notes": list(entry.notes)}
        self.about["flags"] = " ".join(entry.flags)

    def add(
        self,
        step: Step,
        needs: Sequence[str] = (),
        settings: Record | None = None,
        *,
        sizes: Sequence[int] = (),
        written_mb: float = 0,
        origin: Record | None = None,
        **wildcards: Any,
    ) -> str:
        """Add a job, and return its key. It has the par file, the step's own part of the
        configuration, and any further `settings`."""
        own = {"par": self.par} | step.pick(self.settings) | (settings or {})
        wildcards["pulsar"] = self._entry.folder
        asked = step.resources(sizes, written_mb)
        return self._graph.add(step, wildcards, own, needs, resources=asked, origin=origin)

    def add_result(self, *arguments: Any, **options: Any) -> str:
        """`add` a job whose first output has rows of the search's tables."""
        self.about["results"].append(key := self.add(*arguments, **options))
        return key

    def add_page(self, step: Step, needs: Sequence[str], settings: Record, **options: Any) -> None:
        """`add` the job whose first output is the page that the report links to."""
        # Notes on what is out of reach are left off, since they would have it drawn again.
        notes = [note for note in self.about["notes"] if "out of reach" not in note]
        remarks = {"notes": notes, "flags": self.about["flags"]}
        self.about["page"] = self.add(step, needs, settings | remarks, **options)

    def lines(self) -> Record:
        """The known lines near this pulsar, as a job's setting."""
        lines, notes = self._lines.near(self._entry, self.settings)
        self.about["notes"] += notes
        return {"lines": lines}

    @property
    def pulsar(self) -> Pulsar:
        assert self._entry.pulsar
        return self._entry.pulsar

    @property
    def required(self) -> list[str]:
        """The detectors that the configuration does not make optional."""
        data = self.settings["data"].items()
        return [name for name, runs in data if not all(r.get("optional") for r in runs_of(runs))]

    def _runs(self, want: Want) -> list[Run]:
        if isinstance(runs := self._entry.wanted[want], str):
            raise InputError(runs)
        return runs

    def glitches(self, want: Want) -> list[float]:
        """The GPS times of any run's."""
        return sorted({epoch for run in self._runs(want) for epoch in run.glitches})

    def seen(self, want: Want) -> list[Seen] | None:
        """The coherent segments, roughly, or None if some data are out of reach."""
        spans: dict[tuple[str, int], list[Seen]] = {}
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
                    own = Seen(run.pulsar, max(start, first), min(end, last), np.inf)
                    spans.setdefault((run.pulsar.timing_key, index), []).append(own)
        return [
            replace(own[0], start=min(s.start for s in own), end=max(s.end for s in own))
            for own in spans.values()
        ]

    def count_earlier(self, step: Step) -> int:
        """How many jobs of a step, whose last wildcard counts them, the last plan had."""
        place = step.place.rpartition("/")[0].format(pulsar=self._entry.folder)
        return sum(key.startswith(f"{place}/") for key in Plan.earlier().jobs)

    def data(self, want: Want | None = None, *, vectors: bool = True) -> Data:
        """Add the jobs of each detector, run and segment. All searches share them.

        `want` is one of the search's `wants`. Without `vectors`, only the series are made.
        """
        data, present, absences = Data(), [], []
        for run in self._runs(want := want or Want()):
            par = {
                "par": self._inputs.share({"source": run.pulsar.source, "text": run.pulsar.text})
            }
            if isinstance(run.source, Source):
                made = self._series(run, run.source, par)
            elif not (made := self._recall(run, run.source, data)):
                absences.append(run.source.reason)
                if not run.optional:
                    raise InputError(f"{run.source.reason} {data_steps.OPTIONAL_HINT}")
                who = run.detector + f" harmonic {want.harmonic}" * want.optional
                note = data_steps.absence(who, run.source.reason)
                self.about["notes"].append(note.replace("Optional", "The", want.optional))
                continue
            present.append(run.detector)
            self.about["notes"] = list(dict.fromkeys([*self.about["notes"], *run.notes]))
            data.required = sorted({*data.required, *[run.detector] * (not run.optional)})
            data.glitches = sorted({*data.glitches, *run.glitches})
            for index, (key, size) in made.items():
                own, place = par | {"segment": index}, run.place(index)
                data.series.append(key)
                data.sizes.append(size)
                if vectors:
                    made_by = self.add(data_steps.five_vectors, [key], own, sizes=[size], **place)
                    data.vectors.append(made_by)
        data.detectors = sorted(set(present))
        if not present and want.optional:
            return data
        if not present:
            raise InputError(f"{absences[0]} No other detector has data for this pulsar.")
        self.sets = detector_sets(present)
        return data

    def _series(self, run: Run, source: Source, par: Record) -> dict[int, tuple[str, int]]:
        """Each segment's job, and the size of its series."""
        step = data_steps.heterodyne if source.collection.format.band else data_steps.load
        own, needs, sizes = par | _series_settings(step, run), [], []
        if source in self._strain.bands:
            own["band"], needs = astuple(self._strain.bands[source]), self._strain.keys_for(source)
        else:
            own["files"] = self._inputs.file_list(source.paths)
            sizes = self._inputs.sizes(own["files"])
        if step is data_steps.load and not source.request.names_harmonic:
            own["names_harmonic"] = False
        made, wide = {}, self._wide_mb(run, source, step)
        skipped = 0.0  # the end of the last segment that is over before the data begin
        for index, span in enumerate(run.segments):
            if span[1] <= source.earliest:
                skipped = span[1]
                continue
            times = {"span": span, "not_before": skipped}
            place = run.place(index, wide="half_width" in own)
            earlier = self._graph.files.get(step.key(place | {"pulsar": self._entry.folder}))
            spared = not earlier or earlier["origin"]["optional"]  # by the other searches too
            origin = source.origin | {"optional": run.optional and spared}
            key = self.add(
                step, needs, own | times, sizes=sizes, origin=origin, written_mb=wide, **place
            )
            # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
            made[index] = key, sum(sizes) if step is data_steps.load else int(wide * 2**20)
        return made

    def _wide_mb(self, run: Run, source: Source, step: Step) -> float:
        """The size of a wide series. It is not worth a failure here to know it."""
        if run.want.half_width and step is data_steps.heterodyne:
            with contextlib.suppress(InputError):
                return 1e-4 * run.want.half_width * max(3e6, 1.2 * np.ptp(extent(source)))
        return 0

    def _recall(self, run: Run, source: Missing, data: Data) -> dict[int, tuple[str, int]]:
        """The stored series of a source that is out of reach, unless any of them is stale."""
        found, skipped, lacking = {}, 0.0, 0.0
        for index, span in enumerate(run.segments):
            for step in (data_steps.heterodyne, data_steps.load):
                wanted = _series_settings(step, run) | {"span": span}
                place = run.place(index, wide="half_width" in wanted)
                wildcards = {"pulsar": self._entry.folder} | place
                path = Path(*paths_of(step.outputs["series"], wildcards))
                if stored := recall.series(path, step.key(wildcards), source, run.pulsar, wanted):
                    found[index] = step, wildcards, stored, path.stat().st_size
                    skipped = stored["settings"]["not_before"]
                    break
            else:
                lacking = span[1]
        if not found or lacking > skipped:
            return {}
        if any(
            made["settings"]["par"]["text"] != run.pulsar.text for *_, made, _ in found.values()
        ):
            data.retyped = sorted({*data.retyped, run.pulsar.text})
        outdated = any(made.get("revision", 1) != s.revision for s, _, made, _ in found.values())
        self.about["notes"].append(
            f"The {run.detector} data are out of reach and were not checked "
            f"({source.reason.partition('. ')[0]}): the stored series are used."
            + " An earlier release made them, and this one would make them anew."
            * outdated
        )
        return {
            index: (self._graph.keep(step, wildcards, stored["fingerprint"]), size)
            for index, (step, wildcards, stored, size) in found.items()
        }


def _series_settings(step: Step, run: Run) -> Record:
    settings = step.pick(run.settings) | {"detector": run.detector} | run.source.options
    par = run.pulsar.par  # earlier releases misread these, so their series must be made again
    rescaled = any(map(par.note, ("DR", "DTH", "A0", "B0")))
    has_other_units = par.units_from in ("TEMPO's exponents", "PINT's header")
    if has_other_units or rescaled or "EPH_FILE" in run.pulsar.text.upper():
        settings["timing"] = run.pulsar.timing_key
    if run.want.half_width and step is data_steps.heterodyne:
        settings["half_width"] = run.want.half_width
    return settings


def plan_pulsar(entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> Record:
    """A fault in planning one search costs only that search of that pulsar."""
    searches, common = {}, entry.problem
    for name, search in registry.searches().items():
        if name not in survey.config.settings(entry.name)["searches"]:
            continue
        planner, entry.problem = PulsarPlanner(entry, survey, graph, strain), common
        if not common:
            with entry.blamed():
                search.plan(planner)
        if entry.problem:
            wildcards = {"pulsar": entry.folder, "search": name}
            refusal = graph.add(summary.refuse, wildcards, {"problem": entry.problem})
            planner.about |= {"results": [refusal], "page": None}
        searches[name] = planner.about | {
            "sets": planner.sets[-1 * (not search.each_detector) :],
            "problem": entry.problem,
        }
    entry.problem = common
    return {"name": entry.name, "par": planner.par, "searches": searches}
