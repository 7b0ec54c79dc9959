"""What the executors for Slurm and HTCondor share: a `Submission` for each of Snakemake's jobs."""

import contextlib
import os
import time
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters import queue
from py5vec.campaign.clusters.submission import Submission
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.running.progress import progress

# A wait of a quarter of an hour is more likely a requirement that no node meets than a busy queue.
IDLE_NOTICE = float(os.environ.get("PY5VEC_IDLE_SECONDS", 900))


class Submitter:
    """One run's submissions. `scheduler` is the module `slurm` or `htcondor`, and each job in its
    queue carries `tag`. A `job` here is Snakemake's, and may be a group of py5vec's."""

    def __init__(self, scheduler: ModuleType, tag: str) -> None:
        self.plan = Plan.read()
        self.submissions: dict[Any, Submission] = {}
        self._scheduler = scheduler
        self._tag = tag
        self._waiting_since: dict[Any, float] = {}
        self._has_submitted = False
        self._has_noticed_a_wait = False

    def prepare(self, job: Any, python: str, shared: Sequence[str] | None = None) -> Submission:
        if not self._has_submitted:
            queue.remember(self._scheduler.NAME, self._tag)
            self._has_submitted = True
        members = job.jobs if job.is_group() else [job]
        inputs = {layout.key_of(one.log[0]): list(map(str, one.input)) for one in members}
        keys = sorted(inputs, key=lambda key: self.plan.order[key])
        target = keys[-1].split("/")[1]
        name = f"{target}-{layout.step_of(keys[-1])}"
        submission = Submission(name, [Job.read(layout.job_file(key)) for key in keys])
        submission.prepare([inputs[key] for key in keys], python, shared_paths=shared)
        self.submissions[job] = submission
        self.restart_wait(job)
        return submission

    def restart_wait(self, job: Any) -> None:
        self._waiting_since[job] = time.monotonic()

    def notice_long_wait(self, job: Any, number: str) -> None:
        """Once in a run. `number` is the scheduler's for the job."""
        waited = time.monotonic() - self._waiting_since[job]
        if waited > IDLE_NOTICE and not self._has_noticed_a_wait:
            self._has_noticed_a_wait = True
            progress.say(
                f"Job {number} has waited {waited / 60:.0f} min in the queue. To see "
                f"why: {self._scheduler.WHY_IDLE.format(number)}"
            )

    def succeeded(self, job: Any) -> None:
        self.submissions[job].clean(succeeded=True)

    def failed(self, job: Any, reason: str | None, errors: Path) -> None:
        """Without a `reason` from the scheduler, the submission's script ended by itself."""
        submission = self.submissions[job]
        if not progress.interrupted:
            cause = reason or _cause_of_death(submission, errors)
            text = f"{cause.rstrip('.')}. Its error file is {os.path.relpath(errors)}."
            submission.blame(text, unless_known=reason is None)
        submission.clean(succeeded=False)

    def cancel(self) -> None:
        """By their tag, since Snakemake forgets the jobs that it is just then asking about."""
        if self._has_submitted:
            with contextlib.suppress(Exception):  # `queue.clear` will try again, and say so
                self._scheduler.remove(self._tag)


def _cause_of_death(submission: Submission, errors: Path) -> str:
    last_words = submission.last_words(errors)
    if submission.has_begun():
        return f"the job died{last_words}"
    return f"the job died before py5vec started{last_words}"
