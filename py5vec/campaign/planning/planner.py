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
from py5vec.campaign.planning.input_record import input_record
from py5vec.campaign.planning.inputs import DetectorInput
from py5vec.campaign.planning.pulsar_pages import plan_pulsar_pages
from py5vec.campaign.planning.strain_batches import StrainBatches
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.planning.target_planner import plan_target
from py5vec.campaign.steps import registry
from py5vec.storage import Record

_MILLISECOND = 10**6  # in nanoseconds: enough for Snakemake to tell two dates apart


class CampaignPlanner:
    """Nothing is written until `save`."""

    def __init__(self, survey: Survey) -> None:
        self._inputs, self._graph = survey.inputs, Graph()
        runs = [run for entry in survey.with_data for run in entry.runs]
        data = [run.source for run in runs if isinstance(run.source, DetectorInput)]
        strain = StrainBatches(data, survey.inputs, self._graph)
        pulsars: Record = {}
        of_variants: Record = {}
        for entry in survey.entries:
            planned = of_variants if entry.variant else pulsars
            planned[entry.wildcards["pulsar"]] = plan_target(entry, survey, self._graph, strain)
        sources = {
            one.wildcards["source"]: plan_target(one, survey, self._graph, strain)
            for one in survey.sources
        }
        self.plan = Plan(
            config=survey.config.values,
            pulsars=pulsars,
            sources=sources,
            of_variants=of_variants,
            jobs=self._graph.jobs,
            batches=strain.record(),
            remembered=survey.memory.digests,
        )
        self.plan.inputs = input_record(survey, self.plan)
        plan_pulsar_pages(self.plan, survey, self._graph)
        self._plan_summaries()

    def _plan_summaries(self) -> None:
        for summary in registry.summaries().values():
            for job in list(summary.jobs(self.plan)):
                settings = {"searches": list(job.searches), "variant": job.variant} | job.settings
                needs = dict.fromkeys([*self.plan.results(job.searches, job.variant), *job.further])
                key = self._graph.add(summary.step, job.wildcards, settings, list(needs))
                self.plan.jobs[key]["wildcards"] = job.wildcards

    def save(self) -> Plan:
        """Write the files that have changed."""
        for key, value in self._inputs.shared.items():
            _update(layout.shared_file(key), json.dumps(value))
        stamp = {"kind": "job", "format_version": storage.FORMAT_VERSION}
        for key, record in self._graph.files.items():
            _update(layout.job_file(key), json.dumps(stamp | record))
        _update(layout.PLAN, self.plan.to_json())
        _renew_stale_jobs(self.plan)
        return self.plan


def _update(path: Path, text: str) -> None:
    """Not flushed to the disk, since every run compares these files and mends them."""
    with contextlib.suppress(FileNotFoundError):
        if path.read_bytes() == text.encode():
            return
    with storage.atomic(path, flush=False) as scratch:
        scratch.write_text(text)


def _renew_stale_jobs(plan: Plan) -> None:
    """A job file that has changed is newer than its products, so Snakemake redoes them. After a
    copy it may not be, so a stale product's job file is touched.

    Snakemake's own trigger on `params` cannot serve: it knows nothing of a folder that was copied
    without .snakemake/, and takes every product there as it is.
    """
    unfinished = [key for key in plan.jobs if key not in plan.done and not layout.is_summary(key)]
    for key in unfinished:
        with contextlib.suppress(OSError):  # a job whose outputs are missing runs in any case
            written = min(path.stat().st_mtime_ns for path in plan.outputs(key))
            if layout.job_file(key).stat().st_mtime_ns <= written:
                now = max(time.time_ns(), written + _MILLISECOND)  # a node's clock may be ahead
                os.utime(layout.job_file(key), ns=(now, now))
    if unfinished:
        layout.PLAN.touch()  # so that a table with failed rows is never taken for finished
