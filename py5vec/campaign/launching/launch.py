"""`py5vec run`: Snakemake, with the packaged workflow and profiles."""

import difflib
import logging
import sys
from collections.abc import Sequence

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import is_newer, states
from py5vec.campaign.launching import internals
from py5vec.campaign.launching.closing import closing_text
from py5vec.campaign.launching.session import Refusal, Session
from py5vec.campaign.running.progress import progress
from py5vec.campaign.steps import summary
from py5vec.errors import InputError

# With any of these Snakemake reports instead of running.
_REPORTS = {
    "-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--list", "-l", "--lint",
    "--summary", "-S", "--detailed-summary", "-D", "--list-rules", "--unlock", "--d3dag",
    "--delete-all-output", "-np", "-pn", "--version", "--report",
}  # fmt: skip
# With any of these the user has asked for other messages than the progress bar.
_LOUDNESS = {"-p", "--printshellcmds", "--verbose", "--logger"}
# With none of these, a run takes all the cores of this machine.
_WHERE_TO_RUN = {"--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e"}
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _targets_of(names: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The named pulsars' folders, their last products, and their first that can be made."""
    from py5vec.campaign.planning.planner import Planner
    from py5vec.campaign.planning.survey import Survey

    plan = Planner(Survey()).plan
    by_name = {about["name"]: folder for folder, about in plan.pulsars.items()}
    for name in names:
        if name not in by_name:
            close = difflib.get_close_matches(name, by_name, n=1)
            fix = f"Did you mean {close[0]}?" if close else "`py5vec status` lists them."
            raise InputError(f"{layout.CONFIG}: none of its pulsars is called {name}. {fix}")
    folders = [by_name[name] for name in names]
    own = tuple(f"pulsars/{folder}/" for folder in folders)
    keys = {key for key, job in plan.jobs.items() if key.startswith(own) and not job.get("kept")}
    first = [key for key in keys if keys.isdisjoint(plan.jobs[key]["needs"])]
    searches = [about for f in folders for about in plan.pulsars[f]["searches"].values()]
    last = [key for about in searches for key in (*about["results"], about["page"]) if key]
    targets, roots = ([str(plan.outputs(key)[0]) for key in group] for group in (last, first))
    return folders, targets, roots


def _flags_in(arguments: Sequence[str]) -> set[str]:
    return {argument.partition("=")[0] for argument in arguments}


def _command_line(arguments: Sequence[str], targets: Sequence[str]) -> list[str]:
    """The user's arguments for Snakemake, with further targets and py5vec's own flags."""
    # Snakemake takes all its targets in one place, so these go beside any that the user named.
    place = 0
    for index, word in enumerate(arguments):
        if word.startswith("results/"):
            place = index
            break
    words = [*arguments[:place], *targets, *arguments[place:]]
    words += ["--snakefile", str(layout.BUNDLE / "Snakefile")]
    flags = _flags_in(arguments)
    # Not in the default profile: `snakemake` runs in a checkout where no plugin is installed.
    if "--logger" not in flags:
        words += ["--logger", "py5vec"]
    if not flags & _WHERE_TO_RUN:
        words.insert(0, "--cores=all")  # first, so that a form such as -c2 still wins
    return words


def _run_with_progress(words: Sequence[str], *, quiet: bool) -> int:
    Session.launched = True
    progress.quiet = quiet
    logging.raiseExceptions = False  # on a full disk, each line of the log would be a traceback
    try:
        return internals.run_snakemake(words, quiet=quiet)
    except Refusal:
        raise
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    finally:
        progress.stop()


def _say_that_nothing_was_run() -> None:
    print(
        f"Nothing was run. The usual targets are results/upper_limits.csv and {layout.REPORT}; "
        "another search's table needs that search under `searches`. See `py5vec run --help`.",
        file=sys.stderr,
    )


def run(arguments: Sequence[str], *, pulsars: Sequence[str] = (), force: bool = False) -> int:
    """Run in the working directory, and return the exit status."""
    folders, targets, roots = _targets_of(pulsars) if pulsars else ([], [], [])
    flags = _flags_in(arguments)
    words = _command_line(arguments, targets)
    if force and pulsars:
        words += ["--forcerun", *roots]
    elif force:
        words.append("--force")
    try:
        status = _run_with_progress(words, quiet=flags.isdisjoint(_REPORTS | _LOUDNESS))
    except Refusal:
        return 2
    if progress.interrupted:
        print("Interrupted. Run the same command to go on.", file=sys.stderr)
        return _INTERRUPTED
    if status and not progress.started and not flags & _REPORTS:
        if not progress.explained:
            _say_that_nothing_was_run()
        return status
    if flags & _REPORTS or not layout.PLAN.exists():
        return status
    everyone = states(plan := Plan.read())
    tables = [summary.table_files(name)[0] for name in plan.searches]
    outdated = any(path.exists() and not is_newer(path, layout.PLAN) for path in tables)
    if outdated and not progress.started:
        summary.publish(plan, everyone)  # there was nothing to do, but other pulsars have changed
    print("\n" + closing_text(plan, everyone))
    failed = [state.folder for state in everyone if state.status == "failed"]
    return status or int(any(folder in folders or not folders for folder in failed))
