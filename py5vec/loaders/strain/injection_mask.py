"""When GWOSC's HDF5 files say that the hardware injections of pulsars were switched off."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from py5vec.errors import reading
from py5vec.model import intervals
from py5vec.storage import open_hdf5

_OFF = b"NO_CW_HW_INJ"


def injections_off(paths: Sequence[Path]) -> np.ndarray:
    """As GPS intervals. A file that has no such mask gives none."""
    import h5py

    found = [intervals.NOTHING]
    for path in filter(h5py.is_hdf5, paths):
        with reading(path, "a GWOSC strain file"), open_hdf5(path) as file:
            names = list(file.get("quality/injections/InjShortnames", ()))
            if _OFF in names:
                is_off = file["quality/injections/Injmask"][()] >> names.index(_OFF) & 1 == 1
                found.append(float(file["strain/Strain"].attrs["Xstart"]) + intervals.runs(is_off))
    return intervals.merge(np.vstack(found))
