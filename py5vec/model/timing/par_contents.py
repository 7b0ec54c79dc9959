"""What a par file says, once its lines have been read."""

from dataclasses import dataclass, field
from fractions import Fraction

from py5vec.model.timing import terms


@dataclass
class ParFile:
    """What a par file says, each quantity once under its canonical name. RAJ is in degrees."""

    words: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, tuple[Fraction, ...]] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    digits: dict[str, Fraction] = field(default_factory=dict)  # the unit of each last digit
    ignored: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what was left out, and is worth a warning
    fortran: bool = False  # whether any exponent is written with a D, as TEMPO alone writes them
    by_pint: bool = False  # whether it has the comments that PINT begins a file with

    @property
    def units_from(self) -> str | None:
        """What tells the time scale, or None if nothing does."""
        signs = {
            "UNITS": "UNITS" in self.words,
            "PINT's header": self.by_pint,
            "TEMPO1": "TEMPO1" in self.ignored,
            "EPHVER": "EPHVER" in self.numbers,
            "TEMPO's keywords": {"NPRNT", "NDDM"} & self.ignored.keys()
            or self.ignored.get("T2CMETHOD") == "TEMPO",
            "TEMPO's exponents": self.fortran,
        }
        return next((sign for sign, present in signs.items() if present), None)

    @property
    def units(self) -> str:
        """As stated; else TDB in a file that PINT or TEMPO wrote, and TCB, TEMPO2's default."""
        if self.units_from == "UNITS":
            return "TCB" if self.words["UNITS"] == "SI" else self.words["UNITS"]
        if self.units_from == "EPHVER":
            return "TDB" if self.numbers["EPHVER"][0] < 5 else "TCB"
        return "TDB" if self.units_from else "TCB"

    def note(self, name: str) -> float:
        """A number as the file gives it, or 0."""
        return float(self.numbers.get(name, (0,))[0])

    @property
    def ephemeris(self) -> str:
        return self.words.get("EPHEM", "DE405")

    @property
    def name(self) -> str | None:
        return next((self.words[key] for key in terms.NAMES if key in self.words), None)
