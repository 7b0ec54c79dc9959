"""Text as people save it: any usual encoding, line ends, separators and comments."""

import codecs
import gzip
import io
import re
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, reading

MEGABYTE = 2**20
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)

SPREADSHEET_ERROR = re.compile(r"#(?:(?:VALUE|REF|NUM|NULL|DIV/0)!|NAME\?|N/A\b)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What copying from a paper or a web page leaves behind, and DOS's end-of-file mark.
_TYPOGRAPHY = {"\u2212": "-", "\u00a0": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}


def decode(raw: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "")
    head = raw[:200]
    if not encoding and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "cp1252", errors="replace")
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
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Supply a {kind}.")
    if "\0" in text:
        raise InputError(f"{path}: holds binary data. Supply a {kind}, which is text.")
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
