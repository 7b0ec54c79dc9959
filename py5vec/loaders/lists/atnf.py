"""The ATNF pulsar catalogue's file, psrcat.db.

It is read here, and not by psrqpy, which stops at the first slip in any entry, and clips measured
distances to older limits. The tests hold the values and their errors to psrqpy's.
"""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from py5vec.errors import InputError
from py5vec.model.distances import DISPERSION_CEILING, DISPERSION_ERROR, UNSTATED_ERROR, Distance
from py5vec.model.pulsar import GivenPulsar, Pulsar
from py5vec.model.star import MOTION_TERMS, Star, with_motion
from py5vec.model.timing import par_values
from py5vec.storage import PathName
from py5vec.textfile import MEGABYTE, NUMBER, read_text

_DISTANCES = ("DIST_A", "DIST_AMN", "DIST_AMX", "DIST_DM", "DIST_DM1")
_MEASURED = (*_DISTANCES, "PX", *(name for pair in MOTION_TERMS for name in pair))
# A globular cluster or another galaxy, with any second name: GC:M28(NGC6626), EXGAL:LMC.
_HOST = re.compile(r"(?:^|,)(GC|EXGAL):([^,(\[]+)(?:\(([^)]*)\))?", re.IGNORECASE)


@dataclass
class AtnfEntry:
    """`cells` are those after each key. `slips` are the keys whose lines cannot be read."""

    names: list[str] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    slips: dict[str, str] = field(default_factory=dict)

    def measured(self, key: str) -> tuple[float, float] | None:
        """A value, and its uncertainty or 0. The file gives that in units of the last digit."""
        cells = self.cells.get(key)
        found = par_values.number_or_none(cells[0]) if cells else None
        if not (cells and found):
            return None
        digits = abs(float(cells[1])) if cells[1:] and NUMBER.fullmatch(cells[1]) else 0.0
        return float(found.value), digits * float(found.digit)

    def value(self, key: str) -> float | None:
        found = self.measured(key)
        return found[0] if found else None

    @property
    def hosts(self) -> list[str]:
        return _hosts("".join(self.cells.get("ASSOC", ())))


class Catalogue:
    def __init__(self, path: PathName) -> None:
        self.path = Path(path)
        self.entries = _entries(self.path)
        self._by_name = {name.upper(): entry for entry in self.entries for name in entry.names}
        self._members: dict[str, list[AtnfEntry]] = defaultdict(list)
        for entry in self.entries:
            for host in entry.hosts:
                self._members[host].append(entry)

    def star(self, pulsar: Pulsar) -> Star | None:
        """What it has on a pulsar, under any of its par file's names or through its cluster."""
        spellings = (prefix + name.upper() for name in pulsar.names for prefix in ("", "J", "B"))
        if entry := next(filter(None, map(self._by_name.get, spellings)), None):
            return self.star_of(entry)
        association = pulsar.par.ignored.get("ASSOC", "")
        if any(host in self._members for host in _hosts(association)):
            return self.star_of(AtnfEntry(cells={"ASSOC": [association]}))
        return None

    def star_of(self, entry: AtnfEntry) -> Star:
        remarks = [self._slip(entry, key) for key in entry.slips]
        estimates = _measured_distances(entry)
        if not entry.value("DIST_A"):
            members = [member for host in entry.hosts for member in self._members[host]]
            if shared := _host_distance(members):
                estimates.append(shared)
            else:
                remarks += [self._slip(one, "DIST_A") for one in members if "DIST_A" in one.slips]
        if not estimates:
            estimates, said = _dispersion_distance(entry)
            remarks += said
        star = Star(
            estimates=tuple(estimates),
            cluster=any(host.startswith("GC:") for host in entry.hosts),
            names=tuple(entry.names),
            remarks=tuple(dict.fromkeys(remarks)),
        )
        motions = [list(filter(None, map(entry.measured, pair))) for pair in MOTION_TERMS]
        return with_motion(star, max(motions, key=len))

    def _slip(self, entry: AtnfEntry, key: str) -> str:
        lost = "every value" if key == "@" else "it"
        return (
            f"{self.path}, {entry.slips[key]}, so {lost} is left out of the entry of "
            f"{' and '.join(entry.names)}. Mend it."
        )


def read_stars(path: PathName, pulsars: GivenPulsar | Iterable[GivenPulsar]) -> dict[str, Star]:
    """Distances, cluster membership and proper motions, from the ATNF catalogue's psrcat.db.

    They are by the name of each pulsar that it lists, under any of its par file's names. Where the
    par file has a distance or a proper motion too, the better founded is taken.

    Parameters
    ----------
    path : str or Path
        The catalogue.
    pulsars : Pulsar or path, or a list of them
        The timing models, or their par files.
    """
    if isinstance(pulsars, str) or not isinstance(pulsars, Iterable):
        pulsars = [pulsars]
    catalogue = Catalogue(path)
    listed = {pulsar: catalogue.star(pulsar) for pulsar in map(Pulsar.of, pulsars)}
    return {pulsar.name: Star().completed(pulsar, star) for pulsar, star in listed.items() if star}


