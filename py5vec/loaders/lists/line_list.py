"""Lists of instrumental lines: LIGO's identified and unidentified lines, and notch lists.

Every list becomes an array with a row for each line, and for each time that it is listed for: its
low and high edges in Hz, and the start and the end in GPS seconds.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, warn
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.textfile import read_text
from py5vec.texttable import (
    NumberRow,
    Numbers,
    heading_above,
    not_a_number,
    number_rows,
    require_hertz,
    split,
)

MAX_LINES = 1_000_000  # in a file, once its combs are expanded
MAX_FREQUENCY = 1e5  # Hz: beyond any detector's sampling rate
IDENTIFIED_COLUMNS = 7
SINGLE, COMB, WIDENING_COMB, BROAD_BAND = range(4)  # the types of an identified line
ALWAYS = (0.0, PLAUSIBLE_GPS[1])  # the times of a line that is listed without any

_FORMS = (
    "Give each line a frequency; a frequency and a half-width; a low and a high edge; "
    "or the seven columns of LIGO's lists. Write them in Hz, with decimal points."
)
# Words after a number that change its meaning, and so cannot be passed over as a comment.
_NOT_A_COMMENT = re.compile(r"[^\w(\[\"']|\d|([kmµμu]?hz|to|x|e)\b", re.IGNORECASE)
_GPS = r"\d{9,10}(?:\.\d*)?"
_ONLY_TIMES = re.compile(rf"\W*{_GPS}(?:(?:\W|to|and)+{_GPS})*(?:\W|to|end|now|present)*")
_HEADS_TIMES = re.compile(r"\b(segments?|times?|gps)\b", re.IGNORECASE)


def read_line_list(path: Path) -> np.ndarray:
    text = read_text(path, "list of lines")
    rows = list(number_rows(text, path))
    if not rows:
        raise InputError(f"{path}: holds no lines. {_FORMS}")
    heading = heading_above(text, rows[0])
    require_hertz(heading, path)
    times = _times(rows, text.split("\n"), _column_names(heading))
    first = rows[0].numbers
    if len(first) >= IDENTIFIED_COLUMNS and not _ONLY_TIMES.fullmatch(first[2]):
        bands = _identified_bands(rows, heading)
    else:
        bands = _plain_bands(list(map(_without_times, rows)), heading)
    if sum(len(own) * len(spans) for own, spans in zip(bands, times, strict=True)) > MAX_LINES:
        raise InputError(f"{path}: over {MAX_LINES:,} lines, counting each at each of its times.")
    return np.concatenate(
        [
            np.column_stack([own, np.tile(span, (len(own), 1))])
            for own, spans in zip(bands, times, strict=True)
            for span in spans
        ]
    )


def _column_names(heading: list[str]) -> list[str]:
    """Words between spaces are a title's, unless there are only two."""
    last = heading[-1].lower() if heading else ""
    separator = max(",;\t|", key=last.count)  # LIGO's heading of the types holds semicolons
    if separator in last:
        return split(last, separator)
    return last.split() if len(last.split()) == 2 else []


def _times(rows: list[NumberRow], lines: list[str], names: list[str]) -> list[np.ndarray]:
    """Each row's GPS segments, which O4's lists have in a column before or after the comment."""
    column = next((index for index, name in enumerate(names) if _HEADS_TIMES.search(name)), None)
    found, unread = [], []
    for row in rows:
        if row.separator == " ":
            cells = [*row.numbers, *takewhile(_ONLY_TIMES.fullmatch, row.rest)]
        else:  # the whole line, since a comment before the times may hold # or %
            cells = split(lines[row.line_number - 1], row.separator)
        written = " ".join(filter(_ONLY_TIMES.fullmatch, cells[1:]))
        edges = list(map(float, re.findall(_GPS, written)))
        if len(edges) % 2 and re.search(r"(-|–|to)\D*$", written):  # it has not ended
            edges.append(ALWAYS[1])
        if edges and len(edges) % 2 == 0:
            spans = np.reshape(edges, (-1, 2))
            if not np.all((PLAUSIBLE_GPS[0] < spans[:, 0]) & (spans[:, 0] < spans[:, 1])):
                raise InputError(f"{row.where}: its times are not GPS segments. Write START-END.")
            found.append(spans)
            continue
        found.append(np.array([ALWAYS]))
        if column is not None and re.search(r"\d", "".join(cells[column : column + 1])):
            unread.append(row.where)
    if unread:
        warn(
            f"{unread[0]}: the times here, and in {len(unread) - 1} more rows, are not GPS "
            "segments, so those lines count at all times. To limit them, write START-END."
        )
    return found


