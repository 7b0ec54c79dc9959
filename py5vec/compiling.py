"""Numba, with a cache that is safe on unlike nodes, on a full disk and in a read-only package."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile


class _Cache(FunctionCache):
    """Numba numbers a function's compiled forms in one index, which it does not lock. Two nodes
    that compile at once can take the same number, and one then loads the other's machine code.
    Here each form has files of its own, so those who write the same file write the same code."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._choose_files(signature, context.codegen())
        with contextlib.suppress(Exception):  # a damaged file is compiled again
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        self._choose_files(signature, result.codegen)
        with contextlib.suppress(Exception):  # as on a full disk: the code runs all the same
            super().save_overload(signature, result)

    def _choose_files(self, signature: Any, codegen: Any) -> None:
        source = self._impl.locator.get_source_stamp()
        processor = codegen.magic_tuple()
        form = repr((signature, processor, source, numba.__version__))
        name = f"{self._impl.filename_base}-{hashlib.sha256(form.encode()).hexdigest()[:20]}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source)


def compiled(function: Callable[..., None]) -> Any:
    dispatcher: Any = numba.njit(fastmath=True, nogil=True)(function)
    with contextlib.suppress(OSError, RuntimeError):  # with nowhere to write, nothing is cached
        dispatcher._cache = _cache_for(function)
    return dispatcher


def _cache_for(function: Callable[..., None]) -> _Cache:
    """Numba caches beside the source, else in the user's cache folder. If neither can be written,
    use a temporary folder, provided it is the user's own: the cache is executable code."""
    with contextlib.suppress(RuntimeError):
        return _Cache(function)
    folder = Path(tempfile.gettempdir(), f"py5vec-numba-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    others_may_write = status.st_mode & 0o022
    if status.st_uid == os.getuid() and not others_may_write:
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return _Cache(function)
