"""From a survey to jobs: the settings of each, what it needs, and its fingerprint."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout, resources
from py5vec.campaign.catalogue import Entry
from py5vec.campaign.inputs import Source, digest
from py5vec.campaign.plan import Plan
from py5vec.campaign.strain_batches import StrainBatches
from py5vec.campaign.survey import Survey
from py5vec.model.detectors import network_name
from py5vec.storage import Record

_POSTERIOR_KEYS = ("likelihood", "uniform_in", "amplitude_max", "priors")


class Planner:
    """A job's settings hold only what its result depends on. Nothing is written until `save`."""

    def __init__(self, survey: Survey) -> None:
        self._config, self._inputs = survey.config, survey.inputs
        self._settings: dict[str, Record] = {}
        sources = [source for entry in survey.entries for source in entry.sources.values()]
        self._strain = StrainBatches(sources, survey.inputs)
        self.plan = Plan(self._config.values, pulsars={}, jobs={}, batches=self._strain.record())
        for key, settings, asked in self._strain.jobs():
            self.plan.jobs[self._add(key, settings)]["resources"] = asked
        for entry in survey.entries:
            self._plan_pulsar(entry)
        self._plan_summary()

    def _add(
        self, key: str, settings: Record, needs: Sequence[str] = (), sizes: Sequence[int] = ()
    ) -> str:
        upstream = [self.plan.jobs[need]["fingerprint"] for need in needs]
        self._settings[key] = settings
        self.plan.jobs[key] = {
            "needs": list(needs),
            "fingerprint": digest([settings, upstream]),
            "resources": resources.estimate(layout.rule_of(key), sizes),
        }
        return key

    def _plan_pulsar(self, entry: Entry) -> None:
        settings, home = self._config.settings(entry.name), f"pulsars/{entry.folder}"
        sets = list(dict.fromkeys([*settings["data"], network_name(settings["data"])]))
        if entry.problem:
            jobs = [self._add(f"{home}/refuse", {"problem": entry.problem})]
        else:
            jobs = self._plan_analysis(entry, home, sets, settings)
        about = {"name": entry.name, "problem": entry.problem, "note": entry.note}
        self.plan.pulsars[entry.folder] = about | {"sets": sets, "jobs": jobs}

    def _plan_analysis(
        self, entry: Entry, home: str, sets: list[str], settings: Record
    ) -> list[str]:
        par = {"par": self._inputs.share({"source": str(entry.path), "text": entry.text})}
        series, vectors, held = [], [], []
        for detector, source in entry.sources.items():
            # Heterodyned input is as large in memory as on disk; the heterodyne's output is small.
            stored = sum(self._inputs.sizes(self._inputs.file_list(source.paths)))
            held.append(0 if source.collection.format.band else stored)
            skipped = 0.0  # the end of the last segment that is over before the data begin
            for index, span in enumerate(entry.segments):
                if span[1] <= source.earliest:
                    skipped = span[1]
                    continue
                place, times = f"{home}/{detector}/{index}", {"span": span, "not_before": skipped}
                series.append(self._plan_series(place, par | times, source, settings))
                own = par | {"segment": index} | _pick(settings, "method", "trials")
                vectors.append(self._add(f"{place}/five_vectors", own, series[-1:], held[-1:]))

        seeded = par | {"folder": entry.folder} | _pick(settings, "seed")
        posterior = seeded | {"inference": _pick(settings["inference"], *_POSTERIOR_KEYS)}
        own = posterior | {"sets": sets} | _pick(settings, "harmonic", "distance")
        infer = self._add(f"{home}/infer", own, vectors)
        sampled = {"none": [], "network": sets[-1:], "all": sets}[settings["inference"]["nested"]]
        own = posterior | _pick(settings["inference"], "nlive")
        samples = [
            self._add(f"{home}/{name}/sample", own | {"detectors": name}, [infer, *vectors])
            for name in sampled
        ]
        own = seeded | {"glitches": entry.glitches}
        page = self._add(f"{home}/page", own, [infer, *series, *vectors], held)
        return [*series, *vectors, infer, *samples, page]

    def _plan_series(self, place: str, own: Record, source: Source, settings: Record) -> str:
        own = (
            own
            | {"detector": source.request.detector}
            | source.options
            | _pick(settings, "harmonic")
        )
        key = f"{place}/load"
        if source.collection.format.band:
            key, own = f"{place}/heterodyne", own | _pick(settings, "demodulator", "sample_time")
        if source in self._strain.bands:
            own["band"] = astuple(self._strain.bands[source])
            return self._add(key, own, self._strain.keys_for(source))
        own["files"] = self._inputs.file_list(source.paths)
        return self._add(key, own, sizes=self._inputs.sizes(own["files"]))

    def _plan_summary(self) -> None:
        keys = [key for pulsar in self.plan.pulsars.values() for key in pulsar["jobs"]]
        pages = [key for key in keys if layout.rule_of(key) == "page"]
        numbers = [key for key in keys if layout.rule_of(key) != "page"]
        notes = [pulsar["note"] for pulsar in self.plan.pulsars.values()]
        table = self._add("summary/table", {"notes": digest(notes)}, numbers)
        self._add("summary/overview", {"config": digest(self._config.values)}, [table, *pages])

    def save(self) -> Plan:
        """Write the job files that have changed. Snakemake reruns by their dates."""
        for key, value in self._inputs.shared.items():
            _update(layout.SHARED_INPUTS / f"{key}.json", json.dumps(value))
        for key, settings in self._settings.items():
            record = {"kind": "job", "format_version": storage.FORMAT_VERSION, "key": key}
            record |= _pick(self.plan.jobs[key], "fingerprint", "needs") | {"settings": settings}
            _update(layout.job_file(key), json.dumps(record, indent=1))
        _update(layout.PLAN, self.plan.to_json())
        if not layout.SUMMARY_STAMP.exists():
            storage.write_text(layout.SUMMARY_STAMP, "")
        return self.plan


def _pick(settings: Record, *keys: str) -> Record:
    return {key: settings[key] for key in keys}


def _update(path: Path, text: str) -> None:
    """Not flushed to the disk, since every run compares these files and mends them."""
    with contextlib.suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    with storage.atomic(path, flush=False) as scratch:
        scratch.write_text(text)
