"""The files of PyFstat's GridSearch and SearchOverGridFile, which have every template."""

import numpy as np

from py5vec.loaders.toplists.pyfstat_header import PyFstatHeader
from py5vec.loaders.toplists.toplist import NAMES, Toplist

_AXES = ("F0", "F1", "F2", "Alpha", "Delta")
_APART = 0.1  # Hz. Frequencies that are listed so far apart are separate searches, and no grid
_DIGITS = 6  # of a step. The difference of two frequencies has rounding errors beyond those


def read(text: str, header: PyFstatHeader) -> Toplist:
    toplist = header.toplist(text)
    for axis in _AXES:
        name, given = NAMES[axis.lower()], header.arguments.get(f"{axis}s")
        given = given if isinstance(given, list) else []
        points = [one for one in given if isinstance(one, int | float)]
        in_rows = _step_between(toplist.columns.get(name, np.zeros(0)))
        if len(points) == len(given) == 3 and not header.arguments.get("input_arrays"):
            # These are the ends and a step, which PyFstat stretches so as to reach both.
            low, high, wanted = points
            step, width = float(np.clip(in_rows, abs(wanted), 2 * abs(wanted))), high - low
        else:
            # NumPy prints an array to eight digits, and leaves out the middle of a long one.
            step = in_rows or _step_between(np.array(points))
            width = np.ptp([*points, *toplist.columns.get(name, [0])])
        if step and width:
            is_a_grid = name != "frequency" or step < _APART
            toplist.vary(name, step=is_a_grid * float(f"{step:.{_DIGITS}g}"), width=float(width))
    return toplist


def _step_between(values: np.ndarray) -> float:
    gaps = np.diff(np.unique(values))
    return float(np.median(gaps)) if len(gaps) else 0.0
