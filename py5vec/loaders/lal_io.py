"""Calling LAL's file readers safely."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from py5vec.errors import reading


@contextmanager
def lal_reading(path: Path, kind: str) -> Iterator[str]:
    """Yield a name for `path` that LAL will not take for a pattern or a URL.

    LAL's own error printing is off meanwhile, since a failure becomes an `InputError`.
    """
    import lal

    level = lal.GetDebugLevel()
    lal.ClobberDebugLevel(0)
    try:
        with reading(path, kind):
            name = str(path.resolve(strict=True))
            if re.fullmatch(r"[\w/.+-]{1,500}", name, re.ASCII):
                yield name
                return
            with tempfile.TemporaryDirectory() as folder:
                link = Path(folder, "data")
                link.symlink_to(name)
                yield str(link)
    finally:
        lal.ClobberDebugLevel(level)
