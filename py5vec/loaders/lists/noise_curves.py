"""A detector's noise against frequency, from a name, a file or a number.

Each becomes a one-sided amplitude spectral density, in strain per √Hz.
"""

import difflib
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from py5vec.errors import InputError, NoData
from py5vec.storage import PathName
from py5vec.textfile import NUMBER, read_text
from py5vec.texttable import (
    NumberRow,
    heading_above,
    number_rows,
    read_columns,
    require_hertz,
    separator_of,
    split,
)

# The projects' published design curves, of which bilby ships copies.
NAMED = {
    "ET-D": "ET_D_asd.txt",
    "ET-B": "ET_B_asd.txt",
    "CE": "CE_asd.txt",
    "CE-wideband": "CE_wb_asd.txt",
    "A+": "Aplus_asd.txt",
    "O4": "aLIGO_O4_high_asd.txt",
    "aLIGO": "aLIGO_ZERO_DET_high_P_asd.txt",
    "aLIGO-early": "aLIGO_early_asd.txt",
    "aLIGO-mid": "aLIGO_mid_asd.txt",
    "aLIGO-late": "aLIGO_late_asd.txt",
    "AdV": "AdV_asd.txt",
    "KAGRA": "KAGRA_design_asd.txt",
}
# Every detector's best amplitude lies far inside these, and its square far below them.
_QUIETEST, _NOISIEST = 1e-30, 1e-15
# The power to which each kind of spectral density is raised, to give an amplitude.
_EXPONENTS = {"asd": 1.0, "psd": 0.5}
_METRES = re.compile(r"(?i)[(\[]m(\^?2|²)? ?/ ?(rt|sqrt|√|hz)")  # of displacement, as in [m/rtHz]
_UNIT = re.compile(r" [(\[]\S*[)\]](?=\s|$)")  # after a name, as in Frequency (Hz)
_FLAT_RANGE = (1e-3, 1e5)  # Hz, over which a single number holds


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """`amplitudes` at increasing `frequencies`, with a power law between each pair."""

    name: str
    frequencies: np.ndarray
    amplitudes: np.ndarray

    def require(self, low: float, high: float, whose: str) -> None:
        first, last = self.frequencies[[0, -1]]
        if low < first or high > last:
            outside = low if low < first else high
            raise NoData(
                f"{self.name}: {whose}, at {outside:.6g} Hz, is outside this noise curve, which "
                f"runs from {first:g} to {last:g} Hz. Use a curve that reaches it."
            )

    def at(self, frequency: np.ndarray | float) -> np.ndarray:
        """Beyond its ends it keeps its last value, so `require` the frequencies that matter."""
        held = np.maximum(frequency, self.frequencies[0])
        return np.exp(np.interp(np.log(held), np.log(self.frequencies), np.log(self.amplitudes)))


