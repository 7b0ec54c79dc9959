"""What the executors for Slurm and HTCondor share: the join between Snakemake and a `Dispatcher`.

Snakemake's main thread prepares each job. One other thread, which Snakemake starts for every remote
executor, does all the talking to the scheduler. A `job` here is Snakemake's, and may be a group of
py5vec's.
"""

import contextlib
import errno
import os
import sys
import threading
import time
import traceback
from collections.abc import AsyncIterator, Iterator, Sequence
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from py5vec.campaign import layout
from py5vec.campaign.clusters import queue
from py5vec.campaign.clusters.dispatcher import Dispatcher
from py5vec.campaign.clusters.faults import Fault
from py5vec.campaign.clusters.submission import Submission
from py5vec.campaign.clusters.ticket import Queue, Status, Ticket
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.running import lifeline
from py5vec.campaign.running.progress import progress
from py5vec.errors import InputError, explain

_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT)
_MOMENT = 0.05  # seconds between looks, while the executor starts or stops


class ClusterExecutor(RemoteExecutor):
    """A subclass calls `begin` from its `__post_init__`, and defines `submit`."""

    python = sys.executable  # on the nodes
    shared_paths: Sequence[str] | None = None  # all that a node sees, if it does not see everything

    def __init__(self, workflow: Any, logger: Any) -> None:
        # Snakemake starts the other thread before it calls `__post_init__`.
        self._dispatcher: Dispatcher | None = None
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._has_prepared = False
        self._refusals: dict[Any, tuple[Ticket, str]] = {}
        self.plan = Plan.read()
        lifeline.hold()  # for the rules that run on the submit node
        super().__init__(workflow, logger)

    def begin(self, jobs_in_queue: Queue, interval: float) -> None:
        self._queue = jobs_in_queue
        self._dispatcher = Dispatcher(jobs_in_queue, self, interval)

    def submit(self, ticket: Ticket) -> str:
        raise NotImplementedError

    def errors_of(self, ticket: Ticket) -> Path:
        """Where the scheduler puts the job's standard error."""
        return ticket.submission.errors

    # What Snakemake calls.

    def run_jobs(self, jobs: list[Any]) -> None:
        for job in jobs:
            self.run_job_pre(job)
            self.run_job(job)

    def run_job(self, job: Any) -> None:
        if self._stopping.is_set() or self._dispatcher is None:
            return
        with self._stopping_on_error():
            if job in self._refusals:  # Snakemake retries every failure
                self.refused(*self._refusals[job])
            else:
                self._dispatcher.add(Ticket(job, self._prepare(job)))
        self._wake.set()

    async def check_active_jobs(self, active_jobs: Any) -> AsyncIterator[Any]:
        """Snakemake is given no job back, since the dispatcher keeps its own list."""
        self._wake.clear()
        if self._dispatcher is not None and not self._stopping.is_set():
            with self._stopping_on_error():
                self._dispatcher.work(self._stopping.is_set)
        return
        yield

    async def sleep(self) -> None:
        """Until something is due, a job is added, or the run ends."""
        if self._dispatcher is None or self._stopping.is_set():
            time.sleep(_MOMENT)
        else:
            self._wake.wait(self._dispatcher.seconds_to_rest())

    def cancel_jobs(self, active_jobs: Any) -> None:
        """`shutdown` follows, and removes them once no more can be submitted."""

    def shutdown(self) -> None:
        self._stopping.set()
        self._wake.set()
        super().shutdown()  # which waits for the other thread
        if self._dispatcher is None or not self._has_prepared:
            return
        if self._dispatcher.may_have_left_jobs() or progress.interrupted:
            with contextlib.suppress(Fault):  # `queue` will try again, and say so
                self._queue.remove()
        else:
            queue.forget()

    # What the dispatcher calls.

    def accepted(self, ticket: Ticket) -> None:
        self.report_job_submission(SubmittedJobInfo(ticket.job, ticket.number))

    def ended(self, ticket: Ticket, status: Status) -> None:
        """Put back what the job made, and tell Snakemake how it ended."""
        reason = status.reason
        try:
            ticket.submission.unpack()
        except Exception as error:  # an archive that was cut short raises any of several
            if getattr(error, "errno", None) in _DISK_IS_FULL:
                raise
            cause = explain(error) or error
            reason = reason or f"the job's outputs could not be unpacked ({cause})"
        if status.code == 0 and not reason:
            self.succeeded(ticket)
            return
        errors = self.errors_of(ticket)
        cause = reason or ticket.submission.cause_of_death(errors)
        text = f"{cause.rstrip('.')}. Its error file is {os.path.relpath(errors)}."
        self._failed(ticket, text, is_schedulers=reason is not None)

    def refused(self, ticket: Ticket, reason: str) -> None:
        self._refusals[ticket.job] = (ticket, reason)
        self._failed(ticket, f"{reason.rstrip('.')}.", is_schedulers=True)

    def succeeded(self, ticket: Ticket) -> None:
        ticket.submission.clean(succeeded=True)
        self.report_job_success(SubmittedJobInfo(ticket.job, ticket.number))

    def _failed(self, ticket: Ticket, text: str, *, is_schedulers: bool) -> None:
        """The scheduler's reason stands before a job's own."""
        submission = ticket.submission
        if not progress.interrupted:
            submission.blame(text, unless_known=not is_schedulers)
            if not submission.jobs:  # a user's own rule has no log to carry the reason
                progress.say(f"Failed: the rule {submission.name}: {text}")
        submission.clean(succeeded=False)
        self.report_job_error(SubmittedJobInfo(ticket.job, ticket.number or None), msg=f"{text} ")

    def _prepare(self, job: Any) -> Submission:
        if not self._has_prepared:
            queue.remember(self._queue.name.lower(), self._queue.tag)
            self._has_prepared = True
        members = job.jobs if job.is_group() else [job]
        inputs = {_key_of(one): _files_read(one) for one in members}
        if not inputs.keys() <= self.plan.jobs.keys():
            return self._prepare_users_rule(job)
        keys = sorted(inputs, key=lambda key: self.plan.order[key])
        target = keys[-1].split("/")[1]
        name = f"{target}-{layout.step_of(keys[-1])}"
        submission = Submission(name, [Job.read(layout.job_file(key)) for key in keys])
        each_jobs_inputs = [inputs[key] for key in keys]
        submission.prepare(each_jobs_inputs, self.python, shared_paths=self.shared_paths)
        return submission

    def _prepare_users_rule(self, job: Any) -> Submission:
        """Only Snakemake can run it, so the node starts Snakemake in the search's folder."""
        if self.shared_paths is not None:
            raise InputError(
                f"The rule {job.name} is not one of py5vec's, so a node without a shared file "
                "system cannot run it. Add `localrule: True` to it."
            )
        submission = Submission(job.name, [])
        submission.prepare_command(self.format_job_exec(job))
        return submission

    @contextlib.contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """Hand any exception to Snakemake's main thread, which reports it and ends the run."""
        try:
            yield
        except Exception as error:
            self._stopping.set()
            reason = explain(error) or self._crash_report(error)
            progress.explained = True
            self.workflow.scheduler.executor_error_callback(WorkflowError(reason))

    def _crash_report(self, error: Exception) -> str:
        self.logger.info("".join(traceback.format_exception(error)))
        return (
            f"py5vec's executor for {self._queue.name} crashed ({type(error).__name__}: {error}). "
            "Please report it, with the newest file in .snakemake/log."
        )


def _files_read(job: Any) -> list[str]:
    """A job only waits for its input `turn`."""
    return [str(path) for path in job.input if path not in job.input.get("turn", ())]


def _key_of(job: Any) -> str:
    return layout.key_of(job.log[0]) if job.log else ""
