"""Snakemake's executors for the two schedulers, changed to submit a `Submission`.

The plugins start Snakemake on each node, which needs a home folder and the whole plan there. They
also lose the scheduler's reason for a failure, and HTCondor's leaves held jobs in the queue.
"""

import contextlib
import os
import sys
import time
import uuid
from collections.abc import AsyncIterator, Iterable, Sequence
from pathlib import Path
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters import htcondor, queue, slurm
from py5vec.campaign.clusters.submission import Submission, is_shared, raw_files
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.running.progress import progress
from py5vec.errors import InputError, explain
from py5vec.storage import Record

IDLE_NOTICE = float(os.environ.get("PY5VEC_IDLE_SECONDS", 900))


def install(plan: Plan) -> None:
    """Before Snakemake makes its executor."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    plugins = ExecutorPluginRegistry().plugins
    for name, changes in (("slurm", _Slurm), ("htcondor", _HTCondor)):
        if name in plugins and not issubclass(plugins[name].executor, changes):
            plugins[name].executor = type(
                "Executor", (changes, plugins[name].executor), {"plan": plan}
            )


def require_small_data(keys: Iterable[str], settings: Record) -> None:
    """Refuse to carry more than the limit to one pulsar, or to one job of no pulsar."""
    if (shared := htcondor.shared_paths(settings)) is None:
        return
    loads: dict[str, dict[str, int]] = {}
    lists: dict[str, dict[str, int]] = {}
    for job in (Job.read(layout.job_file(key)) for key in keys):
        if digest := job.settings.get("files"):
            if digest not in lists:
                lists[digest] = {
                    name: size
                    for name, size in raw_files(job)
                    if not (is_shared(name, shared) or is_shared(os.path.realpath(name), shared))
                }
            owner = job.key.split("/")[1] if job.key.startswith("pulsars/") else job.key
            (load := loads.setdefault(owner, {})).update(lists[digest])
            if (megabytes := sum(load.values()) / 2**20) > settings["max_transfer_mb"]:
                raise InputError(
                    f"{next(iter(load))} and the other data of {owner} are {megabytes:,.0f} MB, "
                    f"over the {settings['max_transfer_mb']:g} MB that HTCondor may carry. If the "
                    "nodes can see them, list their folder under htcondor.shared_paths; otherwise "
                    "raise htcondor.max_transfer_mb. Nothing was submitted."
                )


class _Submitting:
    """Comes before a plugin's executor among the bases of a class."""

    plan: Plan
    workflow: Any
    scheduler: Any
    tag: str

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._submissions: dict[Any, Submission] = {}
        self._since: dict[Any, float] = {}
        self._remembered = self._noticed = False
        super().__init__(*arguments, **options)

    def _prepare(self, job: Any, python: str, shared: Sequence[str] | None = None) -> Submission:
        if not self._remembered:
            queue.remember(self.scheduler.__name__.rpartition(".")[2], self.tag)
            self._remembered = True
        members = {
            layout.key_of(one.log[0]): one for one in (job.jobs if job.is_group() else [job])
        }
        keys = sorted(members, key=lambda key: self.plan.order[key])
        name = "-".join([keys[-1].split("/")[1], layout.step_of(keys[-1])])
        submission = Submission(name, [Job.read(layout.job_file(key)) for key in keys])
        inputs = [list(map(str, members[key].input)) for key in keys]
        submission.prepare(inputs, python, shared_paths=shared)
        self._submissions[job], self._since[job] = submission, time.monotonic()
        return submission

    def _notice_if_idle(self, info: Any) -> None:
        if not self._noticed and (waited := time.monotonic() - self._since[info.job]) > IDLE_NOTICE:
            self._noticed = True
            progress.say(
                f"Job {info.external_jobid} has waited {waited / 60:.0f} min in the queue. To see "
                f"why: {self.scheduler.WHY_IDLE.format(info.external_jobid)}"
            )

    def _blame(self, job: Any, reason: str | None, errors: Path) -> None:
        """Without a `reason` from the scheduler, the submission's script ended by itself."""
        submission = self._submissions[job]
        if not progress.interrupted:
            begun = any(layout.log_file(one.key).exists() for one in submission.jobs)
            died = (
                "the job died"
                + " before py5vec started" * (not begun)
                + submission.last_words(errors)
            )
            text = f"{(reason or died).rstrip('.')}. Its error file is {os.path.relpath(errors)}."
            submission.blame(text, unless_known=reason is None)
        submission.clean(succeeded=False)

    def report_job_success(self, info: Any) -> None:
        self._submissions[info.job].clean(succeeded=True)
        super().report_job_success(info)  # type: ignore[misc]

    def cancel_jobs(self, _: Any) -> None:
        """By their tag, since Snakemake forgets the jobs that it is just then asking about."""
        if self._remembered:
            with contextlib.suppress(Exception):  # `queue.clear` will try again, and say so
                self.scheduler.remove(self.tag)


