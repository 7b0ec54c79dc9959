"""The `py5vec` command. Each subcommand imports what it needs when it runs."""

import argparse
import difflib
import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from py5vec import __version__
from py5vec.errors import InputError, explain, log_to_stderr

if TYPE_CHECKING:
    from py5vec.campaign.planning.survey import Survey

_BAD_INPUT = 2
# The statuses that a shell gives to a command ended by Ctrl-C, and by a closed pipe.
_INTERRUPTED = 130
_PIPE_CLOSED = 141
_TIMES_AT_ONCE = 100_000  # bounds the memory that `phase` takes
_PHASE_DECIMALS = 7
# High, so that a slip such as --pulsars is caught and none of Snakemake's flags is taken for one.
_LIKENESS_OF_A_SLIP = 0.87

_RUN_HELP = """\
Targets and other flags go to Snakemake. The usual ones are:
  TARGET                a table, such as results/upper_limits.csv; by default the whole report
  --cores N, -c N       the cores to use here; by default all
  --jobs N, -j N        on a cluster, the most jobs to queue at once
  --dry-run, -n         list the jobs that would run, and run none
  --forceall            redo every job whose inputs are in reach
  --retries N           how often to retry a job that fails on a cluster
  --default-resources KEY=VALUE ...
                        such as slurm_account=NAME slurm_partition=NAME
  --report FILE.html    after a run: Snakemake's own report, with the tables and figures
  --verbose             show Snakemake's own messages in place of the progress bar
"""


def _enter(directory: Path) -> None:
    if not directory.is_dir():
        raise InputError(f"{directory}: no such folder. `py5vec init {directory}` makes one.")
    os.chdir(directory)


def _survey(directory: Path) -> "Survey":
    from py5vec.campaign.planning.survey import Survey

    _enter(directory)
    return Survey()


def init(args: argparse.Namespace) -> int:
    from py5vec import storage
    from py5vec.campaign import layout

    path = args.directory / layout.CONFIG
    is_demo = args.example == "demo"
    source = layout.CONFIG if is_demo else Path(f"config/examples/{args.example}.yaml")
    example = (layout.BUNDLE / source).read_bytes()
    if path.exists() and path.read_bytes() != example:
        raise InputError(f"{path}: already exists, and is left as it is. Choose another folder.")
    storage.write_bytes(path, example)
    if is_demo:
        print(f"Wrote {path}. Edit it, or run the demo as it stands:")
    else:
        print(f"Wrote {path}. See how much it will download, and then run it:")
        print(f"  py5vec check --directory {args.directory}")
    print(f"  py5vec run --directory {args.directory}")
    return 0


def _as_seen_from(directory: Path, word: str) -> str:
    """A target may be given from here, as DIR/results/…, or from DIR. Other words are kept."""
    inside = f"{directory.resolve()}/"
    absolute = os.path.realpath(word)
    if absolute.startswith(f"{inside}results/"):
        return absolute.removeprefix(inside)
    return word


def _snakefile(path: Path, directory: Path) -> Path:
    """A user's own, which may be given from here or from DIR."""
    for place in (path, directory / path):
        if place.is_file():
            return place.absolute()
    raise InputError(f"{path}: no such file, here or in {directory.resolve()}. Check --snakefile.")


def run(args: argparse.Namespace) -> int:
    from py5vec.campaign import layout
    from py5vec.campaign.clusters.profiles import profile_path
    from py5vec.campaign.launching import launch

    profiles = [f"--profile={profile_path(name)}" for name in args.profile]
    rest = [_as_seen_from(args.directory, word) for word in args.rest]
    snakefile = _snakefile(args.snakefile, args.directory) if args.snakefile else layout.SNAKEFILE
    _enter(args.directory)
    return launch.run(
        [*rest, *profiles], pulsars=args.pulsar, force=args.force, snakefile=snakefile
    )


def check(args: argparse.Namespace) -> int:
    from py5vec.campaign.clusters.profiles import profile_path
    from py5vec.campaign.commands.check import Checker
    from py5vec.campaign.commands.probe import probe
    from py5vec.campaign.launching.disk import disk_forecasts, jobs_to_run
    from py5vec.campaign.planning.planner import CampaignPlanner
    from py5vec.reporting.terminal import printable

    profile = profile_path(args.profile) if args.profile else None
    survey = _survey(args.directory)
    checker, faulty = Checker(survey), set()
    for name, finding, is_fault in checker.findings():
        if is_fault:
            faulty.add(name)
        print(printable(f"{name}: {finding}"), flush=True)
    names = {entry.name for entry in survey.entries}
    sources = {entry.name for entry in survey.sources}
    if names or not sources:
        print(f"Pulsars checked: {len(names)}, {len(faulty - sources) or 'none'} with faults.")
    if sources:
        kinds = "Sources and batches" if survey.config.values.get("candidates") else "Sources"
        print(f"{kinds} checked: {len(sources)}, {len(faulty & sources) or 'none'} with faults.")
    for total in checker.totals():
        print(total)
    plan = CampaignPlanner(survey).plan
    forecasts = disk_forecasts(plan, jobs_to_run(plan))
    for forecast in forecasts:
        print(printable(forecast.text), flush=True)
    faults = [forecast.fault for forecast in forecasts if forecast.fault]
    faults += probe(survey, profile, args.default_resources) if profile else []
    for fault in faults:
        print(printable(fault))
    return 1 if faulty or faults else 0


