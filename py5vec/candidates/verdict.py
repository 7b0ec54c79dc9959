"""The four verdicts on a candidate, and the names of what may be freed to explain one."""

from dataclasses import dataclass

from py5vec.storage import Record

SIGNAL, UNEXPLAINED, LINE, NOISE = "signal", "unexplained", "line", "noise"
VERDICTS = (SIGNAL, UNEXPLAINED, LINE, NOISE)  # in the order in which a reader should meet them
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
COLUMNS = ("verdict", "freed", "why")
HEADINGS = {"verdict": ("Verdict", ""), "freed": ("Freed", "")}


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

    def columns(self) -> Record:
        freed = " ".join(name for name in FREEDOMS if name in self.freed)
        return {"verdict": self.word, "freed": freed, "why": self.why or None}
