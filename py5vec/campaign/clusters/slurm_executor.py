"""The executor `py5vec-slurm`: Snakemake's Slurm plugin, made to submit a `Submission`.

By itself that plugin starts Snakemake on each node, which needs a home folder and the whole plan
there, and it keeps Slurm's reason for a failure out of the results.
"""

import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from snakemake_executor_plugin_slurm import Executor

from py5vec.campaign.clusters import slurm
from py5vec.campaign.clusters.submitter import Submitter


class SlurmExecutor(Executor):
    def __post_init__(self) -> None:
        super().__post_init__()
        self._submitter = Submitter(slurm, tag=self.run_uuid)  # the plugin names every job so

    def format_job_exec(self, job: Any) -> str:
        submission = self._submitter.prepare(job, sys.executable)
        return f"/bin/sh {submission.script.absolute()}"

    async def check_active_jobs(self, active_jobs: Any) -> AsyncIterator[Any]:
        async for info in super().check_active_jobs(active_jobs):
            if not self._submitter.submissions[info.job].has_begun():
                self._submitter.notice_long_wait(info.job, info.external_jobid)
            yield info

    def report_job_success(self, info: Any) -> None:
        self._submitter.succeeded(info.job)
        super().report_job_success(info)

    def report_job_error(self, info: Any, msg: str | None = None, **options: Any) -> None:
        if submission := self._submitter.submissions.get(info.job):
            errors = (info.aux or {}).get("slurm_logfile") or submission.errors
            if info.external_jobid:
                reason = slurm.reason(msg or "")
            else:
                reason = f"Slurm refused the job: {msg}"
            self._submitter.failed(info.job, reason, Path(errors))
        super().report_job_error(info, msg=msg, **options)

    def cancel_jobs(self, active_jobs: Any) -> None:
        self._submitter.cancel()
        super().cancel_jobs(active_jobs)  # which reaches those sent to other clusters too
