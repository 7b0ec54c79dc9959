"""From a survey to a plan, and the plan's files."""

import contextlib
import json
import os
import time
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.graph import Graph
from py5vec.campaign.planning.inputs import Source
from py5vec.campaign.planning.pulsar_planner import plan_pulsar
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps import population, registry, summary

_SECOND = 10**9


class Planner:
    """Nothing is written until `save`."""

    def __init__(self, survey: Survey) -> None:
        self._inputs, self._graph = survey.inputs, Graph()
        sources = [r.source for e in survey.entries for r in e.runs if isinstance(r.source, Source)]
        strain = StrainBatches(sources, survey.inputs, self._graph)
        pulsars = {
            entry.folder: plan_pulsar(entry, survey, self._graph, strain)
            for entry in survey.entries
        }
        self.plan = Plan(
            survey.config.values, pulsars, self._graph.jobs, strain.record(), survey.memory.digests
        )
        self._plan_summary()

    def _plan_summary(self) -> None:
        shown: list[str] = []
        figures: list[str] = []
        for name in self.plan.searches:
            own = [p["searches"][name] for p in self.plan.pulsars.values() if name in p["searches"]]
            results = [key for about in own for key in about["results"]]
            wildcards = {"search": name, "table": [path.name for path in summary.table_files(name)]}
            shown += [
                self._graph.add(summary.table, wildcards, {"search": name}, results),
                *results,
            ]
            shown += [about["page"] for about in own if about["page"]]
            figures += registry.searches()[name].figures
            if name == "targeted" and "population" in self.plan.config:
                shown.append(self._graph.add(population.population, {}, {}, results))
                figures += population.FIGURES
        self._graph.add(summary.overview, {"figure": figures}, {}, shown)

    def save(self) -> Plan:
        """Write the files that have changed."""
        for key, value in self._inputs.shared.items():
            _update(layout.shared_file(key), json.dumps(value))
        stamp = {"kind": "job", "format_version": storage.FORMAT_VERSION}
        for key, record in self._graph.files.items():
            _update(layout.job_file(key), json.dumps(stamp | record))
        _update(layout.PLAN, self.plan.to_json())
        _align_dates(self.plan)
        return self.plan


def _update(path: Path, text: str) -> None:
    """Not flushed to the disk, since every run compares these files and mends them."""
    with contextlib.suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    with storage.atomic(path, flush=False) as scratch:
        scratch.write_text(text)


def _align_dates(plan: Plan) -> None:
    """Snakemake reruns by dates, which a copy or an upgrade can disturb. Make them say what the
    fingerprints do: a job file is newer than its products if, and only if, they are stale."""
    written: dict[str, int] = {}
    for key, job in plan.jobs.items():
        if key.startswith("summary/"):
            continue
        outputs, job_file = plan.outputs(key), layout.job_file(key)
        with contextlib.suppress(OSError):  # a job whose outputs are missing runs in any case
            dates = [path.stat().st_mtime_ns for path in outputs]
            written[key] = max(dates)
            asked = job_file.stat().st_mtime_ns
            if not plan.current(key):
                del written[key]
                if asked <= min(dates):
                    _date(job_file, max(time.time_ns(), min(dates) + _SECOND // 1000))
                continue
            if asked > min(dates):
                _date(job_file, min(dates) - _SECOND)
            if (needed := max((written.get(k, 0) for k in job["needs"]), default=0)) > min(dates):
                written[key] = max(needed, *dates)
                for path in outputs:
                    _date(path, written[key])
    if any(key not in written for key in plan.jobs if not key.startswith("summary/")):
        layout.PLAN.touch()  # so that a table with failed rows is never taken for finished


def _date(path: Path, nanoseconds: int) -> None:
    for own in (path, *path.glob(".snakemake_timestamp")):  # by which Snakemake dates a folder
        os.utime(own, ns=(nanoseconds, nanoseconds))