def _without_times(row: NumberRow) -> NumberRow:
    first, *others = row.numbers
    numbers = [first, *takewhile(lambda cell: not _ONLY_TIMES.fullmatch(cell), others)]
    rest = [cell for cell in row.rest if not _ONLY_TIMES.fullmatch(cell)]
    return replace(row, numbers=numbers, rest=rest)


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


def _plain_bands(rows: list[NumberRow], heading: list[str]) -> list[np.ndarray]:
    """Of frequencies, perhaps with half-widths, or of low and high edges."""
    for row in rows:
        _require_comment(row)
    if _second_column_is_a_comment(heading, rows):
        rows = [replace(row, numbers=row.numbers[:1]) for row in rows]
    _refuse_doubtful_commas(rows)
    numbers = Numbers(cell for row in rows for cell in row.numbers)
    bands = []
    first_of_kind: dict[bool, str] = {}  # by whether the row has edges
    for row in rows:
        values = [numbers.read(cell, row.where) for cell in row.numbers]
        bands.append(np.array([band_of(values, row.where)]))
        if len(values) == 2:
            first_of_kind.setdefault(values[1] >= values[0], row.where)
    if len(first_of_kind) > 1:
        raise InputError(
            f"{first_of_kind[True]} has a low and a high edge, but {first_of_kind[False]} has a "
            "frequency and a half-width. Keep to one form in a file."
        )
    return bands


def _require_comment(row: NumberRow) -> None:
    """What follows the numbers must not be their unit, or a number that is mistyped."""
    after = row.rest[0] if row.rest else ""
    has_lost_meaning = row.separator == " " and _NOT_A_COMMENT.match(after)
    is_misspelt = re.fullmatch(r"[+-]?[\d.,]+\S*( ?[kmµμu]?Hz)?", after) and "." in after
    mixes_separators = re.match(r"[\d.]+ *[;\t|]|\d*\.\d+ +(?![kmµμu]?Hz)", after)
    if has_lost_meaning or is_misspelt or mixes_separators:
        raise not_a_number(after, row.where)


def _second_column_is_a_comment(heading: list[str], rows: list[NumberRow]) -> bool:
    """By its heading, if it has one. A number there is then no width."""
    names = _column_names(heading)
    if len(names) < 2 or "freq" not in names[0] or all(len(row.numbers) < 2 for row in rows):
        return False
    if re.search(r"comment|note|remark|descr|source|cause", names[1]):
        return True
    is_known = re.search(r"freq|half|width|high|max|upper|end|stop|edge|\bdf\b|\bhz\b", names[1])
    if is_known and not re.search(r"full|fwhm", names[1]):
        return False
    raise InputError(
        f"{rows[0].where}: the second column, {names[1][:40]!r}, is not known to be a "
        "half-width or a high edge. Name it so, or remove it."
    )


def _refuse_doubtful_commas(rows: list[NumberRow]) -> None:
    """27,9 may be one number or two, and so may 1,083.7."""
    pairs = [row for row in rows if len(row.numbers) > 1 and row.separator == ","]
    commas_separate = any("." in "".join(row.numbers) for row in pairs)
    for row in pairs:
        text = ",".join(row.numbers)
        may_be_thousands = re.match(r"[1-9](,\d{3}\b|\.\d{3},\d+$)", text)
        may_be_decimal = re.match(r"\d+,\d", text) and not commas_separate
        if may_be_thousands or may_be_decimal:
            raise InputError(
                f"{row.where}: the comma in {text[:40]!r} may lie within a number or between "
                "two. Write numbers with a decimal point and no commas, and a space between two."
            )


def _identified_bands(rows: list[NumberRow], heading: list[str]) -> list[np.ndarray]:
    """Of rows of a frequency or spacing, a type, an offset, the first and last harmonics, and the
    left and right widths."""
    numbers = Numbers(cell for row in rows for cell in row.numbers[:IDENTIFIED_COLUMNS])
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
    return [np.maximum(_teeth(values, rule), 0) for values in table]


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
