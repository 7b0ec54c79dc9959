"""Lists of data files: LAL caches, Virgo's FFL lists, and a path or URL on each line."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

from py5vec.errors import InputError
from py5vec.loaders.strain import osdf
from py5vec.textfile import MEGABYTE, decode, read_bytes, read_text

_DATA_ENDINGS = (".gwf", ".hdf5", ".hdf", ".h5", ".mat", ".sft", ".SFDB09", ".sfdb09")
_NUMBER = r"[+-]?[\d.]+(?:[eE][+-]?\d+)?"
_FORMS = [
    re.compile(form)
    for form in (
        # FFL: path, start, duration and two event times. A nested list may lack the last two.
        rf"(\S.*?\.[A-Za-z]\w+)(?:\s+{_NUMBER}){{2}}(?:(?:\s+{_NUMBER}){{2}})?",
        rf"[A-Za-z-][^\s/]*\s+\S+\s+(?:{_NUMBER}|-)\s+(?:{_NUMBER}|-)\s+(\S.*)",  # LAL's
        rf"(?i)(.+(?:{'|'.join(map(re.escape, _DATA_ENDINGS))}|\.ffl)[\"']?)",
    )
]
_DEEPEST = 8


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate((re.sub(r"\s+#.*", "", line).strip() for line in text.split("\n")), 1)
    return [(number, line) for number, line in numbered if line and line[0] not in "#%"]


def _entry(line: str) -> str | None:
    return next((found[1].strip("\"'") for form in _FORMS if (found := form.fullmatch(line))), None)


def is_list(path: Path) -> bool:
    """A file with a data format's ending is not opened: a collection can hold very many."""
    if path.suffix in _DATA_ENDINGS:
        return False
    text = decode(read_bytes(path, 65536))
    return text is not None and any(_entry(line) for _, line in _lines(text)[:1])


def read(path: Path, depth: int = 0) -> list[Path]:
    """The listed files. A relative path starts from the list's own folder or, if there is no such
    file there, from the working directory."""
    files = []
    for number, line in _lines(read_text(path, "list of data files", limit=100 * MEGABYTE)):
        if not (entry := _entry(line)):
            raise InputError(
                f"{path}, line {number}: not a cache entry. Write a data file's path, or "
                "`site description start duration URL`, or `path start duration 0 0`."
            )
        if osdf.is_address(entry):
            files.append(osdf.as_path(entry))
            continue
        url = urlparse(entry if re.match(r"\w+:/", entry) else "")
        if url.scheme not in ("", "file") or url.netloc not in ("", "localhost"):
            raise InputError(f"{path}, line {number}: {entry} is not a local file. Fetch it.")
        named = Path(unquote(url.path) if url.scheme else entry).expanduser()
        if named.is_absolute() or (path.parent / named).exists() or not named.exists():
            named = path.parent / named
        if named.suffix.lower() != ".ffl":
            files.append(named)
        elif depth < _DEEPEST and named.resolve() != path.resolve():
            files += read(named, depth + 1)
        else:
            raise InputError(f"{path}, line {number}: the lists include each other. Mend that.")
    return files
