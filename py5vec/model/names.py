"""A star's names, and whether two par files are of one star."""

import bisect
import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.errors import InputError
from py5vec.model.times import YEAR

# A name of B1950 coordinates, or a provisional J name, has only whole degrees of declination.
_SHORT_NAME = re.compile(r"[BJ]?\d{4}[+-]\d{2}[A-Za-z]{0,2}")
_PLACE_NAME = re.compile(r"[BJ]?\d{4}[+-]\d{2,4}[A-Za-z]{0,2}")
# A name becomes a folder, a word on a scheduler's command line, and part of a link.
_SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9+._-]{0,63}")
_VARIANT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,29}")
_SAME_PLACE = math.radians(1 / 60)  # beyond any timing position's error or proper motion
_SAME_SPIN = 1e-4  # relative; the largest glitches are ten times smaller
_LONGEST_RECORD = 60 * YEAR  # by which the epochs of two par files can differ


def file_name(name: str) -> str:
    """The name itself if it is safe in a path, and otherwise a digest of it."""
    if _SAFE_NAME.fullmatch(name):
        return name
    return "_" + hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]


def check_variant_name(name: object, block: str = "variants") -> None:
    if not (isinstance(name, str) and _VARIANT_NAME.fullmatch(name)):
        raise InputError(
            f"{block}: {str(name)[:40]!r} cannot name a folder and a column. "
            "Use up to 30 letters, digits, _ and -, beginning with a letter."
        )


def bare_name(name: str) -> str:
    """The name without PSR, J or B, in capitals, and with a plain minus."""
    name = re.sub(r"[‐-―]", "-", name.strip().lstrip("'").upper())
    return re.sub(r"^(PSR[ _]*)?[JB]?\s*", "", name)


@dataclass(frozen=True)
class Identity:
    """What tells a star from others. The first of `names` is the one that its rows have.
    Angles are in radians, and the spin is in Hz and Hz/s at the GPS time `epoch`."""

    names: Sequence[str]
    ra: float
    dec: float
    frequency: float
    spin_down: float
    epoch: float

    def is_same_star(self, other: "Identity") -> bool:
        if set(map(bare_name, self.names)) & set(map(bare_name, other.names)):
            return True
        return self._may_be_renamed(other) and self._has_place_and_spin_of(other)

    def _may_be_renamed(self, other: "Identity") -> bool:
        """From a B name to a J name, or from a short J name to its full form. Any other two names
        are of two stars, however alike those are."""
        short, full = sorted((self.names[0].upper(), other.names[0].upper()), key=len)
        if not (_SHORT_NAME.fullmatch(short) and _PLACE_NAME.fullmatch(full)):
            return False
        if short.startswith("J") and full.startswith("J"):
            return full.startswith(short) and full[len(short) :][:2].isdigit()
        return short.startswith("J") or full.startswith("J") or not _SHORT_NAME.fullmatch(full)

    def _has_place_and_spin_of(self, other: "Identity") -> bool:
        east = math.remainder(self.ra - other.ra, math.tau) * math.cos(self.dec)
        is_near = math.hypot(east, self.dec - other.dec) < _SAME_PLACE
        elapsed = max(-_LONGEST_RECORD, min(other.epoch - self.epoch, _LONGEST_RECORD))
        expected = self.frequency + (self.spin_down + other.spin_down) / 2 * elapsed
        return is_near and abs(other.frequency / expected - 1) < _SAME_SPIN


def second_names(stars: Sequence[Identity]) -> dict[str, str]:
    """For each star that is listed again under another name: that name, and its first.
    A full J name counts as first."""
    ordered = sorted(stars, key=lambda star: bool(_SHORT_NAME.fullmatch(star.names[0])))
    by_name: dict[str, Identity] = {}
    by_declination: list[Identity] = []
    found = {}
    for star in ordered:
        earlier = [by_name[name] for name in map(bare_name, star.names) if name in by_name]
        if _SHORT_NAME.fullmatch(star.names[0]):
            earlier += _neighbours(by_declination, star)
        first = next(filter(star.is_same_star, earlier), None)
        if first:
            found[star.names[0]] = first.names[0]
        else:
            by_name |= dict.fromkeys(map(bare_name, star.names), star)
            bisect.insort(by_declination, star, key=lambda one: one.dec)
    return found


def _neighbours(by_declination: list[Identity], star: Identity) -> list[Identity]:
    low = bisect.bisect(by_declination, star.dec - _SAME_PLACE, key=lambda one: one.dec)
    high = bisect.bisect(by_declination, star.dec + _SAME_PLACE, key=lambda one: one.dec)
    return by_declination[low:high]
