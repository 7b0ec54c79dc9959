"""How many times each job of open data has been set going, for files that it could not have before.

The number is among the job's settings. So raising it redoes the job, and all that follows from it.
"""

from py5vec import storage
from py5vec.campaign import layout

_PATH = layout.OPEN_DATA / "attempts.json"


def read() -> dict[str, int]:
    """By the job's key. A job that is not there is at its first."""
    return dict(storage.read_record(_PATH, "attempts")["jobs"]) if _PATH.exists() else {}


def raise_to(key: str, attempt: int) -> None:
    storage.write_record(_PATH, "attempts", {"jobs": read() | {key: attempt}})
