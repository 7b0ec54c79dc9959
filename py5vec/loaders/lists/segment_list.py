"""Segment lists: a start and an end in each row, among any columns of counts and labels."""

import re
from pathlib import Path

import numpy as np

from py5vec.errors import InputError
from py5vec.model import intervals
from py5vec.model.times import PLAUSIBLE_GPS
from py5vec.storage import PathName, as_path
from py5vec.textfile import MEGABYTE, read_text
from py5vec.texttable import read_columns

_INDEX_BEFORE_LABEL = re.compile(r"(?m)^[ \t]*\d{1,6}[ \t,;]+(?=[A-Za-z].*\d{9})")
_ROUNDED_TIME = re.compile(r"(?m)^[^#%\n]*?(?<![\d.])(1[.,]\d{1,6}E\+09)")
_UNWANTED = re.compile(r"(?i)(?<![\w-])(false|no|bad|off|veto(ed)?|exclude[d]?)(?![\w-])")


def read_segments(path: PathName) -> np.ndarray:
    """Read a segment list.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    array of shape (n, 2)
        Sorted and disjoint [start, end) GPS times, in seconds.
    """
    path = as_path(path)
    text = read_text(path, "segment list", limit=100 * MEGABYTE)
    table = read_columns(_INDEX_BEFORE_LABEL.sub("", text), path, labelled=True)
    rows_as_written = re.findall(r"(?m)^[^#%\n]*\d{9}[^#%\n]*", text)
    _require_one_detector(rows_as_written, path)
    _require_all_wanted(rows_as_written, path)
    if rounded := _ROUNDED_TIME.search(text):
        raise InputError(
            f"{path}: a spreadsheet has rounded a time to {rounded[1]}. Show all the digits of "
            "its cells, and save it again."
        )
    is_time = np.fmax.reduce(table) > PLAUSIBLE_GPS[0]  # of each column
    is_time[0] |= len(is_time) == 2 and not table[:, 0].any()  # from 0: since the data began
    first = int(np.argmax(is_time))
    if is_time.sum() != 2 or not is_time[first + 1]:
        raise InputError(
            f"{path}: {is_time.sum()} of its columns hold GPS times. A segment list has two, side "
            "by side: the start and the end, in GPS seconds."
        )
    rows, later_columns = table[:, first : first + 2], table[:, first + 2 :].T
    lengths = rows[:, 1] - rows[:, 0]
    _refuse(~(lengths >= 0), "does not end after it starts", rows, path)
    is_gps = (rows > PLAUSIBLE_GPS[0]) | (rows == 0)
    _refuse(~is_gps.all(axis=1), "is not in GPS seconds", rows, path)
    for column in later_columns:
        agrees = abs(lengths - column) <= 1
        if agrees.mean() >= 0.5:  # so it is a duration, and not LAL's count of SFTs
            _refuse(~agrees, "does not last as long as its duration says", rows, path)
        elif set(column) == {0, 1}:
            _refuse(column == 0, "is marked 0, so it may be meant to be left out", rows, path)
    return intervals.merge(rows)


def _refuse(is_faulty: np.ndarray, fault: str, rows: np.ndarray, path: Path) -> None:
    if is_faulty.any():
        start, end = rows[is_faulty][0]
        raise InputError(f"{path}: the segment {start:.12g} to {end:.12g} {fault}. Mend it.")


def _require_all_wanted(rows: list[str], path: Path) -> None:
    """Labels are left out, so a segment that one of them rules out would be searched."""
    for row in rows:
        if label := _UNWANTED.search(row):
            raise InputError(
                f"{path}: a segment is marked {label[0]}, so it may be meant to be left out. "
                "Remove its row, or that word."
            )


def _require_one_detector(rows: list[str], path: Path) -> None:
    """Labels are left out, so one detector's times would be taken for another's."""
    labels = {" ".join(re.findall(r"\b[HLVKG][12]\b", row)) for row in rows} - {""}
    if len(labels) > 1:
        raise InputError(
            f"{path}: has segments of {' and '.join(sorted(labels))}. Give each its own list."
        )
