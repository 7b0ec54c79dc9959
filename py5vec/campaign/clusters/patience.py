"""How long py5vec waits for a scheduler. Times are in seconds, and a variable can set each."""

import os

_MINUTE = 60
_HOUR = 3600
_DAY = 86400


def _seconds(name: str, default: float) -> float:
    return float(os.environ.get(f"PY5VEC_{name}_SECONDS", default))


# For one of Slurm's commands. They give up by themselves after 10 s, unless they hang.
ANSWER = _seconds("ANSWER", _MINUTE)
# The first wait after a fault, which then doubles. Many faults last only a moment.
BACKOFF = _seconds("BACKOFF", 5)
# The longest such wait, as a multiple of the first: a scheduler that is back is used within 5 min.
BACKOFF_GROWTH = 60
# For a passing fault to pass. A night's maintenance is shorter.
OUTAGE = _seconds("OUTAGE", 12 * _HOUR)
# For news of a job that has left the queue, which a network file system may show a minute late.
LOST = _seconds("LOST", _MINUTE)
# For Slurm to release a held job. Some sites hold each new one while they inspect it.
HELD = _seconds("HELD", 10 * _MINUTE)
# A wait of a quarter of an hour is more likely a requirement that no node meets than a busy queue.
IDLE = _seconds("IDLE", 15 * _MINUTE)
# For a job to start. Even a busy queue turns over in a week.
START = _seconds("START", 7 * _DAY)

# A fault that py5vec does not know is taken to be lasting once it has come this often in a row.
UNCLEAR_TRIES = 3
# A job that is interrupted this often is longer, or larger, than any node will allow.
INTERRUPTIONS = 20


def in_words(seconds: float) -> str:
    for unit, length in (("days", _DAY), ("h", _HOUR), ("min", _MINUTE)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"
