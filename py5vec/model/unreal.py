"""What every output must say of data that are not an observation.

Each statement is raised as a warning where such data are made. So it travels with every product
that follows from them, into the rows' `warnings`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

SIMULATED = "The data are simulated, so this is not an observation."
INJECTED = "A signal was injected into the data, so this is not an observation."
_LABELS = {SIMULATED: "Simulated data", INJECTED: "Injected signal"}


def statements(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Those that any of the rows has among its `warnings`."""
    said = " ".join(row.get("warnings") or "" for row in rows)
    return [statement for statement in _LABELS if statement in said]


def label(rows: Iterable[Mapping[str, Any]]) -> str:
    """The same in a few words, for a figure or a heading. It is empty for an observation."""
    return ", ".join(_LABELS[statement] for statement in statements(rows))
