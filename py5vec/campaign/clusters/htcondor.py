"""Requests to HTCondor's schedd, and what their faults mean."""

import contextlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from py5vec.campaign import layout
from py5vec.campaign.clusters.faults import Fault, KindOfFault, on_one_line
from py5vec.storage import Record

NAME = "HTCondor"
WHY_IDLE = "condor_q -better-analyze {}"
TAG = "Py5vecRun"  # the attribute by which a run's jobs are found

_CHECK_THE_POOL = f"Check `htcondor` in {layout.CONFIG}, and that this is a submit node."
_IS_IT_UP = "See whether `condor_q` answers, and run again when it does."
_MAKE_ROOM = "Run again when you have fewer jobs in the queue."
_FREE_SPACE = "Free some space, and run again."
_MATCH_VERSIONS = (
    "If condor_submit works here, install the `htcondor` package of the version that "
    "condor_version prints."
)
# What the bindings' exceptions say. The first pattern that matches decides.
_FAULTS = (
    (r"MAX_JOBS_(SUBMITTED|PER_OWNER)", KindOfFault.QUEUE_FULL, _MAKE_ROOM),
    (r"No space left|quota exceeded", KindOfFault.BAD_SETUP, _FREE_SPACE),
    (r"timed out|timeout|deadline|performing handshake", KindOfFault.NO_ANSWER, _IS_IT_UP),
    (r"AUTHENTICATE", KindOfFault.BAD_SETUP, _MATCH_VERSIONS),
    (
        r"REQUIREMENT|accounting|disabled|denied|not authorized|invalid|parse error",
        KindOfFault.BAD_SETUP,
        _CHECK_THE_POOL,
    ),
    # The bindings say no more than this of a schedd that has reached a limit on jobs.
    (r"Failed to create new (cluster|proc)", KindOfFault.QUEUE_FULL, _MAKE_ROOM),
    (
        r"(Failed|Unable) to (connect|fetch|send|receive|read|end|start command)"
        r"|Failed communication|Connection (refused|reset)|commit\w* transaction\W*$",
        KindOfFault.NO_ANSWER,
        _IS_IT_UP,
    ),
)
_CAUSES = {
    KindOfFault.NO_ANSWER: "HTCondor's schedd is busy or down",
    KindOfFault.QUEUE_FULL: "HTCondor takes no more jobs for now",
}
# Said while a schedd restarts, and also on a machine that has none.
_NOT_FOUND = re.compile(r"Unable to locate|find address", re.IGNORECASE)


def shared_paths(settings: Record) -> list[str] | None:
    """All that a node can see, or None if it sees everything."""
    if settings["shared_filesystem"]:
        return None
    return [str(Path(path).expanduser().absolute()) for path in settings["shared_paths"]]


def python(settings: Record) -> str:
    return "python3" if settings.get("container_image") else sys.executable


def fault_from(said: str, *, has_reached_schedd: bool = False) -> Fault:
    kind, fix = KindOfFault.UNCLEAR, _CHECK_THE_POOL
    if has_reached_schedd and _NOT_FOUND.search(said):
        kind, fix = KindOfFault.NO_ANSWER, _IS_IT_UP
    for pattern, its_kind, its_fix in _FAULTS:
        if re.search(pattern, said, re.IGNORECASE):
            kind, fix = its_kind, its_fix
            break
    return Fault(kind, f"{_CAUSES.get(kind, 'HTCondor refused')} ({on_one_line(said)})", fix)


@contextlib.contextmanager
def _as_faults(*, has_reached_schedd: bool = False) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each version of the bindings has its own
        raise fault_from(str(error), has_reached_schedd=has_reached_schedd) from None


def submit(description: dict[str, str], *, has_reached_schedd: bool = False) -> int:
    import htcondor2

    with _as_faults(has_reached_schedd=has_reached_schedd):
        job = htcondor2.Submit(description)
        login_page = job.issue_credentials()
        if not login_page:
            return int(htcondor2.Schedd().submit(job).cluster())
    cause = "HTCondor needs your consent to a token"
    raise Fault(KindOfFault.BAD_SETUP, cause, f"Visit {login_page}, and run again.")


def numbers(tag: str) -> set[str]:
    import htcondor2

    with _as_faults():
        ads = htcondor2.Schedd().query(constraint=f'{TAG} == "{tag}"', projection=["ClusterId"])
    return {str(ad["ClusterId"]) for ad in ads}


def count(tag: str) -> int:
    return len(numbers(tag))


def remove(tag: str, cluster: str | None = None) -> None:
    import htcondor2

    which = f'{TAG} == "{tag}"'
    if cluster:
        which += f" && ClusterId == {cluster}"
    with _as_faults(has_reached_schedd=True):
        htcondor2.Schedd().act(htcondor2.JobAction.Remove, which)
