"""Write py5vec/__init__.pyi again, after a change to the public names:  python docs/stub.py

The package imports each name when it is first used, which a type checker cannot follow. The stub
shows it the same names as imports.
"""

from pathlib import Path

import py5vec

STUB = Path(__file__).resolve().parent.parent / "py5vec/__init__.pyi"


def text():
    lines = ["# For type checkers and editors. It is written by docs/stub.py.", ""]
    # mypy takes imports under this condition last. Plain ones would make a cycle with each module
    # that imports from `py5vec`, in which it could not infer the constants' types.
    lines += ["from typing import TYPE_CHECKING", "", "if TYPE_CHECKING:"]
    for module, names in sorted(py5vec._PUBLIC.items()):
        lines += [f"    from py5vec.{module} import {name} as {name}" for name in names]
    return "\n".join([*lines, "", "__version__: str", ""])


if __name__ == "__main__":
    STUB.write_text(text())
