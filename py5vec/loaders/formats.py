"""The table of input formats, each recognised by its content."""

import glob
import os
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from py5vec.errors import InputError, reading
from py5vec.loaders import bsd_loader, hetdata_loader, lal_cache, sft_loader, strain_loader
from py5vec.loaders.request import Contents, Request
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.storage import open_hdf5
from py5vec.textfile import decode, read_bytes


@dataclass(frozen=True)
class Format:
    """`matches` sees a file's first bytes and, for HDF5, the names at its top level.

    A format has one reader: `corrected` takes a file, `band` takes all of a detector's files.
    `options` are the options of the configuration's `data` that apply beside `segments`.

    The rest only save work. `select` picks, by their names, the files that may hold a pulsar's
    band, and `earliest` gives a GPS time before which they have no data. For `py5vec check`,
    `contents` opens one file once for all pulsars, and `verify` judges the files together.
    """

    name: str
    matches: Callable[[bytes, set[str]], bool]
    corrected: Callable[[Path, Request | None], CorrectedSeries] | None = None
    band: Callable[[Sequence[Path], Request], Iterator[BandSeries]] | None = None
    options: tuple[str, ...] = ("scale",)
    select: Callable[[Sequence[Path], Request], Sequence[Path]] = lambda paths, _: paths
    earliest: Callable[[Sequence[Path]], float] = lambda _: 0.0
    contents: Callable[[Path, Request], Contents] | None = None
    verify: Callable[[Sequence[Contents], Request], None] = lambda *_: None


def _is_sft(head: bytes, _: set[str]) -> bool:
    return any(head.startswith(struct.pack(order, v)) for order in ("<d", ">d") for v in (2, 3))


def _is_text(head: bytes, _: set[str]) -> bool:
    return "\0" not in decode(head)


BSD = Format(
    "BSD",
    lambda head, _: head.startswith(b"MATLAB"),
    band=bsd_loader.read,
    select=bsd_loader.select,
    earliest=bsd_loader.earliest,
    contents=bsd_loader.contents,
)
STRAIN = Format(
    "strain",
    lambda head, names: head.startswith(b"IGWD") or "strain" in names,
    band=strain_loader.read,
    options=("channel",),
    earliest=strain_loader.earliest,
    contents=strain_loader.contents,
    verify=strain_loader.verify,
)
FORMATS = (
    BSD,
    STRAIN,
    Format("SFT", _is_sft, band=sft_loader.read, options=("window",)),
    Format("cwinpy HDF5", lambda _, names: "HeterodynedData" in names, hetdata_loader.read_cwinpy),
    Format("py5vec series", lambda _, names: "py5vec" in names, hetdata_loader.read_own),
    Format("heterodyned text", _is_text, hetdata_loader.read_text_file),
)


def matching(pattern: str) -> list[Path]:
    """The file of that name if there is one, else those that match it as a glob."""
    path = Path(pattern).expanduser()
    if os.path.exists(path):  # noqa: PTH110  Path.exists raises where a folder may not be entered
        return [path]
    return sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207


def identify(path: Path) -> Format:
    head, names = read_bytes(path, 4096), set()
    if not head:
        raise InputError(f"{path}: the file is empty. Fetch or make it again.")
    if head.startswith(b"\x89HDF"):
        with reading(path, "HDF5"), open_hdf5(path) as file:
            names = set(file)
    for candidate in FORMATS:
        if candidate.matches(head, names):
            return candidate
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise InputError(f"{path}: not in a format that py5vec reads. Supply one of: {known}.")


def read_corrected(path: Path, request: Request | None = None) -> CorrectedSeries:
    """One heterodyned file, checked against the request if there is one."""
    found = identify(path)
    if found.corrected is None:
        raise InputError(
            f"{path}: holds {found.name} data, where heterodyned data are expected. "
            "Use files of one kind, and heterodyne band data before comparing them."
        )
    return found.corrected(path, request)


def expand_caches(paths: Iterable[Path]) -> list[Path]:
    """The paths, each once, with every LAL cache replaced by the files that it lists."""
    listed = (lal_cache.read(path) if lal_cache.is_cache(path) else [path] for path in paths)
    return list(dict.fromkeys(path for group in listed for path in group))


def check_options(found: Format, request: Request, path: Path) -> None:
    for option in ("scale", "channel", "window"):
        if getattr(request, option) is not None and option not in found.options:
            raise InputError(f"{path}: `{option}` does not apply to {found.name} data. Remove it.")
