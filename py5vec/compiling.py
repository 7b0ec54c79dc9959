"""Numba, with a cache that works wherever the package is installed."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def compiled(function: Callable[..., None]) -> Any:
    """Numba caches beside the source, else in the user's cache folder. If neither can be written,
    use a temporary folder, provided it is the user's own: the cache is executable code."""
    compile_ = numba.njit(cache=True, fastmath=True, nogil=True)
    try:
        return compile_(function)
    except RuntimeError:
        folder = Path(tempfile.gettempdir(), f"py5vec-numba-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o022:
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        return compile_(function)
    except (OSError, RuntimeError):
        return numba.njit(fastmath=True, nogil=True)(function)
