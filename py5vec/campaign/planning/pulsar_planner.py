"""One pulsar's jobs: those of its data, and those that each of its searches adds."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

from py5vec.campaign.jobs.step import Step
from py5vec.campaign.planning import recall
from py5vec.campaign.planning.catalogue import Entry
from py5vec.campaign.planning.graph import Graph, paths_of
from py5vec.campaign.planning.inputs import Missing, Source
from py5vec.campaign.planning.runs import Run
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps import data as data_steps
from py5vec.campaign.steps import registry, summary
from py5vec.errors import InputError
from py5vec.searches.result import detector_sets
from py5vec.storage import Record


@dataclass
class Data:
    """The keys of the jobs that make the series, and those that make their weights and 5-vectors.

    `sizes` has the bytes that each series may take in memory, where that is large. The `required`
    detectors must turn out to have data. `glitches` are GPS times.
    """

    series: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    required: list[str] = field(default_factory=list)
    glitches: list[float] = field(default_factory=list)


class PulsarPlanner:
    """What a search's `plan` is given. `settings` are this pulsar's, and `sets` its detectors and
    their network, which `data` narrows to those that have files."""

    def __init__(self, entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> None:
        self._entry, self._inputs, self._graph, self._strain = entry, survey.inputs, graph, strain
        self.settings = survey.config.settings(entry.name)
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
        origin: Record | None = None,
        **wildcards: Any,
    ) -> str:
        """Add a job, and return its key. It has the par file, the step's own part of the
        configuration, and any further `settings`."""
        own = {"par": self.par} | step.pick(self.settings) | (settings or {})
        wildcards["pulsar"] = self._entry.folder
        asked = step.resources(sizes)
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

    def data(self) -> Data:
        """Add the jobs of each detector, run and segment. All searches share them."""
        data, present, absences = Data(), [], []
        for run in self._entry.runs:
            par = {
                "par": self._inputs.share({"source": run.pulsar.source, "text": run.pulsar.text})
            }
            if isinstance(run.source, Source):
                made = self._series(run, run.source, par)
            elif not (made := self._recall(run, run.source)):
                absences.append(run.source.reason)
                if not run.optional:
                    raise InputError(f"{run.source.reason} {data_steps.OPTIONAL_HINT}")
                self.about["notes"].append(data_steps.absence(run.detector, run.source.reason))
                continue
            present.append(run.detector)
            data.required = sorted({*data.required, *[run.detector] * (not run.optional)})
            data.glitches = sorted({*data.glitches, *run.glitches})
            for index, (key, size) in made.items():
                own, place = par | {"segment": index}, run.place(index)
                data.series.append(key)
                data.sizes.append(size)
                data.vectors.append(
                    self.add(data_steps.five_vectors, [key], own, sizes=[size], **place)
                )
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
        made, origin = {}, source.origin | {"optional": run.optional}
        skipped = 0.0  # the end of the last segment that is over before the data begin
        for index, span in enumerate(run.segments):
            if span[1] <= source.earliest:
                skipped = span[1]
                continue
            times = {"span": span, "not_before": skipped}
            key = self.add(step, needs, own | times, sizes=sizes, origin=origin, **run.place(index))
            # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
            made[index] = key, sum(sizes) if step is data_steps.load else 0
        return made

    def _recall(self, run: Run, source: Missing) -> dict[int, tuple[str, int]]:
        """The stored series of a source that is out of reach, unless any of them is stale."""
        found, skipped, lacking = {}, 0.0, 0.0
        for index, span in enumerate(run.segments):
            wildcards = {"pulsar": self._entry.folder} | run.place(index)
            for step in (data_steps.heterodyne, data_steps.load):
                path = Path(*paths_of(step.outputs["series"], wildcards))
                wanted = _series_settings(step, run) | {"span": span}
                if stored := recall.series(path, step.key(wildcards), source, run.pulsar, wanted):
                    found[index] = step, wildcards, stored, path.stat().st_size
                    skipped = stored["settings"]["not_before"]
                    break
            else:
                lacking = span[1]
        if not found or lacking > skipped:
            return {}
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
    if run.pulsar.par.units_from == "TEMPO's exponents":  # format 1 took these files for TCB
        settings["units"] = run.pulsar.par.units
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
        searches[name] = planner.about | {"sets": planner.sets, "problem": entry.problem}
    entry.problem = common
    return {"name": entry.name, "par": planner.par, "searches": searches}
