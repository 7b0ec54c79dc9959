"""From a configuration to jobs. Whatever is wrong with one pulsar stays with that pulsar."""

import contextlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from fractions import Fraction
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout, resources
from py5vec.campaign.catalogue import Entry, read_catalogue
from py5vec.campaign.config import Config
from py5vec.campaign.inputs import Inputs, Source, digest
from py5vec.campaign.plan import Plan
from py5vec.campaign.strain_batches import StrainGroup
from py5vec.demodulators import registry
from py5vec.errors import InputError
from py5vec.loaders import formats
from py5vec.loaders.bandpass import Band
from py5vec.model.detectors import network_name
from py5vec.model.times import DAY, seconds_from_mjd
from py5vec.storage import Record

MAX_SEGMENTS = 200


def ensure_demo(config: Config) -> None:
    wanted = any(
        Path(pattern).parts[:1] == (layout.DEMO.name,) for pattern in config.pulsar_patterns
    )
    if config.values["demo"] and wanted and not layout.DEMO.exists():
        from py5vec.simulation.demo import write_demo

        print(f"Simulating the demo's data in {layout.DEMO}/")
        write_demo(layout.DEMO)


class Planner:
    """Reads par files, and the names and sizes of data files. It writes nothing until `save`."""

    def __init__(self, config: Config) -> None:
        self.config, self.inputs = config, Inputs()
        self.entries = read_catalogue(config)
        self.sources: dict[str, dict[str, Source]] = {}
        self.settings: dict[str, Record] = {}
        self._groups: dict[str, StrainGroup] = {}
        self._bands: dict[Source, tuple[StrainGroup, Band]] = {}
        self.plan = Plan(config=config.values, pulsars={}, jobs={}, batches={})
        for entry in self.entries:
            try:
                self._find_data(entry)
            except InputError as fault:
                entry.problem = str(fault)
        self._plan_strain()
        self._readers = Counter(
            path
            for sources in self.sources.values()
            for source in sources.values()
            if source.collection.format.corrected
            for path in source.paths
        )
        for entry in self.entries:
            self._plan_pulsar(entry)
        self._plan_summary()

    def _add(
        self, key: str, settings: Record, needs: Sequence[str] = (), sizes: Sequence[int] = ()
    ) -> str:
        upstream = [self.plan.jobs[need]["fingerprint"] for need in needs]
        self.settings[key] = settings
        self.plan.jobs[key] = {
            "needs": list(needs),
            "fingerprint": digest([settings, upstream]),
            "resources": resources.estimate(layout.rule_of(key), sizes),
        }
        return key

    def _find_data(self, entry: Entry) -> None:
        if entry.problem or entry.pulsar is None:
            return
        settings = self.config.settings(entry.name)
        if len(segments := self._segments(entry, settings)) > MAX_SEGMENTS:
            raise InputError(
                f"{entry.path}: {len(segments)} inter-glitch segments, over the limit of "
                f"{MAX_SEGMENTS}. List the glitches within the data under glitches.epochs."
            )
        sources = {
            name: self.inputs.source(entry.pulsar, name, settings) for name in settings["data"]
        }
        readers: dict[Path, str] = {}
        for detector, source in sources.items():
            self.inputs.file_list(source.paths)
            if source.collection.format.band:
                registry.choose(settings["demodulator"], entry.pulsar)
            elif shared := [p for p in source.paths if readers.setdefault(p, detector) != detector]:
                raise InputError(
                    f"{shared[0]}: listed for both {readers[shared[0]]} and {detector}. "
                    "Give each detector its own files."
                )
        for detector, source in sources.items():
            if source.collection.format is formats.STRAIN:
                name = digest([detector, source.options, settings["data"][detector]["files"]])
                if any("{pulsar}" in pattern for pattern in settings["data"][detector]["files"]):
                    name = digest([name, entry.name])
                group = self._groups.setdefault(name, StrainGroup(source, self.inputs))
                self._bands[source] = group, group.want(source)
        self.sources[entry.name] = sources

    def _plan_strain(self) -> None:
        earlier: Record = {}
        with contextlib.suppress(InputError):
            earlier = Plan.read().batches if self._groups else {}
        for name, group in self._groups.items():
            if not group.wanted:
                continue
            group.assign(name, earlier.get(name, {}))
            self.plan.batches[name] = {b: list(map(astuple, v)) for b, v in group.batches.items()}
            for key, settings, asked in group.jobs():
                self.plan.jobs[self._add(key, settings)]["resources"] = asked

    def _segments(self, entry: Entry, settings: Record) -> list[list[float]]:
        assert entry.pulsar
        glitches, epochs = settings["glitches"], _glitches(entry, settings)
        exclude = glitches["exclude_before"] * DAY, glitches["exclude_after"] * DAY
        return entry.pulsar.segments(glitches=epochs, exclude=exclude).clip(0, 1e10).tolist()

    def _plan_pulsar(self, entry: Entry) -> None:
        settings, home = self.config.settings(entry.name), f"pulsars/{entry.folder}"
        sets = list(dict.fromkeys([*settings["data"], network_name(settings["data"])]))
        about: Record = {"name": entry.name, "sets": sets, "problem": entry.problem}
        self.plan.pulsars[entry.folder] = about
        if entry.problem:
            about["jobs"] = [self._add(f"{home}/refuse", {"problem": entry.problem})]
            return
        paths = (path for source in self.sources[entry.name].values() for path in source.paths)
        if shared := next((path for path in paths if self._readers[path] > 1), None):
            about["note"] = (
                f"{shared}: listed for several pulsars, but heterodyned data belong to one. "
                "Use {pulsar} in the pattern."
            )
        par = self.inputs.share({"source": str(entry.path), "text": entry.text})
        series, vectors, largest = [], [], list[int]()
        for detector, source in self.sources[entry.name].items():
            # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
            stored = sum(self.inputs.sizes(self.inputs.file_list(source.paths)))
            largest.append(0 if source.collection.format.band else stored)
            skipped = 0.0  # the end of the last segment that is over before the data begin
            for index, span in enumerate(self._segments(entry, settings)):
                if span[1] <= source.earliest:
                    skipped = span[1]
                    continue
                place, times = f"{home}/{detector}/{index}", {"span": span, "not_before": skipped}
                series.append(self._plan_series(place, times | {"par": par}, source, settings))
                own = {"par": par, "segment": index} | _pick(settings, "method", "trials")
                vectors.append(self._add(f"{place}/five_vectors", own, series[-1:], largest[-1:]))
        inference = _pick(
            settings["inference"], "likelihood", "uniform_in", "amplitude_max", "priors"
        )
        common = {"par": par, "inference": inference} | _pick(settings, "seed")
        own = (
            common
            | {"sets": sets, "folder": entry.folder}
            | _pick(settings, "harmonic", "distance")
        )
        infer = self._add(f"{home}/infer", own, vectors)
        sampled = {"none": [], "network": sets[-1:], "all": sets}[settings["inference"]["nested"]]
        common |= _pick(settings["inference"], "nlive")
        samples = [
            self._add(f"{home}/{name}/sample", common | {"detectors": name}, [infer, *vectors])
            for name in sampled
        ]
        own = {"par": par, "folder": entry.folder, "glitches": _glitches(entry, settings)}
        own |= _pick(settings, "seed")
        page = self._add(f"{home}/page", own, [infer, *series, *vectors], largest)
        about["jobs"] = [*series, *vectors, infer, *samples, page]

    def _plan_series(self, place: str, own: Record, source: Source, settings: Record) -> str:
        own = own | {"detector": source.request.detector, **source.options}
        own |= _pick(settings, "harmonic")
        if source.collection.format.band:
            own |= _pick(settings, "demodulator", "sample_time")
        if source in self._bands:
            group, band = self._bands[source]
            return self._add(
                f"{place}/heterodyne", own | {"band": astuple(band)}, group.keys_for(band)
            )
        own["files"] = self.inputs.file_list(source.paths)
        rule = "heterodyne" if source.collection.format.band else "load"
        return self._add(f"{place}/{rule}", own, sizes=self.inputs.sizes(own["files"]))

    def _plan_summary(self) -> None:
        keys = [key for pulsar in self.plan.pulsars.values() for key in pulsar["jobs"]]
        pages = [key for key in keys if layout.rule_of(key) == "page"]
        table = self._add(
            "summary/table", {}, [key for key in keys if layout.rule_of(key) != "page"]
        )
        self._add("summary/overview", {"config": digest(self.config.values)}, [table, *pages])

    def save(self) -> Plan:
        """Write the job files that have changed. Snakemake reruns by their dates."""
        for key, value in self.inputs.shared.items():
            _update(layout.SHARED_INPUTS / f"{key}.json", json.dumps(value))
        for key, settings in self.settings.items():
            job = self.plan.jobs[key]
            record = {"kind": "job", "format_version": storage.FORMAT_VERSION, "key": key}
            record |= {
                "fingerprint": job["fingerprint"],
                "settings": settings,
                "needs": job["needs"],
            }
            _update(layout.job_file(key), json.dumps(record, indent=1))
        _update(layout.PLAN, self.plan.to_json())
        if not layout.SUMMARY_STAMP.exists():
            storage.write_text(layout.SUMMARY_STAMP, "")
        return self.plan


def _glitches(entry: Entry, settings: Record) -> list[float]:
    assert entry.pulsar
    if (epochs := settings["glitches"]["epochs"]) is None:
        return entry.pulsar.glitches
    return [float(seconds_from_mjd(Fraction(mjd))) for mjd in epochs]


def _pick(settings: Record, *keys: str) -> Record:
    return {key: settings[key] for key in keys}


def _update(path: Path, text: str) -> None:
    """Not flushed to the disk, since every run compares these files and mends them."""
    with contextlib.suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    with storage.atomic(path, flush=False) as scratch:
        scratch.write_text(text)
