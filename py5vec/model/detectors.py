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


def calibrated_band(detector: str) -> tuple[float, float]:
    """The frequencies in Hz at which the open-data centre vouches for a detector's strain."""
    return {"K1": (30.0, 1500.0), "G1": (40.0, 5000.0)}.get(detector, (10.0, 5000.0))
