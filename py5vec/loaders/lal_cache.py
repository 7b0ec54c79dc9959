"""LAL cache files: a line for each data file, `site description start duration URL`."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

from py5vec.errors import InputError
from py5vec.textfile import MEGABYTE, decode, read_bytes, read_text

_ENTRY = re.compile(r"\s*[A-Za-z-]\S*\s+\S+\s+(?:[\d.]+|-)\s+(?:[\d.]+|-)\s+(\S.*?)\s*")
_DATA_ENDINGS = (".gwf", ".hdf5", ".h5", ".mat", ".sft")


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate(text.split("\n"), 1)
    return [(n, line) for n, line in numbered if line.strip() and line.lstrip()[0] not in "#%"]


def is_cache(path: Path) -> bool:
    """A file with a data format's ending is not opened: a collection can hold very many."""
    if path.suffix in _DATA_ENDINGS:
        return False
    return any(_ENTRY.fullmatch(line) for _, line in _lines(decode(read_bytes(path, 4096)))[:1])


def read(path: Path) -> list[Path]:
    """The listed files. Relative paths start from the cache's own folder."""
    files = []
    for number, line in _lines(read_text(path, "LAL cache", limit=100 * MEGABYTE)):
        entry = _ENTRY.fullmatch(line)
        if not entry:
            raise InputError(
                f"{path}, line {number}: not a cache entry. "
                "Write `site description start duration URL`."
            )
        url = urlparse(entry[1])
        if url.scheme not in ("", "file") or url.netloc not in ("", "localhost"):
            raise InputError(f"{path}, line {number}: {entry[1]} is not a local file. Fetch it.")
        files.append(path.parent / (unquote(url.path) if url.scheme else entry[1]))
    return files
