"""The cells after a name in a par file: a value, a fit flag and an uncertainty."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from py5vec.errors import InputError

# Papers put the uncertainty of the last digits in brackets.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+\.?\d*|\.\d+))(?:\((?P<error>\d{1,9})\))?(?:[ED](?P<power>[+-]?\d{1,5}))?",
    re.ASCII | re.IGNORECASE,
)
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d+):(\d+(?:\.\d*)?)(?::(\d+(?:\.\d*)?))?(?:\((\d{1,9})\))?", re.ASCII
)
_LONG_FORTRAN = re.compile(r"^([+-]?\d?\.\d+)(?=[+-]\d{3}$)")  # 1.5-100: no room for the letter
_NO_VALUE = re.compile(r"[+-]?(NAN\S*|INF(INITY)?)|N/?A|NONE|NULL|\*+|-+", re.IGNORECASE)
_FLAG = re.compile(r"[ABCFNTY]|YES|NO|TRUE|FALSE", re.IGNORECASE)
_REST_OF_VALUE = re.compile(r"[^\W\d].*|[×·^].*|\*10.*|10(\^|\*\*).*")  # an exponent or a unit
_GROUPED_DIGITS = re.compile(r"\.(\d{3} \d{3}|\d{5} \d{5})(\(|$)")  # as in a paper: 29.946 923 1


class Value(NamedTuple):
    value: Fraction
    digit: Fraction  # the unit of the last digit printed
    error: Fraction = Fraction(0)


def is_missing(cell: str) -> bool:
    """Whether a cell is what programs print in place of a number."""
    return bool(_NO_VALUE.fullmatch(cell))


def number_or_none(cell: str) -> Value | None:
    match = _NUMBER.fullmatch(_LONG_FORTRAN.sub(r"\1e", cell)) if len(cell) < 100 else None
    if not match:
        return None
    power = int(match["power"] or 0)
    size = abs(float(f"{match['digits']}e{power}"))
    if size >= 1e100:
        return None
    if size < 1e-300 and abs(power) > 200:  # TEMPO2 prints unset memory, such as 1.5e-4932
        return Value(Fraction(0), Fraction(0))
    digit = Fraction(10) ** (power - len(match["digits"].partition(".")[2]))
    value = Fraction(match["digits"]) * Fraction(10) ** power
    return Value(value, digit, digit * int(match["error"] or 0))


def number(key: str, cell: str) -> Value:
    if (found := number_or_none(cell)) is None:
        raise InputError(
            f"{key} has {cell[:40]!r} where a number such as -1.5e-12 should be. Mend it."
        )
    return found


def measurement(key: str, cells: Sequence[str]) -> Value:
    """A value with its uncertainty. RAJ and DECJ come back in degrees."""
    if key in ("RAJ", "DECJ"):
        found = _angle(key, cells[0])
        unit = Fraction(15 if key == "RAJ" else 1, 60 ** cells[0].count(":"))  # the last field's
    else:
        found, unit = number(key, cells[0]), Fraction(1)
    after = cells[1] if len(cells) > 1 else ""
    goes_on = _REST_OF_VALUE.fullmatch(after) and not (is_missing(after) or _FLAG.fullmatch(after))
    if goes_on or _GROUPED_DIGITS.search(f"{cells[0]} {after}"):
        raise InputError(
            f"{key} has {' '.join(cells[:2])[:60]!r}. "
            "Write the value as one number in the par file's unit, such as -1.5e-12."
        )
    return found._replace(error=found.error or uncertainty(cells[1:]) * unit)


def uncertainty(extras: Sequence[str]) -> Fraction:
    """From a fit flag, an uncertainty or both; 0 where there is none that can be read."""
    flagged = bool(extras) and bool(re.fullmatch(r"\d", extras[0]) or _FLAG.fullmatch(extras[0]))
    if not extras or (len(extras) == 1 and extras[0] in ("0", "1", "2")):
        return Fraction(0)
    # After a flag, a comma can only be a decimal mark.
    found = number_or_none(extras[1].replace(",", ".") if flagged and extras[1:] else extras[0])
    return abs(found.value) if found and abs(found.value) < 1e30 else Fraction(0)


def _angle(key: str, cell: str) -> Value:
    match = _SEXAGESIMAL.fullmatch(cell[:100])
    if match:
        whole, minutes, seconds = (Fraction(part or 0) for part in match.groups()[1:4])
        value = (whole + minutes / 60 + seconds / 3600) * (-1 if match[1] == "-" else 1)
        inside = 0 <= value <= 24 if key == "RAJ" else abs(value) <= 90
        if inside and minutes < 60 and seconds <= 60:
            degrees = 15 if key == "RAJ" else 1
            decimals = len((match[4] or match[3]).partition(".")[2])
            digit = Fraction(degrees, 60 ** cell.count(":") * 10**decimals)
            return Value(value * degrees, digit, digit * int(match[5] or 0))
    form = "hh:mm:ss.s, below 24 hours" if key == "RAJ" else "±dd:mm:ss.s, within 90 degrees"
    raise InputError(f"{key} is {cell[:40]!r}. Write it as {form}.")
