"""Calling LAL's file readers safely."""

import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from py5vec.errors import reading


class _Silence:
    """Turns LAL's error printing off while any file is being read.

    LAL has one debug level for the whole process. So the first reader saves it and the last
    restores it, in whichever threads they are.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._readers = 0
        self._saved_level = 0

    def __enter__(self) -> None:
        import lal

        with self._lock:
            if self._readers == 0:
                self._saved_level = lal.GetDebugLevel()
                lal.ClobberDebugLevel(0)
            self._readers += 1

    def __exit__(self, *exception: object) -> None:
        import lal

        with self._lock:
            self._readers -= 1
            if self._readers == 0:
                lal.ClobberDebugLevel(self._saved_level)


_SILENCE = _Silence()


@contextmanager
def lal_reading(path: Path, kind: str) -> Iterator[str]:
    """Yield a name for `path` that LAL will not take for a pattern or a URL.

    LAL's own error printing is off meanwhile, since a failure becomes an `InputError`.
    """
    with _SILENCE, reading(path, kind):
        name = str(path.resolve(strict=True))
        if re.fullmatch(r"[\w/.+-]{1,500}", name, re.ASCII):
            yield name
            return
        with tempfile.TemporaryDirectory() as folder:
            link = Path(folder, "data")
            link.symlink_to(name)
            yield str(link)