def status(args: argparse.Namespace) -> int:
    from py5vec.campaign.jobs.state import states
    from py5vec.campaign.launching import lock
    from py5vec.campaign.launching.closing import describe
    from py5vec.campaign.planning.planner import CampaignPlanner
    from py5vec.reporting.terminal import printable

    plan = CampaignPlanner(_survey(args.directory)).plan
    running = lock.is_held()
    for state in states(plan, running=running):
        print(printable(f"{state.status:8}{describe(plan, state)}"))
    if running:
        print("A run is in progress.")
    return 0


def phase(args: argparse.Namespace) -> int:
    import numpy as np

    from py5vec.demodulators.registry import make_demodulator
    from py5vec.model.pulsar import Pulsar
    from py5vec.textfile import MEGABYTE, read_text
    from py5vec.texttable import read_columns

    pulsar = Pulsar.read(args.par)
    text = read_text(args.times, "list of GPS times", limit=200 * MEGABYTE)
    times = read_columns(text, args.times)[:, 0]
    demodulator = make_demodulator(pulsar, args.detector.upper(), args.demodulator)
    for part in np.array_split(times, 1 + len(times) // _TIMES_AT_ONCE):
        rounded = np.round(demodulator.phase(part) % 1, _PHASE_DECIMALS)
        cycles = rounded % 1  # 0.99999999 has been rounded to 1
        pairs = zip(part.tolist(), cycles, strict=True)
        print("\n".join(f"{time!r} {cycle:.{_PHASE_DECIMALS}f}" for time, cycle in pairs))
    pulsar.report_validity(times.min(), times.max())
    return 0


def compare(args: argparse.Namespace) -> int:
    from py5vec.loaders.formats import read_corrected
    from py5vec.reporting.comparison import compare
    from py5vec.results.figures.style import save

    result = compare(read_corrected(args.a), read_corrected(args.b))
    print(f"A: {args.a}\nB: {args.b}\n{result}")
    save(result.plot(), args.output)
    print(f"Spectra: {args.output}")
    return 0


def validate(args: argparse.Namespace) -> int:
    from py5vec.campaign.commands.validate import validate

    if not 10 <= args.injections <= 10_000:
        raise InputError(f"--injections is {args.injections}. Use 10 to 10,000.")
    passed = validate(_survey(args.directory), args.pulsar, args.injections)
    return 0 if passed else 1


def forecast(args: argparse.Namespace) -> int:
    from py5vec.campaign.commands.forecast import write_forecast

    logging.getLogger("py5vec").setLevel(logging.ERROR)  # each row has its own warnings
    write_forecast(
        args.output,
        catalogue=args.catalogue,
        patterns=args.pulsars,
        networks=args.detectors,
        noises=args.noise,
        columns=args.noise_column,
        kinds=args.noise_kind,
        span={"days": args.days, "duty": args.duty, "start": args.start},
    )
    return 0


def crosscheck(args: argparse.Namespace) -> int:
    from py5vec.candidates.exports import cross_check

    ours, theirs = cross_check(args.file, args.sfts)
    print(f"2F is {ours:.1f} in py5vec, and {theirs:.1f} in PyFstat.")
    return 0


def _add_directory(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--directory", "-d", type=Path, default=Path(), metavar="DIR", help="default: here"
    )


def _describe_run(command: argparse.ArgumentParser) -> None:
    command.usage = "py5vec run [options] [TARGET ...]"
    command.formatter_class = argparse.RawDescriptionHelpFormatter
    command.epilog = _RUN_HELP
    _add_directory(command)
    add = command.add_argument
    add("--profile", action="append", default=[], help="local, slurm, htcondor, or a folder")
    add("--pulsar", action="append", default=[], metavar="NAME", help="run only this pulsar")
    add("--force", action="store_true", help="with --pulsar: redo it even if it is done")
    add("--snakefile", "-s", type=Path, metavar="FILE", help="your rules, which include py5vec's")


def _describe_check(command: argparse.ArgumentParser) -> None:
    _add_directory(command)
    add = command.add_argument
    add("--profile", help="also submit one tiny job, to learn what a node of this cluster can see")
    add("--default-resources", nargs="+", default=[], metavar="KEY=VALUE", help="as for run")


def _describe_phase(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("par", type=Path, metavar="PAR")
    add("--detector", required=True, help="such as H1")
    add("--times", type=Path, required=True, metavar="FILE", help="GPS times, in the first column")
    add("--demodulator", default="auto", help="auto, lal, cwinpy or pint")


def _describe_compare(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("a", type=Path, metavar="A", help="a heterodyned file: py5vec's, cwinpy's, or text")
    add("b", type=Path, metavar="B")
    add("--output", type=Path, default=Path("comparison.png"), help="default: comparison.png")


def _describe_validate(command: argparse.ArgumentParser) -> None:
    _add_directory(command)
    command.add_argument("--pulsar", metavar="NAME", help="needed if there are several")
    command.add_argument("--injections", type=int, default=1000, help="default: 1000")


def _describe_forecast(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--catalogue", type=Path, metavar="FILE", help="the ATNF catalogue's psrcat.db")
    add("--pulsars", nargs="+", default=[], metavar="PAR", help="par files, in place of all its")
    network = "such as H1,L1,V1 or ET. Give it again to compare networks"
    add("--detectors", action="append", required=True, help=network)
    noise = (
        "a curve such as ET-D, a file, or a level per √Hz; or one for each detector, with commas"
    )
    add("--noise", action="append", required=True, help=noise)
    column = "a file's column, by its heading or its number; the frequency is column 1"
    add("--noise-column", action="append", default=[], metavar="COLUMN", help=column)
    kind = "asd, per √Hz, which is the default; or psd, for a file of power per Hz"
    add("--noise-kind", action="append", default=[], metavar="KIND", help=kind)
    add("--days", type=float, required=True, help="the span of the run")
    add("--duty", type=float, default=0.85, help="the share of it with data; default: 0.85")
    add("--start", type=float, metavar="GPS", help="to take each spin in the middle of the run")
    add("--output", type=Path, default=Path(), metavar="DIR", help="default: here")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="py5vec",
        description="Search for continuous gravitational waves, and follow up candidates.",
    )
    parser.add_argument("--version", action="version", version=f"py5vec {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(action: Callable[[argparse.Namespace], int], summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(
            action.__name__, help=summary, description=summary, allow_abbrev=False
        )
        command.set_defaults(action=action)
        return command

    command = add(
        init, "write a commented DIR/config/config.yaml, which runs the demo as it stands"
    )
    command.add_argument("directory", type=Path, metavar="DIR")
    command.add_argument(
        "--example",
        choices=["demo", "one-day", "paper"],
        default="demo",
        help="in place of the demo: hardware injections in one day of open data, or in all of O4a",
    )

    command = add(crosscheck, "compute a survivor's 2F with PyFstat")
    command.add_argument("file", type=Path, metavar="FILE", help="the survivor's NAME.pyfstat")
    command.add_argument("sfts", metavar="SFTS", help="a pattern of SFT files, in quotes")

    command = add(run, "run the searches")
    _describe_run(command)

    command = add(check, "find the faults in the inputs that can be found without running")
    _describe_check(command)

    command = add(status, "say which pulsars are done, failed or waiting")
    _add_directory(command)

    command = add(phase, "print GPS time and rotational phase, in cycles modulo 1")
    _describe_phase(command)

    command = add(compare, "compare two corrected series: their spectra and 5-vectors")
    _describe_compare(command)

    command = add(validate, "test coverage by injections into one pulsar's data")
    _describe_validate(command)

    command = add(forecast, "the limits that a network of detectors would set, without any data")
    _describe_forecast(command)
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """What `run` does not know is left in `rest`, for Snakemake, unless it looks like a slip."""
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    for word in rest:
        # Path.is_file would raise on a word too long to be a file's name.
        if os.path.isfile(f"{word}/config/config.yaml"):  # noqa: PTH113
            parser.error(f"to work in that folder, write --directory {word}")
        flags = ["--pulsar", "--directory"]
        if close := difflib.get_close_matches(word, flags, cutoff=_LIKENESS_OF_A_SLIP):
            parser.error(f"unrecognised argument {word}. Did you mean {close[0]}?")
    if rest and args.action is not run:
        parser.error(f"unrecognised arguments: {' '.join(rest)}")
    args.rest = rest
    return args


def main(argv: Sequence[str] | None = None) -> int:
    args = _parse(argv)
    log_to_stderr(logging.INFO if args.action is phase else logging.WARNING)
    try:
        return int(args.action(args))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        sys.stderr.close()
        return _PIPE_CLOSED
    except Exception as error:
        if (reason := explain(error)) is None:
            raise
        print(f"error: {reason}", file=sys.stderr)
        return _BAD_INPUT