class _Slurm(_Submitting):
    scheduler, run_uuid = slurm, ""

    @property
    def tag(self) -> str:  # type: ignore[override]
        return self.run_uuid  # the plugin names every job so

    def format_job_exec(self, job: Any) -> str:
        return f"/bin/sh {self._prepare(job, sys.executable).script.absolute()}"

    async def check_active_jobs(self, active: Any) -> AsyncIterator[Any]:
        async for info in super().check_active_jobs(active):  # type: ignore[misc]
            if not layout.log_file(self._submissions[info.job].jobs[0].key).exists():
                self._notice_if_idle(info)
            yield info

    def report_job_error(self, info: Any, msg: str | None = None, **options: Any) -> None:
        if info.job in self._submissions:
            errors = (info.aux or {}).get("slurm_logfile") or self._submissions[info.job].errors
            refused = None if info.external_jobid else f"Slurm refused the job: {msg}"
            self._blame(info.job, refused or slurm.reason(msg or ""), Path(errors))
        super().report_job_error(info, msg=msg, **options)  # type: ignore[misc]

    def cancel_jobs(self, active: Any) -> None:
        super().cancel_jobs(active)
        super(_Submitting, self).cancel_jobs(active)  # type: ignore[misc]  # on other clusters too


class _HTCondor(_Submitting):
    scheduler, tag = htcondor, uuid.uuid4().hex
    _accepted = False
    report_job_submission: Any
    report_job_error: Any

    def run_job(self, job: Any) -> None:
        from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

        settings = self.plan.config["htcondor"]
        try:
            submission = self._prepare(
                job, htcondor.python(settings), htcondor.shared_paths(settings)
            )
            resources = dict(job.resources.items())
            cluster = htcondor.submit(htcondor.describe(submission, settings, resources, self.tag))
        except (InputError, OSError) as error:
            progress.say(f"error: {explain(error)}")
            if not self._accepted:  # or a schedd that is out of reach would stop local runs too
                queue.forget()
            raise SystemExit(2) from None  # on which Snakemake cancels the others
        self._accepted = True
        self.report_job_submission(SubmittedJobInfo(job, str(cluster), {"stuck": None}))

    async def check_active_jobs(self, active: Any) -> AsyncIterator[Any]:
        for info in active:
            submission = self._submissions[info.job]
            now = htcondor.status(submission)
            if now.state == "idle":
                self._notice_if_idle(info)
            if now.state != "ended" and not self._gives_up(info, now):
                yield info
                continue
            reason = now.reason
            try:
                submission.unpack()
            except Exception as error:  # a full disk, or an archive that was cut short
                reason = (
                    reason or f"the job's outputs could not be unpacked ({explain(error) or error})"
                )
            if now.code == 0 and not reason:
                self.report_job_success(info)
            else:
                self._blame(info.job, reason, submission.errors)
                self.report_job_error(info, msg=reason)

    def _gives_up(self, info: Any, now: htcondor.Status) -> bool:
        """Remove a job that stays held, or was evicted, so that it is retried with more memory.
        A hold begins with an eviction, so that is given a moment to show its reason."""
        if now.state not in ("held", "evicted"):
            info.aux["stuck"] = None
            return False
        info.aux["stuck"] = info.aux["stuck"] or time.monotonic()
        patience = self.workflow.executor_settings.held_timeout if now.state == "held" else 2
        if time.monotonic() - info.aux["stuck"] < (patience or 0):
            return False
        try:
            htcondor.remove(self.tag, int(info.external_jobid))
        except Exception:  # the schedd is busy: ask again at the next check
            return False
        return True