def _entries(path: Path) -> list[AtnfEntry]:
    text = read_text(path, "catalogue", limit=64 * MEGABYTE)
    entries = [AtnfEntry()]
    for number, line in enumerate(text.split("\n"), 1):
        key, *cells = line.split() or ["#"]
        if key.startswith("@"):
            entries.append(AtnfEntry())
        elif not key.startswith("#"):
            _read_line(entries[-1], key.upper(), cells, number)
    entries = [entry for entry in entries if entry.names]
    if not entries:
        raise InputError(
            f"{path}: not the ATNF catalogue, whose entries have one PSRJ each and end in @. "
            "Give the file psrcat.db, from the archive psrcat_pkg.tar.gz."
        )
    return entries


def _read_line(entry: AtnfEntry, key: str, cells: list[str], number: int) -> None:
    if key in ("PSRJ", "PSRB") and cells:
        entry.names.append(cells[0])
        if key in entry.cells:  # nobody can tell whose the values are
            entry.slips = {"@": f"line {number}: a second {key} comes before a line of @"}
            entry.cells.clear()
    if "@" in entry.slips:
        return
    entry.cells[key] = cells
    value = entry.value(key) if key in _MEASURED else 1.0
    if value is None or (key in _DISTANCES and not 0 <= value < 1e4):
        entry.slips[key] = f"line {number}: {key} has {' '.join(cells)[:40]!r} for its value"
        del entry.cells[key]


def _hosts(association: str) -> list[str]:
    """Each name of a star's cluster or galaxy, as in GC:M28 and GC:NGC6626."""
    hosts = []
    for kind, *names in _HOST.findall(association):
        spellings = (re.sub(r"[\W_]", "", name).upper() for name in names)
        hosts += [f"{kind.upper()}:{name}" for name in spellings if name]
    return hosts


def _association_distance(entry: AtnfEntry) -> Distance | None:
    kpc, error = entry.measured("DIST_A") or (0, 0)
    if not kpc:
        return None
    low, high = entry.value("DIST_AMN") or math.inf, entry.value("DIST_AMX") or 0
    if not error and low <= kpc <= high:  # limits that exclude it are of an older measurement
        error = (high - low) / 2
    return Distance(kpc, min(error / kpc, 1) or UNSTATED_ERROR, "catalogue association")


def _measured_distances(entry: AtnfEntry) -> list[Distance]:
    """The catalogue's keepers have chosen DIST_A, so a parallax beside it only checks it."""
    association = _association_distance(entry)
    mas, error = entry.measured("PX") or (0, 0)
    parallax = Distance.of_parallax(mas, error, "catalogue parallax") if error else None
    if association and parallax:
        parallax = replace(parallax, only_checks=True)
    return [one for one in (association, parallax) if one]


def _host_distance(members: Sequence[AtnfEntry]) -> Distance | None:
    """The middle one of the distances that a cluster's members have."""
    known = list(filter(None, map(_association_distance, members)))
    if not known:
        return None
    middle = statistics.median_low(one.kpc for one in known)
    return replace(next(one for one in known if one.kpc == middle), source="catalogue cluster")


def _dispersion_distance(entry: AtnfEntry) -> tuple[list[Distance], list[str]]:
    """For a star with no measured distance: none or one, and any remark on it."""
    kpc, source, remarks = entry.value("DIST_DM"), "catalogue DM", []
    if kpc == DISPERSION_CEILING:
        other = entry.value("DIST_DM1")
        kpc = other if other and other < DISPERSION_CEILING else None
        source = "catalogue DM, NE2001"
        instead = "NE2001's is taken" if kpc else "it is not used"
        remarks.append(
            f"the catalogue's {DISPERSION_CEILING:g} kpc is only where its electron-density model "
            f"runs out of Galaxy, so {instead}. Give `distance` if you know it."
        )
    low, high = entry.value("DIST_AMN") or 0, entry.value("DIST_AMX") or math.inf
    if kpc and not low <= kpc <= high:
        kpc, source = min(max(kpc, low), high), "catalogue limits"
    elif not kpc and 0 < low <= high < math.inf:
        kpc, source = (low + high) / 2, "catalogue limits"
    return [Distance(kpc, DISPERSION_ERROR, source)] if kpc else [], remarks
