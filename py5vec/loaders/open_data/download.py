"""Fetching one published file, whole and sound, without fetching any byte twice."""

import contextlib
import fcntl
import hashlib
import logging
import os
from pathlib import Path
from typing import BinaryIO

import requests

from py5vec.errors import InputError
from py5vec.loaders.open_data import archive, retries
from py5vec.loaders.open_data.published import PARTIAL, PublishedFile
from py5vec.loaders.strain import gwosc

log = logging.getLogger(__name__)

_TRIES = 6  # in a row that bring nothing, which take half a minute
_COPIES = 2  # of a file that arrives damaged. The first may have been harmed on the way
_CHUNK = 2**16  # bytes, which is the most that a lost connection wastes


class Unavailable(InputError):
    """The server answers, but this file cannot be had from it. The message is the cause."""


def fetch(file: PublishedFile, folder: Path, detector: str) -> Path:
    """Its path in `folder`. A file that is there already is checked, and used if it is sound."""
    path = folder / file.name
    if path.exists() and not _fault_in(path, file, detector):
        return path
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / (file.name + PARTIAL)
    try:
        with partial.open("ab") as output:
            with contextlib.suppress(OSError):  # some clusters' file systems have no locks
                fcntl.flock(output, fcntl.LOCK_EX)  # two searches may keep files in one folder
            if path.exists() and not _fault_in(path, file, detector):
                partial.unlink(missing_ok=True)
                return path
            _fetch_sound_copy(file, partial, output, detector)
            partial.replace(path)
    except Unavailable:
        if not partial.stat().st_size:
            partial.unlink()
        raise
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(partial)) from None
    log.info(f"Fetched {file.name}.")
    return path


def _fetch_sound_copy(file: PublishedFile, partial: Path, output: BinaryIO, detector: str) -> None:
    for _ in range(_COPIES):
        _fetch_the_rest(archive.url_of(file), output)
        os.fsync(output.fileno())
        if not (fault := _fault_in(partial, file, detector)):
            return
        output.truncate(0)
    raise Unavailable(fault)


def _fetch_the_rest(url: str, output: BinaryIO) -> None:
    """A poor connection may be lost any number of times, as long as the file grows."""
    while True:
        before = _length(output)
        try:
            retries.with_retries(lambda: _append(url, output), _TRIES)
            return
        except requests.RequestException as error:
            if not retries.may_pass(error):
                raise Unavailable(retries.in_words(error)) from None
            if _length(output) > before:
                continue
            if not archive.answers():  # and so every other file would fail too, as slowly
                raise archive.no_answer(retries.in_words(error)) from None
            raise Unavailable(retries.in_words(error)) from None


def _append(url: str, output: BinaryIO) -> None:
    held = _length(output)
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={held}-"} if held else {})
    with requests.get(url, headers=headers, stream=True, timeout=retries.TIMEOUT) as response:
        if held and response.status_code == requests.codes.range_not_satisfiable:
            return  # there is no more
        response.raise_for_status()
        if response.status_code != requests.codes.partial_content:  # it starts from the beginning
            output.truncate(0)
        for chunk in response.iter_content(_CHUNK):
            output.write(chunk)
            output.flush()


def _length(output: BinaryIO) -> int:
    return os.fstat(output.fileno()).st_size


def _fault_in(path: Path, file: PublishedFile, detector: str) -> str:
    """Without a checksum, reading all of it is the test: its compressed parts have their own."""
    if file.md5:
        with path.open("rb") as content:
            found = hashlib.file_digest(content, lambda: hashlib.md5(usedforsecurity=False))
        if found.hexdigest() != file.md5:
            return "its checksum is wrong"
    start, end = file.span
    try:
        if max(abs(a - b) for a, b in zip(gwosc.span(path), file.span, strict=True)) > 1:
            return "it does not hold the times in its name"
        for _ in gwosc.pieces(path, detector, None, start, start + 1 if file.md5 else end):
            pass
    except InputError:
        return f"it cannot be read as {detector}'s strain"
    return ""
