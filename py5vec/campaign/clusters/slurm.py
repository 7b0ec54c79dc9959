"""Slurm's commands, and what their faults mean. A run's jobs all have one name: their tag."""

import getpass
import os
import re
import shutil
import subprocess

from py5vec.campaign.clusters import patience
from py5vec.campaign.clusters.faults import Fault, KindOfFault, on_one_line

NAME = "Slurm"
WHY_IDLE = "squeue --job {} --format %R"
# Variables by which a user's habits could hide a job from these programs.
_FILTERS = ("SQUEUE_", "SCANCEL_")

_NAME_THEM = (
    "Check the account and the partition: "
    "--default-resources slurm_account=NAME slurm_partition=NAME."
)
_ASK_FOR_LESS = "Ask for less with --set-resources, or name another slurm_partition."
_IS_IT_UP = "See whether `squeue` answers, and run again when it does."
_MAKE_ROOM = "Run again when you have fewer jobs in the queue, or under another account."
_FREE_SPACE = "A disk is full, or cannot be written. If it is not yours, tell the administrators."
# What Slurm's programs print, from its table of errors. The first pattern that matches decides.
_FAULTS = (
    (
        r"MaxSubmit|GrpSubmit|queue full|Unable to create job record",
        KindOfFault.QUEUE_FULL,
        _MAKE_ROOM,
    ),
    (r"No space left|quota exceeded|I/O error writing", KindOfFault.BAD_SETUP, _FREE_SPACE),
    (
        r"PerJob|PerNode|QOSMin|time limit is invalid|Memory specification"
        r"|node configuration is not available|More processors requested",
        KindOfFault.BAD_JOB,
        _ASK_FOR_LESS,
    ),
    (
        r"Invalid (account|partition|qos|feature|generic resource|wckey|user)"
        r"|reservation is invalid|No partition specified|not permitted|denied|Minutes"
        r"|unrecognized option|invalid option|Invalid --|configuration source",
        KindOfFault.BAD_SETUP,
        _NAME_THEM,
    ),
    (
        r"Unable to contact|timed out|Zero Bytes|temporarily|try again|standby mode"
        r"|Connection (refused|reset)|Communication \w+ failure|Transport endpoint"
        r"|persistent connection|Unexpected message|rate limit|not available now"
        r"|Required (partition|node) not available",
        KindOfFault.NO_ANSWER,
        _IS_IT_UP,
    ),
)
_CAUSES = {
    KindOfFault.NO_ANSWER: "Slurm is busy or down",
    KindOfFault.QUEUE_FULL: "Slurm takes no more jobs for now",
}


def fault_from(program: str, said: str) -> Fault:
    kind, fix = KindOfFault.UNCLEAR, _NAME_THEM if program == "sbatch" else _IS_IT_UP
    for pattern, its_kind, its_fix in _FAULTS:
        if re.search(pattern, said, re.IGNORECASE):
            kind, fix = its_kind, its_fix
            break
    refusal = "Slurm refused a job" if program == "sbatch" else f"Slurm's {program} failed"
    return Fault(kind, f"{_CAUSES.get(kind, refusal)} ({on_one_line(said)})", fix)


def call(*command: str) -> str:
    """What one of Slurm's programs prints. Raises a `Fault`."""
    return _output(command[0], list(command))


def sbatch(line: str) -> str:
    """The same for a line of shell that starts with `sbatch`, as a user's `slurm_extra` needs."""
    return _output("sbatch", ["/bin/sh", "-c", f"exec {line}"])


def _output(program: str, command: list[str]) -> str:
    if not shutil.which(program):
        fix = "Run py5vec on a submit node, with Slurm's programs on the PATH."
        raise Fault(KindOfFault.BAD_SETUP, f"There is no program {program}", fix)
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)
    }
    try:
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=patience.ANSWER,
        )
    except subprocess.TimeoutExpired:
        raise fault_from(program, f"{program} timed out") from None
    if done.returncode < 0:
        raise Fault(
            KindOfFault.NO_ANSWER, f"{program} was killed by signal {-done.returncode}", _IS_IT_UP
        )
    if done.returncode or "submission failed" in done.stderr:
        said = done.stderr or done.stdout or f"exit status {done.returncode}"
        raise fault_from(program, said)
    return done.stdout


def require_account(account: str) -> None:
    """Some clusters take a job under any account, and then never start it."""
    listing = ("-n", "-s", "list", "user", getpass.getuser(), "format=account%256")
    try:
        known = sorted(set(call("sacctmgr", *listing).lower().split()))
    except Fault as fault:
        if "accounting_storage plugin" not in fault.cause:
            return  # sbatch will judge it
        cause = f"Invalid account {account}: this Slurm keeps no accounts"
        fix = "Leave out slurm_account. If your site wants it even so, set SBATCH_ACCOUNT."
        raise Fault(KindOfFault.BAD_SETUP, cause, fix) from None
    if known and account.lower() not in known:
        cause = f"Invalid account {account}: Slurm lists yours as {', '.join(known)}"
        raise Fault(KindOfFault.BAD_SETUP, cause, "Correct slurm_account.")


def count(tag: str) -> int:
    return len(call("squeue", "--all", "--noheader", "--name", tag, "--format", "%i").split())


def remove(tag: str) -> None:
    call("scancel", "--name", tag)


def submit(script: str, errors: str, tag: str, resources: dict[str, str]) -> str:
    """For one small job outside a run. Returns its number."""
    if "slurm_account" in resources:
        require_account(resources["slurm_account"])
    options = [
        f"--{name}={resources[key]}"
        for name in ("account", "partition")
        if (key := f"slurm_{name}") in resources
    ]
    small = ("--mem=1000", "--time=5", f"--job-name={tag}", f"--output={errors}")
    return call("sbatch", "--parsable", *small, *options, script).split(";")[0].strip()
