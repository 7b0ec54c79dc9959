"""Text as people save it: any usual encoding, line ends, separators and comments."""

import gzip
import io
import re
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, reading

MEGABYTE = 2**20
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)

SPREADSHEET_ERROR = re.compile(r"#(?:(?:VALUE|REF|NUM|NULL|DIV/0)!|NAME\?|N/A\b)")
# Each has its rank, in case several read a file. Latin-1 takes the five bytes that Windows-1252
# lacks, as in a stray comment. Among equals, charset-normalizer's own order decides.
_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be")
_ENCODINGS = {"utf_8": 0, "cp1252": 1, "latin_1": 2} | dict.fromkeys(_WIDE, 3)
# charset-normalizer's measure of what is not text. Its own limit is for prose, and refuses tables
# of symbols. UTF-16 that is read as a byte to a character scores 4.
_MOST_MESS = 3.0
# What copying from a paper or a web page leaves behind, and DOS's end-of-file mark.
_TYPOGRAPHY = {"\u2212": "-", "\u00a0": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}


def decode(raw: bytes) -> str | None:
    """The text, in the likeliest encoding that reads it. None for binary data."""
    from charset_normalizer import from_bytes

    readings = from_bytes(
        raw, cp_isolation=list(_ENCODINGS), threshold=_MOST_MESS, enable_fallback=False
    )
    likeliest = min(readings, key=lambda one: _ENCODINGS[one.encoding], default=None)
    if likeliest is None or "\0" in (text := str(likeliest)):
        return None
    for typed, plain in _TYPOGRAPHY.items():
        text = text.replace(typed, plain)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, count: int) -> bytes:
    """At most `count` bytes of a file, unpacked if it is gzipped."""
    with reading(path, "gzipped text"), path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        if packed:
            return gzip.GzipFile(fileobj=file).read(count)
        return file.read(min(count, path.stat().st_size))


def read_text(path: Path, kind: str, *, limit: int = 10 * MEGABYTE) -> str:
    """The text of a file that should be a `kind`, of at most `limit` bytes."""
    raw = read_bytes(path, limit + 1)
    if len(raw) > limit:
        raise InputError(
            f"{path}: over {limit // MEGABYTE} MB, the limit for a {kind}. "
            "Check that this is the right file."
        )
    text = decode(raw)
    if text is None:
        raise InputError(f"{path}: holds binary data. Supply a {kind}, which is text.")
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Supply a {kind}.")
    return text


def refuse_spreadsheet_errors(text: str, path: Path) -> None:
    """A cell such as #REF! would pass for a comment."""
    if broken := SPREADSHEET_ERROR.search(text):
        line_number = text.count("\n", 0, broken.start()) + 1
        raise InputError(f"{path}, line {line_number}: {broken[0]} is not a number. Mend the cell.")


def read_columns(text: str, path: Path) -> np.ndarray:
    """The rows of numbers in `text`, below any column headings. Comments start with # or %."""
    refuse_spreadsheet_errors(text, path)
    text = text.replace("%", "#")
    if re.search(r"^[ \t]*[^#\s]", text, re.MULTILINE):
        try:
            return np.loadtxt(io.StringIO(text), ndmin=2)
        except ValueError:
            pass  # The slow reader knows more separators, and can name the line.
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(line.partition("#")[0])
        if not cells or (not rows and not any(re.match(r"[-+.]*\d", cell) for cell in cells)):
            continue
        rows.append([_number(cell, f"{path}, line {number}") for cell in cells])
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} columns where earlier lines have "
                f"{len(rows[0])}. Mend the line, or fetch the file again if it is truncated."
            )
    if not rows:
        raise InputError(f"{path}: holds no rows of numbers. Check that this is the right file.")
    return np.array(rows)


def _cells(line: str) -> list[str]:
    """Split a line. Commas separate only where nothing else does, so `1,5 2,5` stays suspect."""
    line = line.replace('"', "").strip(" \t,;|")
    other = re.split(r"[\s;|]+", re.sub(r"\s*,\s*", ",", line))
    return [cell for cell in (other if len(other) > 1 else other[0].split(",")) if cell]


def _number(cell: str, where: str) -> float:
    if NUMBER.fullmatch(cell) or cell.lower().lstrip("+-") in ("nan", "inf"):
        return float(cell.lower().replace("d", "e"))
    raise InputError(
        f"{where}: {cell[:40]!r} is not a number. "
        "Write numbers with a decimal point and no commas, and start comments with #."
    )
