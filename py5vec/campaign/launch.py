"""`py5vec run`: Snakemake, with the packaged workflow and profiles."""

import difflib
import logging
import sys
from collections.abc import Sequence

from py5vec.campaign import layout, summary
from py5vec.campaign.plan import Plan
from py5vec.campaign.session import Refusal, progress
from py5vec.campaign.state import is_newer, states
from py5vec.errors import InputError

# With any of these Snakemake reports instead of running, or is asked to say more.
_REPORTS = {
    "-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--list", "-l", "--lint",
    "--summary", "-S", "--detailed-summary", "--list-rules", "--unlock", "--delete-all-output",
    "-np", "-pn", "--version",
}  # fmt: skip
_LOUDNESS = {"-p", "--printshellcmds", "--verbose", "-q", "--quiet"}


def _is_news(record: logging.LogRecord) -> bool:
    """Of Snakemake's five lines about each job, keep the count of steps done."""
    return not str(record.msg).startswith(("Select jobs", "Execute ", "Finished jobid"))


def _targets_of(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """The named pulsars' folders, and the outputs of their jobs."""
    from py5vec.campaign.planner import Planner
    from py5vec.campaign.survey import Survey

    pulsars = Planner(Survey()).plan.pulsars
    by_name = {about["name"]: folder for folder, about in pulsars.items()}
    for name in names:
        if name not in by_name:
            close = difflib.get_close_matches(name, by_name, n=1)
            fix = f"Did you mean {close[0]}?" if close else "`py5vec status` lists them."
            raise InputError(f"{layout.CONFIG}: none of its pulsars is called {name}. {fix}")
    folders = [by_name[name] for name in names]
    return folders, [str(layout.output(key)) for f in folders for key in pulsars[f]["jobs"]]


def run(arguments: Sequence[str], *, pulsars: Sequence[str] = (), force: bool = False) -> int:
    """Run in the working directory, and return the exit status."""
    from snakemake.cli import main

    folders, targets = _targets_of(pulsars) if pulsars else ([], [])
    flags = {argument.partition("=")[0] for argument in arguments}
    words = [*targets, *arguments]
    words += ["--snakefile", str(layout.BUNDLE / "Snakefile")]
    if force:
        words += ["--forcerun", "load", "heterodyne"] if pulsars else ["--force"]
    if not flags & {"--cores", "-c", "--jobs", "-j", "--profile", "--executor", "-e"}:
        words = ["--cores=all", *words]  # first, so that a form such as -c2 still wins
    if not flags & (_REPORTS | _LOUDNESS):
        words += ["--quiet", "rules", "host", "reason"]
        logging.getLogger("snakemake.logging").addFilter(_is_news)
    progress.launched = True
    try:
        main(words)
        status = 0
    except Refusal:
        return 2
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 1
    if progress.interrupted:
        print("Interrupted. Run the same command to go on.", file=sys.stderr)
        return 130
    if status and not progress.started:
        hint = f"The usual targets are {layout.TABLE} and {layout.REPORT}."
        print(f"Nothing was run. {hint} See `py5vec run --help`.", file=sys.stderr)
        return status
    if flags & _REPORTS or not layout.PLAN.exists():
        return status
    everyone = states(plan := Plan.read())
    if layout.TABLE.exists() and not is_newer(layout.TABLE, layout.PLAN):
        summary.publish(plan, everyone)  # there was nothing to do, but other pulsars have changed
    print("\n" + summary.closing_text(everyone))
    failed = [state.folder for state in everyone if state.status == "failed"]
    return status or int(any(folder in folders or not folders for folder in failed))
