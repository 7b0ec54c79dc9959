"""What a configuration refers to: its pulsars and sources, and each one's data and segments.

It reads par files, and the names and sizes of data files. Whatever is wrong with one pulsar stays
with that pulsar, as its entry's problem.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config
from py5vec.campaign.jobs.search import SeriesNeeded
from py5vec.campaign.planning.candidates import read_batches
from py5vec.campaign.planning.catalogue import read_catalogue
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.inputs import DetectorInput, Inputs, Missing
from py5vec.campaign.planning.lines import ListedLines
from py5vec.campaign.planning.open_data import check_open_data
from py5vec.campaign.planning.recall import Memory
from py5vec.campaign.planning.recalled_strain import remember_strain
from py5vec.campaign.planning.runs import ObservingRun, detector_runs
from py5vec.campaign.planning.sources import read_sources
from py5vec.campaign.planning.stored_bands import StoredBands
from py5vec.campaign.steps.registry import searches
from py5vec.demodulators import registry
from py5vec.demodulators.heterodyne import sample_time_for
from py5vec.errors import InputError
from py5vec.loaders import formats
from py5vec.loaders.strain import strain_loader


class Survey:
    def __init__(self, path: Path = layout.CONFIG, extra: Mapping[str, Any] | None = None) -> None:
        self.config, self.inputs = Config.read(path, extra), Inputs()
        _ensure_demo(self.config)
        check_open_data(self.config, self.inputs)
        self.memory = Memory(self.inputs)
        self._stored_bands = StoredBands(self.inputs, self.memory)
        self.lines = ListedLines(self.memory)
        self.entries = read_catalogue(self.config, self.inputs, self.memory)
        self.sources = read_sources(self.config, self.inputs, self.memory)
        self.sources += read_batches(self.config, self.inputs, self.memory)
        for entry in self.with_data:
            if entry.pulsar and not entry.problem:
                for want in self.wants(entry):
                    if fault := entry.fault_in(self.resolve, entry, want):
                        entry.wanted[want] = fault  # which costs only the searches that want it
        self._note_shared_files()
        self._remember_strain()

    @property
    def with_data(self) -> list[Entry]:
        """The pulsars, and the sources' bands."""
        return [*self.entries, *(band for source in self.sources for band in source.bands)]

    def wants(self, entry: Entry) -> list[SeriesNeeded]:
        if entry.band or not entry.pulsar:
            return [entry.default_want]
        found: list[SeriesNeeded] = []
        for name in entry.searches:
            found += searches()[name].wants(entry.pulsar, entry.settings)
        return list(dict.fromkeys(found))

    def runs(self, entry: Entry, detector: str, want: SeriesNeeded) -> Iterator[ObservingRun]:
        assert entry.pulsar
        place = entry.wildcards["target"]
        for run in detector_runs(
            entry.pulsar, place, detector, entry.settings, self.inputs, self.memory, want
        ):
            if isinstance(run.source, DetectorInput) and run.source.collection.absence:
                source, notes = self._stored_bands.standing_in(run.source)
                yield replace(run, source=source, notes=[*run.notes, *notes])
            else:
                yield run

    def resolve(self, entry: Entry, want: SeriesNeeded) -> list[ObservingRun]:
        """Find the runs that serve a want, and enter them in `entry.wanted`."""
        settings = entry.settings
        runs = [run for detector in settings["data"] for run in self.runs(entry, detector, want)]
        readers: dict[Path, str] = {}
        for run in runs:
            if isinstance(source := run.source, Missing):
                continue
            if source.collection.format is formats.STRAIN:
                strain_loader.band_for(source.request, source.collection.whole_span)
            if source.collection.format.band:
                if run.want.half_width and not entry.met:  # whose jobs take it in parts
                    sample_time_for(run.want.half_width)
                registry.choose(settings["demodulator"], run.pulsar)
            elif shared := [
                p for p in source.paths if readers.setdefault(p, run.detector) != run.detector
            ]:
                raise InputError(
                    f"{shared[0]}: listed for both {readers[shared[0]]} and {run.detector}. "
                    "Give each detector its own files."
                )
        entry.wanted[want] = runs
        return runs

    def _remember_strain(self) -> None:
        sources = [run.source for entry in self.with_data for run in entry.runs]
        one_of_each = {one.collection: one for one in sources if isinstance(one, DetectorInput)}
        for source in one_of_each.values():
            remember_strain(source, self.inputs, self.memory)

    def _note_shared_files(self) -> None:
        """A text file need not say whose it is, so nothing else would notice."""
        own = [
            {
                path: None
                for run in entry.runs
                if isinstance(run.source, DetectorInput) and run.source.collection.format.corrected
                for path in run.source.paths
            }
            for entry in self.entries
        ]
        named = zip(self.entries, own, strict=True)
        uses = {(path, entry.name) for entry, paths in named for path in paths}
        readers = Counter(path for path, _ in uses)
        for entry, paths in zip(self.entries, own, strict=True):
            shared = [path for path in paths if readers[path] > 1]
            if shared:
                entry.flags.append("shared_data")
                entry.notes.append(
                    f"{shared[0]}: listed for several pulsars, but heterodyned data belong to "
                    "one. Use {pulsar} in the pattern."
                )


def _ensure_demo(config: Config) -> None:
    folders = {Path(pattern).parts[:1] for pattern in config.pulsar_patterns}
    if not (config.values["demo"] and layout.DEMO.parts in folders):
        return
    if not layout.DEMO.exists():
        from py5vec.simulation.demo import write_demo

        print(f"Simulating the demo's data in {layout.DEMO}/")
        write_demo(layout.DEMO)
    if config.values.get("candidates") and not layout.DEMO_CANDIDATES.exists():
        from py5vec.simulation.demo import CANDIDATES

        # Apart from the data, because an earlier release's demo has those and no list.
        storage.write_text(layout.DEMO_CANDIDATES, CANDIDATES)
