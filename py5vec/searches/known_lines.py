"""Lists of known instrumental lines, and whether a signal meets one."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.model.detectors import site
from py5vec.spectra.band import Band
from py5vec.storage import PathName
from py5vec.textfile import read_columns, read_text

# By detector, or under "" for all: rows of a frequency and a half-width, in Hz.
Lines = Mapping[str, np.ndarray]


def known_lines(given: Any) -> dict[str, np.ndarray]:
    """From a file, a list, or either by detector."""
    if not isinstance(given, Mapping):
        return {} if given is None else {"": read_lines(given)}
    for name in filter(None, given):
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


def on_a_line(
    band: Band,
    lines: Lines,
    offset: Callable[[np.ndarray], np.ndarray],
    during: tuple[float, float] = (-np.inf, np.inf),
    width: float = 0.0,
) -> bool | None:
    """Whether a signal's frequency at a detector meets one of that detector's lines, between two
    GPS times. `offset` gives its Δf at times u, to within `width`. None if no list applies."""
    met = []
    for spectrum in band.spectra:
        own = [rows for name, rows in lines.items() if name in ("", spectrum.vector.detector)]
        part = slice(*np.searchsorted(spectrum.times, during))
        if own and len(u := spectrum.u[part]) > 1:
            ends = band.reference + spectrum.u[[0, len(spectrum.u) // 2, -1]]
            spins = [band.harmonic * band.pulsar.frequency(gps) for gps in ends]
            frequency = np.interp(band.reference + u[1:], ends, spins) + offset(u[1:])
            seen = frequency * np.diff(u) / np.diff(spectrum.times[part])
            centres, widths = np.vstack(own).T
            reach = widths + band.margin + width
            met.append(np.any((centres + reach > seen.min()) & (centres - reach < seen.max())))
    return bool(any(met)) if met else None
