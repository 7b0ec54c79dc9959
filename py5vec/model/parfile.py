"""The syntax of TEMPO, TEMPO2 and PINT par files."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from py5vec.errors import InputError
from py5vec.model import terms
from py5vec.textfile import NUMBER

_LINE = re.compile(r"([A-Za-z][\w-]*)(?:\s*[=:,;]\s*|\s+|$)(.*)", re.ASCII)
_SEXAGESIMAL = re.compile(r"([+-]?)(\d+):(\d+(?:\.\d*)?)(?::(\d+(?:\.\d*)?))?", re.ASCII)


@dataclass
class ParFile:
    """What a par file says, under canonical names. RAJ and DECJ are in degrees."""

    words: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, tuple[Fraction, ...]] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    ignored: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    fortran: bool = False  # whether any exponent is written with a D, as TEMPO alone writes them

    @property
    def units_from(self) -> str | None:
        """What tells the time scale, or None if nothing does."""
        signs = {
            "UNITS": "UNITS" in self.words,
            "TEMPO1": "TEMPO1" in self.ignored,
            "EPHVER": "EPHVER" in self.numbers,
            "TEMPO's keywords": {"NPRNT", "NDDM"} & self.ignored.keys()
            or self.ignored.get("T2CMETHOD") == "TEMPO",
            "TEMPO's exponents": self.fortran,
        }
        return next((sign for sign, present in signs.items() if present), None)

    @property
    def units(self) -> str:
        """As stated; else TDB in a file that bears TEMPO's marks, and TCB, TEMPO2's default."""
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


def parse(text: str) -> ParFile:
    """Read every line that can be read, and list the others in `faults`."""
    par = ParFile()
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(r"(^|\s)(%|//).*|#.*", "", line).strip()
        if not line.strip(",;") or re.match(r"[Cc]{1,2}(\s|$)", line):
            continue
        try:
            _read_line(par, line)
        except InputError as fault:
            par.faults.append(f"line {number}: {fault}")
    return par


def _read_line(par: ParFile, line: str) -> None:
    match = _LINE.fullmatch(line)
    if not match:
        raise InputError(f"{line[:40]!r} is not a name and a value. Start comments with #.")
    key = terms.ALIASES.get(match[1].upper(), match[1].upper())
    rest = match[2].rstrip(",; \t")
    cells = re.split(r"[\s;]+", rest) if rest else []
    known = key in terms.WORDS or key in terms.NOTES or terms.is_term(key)
    if not known:
        is_zero = cells and NUMBER.fullmatch(cells[0]) and not _number(key, cells[0])
        if terms.IRRELEVANT.fullmatch(key) or is_zero:
            par.ignored[key] = rest.upper()
            return
        raise InputError(
            f"{key[:40]} is not a timing term that py5vec can apply. Correct its spelling, "
            "or comment it out with # if it does not affect the phase."
        )
    if key == "TRES" and not (cells and NUMBER.fullmatch(cells[0])):
        return  # a failed fit leaves it as nan
    if not cells:
        raise InputError(f"{key} has no value. Give one, or remove the line.")
    if key in terms.WORDS:
        _store(par.words, key, rest if key in terms.NAMES else cells[0].upper())
    elif key == "SINI" and cells[0].upper() == "KIN":
        par.words[key] = "KIN"  # TEMPO2's way to say that KIN sets the inclination
    elif terms.PAIRS.fullmatch(key):
        pair = [*cells, "0"] if key == "SIFUNC" else cells
        if len(pair) < 2:
            raise InputError(f"{key} needs two numbers. Add the second.")
        _store(par.numbers, key, (_number(key, pair[0]), _number(key, pair[1])))
    else:
        value = _angle(key, cells[0]) if key in ("RAJ", "DECJ") else _number(key, cells[0])
        unit = Fraction(1, 10**12) if key in terms.SCALED and abs(value) > 1e-7 else 1
        _store(par.numbers, key, (value * unit,))
        par.fortran |= "d" in cells[0].lower()
        if key in ("RAJ", "DECJ"):  # the uncertainty is in the value's last field
            unit = Fraction(15 if key == "RAJ" else 1, 60 ** cells[0].count(":"))
        # A fit flag, an uncertainty, or both. A failed fit leaves the uncertainty as nan.
        extras = [
            _number(key, cell)
            for cell in cells[1:]
            if cell.lower().strip("-") not in ("nan", "inf")
        ]
        if extras and cells[-1] not in ("0", "1"):
            par.errors[key] = abs(float(extras[-1] * unit))


def _store(table: dict, key: str, value: object) -> None:
    if table.setdefault(key, value) != value:
        raise InputError(f"{key} is given twice, with different values. Remove one.")


def _number(key: str, cell: str) -> Fraction:
    if len(cell) < 100 and NUMBER.fullmatch(cell):
        value = Fraction(cell.lower().replace("d", "e"))
        if abs(value) < 1e100:
            return value
    raise InputError(f"{key} has {cell[:40]!r} where a number such as -1.5e-12 should be. Mend it.")


def _angle(key: str, cell: str) -> Fraction:
    match = _SEXAGESIMAL.fullmatch(cell[:100])
    if match:
        whole, minutes, seconds = (Fraction(part or 0) for part in match.groups()[1:])
        value = (whole + minutes / 60 + seconds / 3600) * (-1 if match[1] == "-" else 1)
        inside = 0 <= value <= 24 if key == "RAJ" else abs(value) <= 90
        if inside and minutes < 60 and seconds <= 60:
            return value * 15 if key == "RAJ" else value
    form = "hh:mm:ss.s, below 24 hours" if key == "RAJ" else "±dd:mm:ss.s, within 90 degrees"
    raise InputError(f"{key} is {cell[:40]!r}. Write it as {form}.")
