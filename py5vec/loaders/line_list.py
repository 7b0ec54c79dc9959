"""Lists of instrumental lines: LIGO's identified and unidentified lines, and notch lists.

Every list becomes bands: an array with a row for each line, of its low and high edges in Hz.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.loaders import cells
from py5vec.model.par_values import is_missing
from py5vec.textfile import read_text, refuse_spreadsheet_errors

MAX_LINES = 1_000_000  # in a file, once its combs are expanded
MAX_FREQUENCY = 1e5  # Hz: beyond any detector's sampling rate
IDENTIFIED_COLUMNS = 7
SINGLE, COMB, WIDENING_COMB, BROAD_BAND = range(4)  # the types of an identified line

_FORMS = (
    "Give each line a frequency; a frequency and a half-width; a low and a high edge; "
    "or the seven columns of LIGO's lists. Write them in Hz, with decimal points."
)
# Words after a number that change its meaning, and so cannot be passed over as a comment.
_NOT_A_COMMENT = re.compile(r"[^\w(\[\"']|\d|([kmµμu]?hz|to|x|e)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Row:
    """The numbers that a row begins with, as they are written."""

    numbers: list[str]
    text: str
    where: str


def read_line_list(path: Path) -> np.ndarray:
    text = read_text(path, "list of lines")
    refuse_spreadsheet_errors(text, path)
    heading, rows = _rows(text, path)
    if not rows:
        raise InputError(f"{path}: holds no lines. {_FORMS}")
    if len(rows[0].numbers) >= IDENTIFIED_COLUMNS:
        return _identified_bands(rows, heading)
    return _plain_bands(rows, heading)


def band_of(numbers: Sequence[float], where: str) -> tuple[float, float]:
    """The edges of a line that is given by its frequency, with a half-width, or by its edges."""
    if len(numbers) in (1, 2) and 0 <= min(numbers) and 0 < max(numbers) < MAX_FREQUENCY:  # noqa: SIM300
        first, last = numbers[0], numbers[-1]
        if last >= first:
            return first, last
        if last < first / 2:
            return first - last, first + last
    written = " ".join(f"{number:g}" for number in numbers)
    raise InputError(f"{where}: {written} is not a line. {_FORMS}")


def _rows(text: str, path: Path) -> tuple[list[str], list[_Row]]:
    """The comments and headings above the first row of numbers, and those rows."""
    heading: list[str] = []
    rows: list[_Row] = []
    for number, line in enumerate(text.split("\n"), 1):
        where = f"{path}, line {number}"
        content = re.split(r"[#%]", line, maxsplit=1)[0].strip()
        if numbers := _leading_numbers(content, where):
            rows.append(_Row(numbers, content, where))
        elif not rows:
            _require_heading(content, heading, where)
            heading.append(line)
        elif content.strip('",;| \t') and line not in heading:  # joined files repeat a heading
            raise cells.not_a_number(content, where)
    return heading, rows


def _separator(content: str) -> str | None:
    """What follows the row's first numbers. A comment may hold any of the others."""
    if found := re.match(r"[\d\s.,eE+\"-]*?([;\t|])\s*\"?[+-]?\.?\d", content):
        return found[1]
    if found := re.match(r"[\d.]+,\d+ *([;\t|])", content):  # a decimal comma, and then a comment
        return found[1]
    found = re.match(r"(?:\"[^\"]*\"|[\d .eE+-]*)([;\t|,])", content)
    return found[1] if found else None


def _leading_numbers(content: str, where: str) -> list[str]:
    separator = _separator(content)
    found = cells.split(content, separator)
    if separator == "\t":  # typed by hand, tabs line columns up and may be mixed with spaces
        found = [part for cell in found for part in _numbers_or_whole(cell)]
    count = next((n for n, cell in enumerate(found) if not cells.is_number(cell)), len(found))
    numbers, rest = found[:count], found[count:]
    if 0 < count < IDENTIFIED_COLUMNS and rest:
        has_lost_meaning = separator is None and _NOT_A_COMMENT.match(rest[0])
        is_misspelt = re.fullmatch(r"[+-]?[\d.,]+\S*( ?[kmµμu]?Hz)?", rest[0]) and "." in rest[0]
        if has_lost_meaning or is_misspelt or rest[0].lower() in ("nan", "inf"):
            raise cells.not_a_number(rest[0], where)
    return numbers


def _numbers_or_whole(cell: str) -> list[str]:
    parts = cell.split()
    return parts if all(map(cells.is_number, parts)) else [cell]


def _require_heading(content: str, earlier: list[str], where: str) -> None:
    """A first row that is damaged must not pass for a heading."""
    if not re.search(r"\w", content):
        return
    first, *others = (cell.strip('" ') for cell in re.split(r"[,;|\t]", content))
    words = first.split()
    if not words:  # a second row of headings may leave a cell empty, for its units
        is_damaged = "hz" not in content.lower() and "freq" in " ".join(earlier).lower()
    else:
        is_damaged = bool(re.match(r"\W*\d", first)) or is_missing(words[0])
        is_damaged |= len(words) <= 2 and bool(re.search(r"\d\.\d", first))
    has_numbers = sum(map(cells.is_number, [*words, *others])) > 1 and "." in content
    if is_damaged or has_numbers:
        raise cells.not_a_number(content, where)


