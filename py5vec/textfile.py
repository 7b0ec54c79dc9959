"""Text as people save it: any usual encoding and line ends, and perhaps gzipped."""

import gzip
import re
from pathlib import Path

from py5vec.errors import InputError, reading

MEGABYTE = 2**20
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,3})?", re.ASCII)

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
