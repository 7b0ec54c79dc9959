"""All that py5vec takes from Snakemake outside its documented flags and plugin interfaces.

A new release of Snakemake may change any of it. tests/workflow/test_internals.py tries each use.
"""

import base64
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters.profiles import SCHEDULERS, scheduler_of


@dataclass(frozen=True)
class PendingJob:
    """A job that Snakemake is about to run."""

    key: str | None  # that of its log, if it has one
    number: int  # by which Snakemake's log names it


class Engine:
    """The run, as the Snakefile's `workflow` object has it.

    Snakemake hands a Snakefile no documented account of its command line or of its graph.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    def is_same_run(self, other: "Engine") -> bool:
        return self._workflow is other._workflow

    def add_handler(self, event: str, ours: Callable[[], None]) -> None:
        """Call `ours` at `onstart`, `onsuccess` or `onerror`, before any handler of the user's.

        Snakemake keeps only the last handler that it reads, and none from a module.
        """
        workflow, slot = self._workflow, f"_{event}"
        register = getattr(workflow, event)

        def put_ours_first() -> None:
            theirs = getattr(workflow, slot)

            def both(log: Any) -> None:
                ours()
                theirs(log)

            setattr(workflow, slot, both)

        def register_after_ours(handler: Callable[[Any], None]) -> None:
            register(handler)
            if getattr(workflow, slot) is handler:
                put_ours_first()

        put_ours_first()
        setattr(workflow, event, register_after_ours)

    def is_main_process(self) -> bool:
        """False on a cluster's node, where Snakemake reads the Snakefile again to run one job."""
        return bool(self._workflow.is_main_process)

    def is_dry_run(self) -> bool:
        return bool(self._workflow.output_settings.dryrun)

    def is_forced(self, rule: str) -> bool:
        """Whether all of a rule's jobs are to be redone. It is known once the graph is begun."""
        settings = self._workflow.dag_settings
        return bool(settings and (settings.forceall or rule in settings.forcerun))

    def config_file(self) -> Path | None:
        """The first file named by --configfile."""
        named = self._workflow.overwrite_configfiles
        if not named:
            return None
        return Path(named[0])

    def executor(self) -> str:
        """The name given to --executor. It is known from `onstart` onwards."""
        return str(self._workflow.executor_plugin.name)

    def resource_names(self) -> set[str]:
        """Those that rules ask of a cluster, less those that Snakemake rations by --resources."""
        local = self._workflow._localrules
        submitted = [rule for rule in self._workflow.rules if rule.name not in local]
        asked = {name for rule in submitted for name in rule.resources}
        return asked - set(self._workflow.global_resources.keys())

    def pending_jobs(self) -> list[PendingJob]:
        """They are known from `onstart` onwards. A rule such as `all` runs nothing."""
        return [
            PendingJob(layout.key_of(job.log[0]) if job.log else None, job.jobid)
            for job in self._workflow.dag.needrun_jobs()
            if not job.is_norun
        ]


def lock_files() -> list[Path]:
    """Snakemake's locks on the working directory. Its --unlock takes a run of its own."""
    return list(Path(".snakemake/locks").glob("*.lock"))


def marks_of_incomplete_outputs() -> dict[Path, Path]:
    """For each output of a job that was begun and never ended, the file that says so.

    The file's name is the output's in base 64. A long one is cut into folders that begin with @.
    """
    folder = Path(".snakemake/incomplete")
    marks = {}
    for mark in filter(Path.is_file, folder.rglob("*")):
        encoded = "".join(part.removeprefix("@") for part in mark.relative_to(folder).parts)
        with contextlib.suppress(ValueError):  # a mark that was half written
            marks[Path(base64.urlsafe_b64decode(encoded).decode())] = mark
    return marks


def date_of(path: Path) -> int:
    """As Snakemake sees it, which dates a folder by a file inside it. 0 if there is none."""
    for dated in (path / ".snakemake_timestamp", path):
        with contextlib.suppress(OSError):
            return dated.stat().st_mtime_ns
    return 0


