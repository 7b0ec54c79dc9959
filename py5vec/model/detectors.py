"""Detectors, by their two-character names: those that LAL knows, and those given a site."""

import re
from collections.abc import Iterable
from typing import Any

from py5vec.errors import InputError, require_kind
from py5vec.model.sites import OBSERVATORIES, PLANNED, Site

# Those that have observed, whose noise and calibration are known.
BUILT = ("G1", "H1", "H2", "K1", "L1", "V1")
# A network's name is its detectors' names in a row, so each must be told from its neighbours.
_OWN_NAME = re.compile(r"[A-Z][0-9]")
_sites = dict(PLANNED)


def site(detector: str) -> Any:
    """LAL's description of an interferometer."""
    require_kind("detector", detector, str, 'one detector\'s name, such as "H1"')
    if detector in _sites:
        return _sites[detector].for_lal(detector)
    known = _known_to_lal()
    if detector not in known:
        raise InputError(
            f"{detector!r} is not a detector that LAL knows. Use one of "
            f"{', '.join(sorted([*known, *_sites]))}, or give it a `site`."
        )
    return known[detector]


def _known_to_lal() -> dict[str, Any]:
    import lal

    return {
        prefix: entry
        for prefix, entry in lal.cached_detector_by_prefix.items()
        if entry.type == lal.LALDETECTORTYPE_IFODIFF
    }


def define_detector(name: str, **place: float) -> None:
    """Let a name stand for a detector at a new site, for as long as Python runs.

    Parameters
    ----------
    name : str
        A capital letter and a digit, such as "X1".
    **place : float
        Its `latitude` and `longitude`, and the compass bearings `x_arm` and `y_arm`, in degrees.
        Optionally its `elevation` in metres, and the arms' slopes `x_tilt` and `y_tilt` in degrees.
    """
    new = Site(**place)
    if not _OWN_NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot name a detector. Use a letter and a digit, as in X1.")
    if name in _known_to_lal() or _sites.setdefault(name, new) != new:
        raise InputError(f"{name} already has another site. Choose a new name, such as X7.")


def interferometers(name: str) -> tuple[str, ...]:
    """Those of an observatory such as ET. Any other name stands for itself."""
    name = name.strip().upper()
    return OBSERVATORIES.get(name, (name,))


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
    """Whether the open-data centre vouches for a detector's strain at that many Hz.
    Nothing is known against one that is not yet built."""
    if detector not in BUILT:
        return True
    low, high = {"K1": (30, 1500), "G1": (40, 5000)}.get(detector, (10, 5000))
    return low <= frequency <= high


def own_two_f_column(detector: str) -> str:
    return f"two_f_{detector}"
