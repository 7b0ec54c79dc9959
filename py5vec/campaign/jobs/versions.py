"""The places where a version of a product can be: its own, set aside, or among the replaced."""

from collections.abc import Callable
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.errors import InputError


def set_aside(product: Path) -> Path:
    """Where it waits while its job is redone."""
    return layout.SET_ASIDE / _flat_name(product)


def replaced(product: Path) -> Path:
    """Where the version before the present one is."""
    return layout.REPLACED / _flat_name(product)


# Each gives, from a product's path, that of one of its versions. Its own place comes first.
PLACES: tuple[Callable[[Path], Path], ...] = (Path, set_aside, replaced)


def fingerprint_in(path: Path) -> str | None:
    """None if the file is missing or damaged."""
    try:
        record = storage.read_header(path)
    except InputError:
        return None
    return (record.get("provenance") or {}).get("fingerprint")


def _flat_name(product: Path) -> str:
    """Such as pulsars,J0534+2200,result.json, which no search for result.json finds."""
    return ",".join(product.relative_to(layout.RESULTS).parts)
