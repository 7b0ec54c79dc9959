"""Other searches' upper limits on h0 against frequency, to be drawn beside py5vec's."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.storage import PathName, Record
from py5vec.textfile import MEGABYTE, read_text
from py5vec.texttable import (
    Numbers,
    heading_above,
    headings_in,
    number_rows,
    read_columns,
    read_table,
    require_hertz,
)

_LARGEST = 100 * MEGABYTE  # directed_bands.csv of a few wide searches
_STRAINS = (1e-30, 1e-18)  # every published limit lies far inside these
_HERTZ = (1.0, 1e4)
_FREQUENCY = re.compile(r"(gw_|signal_)?(f|f0|f_?gw|freq|frequency)(_\w?hz)?")
_EDGES = ["f_low", "f_high"]  # of a band, as py5vec writes them
_H0 = re.compile(r"(.*_)?(h_?0|ul|upper_limit).*")
_PLAIN_H0 = ("h0", "h0_ul95")  # which are taken though there are others
_FIX = "Keep two columns, or head the two that are wanted `frequency` and `h0`."


def read_published(files: Mapping[str, PathName] | None) -> dict[str, Record]:
    """Each file's `frequency` and `h0`, in order of frequency, by its label."""
    found = {}
    for label, name in (files or {}).items():
        frequency, h0 = read_limits(Path(name).expanduser()).T
        found[str(label)] = {"frequency": frequency, "h0": h0}
    return found


def read_limits(path: Path) -> np.ndarray:
    """Rows of frequency and h0. A band whose h0 is empty or NaN has no limit, and is left out."""
    text = read_text(path, "table of frequency and h0", limit=_LARGEST)
    try:
        table = _in_order(text, path)
    except InputError:
        if (named := _by_name(text, path)) is None:
            raise
        table = named
    table = table[~np.isnan(table[:, 1])]
    _check(table, path)
    return table[np.argsort(table[:, 0], kind="stable")]


def _in_order(text: str, path: Path) -> np.ndarray:
    table = read_columns(text, path)
    if table.shape[1] != 2:
        raise InputError(f"{path}: has {table.shape[1]} columns of numbers. {_FIX}")
    require_hertz(heading_above(text, next(number_rows(text, path))), path)
    has_h0_first = np.nanmax(table[:, 0], initial=0) < max(_STRAINS)  # as no frequency is
    return table[:, ::-1] if has_h0_first else table


def _by_name(text: str, path: Path) -> np.ndarray | None:
    """None if no line names the columns."""
    for names in headings_in(text):
        if wanted := _wanted_among(names, path):
            break
    else:
        return None
    require_hertz(wanted[:1], path)
    rows = read_table(text, path, wanted, by_row=True)
    if faults := [row.fault for row in rows if row.fault]:
        raise InputError(faults[0])
    *of_frequency, h0 = wanted
    rows = [row for row in rows if row.cells[h0]]
    numbers = Numbers(cell for row in rows for cell in row.cells.values())
    table = [
        (
            np.mean([numbers.read(row.cells[name], row.where) for name in of_frequency]),
            numbers.read(row.cells[h0], row.where, finite=False),
        )
        for row in rows
    ]
    return np.array(table, float).reshape(-1, 2)


def _wanted_among(names: Sequence[str], path: Path) -> list[str]:
    """The columns of frequency and then that of h0, or none if those are not both there."""
    frequency = list(filter(_FREQUENCY.fullmatch, names))
    if not frequency and set(_EDGES) <= set(names):
        frequency = _EDGES
    h0 = [name for name in _PLAIN_H0 if name in names][:1] or list(filter(_H0.fullmatch, names))
    if not (frequency and h0):
        return []
    for several in (h0, [] if frequency == _EDGES else frequency):
        if len(several) > 1:
            raise InputError(f"{path}: could mean either {several[0]} or {several[1]}. {_FIX}")
    return [*frequency, *h0]


def _check(table: np.ndarray, path: Path) -> None:
    if not len(table):
        raise InputError(f"{path}: holds no limit. Check that this is the right file.")
    fixes = (
        (_HERTZ, "a frequency", "Give the wave's, in Hz."),
        (_STRAINS, "an h0", "Give the strain itself, such as 2e-25, and NaN where there is none."),
    )
    for values, ((low, high), what, fix) in zip(table.T, fixes, strict=True):
        if len(wrong := values[~((low <= values) & (values <= high))]):
            raise InputError(f"{path}: has {what} of {wrong[0]:g}. {fix}")
