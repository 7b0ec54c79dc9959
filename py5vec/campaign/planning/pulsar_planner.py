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

    `sizes` has the bytes that each series may take in memory, where that is large.
    """

    series: list[str] = field(default_factory=list)
    vectors: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)


class PulsarPlanner:
    """What a search's `plan` is given. `settings` are this pulsar's, and `sets` its detectors and
    their network. `glitches` are GPS times."""

    def __init__(self, entry: Entry, survey: Survey, graph: Graph, strain: StrainBatches) -> None:
        self._entry, self._inputs, self._graph, self._strain = entry, survey.inputs, graph, strain
        self.settings, self.glitches = survey.config.settings(entry.name), entry.glitches
        self.sets = detector_sets(self.settings["data"])
        self.par = survey.inputs.share({"source": str(entry.path), "text": entry.text})
        self.about: Record = {"results": [], "page": None, "notes": list(entry.notes)}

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

    def add_page(self, *arguments: Any, **options: Any) -> None:
        """`add` the job whose first output is the page that the report links to."""
        self.about["page"] = self.add(*arguments, **options)

    def data(self) -> Data:
        """Add the jobs of each detector and segment. All searches share them."""
        data = Data()
        for detector, source in self._entry.sources.items():
            made = self._recall(source) if isinstance(source, Missing) else self._series(source)
            for index, (key, size) in made.items():
                own: Record = {"segment": index}
                place: Record = own | {"detector": detector}
                data.series.append(key)
                data.sizes.append(size)
                data.vectors.append(
                    self.add(data_steps.five_vectors, [key], own, sizes=[size], **place)
                )
        return data

    def _series(self, source: Source) -> dict[int, tuple[str, int]]:
        """Each segment's job, and the size of its series."""
        detector, made = source.request.detector, {}
        step = data_steps.heterodyne if source.collection.format.band else data_steps.load
        own, needs, sizes = {"detector": detector} | source.options, [], []
        if source in self._strain.bands:
            own["band"], needs = astuple(self._strain.bands[source]), self._strain.keys_for(source)
        else:
            own["files"] = self._inputs.file_list(source.paths)
            sizes = self._inputs.sizes(own["files"])
        skipped = 0.0  # the end of the last segment that is over before the data begin
        for index, span in enumerate(self._entry.segments):
            if span[1] <= source.earliest:
                skipped = span[1]
                continue
            times, place = (
                {"span": span, "not_before": skipped},
                {"detector": detector, "segment": index},
            )
            key = self.add(step, needs, own | times, sizes=sizes, origin=source.origin, **place)
            # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
            made[index] = key, sum(sizes) if step is data_steps.load else 0
        return made

    def _recall(self, source: Missing) -> dict[int, tuple[str, int]]:
        """The stored series of a source that is out of reach, if none of them is stale."""
        assert self._entry.pulsar
        made, skipped, lacking = {}, 0.0, 0.0
        for index, span in enumerate(self._entry.segments):
            wildcards = {
                "pulsar": self._entry.folder,
                "detector": source.detector,
                "segment": index,
            }
            for step in (data_steps.heterodyne, data_steps.load):
                path = Path(*paths_of(step.outputs["series"], wildcards))
                wanted = step.pick(self.settings) | source.options | {"span": span}
                if stored := recall.series(path, source, self._entry.pulsar, wanted):
                    key = self._graph.keep(step, wildcards, stored["fingerprint"])
                    made[index] = key, path.stat().st_size
                    skipped = stored["settings"]["not_before"]
                    outdated = stored.get("revision", 1) != step.revision
                    break
            else:
                lacking = span[1]
        if not made or lacking > skipped:
            raise InputError(source.reason)
        self.about["notes"].append(
            f"The {source.detector} data are out of reach and were not checked "
            f"({source.reason.partition('. ')[0]}): the stored series are used."
            + " An earlier release made them, and this one would make them anew."
            * outdated
        )
        return made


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
