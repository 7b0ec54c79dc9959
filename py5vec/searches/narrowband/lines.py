"""Lists of known instrumental lines."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.detectors import site
from py5vec.storage import PathName
from py5vec.textfile import read_columns, read_text

# By detector, or under "" for all: rows of a frequency and a half-width, in Hz.
Lines = Mapping[str, np.ndarray]


def known_lines(given: Any) -> dict[str, np.ndarray]:
    """From a file, a list, or either by detector."""
    if not isinstance(given, Mapping):
        return {} if given is None else {"": read_lines(given)}
    for name in given:
        site(name.upper())
    return {name.upper(): read_lines(source) for name, source in given.items()}


def read_lines(source: PathName | float | Sequence[float | Sequence[float]]) -> np.ndarray:
    """From a text file or a list, with a frequency and perhaps a half-width for each line."""
    if isinstance(source, int | float):
        source = [source]
    if isinstance(source, str | Path):
        rows = list(
            read_columns(read_text(path := Path(source).expanduser(), "list of lines"), path)
        )
    else:
        rows = [np.atleast_1d(np.asarray(line, float)) for line in source]  # type: ignore[union-attr]
    for row in rows:
        if len(row) > 2 or not (0 < row[0] < 1e5 and 0 <= row[-1] * (len(row) - 1) < row[0] / 2):
            where = source if isinstance(source, str | Path) else "narrowband.lines"
            raise InputError(
                f"{where}: {' '.join(f'{x:g}' for x in row)} is not a line. Give each a frequency "
                "and, if it is broad, a half-width, both in Hz."
            )
    return np.array([[*row, 0.0][:2] for row in rows]).reshape(-1, 2)
