"""Running one job in this process, with its log on standard error."""

import contextlib
import logging
import resource
import sys
import time
import traceback
from importlib import import_module

from py5vec import progress
from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.steps import registry
from py5vec.errors import InputError, collected_warnings, explain, log_to_stderr
from py5vec.model.detectors import define_detector


def warm_up(job_file: str) -> None:
    """Load what a job will need, in the process that it is about to be forked from."""
    with contextlib.suppress(Exception):  # the job will meet the same fault, and report it
        job = Job.read(job_file)
        step = registry.step_in(job.module, layout.step_of(job.key))
        for module in step.imports:
            import_module(module)
        if step.warm_up:
            step.warm_up(job)


def run(job_file: str) -> int:
    """Return the exit status."""
    job = Job.read(job_file)
    _start_logging()
    progress.hide()
    try:
        print(outcome.opening(job.fingerprint), end="", file=sys.stderr, flush=True)
        with collected_warnings() as job.warnings:
            _run_step(job)
    except Exception as error:
        _close(outcome.FAILED, layout.as_on_the_submit_node(_reason(job, error)))
        return 1
    _close(outcome.DONE, _cost())
    return 0


def _run_step(job: Job) -> None:
    step = registry.step_in(job.module, layout.step_of(job.key))
    if step.revision != job.revision:
        raise InputError(
            f"{sys.executable}: its py5vec is not the version that planned this search. "
            "Install the same one wherever jobs run."
        )
    for name, place in job.settings.get("sites", {}).items():
        define_detector(name, **place)
    step.function(job)


def _start_logging() -> None:
    def mend_paths(record: logging.LogRecord) -> bool:
        record.msg = layout.as_on_the_submit_node(str(record.msg))
        return True

    handler = log_to_stderr(logging.INFO).handlers[0]
    handler.filters.insert(0, mend_paths)  # before the filter that drops repeated messages


def _reason(job: Job, error: Exception) -> str:
    """Why the job failed. A fault in py5vec itself also leaves its traceback in the log."""
    reason = explain(error)
    if reason is not None:
        return reason
    traceback.print_exception(error)
    return (
        f"{layout.log_file(job.key)}: the {layout.step_of(job.key)} job crashed "
        f"({type(error).__name__}: {error}). Please report it, with that log."
    )


def _cost() -> str:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024  # Linux counts kilobytes
    megabytes = peak * bytes_per_unit / 2**20
    return f"{time.process_time():.2f} s of CPU, {megabytes:.0f} MB"


def _close(ending: str, text: str) -> None:
    with contextlib.suppress(OSError):  # the disk may be full
        print(outcome.closing(ending, text), end="", file=sys.stderr, flush=True)
