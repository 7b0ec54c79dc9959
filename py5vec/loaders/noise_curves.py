"""A detector's noise against frequency, from a name, a file or a number.

All are one-sided amplitude spectral densities, in strain per √Hz.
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
from py5vec.texttable import read_columns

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


def read_noise(noise: PathName | float) -> NoiseCurve:
    """`noise` is one of `NAMED`, a file of frequencies and amplitudes, or a level for all."""
    text = str(noise).strip()
    if NUMBER.fullmatch(text):
        level = float(text.lower().replace("d", "e"))
        return _checked(f"the noise of {level:g}", np.array(_FLAT_RANGE), np.full(2, level))
    for name, file in NAMED.items():
        if _plain(name) == _plain(text):
            return _from_file(_bilbys_folder() / file, name)
    path = Path(text).expanduser()
    if not path.is_file():
        close = difflib.get_close_matches(text.upper(), NAMED, n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise InputError(
            f"{text}: no such noise curve.{guess} Give a file, a number per √Hz, or one of "
            f"{', '.join(NAMED)}."
        )
    return _from_file(path, text)


def _plain(name: str) -> str:
    """ET-D, ET_D and etd are one name, as are A+ and Aplus."""
    return re.sub(r"[\s_-]", "", name.lower()).replace("+", "plus")


def _bilbys_folder() -> Path:
    """Found without importing bilby, which takes a second."""
    package = find_spec("bilby")
    assert package and package.origin
    return Path(package.origin).parent / "gw/detector/noise_curves"


def _from_file(path: Path, name: str) -> NoiseCurve:
    rows = read_columns(read_text(path, "noise curve"), path)
    if rows.shape[1] != 2:
        raise InputError(
            f"{path}: has {rows.shape[1]} columns. A noise curve has two: the frequency in Hz, "
            "and the strain per √Hz. Keep only those, and write numbers with a decimal point."
        )
    rows = np.unique(rows[rows[:, 0] != 0], axis=0)  # sorted; a measured spectrum begins at 0 Hz
    frequencies, amplitudes = rows.T
    if len(rows) < 2 or not (frequencies[0] > 0 and np.all(np.diff(frequencies) > 0)):
        raise InputError(
            f"{path}: its first column must hold at least two frequencies in Hz, each positive "
            "and given once. Mend it."
        )
    return _checked(name, frequencies, amplitudes)


def _checked(name: str, frequencies: np.ndarray, amplitudes: np.ndarray) -> NoiseCurve:
    if not np.all(np.isfinite(frequencies) & np.isfinite(amplitudes) & (amplitudes > 0)):
        raise InputError(f"{name}: every value must be a positive number. Remove the others.")
    best = amplitudes.min()
    if best < _QUIETEST:
        raise InputError(
            f"{name}: falls to {best:.2g}, so it looks like a power spectrum, per Hz. "
            f"Give its square root, the amplitude per √Hz, which would be {best**0.5:.2g}."
        )
    if best > _NOISIEST:
        raise InputError(
            f"{name}: is nowhere below {best:.2g}, which is no detector's noise. Give the strain "
            "per √Hz, such as 1e-23; in a file, after the frequency."
        )
    return NoiseCurve(name, frequencies, amplitudes)
