"""Running one job in this process, with its log on standard error."""

import contextlib
import logging
import resource
import sys
import time
import traceback

from py5vec.campaign import layout
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.steps import registry
from py5vec.errors import collected_warnings, explain, log_to_stderr


def run(job_file: str) -> int:
    """Return the exit status."""
    job = Job.read(job_file)
    name = layout.step_of(job.key)
    log_to_stderr(logging.INFO)
    try:
        print(outcome.opening(job.fingerprint), end="", file=sys.stderr, flush=True)
        with collected_warnings() as job.warnings:
            registry.steps()[name].function(job)
    except Exception as error:
        reason = explain(error)
        if reason is None:
            traceback.print_exc()
            reason = (
                f"{layout.log_file(job.key)}: the {name} job crashed "
                f"({type(error).__name__}: {error}). Please report it, with that log."
            )
        return _close(outcome.FAILED, reason)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return _close(outcome.DONE, f"{time.process_time():.2f} s of CPU, {megabytes:.0f} MB")


def _close(ending: str, text: str) -> int:
    with contextlib.suppress(OSError):  # the disk may be full
        print(outcome.closing(ending, text), end="", file=sys.stderr, flush=True)
    return int(ending != outcome.DONE)
