"""How a search is cut into sub-bands, what it costs, and how large it may be."""

from collections.abc import Sequence

import numpy as np

from py5vec.errors import InputError
from py5vec.scan.grid import Grid

SUB_BAND = 1e-4  # Hz: twice the spread of a signal's five sidereal lines
_LEAST_TEMPLATES = 8  # frequencies in a sub-band
MAX_TEMPLATES = 1e13
MAX_SPIN_DOWNS = 1_000_000
SECONDS_A_TEMPLATE = 6e-9  # on one core


def sub_band_edges(grid: Grid) -> np.ndarray:
    """In steps of frequency. Data of only hours have wider sub-bands, of eight templates."""
    count = grid.counts[0]
    number = max(1, round((2 * count + 1) / max(SUB_BAND / grid.steps[0], _LEAST_TEMPLATES)))
    return np.rint(np.linspace(-count, count + 1, number + 1)).astype(int)


def count_templates(grids: Sequence[Grid], name: str, orbits: Sequence[int] = ()) -> int:
    """Those of all a pulsar's segments, if they are within the limits. Each segment may have a
    number of `orbits`."""
    total = sum(
        grid.size * count for grid, count in zip(grids, orbits or [1] * len(grids), strict=True)
    )
    spin_downs = max(grid.size // (2 * grid.counts[0] + 1) for grid in grids)
    if total > MAX_TEMPLATES or spin_downs > MAX_SPIN_DOWNS:
        raise InputError(
            f"{name}: the narrowband search would have {total:.2g} templates, with "
            f"{spin_downs:.2g} spin-downs. The limits are {MAX_TEMPLATES:.0e} and "
            f"{MAX_SPIN_DOWNS:.0e}. Narrow it."
        )
    return total
