"""The table of input formats, each recognised by its content."""

import contextlib
import glob
import os
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from py5vec.errors import InputError, reading
from py5vec.loaders.bsd import bsd_loader
from py5vec.loaders.heterodyned import hetdata_loader
from py5vec.loaders.lists import file_list
from py5vec.loaders.request import Contents, Request
from py5vec.loaders.sft import sfdb_file, sfdb_loader, sft_loader
from py5vec.loaders.strain import gwpy_hdf5, osdf, simulated, strain_loader
from py5vec.model.series import BandSeries, CorrectedSeries
from py5vec.storage import open_hdf5
from py5vec.textfile import decode, read_bytes


@dataclass(frozen=True)
class Format:
    """`matches` sees a file's first bytes and, for HDF5, the names at its top level.

    A format has one reader: `corrected` takes a file, `band` takes all of a detector's files.
    `options` are the options of the configuration's `data` that apply beside `segments`.

    Heterodyned files can be joined only if `kind` gives the same for them. The rest only save
    work. `select` picks, by their names, the files that may hold a pulsar's band, and `earliest`
    gives a GPS time before which they have no data. For `py5vec check`, `contents` opens one file
    once for all pulsars, and `verify` judges the files together.

    `was_misread` says whether an earlier release may have read such files wrongly, so that what it
    stored of them must be made again.
    """

    name: str
    matches: Callable[[bytes, set[str]], bool]
    corrected: Callable[[Path, Request | None], CorrectedSeries] | None = None
    band: Callable[[Sequence[Path], Request], Iterator[BandSeries]] | None = None
    options: tuple[str, ...] = ("scale",)
    kind: Callable[[Path], Hashable] | None = None
    select: Callable[[Sequence[Path], Request], Sequence[Path]] = lambda paths, _: paths
    earliest: Callable[[Sequence[Path]], float] = lambda _: 0.0
    contents: Callable[[Path, Request], Contents] | None = None
    verify: Callable[[Sequence[Contents], Request], None] = lambda *_: None
    was_misread: Callable[[Sequence[Path], Request], bool] = lambda *_: False


def _is_sft(head: bytes, _: set[str]) -> bool:
    return any(head.startswith(struct.pack(order, v)) for order in ("<d", ">d") for v in (2, 3))


def _is_text(head: bytes, _: set[str]) -> bool:
    return decode(head) is not None


_GWPY = "/a GWpy series"  # which no name in an HDF5 file can be
BSD = Format(
    "BSD",
    lambda head, _: head.startswith(b"MATLAB"),
    band=bsd_loader.read,
    select=bsd_loader.select,
    earliest=bsd_loader.earliest,
    contents=bsd_loader.contents,
    was_misread=bsd_loader.was_misread,
)
STRAIN = Format(
    "strain",
    lambda head, names: head.startswith(b"IGWD") or bool({"strain", _GWPY} & names),
    band=strain_loader.read,
    options=("channel", "gates"),
    earliest=strain_loader.earliest,
    contents=strain_loader.contents,
    verify=strain_loader.verify,
    was_misread=strain_loader.was_misread,
)
SFDB = Format(
    "SFDB",
    lambda head, _: sfdb_file.is_sfdb(head),
    band=sfdb_loader.read,
    options=("window",),
    contents=sfdb_loader.contents,
    was_misread=sfdb_loader.was_misread,
)
SIMULATED = Format(
    "simulated",
    lambda head, _: simulated.is_recipe(head),
    band=simulated.read,
    options=(),
    earliest=simulated.earliest,
    contents=simulated.contents,
    verify=simulated.verify,
)
FORMATS = (
    BSD,
    SIMULATED,
    STRAIN,
    SFDB,
    Format(
        "SFT",
        _is_sft,
        band=sft_loader.read,
        options=("window",),
        was_misread=sft_loader.was_misread,
    ),
    Format(
        "cwinpy HDF5",
        lambda _, names: "HeterodynedData" in names,
        hetdata_loader.read_cwinpy,
        kind=hetdata_loader.cwinpy_kind,
    ),
    Format(
        "py5vec series",
        lambda _, names: "py5vec" in names,
        hetdata_loader.read_own,
        kind=hetdata_loader.own_kind,
    ),
    Format(
        "heterodyned text", _is_text, hetdata_loader.read_text_file, kind=hetdata_loader.text_kind
    ),
)


