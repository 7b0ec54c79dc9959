"""Detectors, by the two-character prefixes that LAL knows."""

import re
from collections.abc import Iterable
from typing import Any

from py5vec.errors import InputError


def site(detector: str) -> Any:
    """LAL's description of an interferometer."""
    import lal

    known = {
        prefix: entry
        for prefix, entry in lal.cached_detector_by_prefix.items()
        if entry.type == lal.LALDETECTORTYPE_IFODIFF
    }
    if detector not in known:
        raise InputError(
            f"{detector!r} is not a detector that LAL knows. Use one of {', '.join(sorted(known))}."
        )
    return known[detector]


def network_name(detectors: Iterable[str]) -> str:
    return "".join(sorted(set(detectors)))


def detector_in_name(name: str) -> str | None:
    """The one detector that a file's name mentions, if there is just one."""
    named = set(re.findall(r"(?<![A-Za-z0-9])([HLVKG]1|H2)(?![A-Za-z0-9])", name))
    return named.pop() if len(named) == 1 else None


def require_detector(found: str, expected: str | None, path: object) -> None:
    if expected is not None and found != expected:
        raise InputError(
            f"{path}: holds data of detector {found}, not {expected}. "
            f"List it under {found}, or point {expected} at its own files."
        )


def is_calibrated(detector: str, frequency: float) -> bool:
    """Whether the open-data centre vouches for a detector's strain at that many Hz."""
    low, high = {"K1": (30, 1500), "G1": (40, 5000)}.get(detector, (10, 5000))
    return low <= frequency <= high
