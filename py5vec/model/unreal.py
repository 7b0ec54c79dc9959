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


def caution(rows: Iterable[Mapping[str, Any]]) -> str:
    """Words to follow the name of a variant, if a signal was injected into its `rows`."""
    return " (injected signal)" if INJECTED in statements(rows) else ""


def said_of(variant: str, warnings: str) -> str:
    """A variant's warnings, for a place that other analyses share. There an injection is a fact
    about that variant, and no longer a statement about every result."""
    own = f"The variant {variant} has an injected signal, so its results are not an observation."
    return warnings.replace(INJECTED, own) if variant else warnings