def matching(pattern: str) -> list[Path]:
    """The file of that name if there is one, else those that match it as a glob."""
    if osdf.is_address(pattern):
        return [osdf.as_path(pattern)]
    path = Path(pattern).expanduser()
    if os.path.exists(path):  # noqa: PTH110  Path.exists raises where a folder may not be entered
        return [path]
    return sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207


def identify(path: Path) -> Format:
    if osdf.is_address(path):
        return STRAIN
    head, names = read_bytes(path, 4096), set()
    if not head:
        raise InputError(f"{path}: the file is empty. Fetch or make it again.")
    if head.startswith(b"\x89HDF"):
        with reading(path, "HDF5"), open_hdf5(path) as file:
            names = set(file)
            if not names & {"py5vec", "HeterodynedData"} and gwpy_hdf5.series_in(file):
                names.add(_GWPY)
    for candidate in FORMATS:
        if candidate.matches(head, names):
            return candidate
    known = ", ".join(candidate.name for candidate in FORMATS)
    raise InputError(f"{path}: not in a format that py5vec reads. Supply one of: {known}.")


def _format_of(paths: Sequence[Path]) -> Format:
    """A damaged file in a collection need not concern every pulsar, so a band format among the
    first few files decides. Garbage would otherwise pass for heterodyned text."""
    found = {}
    for path in paths[:20]:
        with contextlib.suppress(InputError):
            found[path] = identify(path)
            if found[path].band:
                return found[path]
    return found.get(paths[0]) or identify(paths[0])


def split(*groups: Sequence[Path]) -> list[tuple[Format, list[Path]]]:
    """The files by format, and heterodyned ones by their kind too.

    Band data of one group and ending are taken to be of one format, since there can be very many.
    """
    batches: dict[tuple[int, str], list[Path]] = {}
    for path, index in {path: n for n, group in enumerate(groups) for path in group}.items():
        batches.setdefault((index, path.suffix), []).append(path)
    parts: dict[tuple[Format, Hashable], list[Path]] = {}
    for paths in batches.values():
        if (found := _format_of(paths)).band or len(paths) == len(batches) == 1:
            parts.setdefault((found, None), []).extend(paths)
            continue
        for path in paths:
            own, kind = found, None
            with contextlib.suppress(InputError):  # its reader will say what is wrong
                own = identify(path)
                kind = own.kind(path) if own.kind else None
            parts.setdefault((own, kind), []).append(path)
    return [(found, paths) for (found, _), paths in parts.items()]


def read_corrected(path: Path, request: Request | None = None) -> CorrectedSeries:
    """One heterodyned file, checked against the request if there is one."""
    found = identify(path)
    if found.corrected is None:
        raise InputError(
            f"{path}: holds {found.name} data, where heterodyned data are expected. "
            "Load the two kinds apart, and heterodyne band data before comparing them."
        )
    return found.corrected(path, request)


def expand_caches(paths: Iterable[Path]) -> list[Path]:
    """The paths, each once, with every cache or list replaced by the files that it lists."""
    listed = (file_list.read(path) if file_list.is_list(path) else [path] for path in paths)
    return list(dict.fromkeys(path for group in listed for path in group))


def check_options(found: Sequence[Format], request: Request, path: Path) -> None:
    for option in ("scale", "channel", "window", "gates"):
        if getattr(request, option) is not None and not any(option in one.options for one in found):
            raise InputError(
                f"{path}: `{option}` does not apply to {found[0].name} data. Remove it."
            )