def run_snakemake(words: Sequence[str], *, quiet: bool) -> int:
    """Run Snakemake's command line in this process, and return its exit status.

    `snakemake.api` reads neither profiles nor the user's flags. The `snakemake` command reads both,
    but prints its profiles, or pages of usage, before any logger plugin can hold them back. So
    the two halves of that command are called here in turn.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*CONDOR_CONFIG")  # from any installed HTCondor plugin
        from snakemake.cli import args_to_api, parse_args, print_exception

        _answer_to_htcondor()
        with _only_the_cause_of_a_refusal() if quiet else contextlib.nullcontext():
            parser, arguments = parse_args(list(words))
    _choose_our_executor(parser, arguments)
    _lift_the_local_rate_limit(parser, arguments)
    try:
        succeeded = args_to_api(arguments, parser)
    except Exception as error:
        cause = error.__context__
        if isinstance(cause, SyntaxError):  # Snakemake may itself fail as it looks up the line
            print(f"error: {cause.filename}, line {cause.lineno}: {cause.msg}", file=sys.stderr)
        else:
            print_exception(error)
        return 1
    return 0 if succeeded else 1


def _lift_the_local_rate_limit(parser: Any, arguments: Any) -> None:
    """No flag lifts the limit on jobs a second, which only a scheduler needs.

    Under a limit, each choice of jobs sets a timer for another. Every job that ends adds one such
    chain, so Snakemake's own time grows as the square of the jobs. Without the timers it chooses
    only when a job ends, and must then see enough jobs to fill the machine.
    """
    from snakemake.settings.types import MaxJobsPerTimespan

    default = MaxJobsPerTimespan.parse_choice(parser.get_default("max_jobs_per_timespan"))
    is_users_own = vars(arguments.max_jobs_per_timespan) != vars(default)
    if is_users_own or arguments.executor not in (None, "local"):
        return
    arguments.max_jobs_per_timespan = None
    if arguments.scheduler_subsample:
        arguments.scheduler_subsample = max(arguments.scheduler_subsample, os.cpu_count() or 1)


def _answer_to_htcondor() -> None:
    """Where no plugin is called `htcondor`, Snakemake would refuse that name and its flags."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    import snakemake_executor_plugin_py5vec_htcondor as plugin

    registry = ExecutorPluginRegistry()
    if not registry.is_installed("htcondor"):
        registry.register_plugin("htcondor", plugin)


def _choose_our_executor(parser: Any, arguments: Any) -> None:
    """Take `slurm` for `py5vec-slurm` and --slurm-X for --py5vec-slurm-X, and so for HTCondor.

    A plugin has only one name, and users' profiles have those of Snakemake's own plugins.
    """
    scheduler = scheduler_of(arguments.executor or "local")
    if scheduler not in SCHEDULERS:
        return
    arguments.executor = f"py5vec-{scheduler}"
    for name, value in list(vars(arguments).items()):
        if name.startswith(f"{scheduler}_") and value != parser.get_default(name):
            setattr(arguments, f"py5vec_{name}", value)


def read_stock_options(workflow: Any, started_in: Path) -> None:
    """Under plain Snakemake, give py5vec's executor the --slurm-X or --htcondor-X options.

    Snakemake hands a plugin only the options with its own name, so the command is read again.
    """
    from snakemake.cli import parse_args

    program = Path(sys.argv[0])
    if not (program.name == "snakemake" or program.match("snakemake/__main__.py")):
        return
    with contextlib.chdir(started_in), contextlib.redirect_stderr(io.StringIO()):
        parser, arguments = parse_args(sys.argv[1:])
    _choose_our_executor(parser, arguments)
    settings = workflow.executor_plugin.get_settings(arguments)
    for option in fields(settings):
        setattr(workflow.executor_settings, option.name, getattr(settings, option.name))


@contextlib.contextmanager
def _only_the_cause_of_a_refusal() -> Iterator[None]:
    """Hold back standard error. If a flag is refused, the last line says why."""
    held_back = io.StringIO()
    try:
        with contextlib.redirect_stderr(held_back):
            yield
    except SystemExit:
        if lines := held_back.getvalue().splitlines():
            print(lines[-1], file=sys.stderr)
        raise
