"""The ATNF pulsar catalogue's file, psrcat.db, read offline by psrqpy."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from py5vec.errors import InputError
from py5vec.model.pulsar import Pulsar
from py5vec.model.star import IN_CLUSTER, Star
from py5vec.model.terms import NAMES
from py5vec.storage import PathName
from py5vec.textfile import MEGABYTE, read_text

_NAME = re.compile(r"^PSR[JB]\s+(\S+)", re.MULTILINE)
_ORIGINS = {"DIST_A": "association", "PX": "parallax", "DIST_AMN": "limits", "DIST_DM": "DM"}


def read_stars(path: PathName, pulsars: Iterable[Pulsar]) -> dict[str, Star]:
    """Distances, cluster membership and proper motions, from the ATNF catalogue's psrcat.db.

    They are by the name of each pulsar that it lists, under any of its par file's names. What the
    par file itself gives comes first.
    """
    text = read_text(Path(path), "catalogue", limit=64 * MEGABYTE)
    lines = (line.strip().partition(" ") for line in text.expandtabs().splitlines())
    text = "\n".join(f"{key.upper()} {rest}" for key, _, rest in lines if key[:1] not in ("", "#"))
    entries = [one.strip() for one in re.split(r"^@.*$", text, flags=re.MULTILINE) if one.strip()]
    if not entries or any(len(re.findall(r"^PSRJ +\S", one, re.MULTILINE)) != 1 for one in entries):
        raise InputError(
            f"{path}: not the ATNF catalogue, whose entries have one PSRJ each and end in @. "
            "Give the file psrcat.db, from the archive psrcat_pkg.tar.gz."
        )
    by_name = {name.upper(): entry for entry in entries for name in _NAME.findall(entry)}
    found = {}
    for pulsar in pulsars:
        names = (pulsar.par.words.get(key, pulsar.name).upper() for key in NAMES)
        spelt = (prefix + name for name in names for prefix in ("", "J", "B"))
        if entry := next(filter(None, map(by_name.get, spelt)), None):
            found[pulsar] = entry
    if not found:
        return {}
    table = _table(path, "".join(f"{entry}\n@\n" for entry in dict.fromkeys(found.values())))
    rows = {by_name[row["PSRJ"].upper()]: row for row in table.to_dict("records")}
    # psrqpy keeps only the first of a pulsar's associations, which need not be its cluster.
    stars = {entry: _star(row, bool(IN_CLUSTER.search(entry))) for entry, row in rows.items()}
    return {one.name: Star().completed(one, stars[entry]) for one, entry in found.items()}


def _table(path: PathName, text: str) -> Any:
    try:
        import psrqpy
    except ImportError:
        raise InputError(
            f"{path}: a catalogue is read by psrqpy. Install it: pip install psrqpy"
        ) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (clean := Path(folder, "psrcat.db")).write_text(f"#CATALOGUE 0\n{text}")
        try:
            return psrqpy.QueryATNF(loadfromdb=str(clean)).catalogue
        except Exception as error:
            raise InputError(
                f"{path}: psrqpy cannot read it ({type(error).__name__}: {error}). "
                "Use the file psrcat.db as the ATNF gives it."
            ) from None


def _star(row: dict[str, Any], cluster: bool) -> Star:
    def number(key: str) -> float | None:
        value = row.get(key)
        return float(value) if isinstance(value, float) and 0 < value < 1e4 else None

    distance = number("DIST")
    values = {key: number(key) for key in _ORIGINS} | {"PX": 1 / (number("PX") or math.inf)}
    agree = (
        k for k, v in values.items() if v and distance and math.isclose(v, distance, rel_tol=1e-4)
    )
    origin = _ORIGINS.get(next(agree, ""), "")
    pairs = (("PMRA", "PMDEC"), ("PMELONG", "PMELAT"))
    motions = (math.hypot(*(row.get(key, math.nan) for key in pair)) for pair in pairs)
    return Star(
        distance=distance,
        distance_source=f"catalogue {origin}".strip(),
        cluster=cluster,
        proper_motion=next((motion for motion in motions if motion > 0), None),
    )
