"""The four verdicts on a candidate, and the names of what may be freed to explain one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from py5vec.storage import Record

SIGNAL, UNEXPLAINED, LINE, NOISE = "signal", "unexplained", "line", "noise"
VERDICTS = (SIGNAL, UNEXPLAINED, LINE, NOISE)  # in the order in which a reader should meet them
# Chances that noise is as loud, in all that was searched. A candidate below the first is given
# freedoms. One below the second is no noise, whatever tests it fails.
WORTH_FREEDOMS, BEYOND_NOISE = 1e-2, 1e-3
FREEDOMS = (
    "place",
    "second_spin_down",
    "range",
    "eccentricity",
    "glitch",
    "wander",
    "calibration",
    "line",
)
# A limit allows for so many times the power of an unexplained candidate, since no fit holds it all.
UNEXPLAINED_POWER_FACTOR = 2.0
COLUMNS = ("verdict", "freed", "why")
# And those of a candidate that has climbed the ladder.
LADDER_COLUMNS = ("survives", *COLUMNS, "died_at_stage", "died_at_days", "died_of")
GLITCH_COLUMNS = ("glitch_gps", "glitch_frequency", "glitch_spin_down")


@dataclass(frozen=True)
class Verdict:
    """`word` is one of `VERDICTS`. `why` says what keeps it from being a signal. `freed` has those
    of the `FREEDOMS` that a signal needed."""

    word: str
    why: str = ""
    freed: frozenset[str] = frozenset()

    @property
    def is_signal(self) -> bool:
        return self.word == SIGNAL

    @property
    def may_be_a_star(self) -> bool:
        return self.word in (SIGNAL, UNEXPLAINED)

    def freeing(self, name: str) -> "Verdict":
        return replace(self, freed=self.freed | {name})

    def columns(self) -> Record:
        freed = " ".join(name for name in FREEDOMS if name in self.freed)
        return {"verdict": self.word, "freed": freed, "why": self.why or None}


def place_of_the_leader(verdicts: Sequence[Verdict]) -> int:
    """Among candidates that are in order of loudness: the first signal, else the first that is
    unexplained, else the loudest. So a line never hides a star."""
    words = [one.word for one in verdicts]
    return next((words.index(word) for word in (SIGNAL, UNEXPLAINED) if word in words), 0)
