"""Segment lists: `start end`, perhaps with a duration after them and an index before."""

from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.model import intervals
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.storage import PathName
from py5vec.textfile import MEGABYTE, read_text
from py5vec.texttable import read_columns


def read_segments(path: PathName) -> np.ndarray:
    """The listed times, as sorted and disjoint [start, end) rows."""
    path = Path(path)
    table = read_columns(read_text(path, "segment list", limit=100 * MEGABYTE), path)
    if table.shape[1] not in (2, 3, 4) or (table.shape[1] == 3 and table[0, 2] > PLAUSIBLE_GPS[0]):
        raise InputError(
            f"{path}: {table.shape[1]} columns. A segment list has two (start, end), "
            "three (start, end, duration) or four (index, start, end, duration)."
        )
    rows = table[:, 1:3] if table.shape[1] == 4 else table[:, :2]
    lengths = rows[:, 1] - rows[:, 0]
    faults = {
        "does not end after it starts": ~(lengths >= 0),
        "is not in GPS seconds": rows[:, 1] < PLAUSIBLE_GPS[0],
    }
    if table.shape[1] > 2:
        faults["does not last as long as its last column says"] = ~(
            abs(lengths - table[:, -1]) <= 1
        )
    for fault, where in faults.items():
        if where.any():
            start, end = rows[where][0]
            raise InputError(f"{path}: the segment {start:.12g} to {end:.12g} {fault}. Mend it.")
    return intervals.merge(rows)