def read_noise(
    noise: PathName | float, column: str | int | None = None, kind: str | None = None
) -> NoiseCurve:
    """`noise` is one of `NAMED`, a file of frequencies and their noise, or a level for all.

    A file's `column` is given by its heading, or by its number if the frequency's is 1. The `kind`
    of a file or a level is "asd", per √Hz, which is the default, or "psd", per Hz.
    """
    exponent = _EXPONENTS.get((kind or "asd").strip().lower())
    if exponent is None:
        raise InputError(f"noise_kind is {kind}. Give asd, for strain per √Hz, or psd, per Hz.")
    text = str(noise).strip()
    if NUMBER.fullmatch(text):
        level = float(text.lower().replace("d", "e"))
        return _checked(
            f"the noise of {level:g}", np.array(_FLAT_RANGE), np.full(2, level), exponent
        )
    for name, file in NAMED.items():
        if _plain(name) == _plain(text):
            return _from_file(_bilbys_folder() / file, name, None, 1.0)
    path = Path(text).expanduser()
    if not path.is_file():
        close = difflib.get_close_matches(text.upper(), NAMED, n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise InputError(
            f"{text}: no such noise curve.{guess} Give a file, a number per √Hz, or one of "
            f"{', '.join(NAMED)}."
        )
    return _from_file(path, text, column, exponent)


def _plain(name: str) -> str:
    """ET-D, ET_D and etd are one name, as are A+ and Aplus."""
    return re.sub(r"[\s_-]", "", name.lower()).replace("+", "plus")


def _bilbys_folder() -> Path:
    """Found without importing bilby, which takes a second."""
    package = find_spec("bilby")
    assert package and package.origin
    return Path(package.origin).parent / "gw/detector/noise_curves"


def _from_file(path: Path, name: str, column: str | int | None, exponent: float) -> NoiseCurve:
    text = read_text(path, "noise curve")
    table = read_columns(text, path, labelled=True)
    first = next(number_rows(text, path, labelled=True))
    heading = heading_above(text, first)
    require_hertz(heading, path)
    if _METRES.search(" ".join(heading[-2:])):
        raise InputError(
            f"{path}: its heading gives the noise in metres. Divide it by the length of the arms."
        )
    rows = table[:, _chosen(column, _column_names(heading, first), path)]
    if column:
        name = f"{name}[{column}]"
    rows = np.unique(rows[rows[:, 0] != 0], axis=0)  # sorted; a measured spectrum begins at 0 Hz
    frequencies, values = rows.T
    if len(rows) < 2 or not (frequencies[0] > 0 and np.all(np.diff(frequencies) > 0)):
        raise InputError(
            f"{path}: its first column must hold at least two frequencies in Hz, each positive "
            "and given once. Mend it."
        )
    return _checked(name, frequencies, values, exponent)


def _column_names(heading: list[str], first: NumberRow) -> list[str]:
    """Of the columns of numbers, from the last line that names them all. Otherwise all empty."""
    count = len(first.numbers)
    for line in reversed(heading):
        if re.match(r"\W*hz\b", line, re.IGNORECASE):  # a row of units
            continue
        separator = separator_of(line)
        cells = split((_UNIT.sub("", line) if separator == " " else line).lower(), separator)
        for names in (list(filter(None, cells)), cells):  # pandas leaves its index without a name
            if len(names) == count + len(list(filter(None, first.rest))):
                return names[:count]
    return [""] * count


def _chosen(column: str | int | None, names: list[str], path: Path) -> list[int]:
    """The indices of the frequency and the noise."""
    if len(names) == 1:
        raise InputError(f"{path}: has one column. Give the frequency in Hz, and then the noise.")
    has_index = len(names) > 2 and names[0] in ("", "index") and re.match(r"f\b|freq", names[1])
    frequency = 1 if has_index else 0
    others = range(frequency + 1, len(names))
    if len(others) == 1 and column in (None, ""):
        return [frequency, others[0]]
    choices = {names[index]: index for index in others if names[index]}
    choices |= {str(index + 1): index for index in others}
    if (noise := choices.get(str(column).strip().lower())) is None:
        lacking = f", and no noise in a column {column}" if column not in (None, "") else ""
        raise InputError(
            f"{path}: has {len(names)} columns{lacking}. Put the frequency first, and choose the "
            f"noise with `noise_column` (--noise-column), as one of {', '.join(choices)}."
        )
    return [frequency, noise]


def _checked(name: str, frequencies: np.ndarray, values: np.ndarray, exponent: float) -> NoiseCurve:
    if not np.all(np.isfinite(frequencies) & np.isfinite(values) & (values > 0)):
        raise InputError(f"{name}: every value must be a positive number. Remove the others.")
    amplitudes = values**exponent
    best = amplitudes.min()
    if best < _QUIETEST:
        raise InputError(
            f"{name}: falls to {best:.2g}, so it looks like a power spectrum, per Hz. "
            f"If its square root, {best**0.5:.2g}, is the strain per √Hz, say so with "
            "`noise_kind: psd` (--noise-kind psd)."
        )
    if best > _NOISIEST and exponent != 1:
        raise InputError(
            f"{name}: is nowhere below {values.min():.2g}, which is no detector's power spectrum. "
            "If it is the strain per √Hz, its `noise_kind` is asd."
        )
    if best > _NOISIEST:
        raise InputError(
            f"{name}: is nowhere below {best:.2g}, which is no detector's noise. Give the strain "
            "per √Hz, such as 1e-23; in a file, after the frequency."
        )
    return NoiseCurve(name, frequencies, amplitudes)
