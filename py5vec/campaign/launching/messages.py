"""What the user is told of each of Snakemake's messages. The logger plugin brings them here."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from py5vec.campaign import layout
from py5vec.campaign.running.progress import Progress
from py5vec.errors import explain

# Snakemake's accounts of a failed job, for which the job's own reason stands.
_ABOUT_A_FAILED_JOB = re.compile(
    r"CalledProcessError|Exiting because|did not complete successfully|^Error in (rule|group)"
    r"|Error executing rule|Removing output files of failed job"
)
# A first line such as "MissingRuleException in file ...:".
_EXCEPTION_HEADING = re.compile(r"^\w+(Error|Exception)\b[^\n]*:\n")
# Of a fault of the disk Snakemake gives only the traceback, which has a line such as
# "OSError: [Errno 28] No space left on device: 'path'".
_SYSTEM_ERROR = re.compile(
    r"^\w+Error: \[Errno (?P<number>\d+)\] (?P<cause>[^:\n]+)(: '(?P<path>[^'\n]*)')?", re.MULTILINE
)


def follow(record: logging.LogRecord, progress: Progress) -> None:
    details = vars(record)
    event = details.get("event")
    if event == LogEvent.JOB_FINISHED:
        progress.job_finished(details["job_id"])
    elif event == LogEvent.JOB_ERROR:
        _report_failures([details], progress)
    elif event == LogEvent.GROUP_ERROR:
        _report_failures(details["job_error_info"], progress)
    elif record.levelno >= logging.ERROR and progress.quiet and not progress.interrupted:
        _report_error(record.getMessage().strip(), progress)


def _report_failures(jobs: Sequence[Mapping[str, Any]], progress: Progress) -> None:
    """py5vec's jobs give their reasons in their logs. Of a user's, only the rule is known."""
    own_logs = []
    for job in jobs:
        logs = [str(log) for log in job["log"]]
        if logs and layout.job_file(layout.key_of(logs[0].split()[0])).exists():
            own_logs.append(logs[0])
        elif progress.quiet and not progress.interrupted:
            where = f"See {logs[0]}." if logs else "Run with --verbose to see its command."
            progress.say(f"Failed: the rule {job['rule_name']}. {where}")
    progress.jobs_failed(own_logs)


def _report_error(text: str, progress: Progress) -> None:
    if _ABOUT_A_FAILED_JOB.search(text):
        return
    if found := _SYSTEM_ERROR.search(text):
        error = OSError(int(found["number"]), found["cause"], found["path"])
        progress.say(f"error: {explain(error)}")
        progress.explained = True
    else:
        progress.say("error: " + _EXCEPTION_HEADING.sub("", text))
