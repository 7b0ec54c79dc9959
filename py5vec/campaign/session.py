"""All that the Snakefile needs, so that it holds rules and no logic."""

import logging
import re
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from py5vec.campaign import layout, lock, schedulers, summary, warm
from py5vec.campaign.job import read_marker
from py5vec.campaign.plan import Plan
from py5vec.campaign.state import is_newer, states
from py5vec.errors import explain
from py5vec.reporting.terminal import printable
from py5vec.storage import Record


@dataclass
class Progress:
    """Shared with `py5vec run`, which runs Snakemake in its own process and has the last word."""

    launched: bool = False
    started: bool = False
    interrupted: bool = False


progress = Progress()


def _on_interrupt(*_: object) -> None:
    progress.interrupted = True
    raise KeyboardInterrupt


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap a traceback round any exception."""
    try:
        yield
    except Exception as error:
        if (reason := explain(error)) is None:
            raise
        print(f"error: {reason}", file=sys.stderr, flush=True)
        raise Refusal(2) from None


def _shorten_failures(record: logging.LogRecord) -> bool:
    """Replace Snakemake's account of a failed command by the job's own reason."""
    message = record.getMessage()
    if "CalledProcessError" in message and (
        match := re.search(r"results/jobs/(\S+)\.json", message)
    ):
        reason = (read_marker(match[1]) or {}).get("reason")
        record.msg = printable(f"Failed: {reason or f'see {layout.log_file(match[1])}'}")
        record.args = ()
    return True


class Refusal(SystemExit):
    """The reason has been printed."""


class Session:
    """The main process plans. A job on a cluster only reads the plan that it left."""

    def __init__(self, workflow: Any, config: Record) -> None:
        self._workflow = workflow
        # -P keeps the scripts' names from hiding any module.
        self.command = shlex.join([sys.executable, "-P", str(layout.BUNDLE / "workflow/scripts")])
        logging.getLogger("snakemake.logging").addFilter(_shorten_failures)
        with _plain_errors():
            self.plan = self._make_plan(config) if workflow.is_main_process else Plan.read()

    def _make_plan(self, extra: Record) -> Plan:
        from py5vec.campaign.planner import Planner
        from py5vec.campaign.survey import Survey

        lock.acquire()
        named = self._workflow.overwrite_configfiles
        return Planner(Survey(Path(named[0]) if named else layout.CONFIG, extra)).save()

    def needs(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input function: the outputs of the jobs that this one needs."""

        def paths(wildcards: Any) -> list[str]:
            key = pattern.format(**wildcards)
            needed = self.plan.jobs[key]["needs"] if key in self.plan.jobs else []
            stamp = [layout.SUMMARY_STAMP] if key == "summary/table" else []
            return [str(path) for path in (*map(layout.output, needed), *stamp)]

        return paths

    def resources(self, pattern: str) -> dict[str, Any]:
        """Memory, disk and time, which double with each retry."""

        def scaled(name: str) -> Callable[[Any, int], int]:
            def amount(wildcards: Any, attempt: int) -> int:
                job = self.plan.jobs.get(pattern.format(**wildcards))
                return int(job["resources"][name] * 2 ** (attempt - 1)) if job else 1

            return amount

        asked = {name: scaled(name) for name in ("mem_mb", "disk_mb", "runtime")}
        # The HTCondor plugin does not read the standard resources.
        asked |= {f"htcondor_request_{name}": asked[name] for name in ("mem_mb", "disk_mb")}
        return asked | schedulers.htcondor_attributes(self.plan.config)

    def start(self) -> None:
        """Before the first job. If this run is killed, the table must not hold stale rows."""
        with _plain_errors():
            executor = self._workflow.executor_plugin.name
            schedulers.check_submission(executor, self.plan.config)
            self._server = warm.start() if executor == "local" else None
            self._forget_unfinished()
            progress.started = True
            signal.signal(signal.SIGINT, _on_interrupt)
            pulsars = states(self.plan)
            if layout.TABLE.exists() and any(state.result is None for state in pulsars):
                summary.publish(self.plan, pulsars, with_overview=False)

    def _forget_unfinished(self) -> None:
        """Jobs that were stopped from outside are waiting, not failed."""
        for key in self.plan.jobs:
            if (marker := read_marker(key)) and marker["reason"] is None:
                layout.marker_file(key).unlink(missing_ok=True)

    def finish(self, *, succeeded: bool) -> None:
        with _plain_errors():
            if progress.interrupted:
                self._forget_unfinished()
            pulsars = states(self.plan)
            made = [layout.output(key) for key in self.plan.jobs["summary/table"]["needs"]]
            if not (succeeded and is_newer(layout.TABLE, layout.SUMMARY_STAMP, *made)):
                summary.publish(self.plan, pulsars)
            elif not is_newer(layout.REPORT, layout.TABLE):
                layout.REPORT.unlink(missing_ok=True)  # only the table was asked for
            if not progress.launched:
                print(summary.closing_text(pulsars))
