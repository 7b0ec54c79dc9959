"""The executor `py5vec-htcondor`.

Snakemake's own HTCondor plugin starts Snakemake on each node, which needs a home folder and the
whole plan there. It also leaves held jobs in the queue, and takes only HTCondor 24's bindings.
"""

import time
import uuid
from collections.abc import AsyncIterator
from typing import Any

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from py5vec.campaign.clusters import htcondor, queue
from py5vec.campaign.clusters.description import describe
from py5vec.campaign.clusters.submitter import Submitter
from py5vec.campaign.running.progress import progress
from py5vec.errors import InputError, explain

# A job that is evicted this often may be longer, or larger, than any node will allow.
_MANY_EVICTIONS = 10


class HTCondorExecutor(RemoteExecutor):
    def __post_init__(self) -> None:
        self._tag = uuid.uuid4().hex
        self._submitter = Submitter(htcondor, self._tag)
        self._settings = self._submitter.plan.config["htcondor"]
        self._held_since: dict[str, float] = {}
        self._any_accepted = False

    def run_job(self, job: Any) -> None:
        python = htcondor.python(self._settings)
        shared = htcondor.shared_paths(self._settings)
        try:
            submission = self._submitter.prepare(job, python, shared)
            resources = dict(job.resources.items())
            cluster = htcondor.submit(describe(submission, self._settings, resources, self._tag))
        except (InputError, OSError) as error:
            progress.say(f"error: {explain(error)}")
            if not self._any_accepted:  # or a schedd that is out of reach would stop local runs too
                queue.forget()
            raise SystemExit(2) from None  # on which Snakemake cancels the others
        self._any_accepted = True
        self.report_job_submission(SubmittedJobInfo(job, str(cluster)))

    async def check_active_jobs(self, active_jobs: Any) -> AsyncIterator[Any]:
        for info in active_jobs:
            status = htcondor.status(self._submitter.submissions[info.job])
            if status.state == "ended" or self._removed_after_hold(info.external_jobid, status):
                self._collect(info, status)
            else:
                self._notice_delays(info, status)
                yield info

    def cancel_jobs(self, active_jobs: Any) -> None:
        self._submitter.cancel()

    def _removed_after_hold(self, number: str, status: htcondor.Status) -> bool:
        """Remove a job that stays held, so that it is retried with more memory and disk."""
        if status.state != "held":
            self._held_since.pop(number, None)
            return False
        since = self._held_since.setdefault(number, time.monotonic())
        if time.monotonic() - since < self.executor_settings.held_timeout:
            return False
        try:
            htcondor.remove(self._tag, int(number))
        except Exception:  # the schedd is busy: ask again at the next check
            return False
        return True

    def _notice_delays(self, info: Any, status: htcondor.Status) -> None:
        if status.state == "idle":
            self._submitter.notice_long_wait(info.job, info.external_jobid)
        else:
            self._submitter.restart_wait(info.job)
        if status.evictions >= _MANY_EVICTIONS:
            progress.say(
                f"Job {info.external_jobid} has been evicted {_MANY_EVICTIONS} times, and starts "
                "afresh each time. If no node keeps it long enough, set htcondor.requirements."
            )

    def _collect(self, info: Any, status: htcondor.Status) -> None:
        """Put back what an ended job made, and tell Snakemake how it ended."""
        submission = self._submitter.submissions[info.job]
        reason = status.reason
        try:
            submission.unpack()
        except Exception as error:  # a full disk, or an archive that was cut short
            cause = explain(error) or error
            reason = reason or f"the job's outputs could not be unpacked ({cause})"
        if status.code == 0 and not reason:
            self._submitter.succeeded(info.job)
            self.report_job_success(info)
        else:
            self._submitter.failed(info.job, reason, submission.errors)
            self.report_job_error(info, msg=reason)
