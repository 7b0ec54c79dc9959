"""All that the Snakefile needs, so that it holds rules and no logic."""

import gc
import logging
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters import queue, refusals
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import states
from py5vec.campaign.launching import lock
from py5vec.campaign.launching.closing import closing_text
from py5vec.campaign.launching.internals import Engine
from py5vec.campaign.launching.rules import RuleHelper
from py5vec.campaign.running import warm
from py5vec.campaign.running.progress import progress
from py5vec.campaign.steps import publishing, registry
from py5vec.errors import explain
from py5vec.storage import Record

# The plan and Snakemake's graph are millions of lasting objects. Python's garbage collector would
# sift them after every 700 new ones.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class Refusal(SystemExit):
    """The reason has been printed."""


def _on_interrupt(*_: object) -> None:
    progress.interrupted = True
    raise KeyboardInterrupt


def _catch_interruptions() -> None:
    """Ctrl-C, `kill` and a closed terminal all stop the jobs, and leave them waiting."""
    signal.signal(signal.SIGINT, _on_interrupt)
    signal.signal(signal.SIGTERM, _on_interrupt)
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    if not under_nohup:
        signal.signal(signal.SIGHUP, _on_interrupt)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap a traceback round any exception."""
    try:
        yield
    except Exception as error:
        if (reason := explain(error)) is None:
            raise
        progress.say(f"error: {reason}")
        raise Refusal(2) from None


class Session:
    """The main process plans. Any other only reads the plan that it left."""

    launched = False  # by `py5vec run`, which prints the closing text itself

    def __init__(self, engine: Engine, config: Record) -> None:
        self._engine = engine
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        # -P keeps the script's folder from hiding any module.
        script = layout.BUNDLE / "workflow/scripts/job.py"
        self.command = shlex.join([sys.executable, "-P", str(script)])
        logging.raiseExceptions = False  # on a full disk, each line of the log would be a traceback
        with _plain_errors():
            self.plan = self._make_plan(config) if engine.is_main_process() else Plan.read()
        helpers = {name: RuleHelper(self.plan, step) for name, step in registry.steps().items()}
        self.steps = SimpleNamespace(**helpers)
        self.all_searches = list(registry.searches())
        self.all_summaries = list(registry.summaries())
        self.plan_file = str(layout.PLAN)

    def group(self, name: str) -> Callable[[Any], str]:
        """On a cluster a group's jobs are one submission, and fail together. So a pulsar's short
        jobs are one group only if it has no other search to lose by that."""
        alone = {
            key for key, one in self.plan.targets.items() if list(one["searches"]) == ["targeted"]
        }

        def group_of(wildcards: Any) -> str:
            place = wildcards.get("target") or f"pulsars/{wildcards.pulsar}"
            return "pulsar" if place in alone else name

        return group_of

    def _make_plan(self, extra: Record) -> Plan:
        from py5vec.campaign.planning.planner import Planner
        from py5vec.campaign.planning.survey import Survey

        lock.acquire()
        config_file = self._engine.config_file() or layout.CONFIG
        return Planner(Survey(config_file, extra)).save()

    def start(self) -> None:
        """Before the first job. If this run is killed, the table must not hold stale rows."""
        with _plain_errors():
            executor = self._engine.executor()
            jobs = {job.key: job for job in self._engine.pending_jobs()}
            refusals.check_run(executor, self.plan.config, jobs, self._engine.resource_names())
            queue.clear(progress.say)
            self._server = warm.start() if executor == "local" else None
            self._forget_unfinished()
            _catch_interruptions()
            publishing.before_run(self.plan, states(self.plan))
            weights = {}
            for key, job in jobs.items():
                weights[job.number] = self.plan.jobs[key]["resources"]["runtime"]
                self._remove_outdated(key, job.wildcards)
            progress.start(weights, self._reasons)

    def _remove_outdated(self, key: str, wildcards: Record) -> None:
        """Delete the files that a job is about to make untrue."""
        if key in self.plan.done:
            return
        for pattern in registry.steps()[layout.step_of(key)].outdates:
            for path in Path().glob(pattern.format_map(wildcards)):
                path.unlink()

    def _outcome(self, key: str) -> outcome.Outcome | None:
        return outcome.read(key, self.plan.jobs[key]["fingerprint"])

    def _reasons(self, logs: list[str]) -> list[str]:
        """Why each failed. Of a group's jobs, some may have finished or never begun."""
        reasons = []
        for log in logs:
            path = log.split()[0]  # Snakemake may add a remark after it
            ended = self._outcome(layout.key_of(path))
            if ended and ended.ending in (outcome.FAILED, None):
                reasons.append(ended.text or f"see {log}")
        return reasons

    def _forget_unfinished(self) -> None:
        """Jobs that were stopped from outside are waiting, not failed."""
        for key, job in self.plan.jobs.items():
            if (ended := self._outcome(key)) and ended.ending is None:
                outcome.close(key, job["fingerprint"], outcome.STOPPED, "the run was interrupted")

    def finish(self, *, succeeded: bool) -> None:
        progress.stop()
        with _plain_errors():
            queue.clear_if_possible(progress.say)
            if progress.interrupted:
                self._forget_unfinished()
            everyone = states(self.plan)
            publishing.after_run(self.plan, everyone, succeeded=succeeded)
            if not self.launched:
                print(closing_text(self.plan, everyone))
