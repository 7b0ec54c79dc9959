"""Text and numbers as LaTeX, and about how wide they are when set in 8 points.

A table must compile in any paper, with no further package. Half of the characters that pylatexenc
knows become commands that need one, such as those for « and ą, so it is not used.
"""

import math
import re
import unicodedata

from py5vec.model.times import utc_from_gps
from py5vec.results.column import AS_MJD, LEAST_P_VALUE, Column
from py5vec.storage import Record

EMPTY = "--"

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # these two would be read as part of the \\ that ends the row before
    "*": "{*}",
    "`": "{`}",  # after ! or ? it would turn those upside down
    '"': "''",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "{``}",
    "”": "''",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "°": r"$^\circ$",
    "√": r"$\surd$",
    "Δ": r"$\Delta$",
    "λ": r"$\lambda$",  # Unicode spells its name otherwise
    "ο": "o",  # LaTeX has no omicron
    "ς": r"$\varsigma$",
}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0307": ".",
    "\u0308": '"',
}
_UNITS = {"deg²": "deg$^2$", "Hz/s²": "Hz/s$^2$", "kg m²": r"kg\,m$^2$", "1/√Hz": "Hz$^{-1/2}$"}
_GREEK = "GREEK SMALL LETTER "
# Characters. A longer word may be broken anywhere: in a footnote, and in the column of names.
_LONGEST_WORD = 36
_LONGEST_NAME = 12

# Widths in points, rounded up from those of Computer Modern, which is wider than Times.
_DIGIT = 4.3
_WIDTHS = {",:;!' ()[]/|ijlftrI": 3.4, "mwMW@%&": 8.8, "+-=<>#": 6.7}
_CAPITAL = 6.7
_SMALL_LETTER = 4.8
_POINT = 2.4
_SCRIPT = 0.85  # an exponent's width over that of the same characters on the line
_SYMBOLS = re.compile(r"\\(times|pm|Delta|varepsilon|tau|lambda|ln)")
_COMMANDS = re.compile(r"\\[A-Za-z]+|[\\${}^_]")
_SCRIPTS = re.compile(r"[_^](?:\\mathrm)?\{([^{}]*)\}")


def escape(text: str, longest_word: int = _LONGEST_WORD) -> str:
    """Any text, to be printed as it stands. A character that LaTeX lacks becomes a ?."""
    words = []
    for word in unicodedata.normalize("NFC", text).split():
        joint = r"\allowbreak{}" if len(word) > longest_word else ""
        words.append(joint.join(map(_escape_character, word)))
    return " ".join(words)


def escape_name(name: str) -> str:
    """The hyphen in a pulsar's name is a minus sign."""
    return escape(name.replace("-", "−"), _LONGEST_NAME)


def _escape_character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii():
        return character if character.isprintable() else "?"
    name = unicodedata.name(character, "")
    if "α" <= character <= "ω":
        return f"$\\{name.removeprefix(_GREEK).lower()}$"
    plain = unicodedata.normalize("NFKD", character)
    if name.startswith("SUPERSCRIPT"):
        return rf"\textsuperscript{{{escape(plain)}}}"
    if name.startswith("SUBSCRIPT"):
        return rf"$_{{\mbox{{\tiny {escape(plain)}}}}}$"
    if len(plain) == 2 and plain[0].isascii() and plain[0].isalpha() and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    return "?"


def unit_of(column: Column) -> str:
    """In brackets, or empty."""
    unit = "MJD" if column.latex_form == AS_MJD else column.unit
    return f"({_UNITS.get(unit) or escape(unit)})" if unit else ""


def cell(column: Column, row: Record) -> str:
    value = row.get(column.name)
    if column.is_below_range(value):
        return rf"${{<}}10^{{{math.log10(LEAST_P_VALUE):.0f}}}$"
    if value and row.get(column.error):
        return measured(value, row[column.error])
    return number(value, column.latex_form or column.form)


def measured(value: float, error: float) -> str:
    """An amplitude and its error, both to the error's second digit."""
    exponent = math.floor(math.log10(max(value, error)))
    decimals = exponent + 1 - math.floor(math.log10(error))
    value, error = value / 10.0**exponent, error / 10.0**exponent
    return rf"$({value:.{decimals}f}\pm{error:.{decimals}f})\times10^{{{exponent}}}$"


def number(value: float | str | None, form: str) -> str:
    """A cell of words, such as a verdict, is set as text."""
    if value is None or value == "":
        return EMPTY
    if isinstance(value, str):
        return escape(value.replace("_", "-"))
    if form == AS_MJD:
        return f"${utc_from_gps(value):.1f}$"
    mantissa, _, exponent = format(value, form).partition("e")
    if exponent and value == 0:
        return "$0$"
    if not exponent:
        return f"${mantissa}$"
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def width(latex: str) -> float:
    """In points, of a cell or a heading on one line. It errs on the wide side."""
    latex = _SYMBOLS.sub("+", latex).replace("_0^", "^")  # that 0 lies under the exponent
    scripts = [_plain_width(script) for script in _SCRIPTS.findall(latex)]
    return _plain_width(_SCRIPTS.sub("", latex)) + _SCRIPT * sum(scripts)


def _plain_width(latex: str) -> float:
    printed = _COMMANDS.sub("", re.sub(r"\\text[a-z]+\{\}", "+", latex))
    return sum(map(_character_width, printed))


def _character_width(character: str) -> float:
    if character.isdigit():
        return _DIGIT
    if character == ".":
        return _POINT
    for characters, points in _WIDTHS.items():
        if character in characters:
            return points
    return _CAPITAL if character.isupper() else _SMALL_LETTER
