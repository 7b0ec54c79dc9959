"""Which code this py5vec is. Commits between two releases share a version, but not a digest.

A node prints its own before it runs anything. No fingerprint depends on it.
"""

import hashlib
from functools import cache
from pathlib import Path

from py5vec import __version__

_PACKAGE = Path(__file__).parents[2]
_DIGITS = 12  # enough to tell any two versions apart, and few enough to read


@cache
def identity() -> str:
    """Such as 0.4.0+1f0c9a7be2d4. A wheel has the same as the checkout that it was built from."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("[!.]*.py")):
        if name.parts[0] != "_bundle":  # a wheel's copy of the workflow, which no node runs
            digest.update(name.as_posix().encode())
            digest.update((_PACKAGE / name).read_bytes())
    return f"{__version__}+{digest.hexdigest()[:_DIGITS]}"


if __name__ == "__main__":
    print(identity())
