"""`py5vec run`: Snakemake, with the packaged workflow and profiles."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.jobs.state import states
from py5vec.campaign.launching import internals
from py5vec.campaign.launching.closing import closing_text
from py5vec.campaign.launching.selection import select
from py5vec.campaign.launching.session import Refusal, Session
from py5vec.campaign.running.progress import progress
from py5vec.campaign.steps import publishing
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
_NO_HANDLERS = {"--no-hooks", "--nh"}
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _flags_in(arguments: Sequence[str]) -> set[str]:
    return {argument.partition("=")[0] for argument in arguments}


def _command_line(arguments: Sequence[str], targets: Sequence[str], snakefile: Path) -> list[str]:
    """The user's arguments for Snakemake, with further targets and py5vec's own flags."""
    # Snakemake takes all its targets in one place, so these go beside any that the user named.
    place = 0
    for index, word in enumerate(arguments):
        if word.startswith("results/"):
            place = index
            break
    words = [*arguments[:place], *targets, *arguments[place:]]
    words += ["--snakefile", str(snakefile)]
    flags = _flags_in(arguments)
    # Snakemake looks for this profile beside the Snakefile, and so would miss it.
    if snakefile != layout.SNAKEFILE and "--workflow-profile" not in flags:
        words += ["--workflow-profile", str(layout.DEFAULT_PROFILE)]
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


def _without_our_rules(snakefile: Path, status: int) -> int:
    """If the file failed before it reached them, Snakemake has said why."""
    if not status:
        print(
            f"{snakefile}: py5vec's rules are not in it, so no search was run. "
            "Add the lines `import py5vec` and `include: py5vec.SNAKEFILE`.",
            file=sys.stderr,
        )
    return status


def run(
    arguments: Sequence[str],
    *,
    pulsars: Sequence[str] = (),
    force: bool = False,
    snakefile: Path = layout.SNAKEFILE,
) -> int:
    """Run in the working directory, and return the exit status."""
    flags = _flags_in(arguments)
    if flags & _NO_HANDLERS:
        raise InputError("--no-hooks would let a job that fails cost its products. Leave it out.")
    selection = select(pulsars)
    words = _command_line(arguments, selection.last_products, snakefile)
    if force and pulsars:
        words += ["--forcerun", *selection.every_product]
    elif force:
        words.append("--force")
    try:
        status = _run_with_progress(words, quiet=flags.isdisjoint(_REPORTS | _LOUDNESS))
    except Refusal:
        return 2
    if progress.interrupted:
        print("Interrupted. Run the same command to go on.", file=sys.stderr)
        return _INTERRUPTED
    if Session.current is None and snakefile != layout.SNAKEFILE:
        return _without_our_rules(snakefile, status)
    if status and not progress.started and not flags & _REPORTS:
        if not progress.explained:
            _say_that_nothing_was_run()
        return status
    if flags & _REPORTS or not layout.PLAN.exists():
        return status
    plan = Plan.read()
    everyone = states(plan)
    if not progress.started:
        publishing.after_nothing_to_do(plan, everyone)
    print("\n" + closing_text(plan, everyone))
    has_failed = any(one.has_failure and selection.includes(one.place) for one in everyone)
    return status or int(has_failed)