def _plain_bands(rows: list[_Row], heading: list[str]) -> np.ndarray:
    """Of frequencies, perhaps with half-widths, or of low and high edges."""
    if _second_column_is_a_comment(heading, rows):
        rows = [_Row(row.numbers[:1], row.text, row.where) for row in rows]
    _refuse_doubtful_commas(rows)
    numbers = cells.Numbers(cell for row in rows for cell in row.numbers)
    bands = []
    first_of_kind: dict[bool, str] = {}  # by whether the row has edges
    for row in rows:
        values = [numbers.read(cell, row.where) for cell in row.numbers]
        bands.append(band_of(values, row.where))
        if len(values) == 2:
            first_of_kind.setdefault(values[1] >= values[0], row.where)
    if len(first_of_kind) > 1:
        raise InputError(
            f"{first_of_kind[True]} has a low and a high edge, but {first_of_kind[False]} has a "
            "frequency and a half-width. Keep to one form in a file."
        )
    return np.array(bands)


def _second_column_is_a_comment(heading: list[str], rows: list[_Row]) -> bool:
    """By its heading, if it has one. A number there is then no width."""
    names = re.split(r"[,;|\t]", next((line for line in heading[::-1] if line.strip()), "").lower())
    if len(names) < 2 or "freq" not in names[0] or all(len(row.numbers) < 2 for row in rows):
        return False
    if re.search(r"comment|note|remark|descr|source|cause", names[1]):
        return True
    if re.search(r"freq|half|width|high|max|upper|end|stop|edge|\bdf\b|\bhz\b", names[1]):
        return False
    raise InputError(
        f"{rows[0].where}: the second column, {names[1].strip()[:40]!r}, is not known to be a "
        "half-width or a high edge. Name it so, or remove it."
    )


def _refuse_doubtful_commas(rows: list[_Row]) -> None:
    """27,9 may be one number or two, and so may 1,083.7."""
    pairs = [row for row in rows if len(row.numbers) > 1 and _separator(row.text) == ","]
    commas_separate = any("." in "".join(row.numbers) for row in pairs)
    for row in pairs:
        may_be_thousands = re.match(r"[1-9](,\d{3}\b|\.\d{3},\d+$)", row.text)
        may_be_decimal = re.match(r"\d+,\d", row.text) and not commas_separate
        if may_be_thousands or may_be_decimal:
            raise InputError(
                f"{row.where}: the comma in {row.text[:40]!r} may lie within a number or between "
                "two. Write numbers with a decimal point and no commas, and a space between two."
            )


def _identified_bands(rows: list[_Row], heading: list[str]) -> np.ndarray:
    """Of rows of a frequency or spacing, a type, an offset, the first and last harmonics, and the
    left and right widths. What follows them, a comment or O4's times, is left out."""
    numbers = cells.Numbers(cell for row in rows for cell in row.numbers[:IDENTIFIED_COLUMNS])
    table, count = [], 0.0
    for row in rows:
        values = [numbers.read(cell, row.where) for cell in row.numbers[:IDENTIFIED_COLUMNS]]
        if fault := _fault_in(values):
            raise InputError(f"{row.where}: {fault}. Mend the row, and write decimal points.")
        count += values[4] - values[3] + 1
        if count > MAX_LINES:
            raise InputError(
                f"{row.where}: with this comb the file has {count:.3g} lines, over the limit of "
                f"{MAX_LINES:,}. Check its first and last harmonics."
            )
        table.append(values)
    rule = _widening_rule(heading, has_broad_bands=any(row[1] == BROAD_BAND for row in table))
    bands = np.concatenate([_teeth(values, rule) for values in table])
    return np.maximum(bands, 0)


def _fault_in(values: list[float]) -> str | None:
    if len(values) < IDENTIFIED_COLUMNS:
        return f"{len(values)} numbers, where the first row has LIGO's seven"
    spacing, kind, offset, first, last, left, right = values
    if kind not in (SINGLE, COMB, WIDENING_COMB, BROAD_BAND):
        return f"the type is {kind:g}, and must be 0, 1, 2 or 3"
    if not (first.is_integer() and last.is_integer() and first <= last):
        return f"the harmonics run from {first:g} to {last:g}, and must be whole and in order"
    if not (0 < spacing < MAX_FREQUENCY and 0 < last * spacing + offset):  # noqa: SIM300
        return f"a spacing of {spacing:g} Hz and an offset of {offset:g} Hz give no frequency"
    if not 0 <= left + right < MAX_FREQUENCY:
        return f"the widths are {left:g} and {right:g} Hz"
    return None


def _widening_rule(heading: list[str], has_broad_bands: bool) -> str | None:
    """Whether the file follows O3's rule or O4's for a widening comb. None if it does not say."""
    text = " ".join(heading)
    has_times = re.search(r"(?i)right[^,;\t]*[,;\t].*\b(segments?|times)\b", "\n".join(heading))
    if has_broad_bands or has_times:
        return "O4"
    runs = re.findall(r"(?<![A-Za-z0-9])O([1-9])(?!\d)", text)
    rules = {"O3" if run in "123" else "O4" for run in runs}
    return rules.pop() if len(rules) == 1 else None


def _teeth(values: list[float], rule: str | None) -> np.ndarray:
    """The bands of one row of an identified list."""
    spacing, kind, offset, first, last, left, right = values
    harmonics = np.arange(first, last + 1)
    centres = harmonics * spacing + offset
    growth = np.ones(len(centres))
    if kind == WIDENING_COMB:
        up_to_o3 = harmonics
        from_o4 = centres / centres[0] if centres[0] > 0 else harmonics
        growth = {"O3": up_to_o3, "O4": from_o4, None: np.maximum(up_to_o3, from_o4)}[rule]
    return np.column_stack([centres - growth * left, centres + growth * right])
