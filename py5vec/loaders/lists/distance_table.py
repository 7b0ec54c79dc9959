"""A group's own table of distances."""

import math
import re
from pathlib import Path

from py5vec.errors import InputError, warn
from py5vec.model.distances import UNSTATED_ERROR, Distance
from py5vec.model.names import bare_name
from py5vec.model.timing.par_values import is_missing
from py5vec.textfile import read_text
from py5vec.texttable import Numbers, Row, read_table

_NUMBERS = ("distance_kpc", "distance_error_kpc")
# What a spreadsheet's last rows are called, in English, Italian, German and French.
_SUMMARY = re.compile(
    r"\W*(grand |sub-?)?(tot(al[es]?|aux)?|sum(me)?|somm[ae]|gesamt|mean|average|avg|median?|"
    r"mittelwert|moyenne|count|min|max|std)\b.*",
    re.IGNORECASE,
)


def read_distances(path: Path) -> dict[str, Distance]:
    """By each pulsar's `bare_name`. A row whose distance is left empty is passed over."""
    text = read_text(path, "table of distances")
    rows = read_table(
        text, path, required=("pulsar", _NUMBERS[0]), optional=(_NUMBERS[1], "reference")
    )
    numbers = Numbers(row.cells[column] for row in rows for column in _NUMBERS)
    found: dict[str, Distance] = {}
    for row in rows:
        if _is_empty(row.cells["distance_kpc"]):
            continue
        is_unnamed_total = found and row is rows[-1] and not row.cells["pulsar"]
        is_named_total = _SUMMARY.fullmatch(row.cells["pulsar"])
        if is_named_total or is_unnamed_total or _sums_up(row, numbers, found):
            name = row.cells["pulsar"] or "a last row without a name"
            warn(f"{row.where}: {name} is no pulsar, so the row is ignored.")
            continue
        if not row.cells["pulsar"]:
            raise InputError(f"{row.where}: the row names no pulsar. Add its name.")
        distance = _distance(row, numbers, path)
        if found.setdefault(bare_name(row.cells["pulsar"]), distance) != distance:
            raise InputError(f"{row.where}: {row.cells['pulsar']} has a row already. Remove one.")
    if not found:
        raise InputError(f"{path}: holds no distances. Add a row for each pulsar.")
    return found


def _sums_up(row: Row, numbers: Numbers, above: dict[str, Distance]) -> bool:
    """Whether it has the sum of the distances above it, under whatever word. A pulsar's name has
    digits, unless it is one such as Vela."""
    if len(above) < 2 or re.search(r"\d{4}", row.cells["pulsar"]):
        return False
    total = sum(distance.kpc for distance in above.values())
    return math.isclose(numbers.read(row.cells["distance_kpc"], row.where), total, rel_tol=1e-6)


def _is_empty(cell: str) -> bool:
    return not cell or (is_missing(cell) and "inf" not in cell.lower())


def _distance(row: Row, numbers: Numbers, path: Path) -> Distance:
    kpc = numbers.read(row.cells["distance_kpc"], row.where)
    if not 0 < kpc < 1e4:
        raise InputError(f"{row.where}: the distance is {kpc:g}. Give it in kpc, above 0.")
    error = UNSTATED_ERROR
    if not _is_empty(row.cells["distance_error_kpc"]):
        error = numbers.read(row.cells["distance_error_kpc"], row.where) / kpc
    if not 0 <= error <= 1:
        raise InputError(
            f"{row.where}: the error is {error * kpc:g} for a distance of {kpc:g}. Give it in kpc, "
            "no larger than the distance, and write both with decimal points."
        )
    reference = row.cells["reference"]
    return Distance(kpc, error, f"{path.name}: {reference}" if reference else path.name)
