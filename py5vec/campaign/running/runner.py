"""Running one job in this process, with its log on standard error."""

import contextlib
import logging
import resource
import sys
import time
import traceback
from importlib import import_module

from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.steps import registry
from py5vec.errors import InputError, collected_warnings, explain, log_to_stderr


def warm_up(job_file: str) -> None:
    """Load what a job will need, in the process that it is about to be forked from."""
    with contextlib.suppress(Exception):  # the job will meet the same fault, and report it
        job = Job.read(job_file)
        step = registry.step_in(job.module, layout.step_of(job.key))
        for module in step.imports:
            import_module(module)
        if step.warm_up:
            step.warm_up(job)


def _as_on_the_submit_node(record: logging.LogRecord) -> bool:
    record.msg = str(record.msg).replace(f"{layout.CARRIED}/", "/")
    return True


def run(job_file: str) -> int:
    """Return the exit status."""
    job = Job.read(job_file)
    name = layout.step_of(job.key)
    log_to_stderr(logging.INFO).handlers[0].filters.insert(0, _as_on_the_submit_node)
    try:
        print(outcome.opening(job.fingerprint), end="", file=sys.stderr, flush=True)
        with collected_warnings() as job.warnings:
            if (step := registry.step_in(job.module, name)).revision != job.revision:
                raise InputError(
                    f"{sys.executable}: its py5vec is not the version that planned this search. "
                    "Install the same one wherever jobs run."
                )
            step.function(job)
    except Exception as error:
        reason = explain(error)
        if reason is None:
            traceback.print_exc()
            reason = (
                f"{layout.log_file(job.key)}: the {name} job crashed "
                f"({type(error).__name__}: {error}). Please report it, with that log."
            )
        return _close(outcome.FAILED, reason.replace(f"{layout.CARRIED}/", "/"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return _close(outcome.DONE, f"{time.process_time():.2f} s of CPU, {megabytes:.0f} MB")


def _close(ending: str, text: str) -> int:
    with contextlib.suppress(OSError):  # the disk may be full
        print(outcome.closing(ending, text), end="", file=sys.stderr, flush=True)
    return int(ending != outcome.DONE)
