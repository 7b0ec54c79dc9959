"""All that the Snakefile needs, so that it holds rules and no logic."""

import copy
import gc
import logging
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from py5vec.campaign import layout
from py5vec.campaign.clusters import queue, refusals
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import states
from py5vec.campaign.launching import disk, lock, open_data, replacing
from py5vec.campaign.launching.closing import closing_text
from py5vec.campaign.launching.internals import Engine
from py5vec.campaign.launching.rules import Rules
from py5vec.campaign.running import warm
from py5vec.campaign.running.progress import progress
from py5vec.campaign.steps import publishing, registry
from py5vec.errors import explain
from py5vec.storage import Record

# The plan and Snakemake's graph are millions of lasting objects. Python's garbage collector would
# sift them after every 700 new ones.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_MINUTES_OF_A_USERS_JOB = 5  # for the progress bar: as long as one of py5vec's short steps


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


def _shell_command() -> str:
    """Of every rule. -P keeps the script's folder from hiding any module."""
    program = shlex.join([sys.executable, "-P", str(layout.BUNDLE / "workflow/scripts/job.py")])
    without_wildcards = program.replace("{", "{{").replace("}", "}}")
    return without_wildcards + " {input.job:q} > {log:q} 2>&1"


class Session:
    """The main process plans. Any other only reads the plan that it left."""

    launched = False  # by `py5vec run`, which prints the closing text itself
    current: ClassVar["Session | None"] = None

    @classmethod
    def of(cls, engine: Engine, config: Record) -> "Session":
        """A run has one, though Snakemake reads a module again for each `use rule`. The Snakefile's
        `config` gains the checked configuration, for a user's rules."""
        if not (cls.current and cls.current._engine.is_same_run(engine)):
            cls.current = cls(engine, config)
        config.update({"user": {}} | copy.deepcopy(cls.current.plan.config))
        return cls.current

    def __init__(self, engine: Engine, config: Record) -> None:
        self._engine = engine
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        logging.raiseExceptions = False  # on a full disk, each line of the log would be a traceback
        with _plain_errors():
            self.plan = self._make_plan(config) if engine.is_main_process() else Plan.read()
        self.command = _shell_command()
        self.rules = Rules(self.plan, engine)
        self.all_searches = list(registry.searches())
        self.all_summaries = list(registry.summaries())
        engine.add_handler("onstart", self.start)
        engine.add_handler("onsuccess", lambda: self.finish(succeeded=True))
        engine.add_handler("onerror", lambda: self.finish(succeeded=False))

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
        from py5vec.campaign.planning.planner import CampaignPlanner
        from py5vec.campaign.planning.survey import Survey

        lock.acquire()
        if replacing.is_unsettled():  # the last run was killed, and its jobs may still be writing
            queue.clear(progress.say)
        replacing.settle()
        if not self._engine.is_dry_run():
            open_data.try_the_unfetched(Plan.earlier(), progress.say)
        config_file = self._engine.config_file() or layout.CONFIG
        planner = CampaignPlanner(Survey(config_file, extra))
        replacing.bring_back(planner.plan)
        replacing.forget_undone_attempts(planner.plan)
        return planner.save()

    def start(self) -> None:
        """Before the first job. If this run is killed, the table must not hold stale rows."""
        with _plain_errors():
            executor = self._engine.executor()
            pending = self._engine.pending_jobs()
            keys = [job.key for job in pending if job.key and job.key in self.plan.jobs]
            refusals.check_run(executor, self.plan.config, keys, self._engine.resource_names())
            disk.require_room(self.plan, keys)
            queue.clear(progress.say)
            self._server = warm.start() if executor == "local" else None
            self._forget_unfinished()
            _catch_interruptions()
            publishing.before_run(self.plan, states(self.plan))
            open_data.claim_files(self.plan, keys)
            replacing.set_aside(self.plan, keys)
            progress.start({job.number: self._minutes(job.key) for job in pending}, self._reasons)

    def _minutes(self, key: str | None) -> int:
        if key not in self.plan.jobs:
            return _MINUTES_OF_A_USERS_JOB
        return int(self.plan.jobs[key]["resources"]["runtime"])

    def _outcome(self, key: str) -> outcome.Outcome | None:
        return outcome.read(key, self.plan.jobs[key]["fingerprint"])

    def _reasons(self, logs: list[str]) -> list[str]:
        """Why each failed. Of a group's jobs, some may have finished or never begun."""
        reasons = []
        for log in logs:
            key = layout.key_of(log.split()[0])  # Snakemake may add a remark after the path
            ended = self._outcome(key) if key in self.plan.jobs else None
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
            replacing.settle()
            everyone = states(self.plan)
            publishing.after_run(self.plan, everyone, succeeded=succeeded)
            if not self.launched:
                print(closing_text(self.plan, everyone))
