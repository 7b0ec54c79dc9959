"""How a job ended, as its log tells. So the reason for a failure travels wherever the log does.

The first line has the job's fingerprint. A log with no closing line is of a job that is running,
or was killed outright.
"""

import contextlib
import re
from dataclasses import dataclass

from py5vec.campaign import layout

DONE, FAILED, STOPPED = "done", "failed", "stopped"
_CLOSING = re.compile(rf"^({DONE}|{FAILED}|{STOPPED}): (.*)$", re.MULTILINE)
_TAIL = 20_000


@dataclass(frozen=True)
class Outcome:
    ending: str | None
    text: str = ""


def opening(fingerprint: str) -> str:
    return f"job {fingerprint}\n"


def closing(ending: str, text: str) -> str:
    return f"{ending}: {' '.join(text.split())[: _TAIL // 5]}\n"


def read(key: str, fingerprint: str) -> Outcome | None:
    """None if the job has not begun with this fingerprint."""
    with contextlib.suppress(OSError), layout.log_file(key).open("rb") as log:
        if opening(fingerprint).encode() in log.read(_TAIL):  # a library may have spoken first
            log.seek(max(0, log.seek(0, 2) - _TAIL))
            endings = _CLOSING.findall(log.read().decode(errors="replace"))
            return Outcome(*endings[-1]) if endings else Outcome(None)
    return None


def close(key: str, fingerprint: str, ending: str, text: str) -> None:
    """End a job's log from outside, whether or not the job ever began."""
    begun, path = read(key, fingerprint), layout.log_file(key)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(("\n" if begun else opening(fingerprint)) + closing(ending, text))
