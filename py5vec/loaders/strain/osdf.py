"""Strain at osdf:// addresses, in the Open Science Data Federation. HTCondor fetches it.

Planning cannot open such a file, so it goes by the name, which must give the file's times. An
address is held as a relative path, such as osdf:/igwn/H-H1_X-1238163456-4096.gwf, and a node puts
the fetched file at that path.
"""

import re
from pathlib import Path

from py5vec.errors import InputError

_SCHEME = r"(?:[\w.-]+\+)?osdf:"  # a prefix, as in igwn+osdf:, names a token
_ADDRESS = re.compile(rf"({_SCHEME})/+(.*)")
_STRAIN_NAME = re.compile(r"[\w/.+:@=-]+-\d{9,10}-(\d+)\.(?:gwf|hdf5|hdf|h5)")
# One channel at the detectors' full rate, in double precision. The sizes enter the fingerprints,
# so a change here would have every search fetch its strain again.
_BYTES_PER_SECOND = 16384 * 8


def is_address(name: str | Path) -> bool:
    return _ADDRESS.match(str(name)) is not None


def as_path(address: str) -> Path:
    if not _STRAIN_NAME.fullmatch(address):
        raise InputError(
            f"{address}: an osdf:// address must name one strain file, ending in -START-LENGTH.gwf "
            "or .hdf5, with no wildcard, space or comma. Put the addresses in a local list."
        )
    return Path(address)


def address(path: str | Path) -> str:
    return _ADDRESS.sub(r"\1///\2", str(path))


def likely_size(path: str | Path) -> int:
    """In bytes, from the length in the file's name."""
    seconds = int(Path(path).stem.rpartition("-")[2])
    return seconds * _BYTES_PER_SECOND


def require_fetched(path: Path) -> None:
    if is_address(path) and not path.exists():
        raise InputError(
            f"{address(path)} is not a local file. Fetch it, or run with --profile htcondor and "
            "`shared_filesystem: false`, so that HTCondor fetches it."
        )
