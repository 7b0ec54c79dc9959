"""HTCondor's queue: submit descriptions, and what a job's event log says."""

import contextlib
import getpass
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from py5vec.campaign import layout
from py5vec.campaign.clusters.submission import ARCHIVE, Submission, is_shared
from py5vec.errors import InputError
from py5vec.storage import Record

WHY_IDLE = "condor_q -better-analyze {}"
_TAG = "Py5vecRun"


def shared_paths(settings: Record) -> list[str] | None:
    """All that a node can see, or None if it sees everything."""
    if settings["shared_filesystem"]:
        return None
    return [str(Path(path).expanduser().absolute()) for path in settings["shared_paths"]]


def python(settings: Record) -> str:
    return "python3" if settings.get("container_image") else sys.executable


def describe(
    submission: Submission, settings: Record, resources: Mapping[str, Any], tag: str
) -> dict[str, str]:
    """`settings` are the configuration's `htcondor` block, and `resources` are Snakemake's."""
    folder, carried = submission.folder, sum(path.stat().st_size for path in submission.carried)
    commands = {
        "executable": submission.script.absolute(),
        "initialdir": Path.cwd(),
        "log": (folder / "events.txt").absolute(),
        "output": folder / "output.txt",
        "error": submission.errors,
        "batch_name": submission.name,
        "request_cpus": 1,
        "request_memory": f"{int(resources['mem_mb'])}MB",
        "request_disk": f"{int(resources['disk_mb'] + 2 * carried / 2**20)}MB",
        f"MY.{_TAG}": f'"{tag}"',
    }
    if (shared := shared_paths(settings)) is None:
        # HTCondor then adds that a node's FileSystemDomain must be this machine's.
        commands |= {"should_transfer_files": "NO", "transfer_executable": "false"}
    else:
        commands |= {
            "should_transfer_files": "YES",
            "when_to_transfer_output": "ON_EXIT",
            "transfer_input_files": ", ".join(map(str, submission.carried)),
            "transfer_output_files": ARCHIVE,
            "transfer_output_remaps": f'"{ARCHIVE} = {(folder / ARCHIVE).absolute()}"',
        }
    if image := settings.get("container_image"):
        commands |= {"universe": "container", "container_image": image}
        if shared is None or is_shared(image, shared):
            commands["transfer_container"] = "false"
    if wanted := [
        f"({x})" for x in (settings.get("requirements"), resources.get("requirements")) if x
    ]:
        commands["requirements"] = " && ".join(" ".join(part.split()) for part in wanted)
    if settings["accounting_group"].lower() != "none":
        commands["accounting_group"] = settings["accounting_group"]
        with contextlib.suppress(KeyError, OSError):
            commands["accounting_group_user"] = (
                settings.get("accounting_group_user") or getpass.getuser()
            )
    for name, value in resources.items():  # the plugin's own resources
        if name.startswith("classad_"):
            commands[f"MY.{name[8:]}"] = f'"{value}"' if isinstance(value, str) else value
        elif name in ("rank", "getenv", "environment", "allowed_execute_duration"):
            commands[name] = value
    return {name: str(value) for name, value in commands.items()}


def submit(description: dict[str, str]) -> int:
    import htcondor2

    try:
        job = htcondor2.Submit(description)
        job.issue_credentials()
        return int(htcondor2.Schedd().submit(job).cluster())
    except Exception as error:
        fix = f"Check `htcondor` in {layout.CONFIG}, and that this is a submit node."
        if "AUTHENTICATE" in str(error):
            fix = (
                "If condor_submit works here, install the `htcondor` package of the version that "
                "condor_version prints."
            )
        raise InputError(
            f"HTCondor refused a job ({' '.join(str(error).split())}). {fix}"
        ) from None


def count(tag: str) -> int:
    import htcondor2

    return len(htcondor2.Schedd().query(constraint=f'{_TAG} == "{tag}"', projection=["ClusterId"]))


def remove(tag: str, cluster: int | None = None) -> None:
    import htcondor2

    which = f'{_TAG} == "{tag}"' + (f" && ClusterId == {cluster}" if cluster else "")
    htcondor2.Schedd().act(htcondor2.JobAction.Remove, which)


@dataclass(frozen=True)
class Status:
    """`state` is idle, running, held, evicted or ended. `reason` is HTCondor's, where a job did not
    end by itself, and `code` is its exit status where it did."""

    state: str = "idle"
    reason: str | None = None
    code: int | None = None


def status(submission: Submission) -> Status:
    from htcondor2 import JobEventLog
    from htcondor2 import JobEventType as Type

    now, path = Status(), submission.folder / "events.txt"
    if not path.exists():
        return now
    with contextlib.closing(JobEventLog(str(path))) as log:
        for event in log.events(stop_after=0):
            if event.type == Type.EXECUTE:
                now = Status("running")
            elif event.type == Type.JOB_RELEASED:
                now = Status()
            elif event.type == Type.JOB_HELD:
                now = Status(
                    "held", f"HTCondor held the job: {event.get('HoldReason', 'no reason given')}"
                )
            elif event.type == Type.JOB_EVICTED and now.state != "held":
                why = f" ({event['Reason']})" if event.get("Reason") else ""
                now = Status("evicted", f"HTCondor evicted the job from its node{why}")
            elif event.type == Type.JOB_ABORTED:
                removed = f"the job was removed from HTCondor's queue ({event.get('Reason')})"
                now = Status("ended", now.reason if now.state == "held" else removed)
            elif event.type == Type.JOB_TERMINATED and event.get("TerminatedNormally", True):
                now = Status("ended", code=event.get("ReturnValue"))
            elif event.type == Type.JOB_TERMINATED:
                now = Status(
                    "ended", f"the job was killed by signal {event.get('TerminatedBySignal')}"
                )
    return now
