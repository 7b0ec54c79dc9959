"""The syntax of TEMPO, TEMPO2 and PINT par files."""

import re
from fractions import Fraction

from py5vec.errors import InputError
from py5vec.model.timing import par_values, redundancy, terms, unapplied
from py5vec.model.timing.par_contents import ParFile

_LINE = re.compile(r"([A-Za-z_][\w-]*)(?:\s*[=:,;]\s*|\s+|$)(.*)", re.ASCII)
_EPHEMERIS = re.compile(r"(?:DE[ _-]?|^)(\d{3}[A-Z]?)(?![A-Z\d])|(INPOP\w+|EPM\d{4})")
_PINT_HEADER = re.compile(r"^[ \t]*[#C][ \t]*(PINT_version:|Format:[ \t]*pint\b)", re.I | re.M)
_VERSIONS = {"TEMPO": "2", "TEMPO1": "2", "TEMPO2": "5"}


def parse(text: str) -> ParFile:
    """Read every line that can be read, and list the others in `faults`."""
    par = ParFile(by_pint=bool(_PINT_HEADER.search(text)))
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(r"(^|\s)(%|//).*|#.*", "", line).strip()
        line = re.sub(r"[^\S \t]", " ", line)  # a paper's thin spaces
        if not line.strip(",;") or re.match(r"[Cc]{1,2}(\s|$)", line):
            continue
        try:
            _read_line(par, line)
        except InputError as fault:
            par.faults.append(f"line {number}: {fault}")
    for key in ("EPH_FILE", "EPHEM_FILE"):
        if name := _ephemeris(par.ignored.get(key, "")):
            par.words.setdefault("EPHEM", name)
    if not par.faults:
        redundancy.reconcile(par)
    return par


def _read_line(par: ParFile, line: str) -> None:
    match = _LINE.fullmatch(line)
    if not match:
        raise InputError(f"{line[:40]!r} is not a name and a value. Start comments with #.")
    typed, rest = match[1].upper(), match[2].rstrip(",; \t")
    key = terms.ALIASES.get(typed, typed)
    cells = [cell for cell in re.split(r"[\s;±]+|\+/-", rest) if cell]
    first = par_values.number_or_none(cells[0]) if cells else None
    if key in terms.WORDS:
        _read_word(par, key, rest, cells)
    elif typed == "EDOT" and first and abs(first.value) > 1e20:
        par.ignored[key] = rest.upper()  # a catalogue's spin-down power, in erg/s
    elif key in terms.RECORDS:
        if cells and not par_values.is_missing(cells[0]):  # a failed fit leaves nan
            record = par_values.number(key, cells[0])
            par.numbers[key] = (record.value,)
            if key == "DIST":
                par.errors[key] = float(record.error or par_values.uncertainty(cells[1:]))
            par.fortran |= "d" in cells[0].lower()
    elif key in terms.NOTES or key in terms.OTHER_FORMS or terms.is_term(key):
        _read_number(par, key, cells)
    elif key in ("COORD", "COOR") and "1950" in rest:
        raise InputError(f"{key} is {rest[:40]}. Convert the position to J2000, and remove {key}.")
    elif unapplied.HARMLESS.fullmatch(key) or (first and not first.value):
        par.ignored[key] = rest.upper()
    else:
        raise InputError(unapplied.refusal(key[:40]))


def _ephemeris(text: str) -> str | None:
    """The ephemeris in a name or a path such as /ephemeris/de440.bsp."""
    match = _EPHEMERIS.search(text.upper().rpartition("/")[2])
    return match and (match[2] or f"DE{match[1]}")


def _read_word(par: ParFile, key: str, rest: str, cells: list[str]) -> None:
    if key == "PLANET_SHAPIRO":
        par.words[key] = rest.upper()
        return
    if not cells:
        raise InputError(f"{key} has no value. Give one, or remove the line.")
    word = rest if key in terms.NAMES else cells[0].upper()
    if key == "EPHEM":
        word = _ephemeris(rest) or word
    if par.words.setdefault(key, word) != word:
        raise _twice(key)


def _read_number(par: ParFile, key: str, cells: list[str]) -> None:
    if not cells:
        raise InputError(f"{key} has no value. Give one, or remove the line.")
    cells = [cell.replace("–", "-") for cell in cells]  # a paper's dash for a minus
    for cell in cells[2:-1]:
        if len(cell) > 1 and terms.is_term(terms.ALIASES.get(cell.upper(), cell.upper())):
            raise InputError(f"{key} and {cell} share a line. Give each its own.")
    if key == "SINI" and cells[0].upper() == "KIN":
        par.words[key] = "KIN"  # TEMPO2's way to say that KIN sets the inclination
        return
    if terms.PAIRS.fullmatch(key):
        texts = [cells[0], "1" if cells[1:2] == ["1"] else "0"] if key == "SIFUNC" else cells[:2]
        if len(texts) < 2:
            raise InputError(f"{key} needs two numbers. Add the second.")
        pair = tuple(par_values.number(key, text).value for text in texts)
        if par.numbers.setdefault(key, pair) != pair:
            raise _twice(key)
        return
    if key == "EPHVER":
        cells = [_VERSIONS.get(cells[0].upper(), cells[0])]
    value, digit, error = par_values.measurement(key, cells)
    if not error and re.search(r"\d,\d", " ".join(cells[1:3])):
        par.remarks.append(f"{key}'s uncertainty is left out. Write it without a comma.")
    par.fortran |= "d" in cells[0].lower()
    if key in terms.SCALED and abs(value) > terms.SCALED[key][0]:
        unit = Fraction(10) ** terms.SCALED[key][1]
        value, digit, error = value * unit, digit * unit, error * unit
    # TEMPO2 writes some terms a second time, to 14 digits.
    earlier, known = par.numbers.get(key, (value,))[0], par.digits.get(key, digit)
    if abs(earlier - value) > min(max(digit, known) / 2, abs(value) / 10**13):
        raise _twice(key)
    if digit <= known:
        par.numbers[key], par.digits[key] = (value,), digit
    if float(error):
        par.errors[key] = float(error)


def _twice(key: str) -> InputError:
    return InputError(f"{key} is given twice, with different values. Remove one.")
