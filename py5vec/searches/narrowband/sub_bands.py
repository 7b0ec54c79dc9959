"""What a search scans, how that is cut into sub-bands, and how large it may be."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.scan.grid import Grid, grid_of
from py5vec.searches.narrowband.orbits import OrbitGrid, orbit_grid
from py5vec.spectra.band import Band
from py5vec.storage import Record

SUB_BAND = 1e-4  # Hz: twice the spread of a signal's five sidereal lines
_LEAST_TEMPLATES = 8  # frequencies in a sub-band
MAX_TEMPLATES = 1e13
MAX_SPIN_DOWNS = 1_000_000
SECONDS_A_TEMPLATE = 6e-9  # on one core

SegmentScan = tuple[Band, Grid, OrbitGrid | None]  # its data, and the templates that are searched


def sub_band_edges(grid: Grid) -> np.ndarray:
    """In steps of frequency. Data of only hours have wider sub-bands, of eight templates."""
    count = grid.counts.frequency
    number = max(1, round((2 * count + 1) / max(SUB_BAND / grid.step.frequency, _LEAST_TEMPLATES)))
    return np.rint(np.linspace(-count, count + 1, number + 1)).astype(int)


def segment_scans(bands: Sequence[Band], widths: Record, orbit: Any) -> list[SegmentScan]:
    """Each segment's, once the whole search is known to be within the limits and the bands."""
    grids, orbits = [grid_of(band, widths) for band in bands], []
    for band, grid in zip(bands, grids, strict=True):
        of_data = band.pulsar, band.harmonic, band.reference, band.reach
        orbits.append(orbit_grid(*of_data, grid, orbit))
    count_templates(grids, orbits, bands[0].pulsar.name)
    return list(zip(bands, grids, orbits, strict=True))


def count_templates(grids: Sequence[Grid], orbits: Sequence[OrbitGrid | None], name: str) -> int:
    """Those of all a pulsar's segments, if they are within the limits."""
    total = sum(
        grid.size * (one.size if one else 1) for grid, one in zip(grids, orbits, strict=True)
    )
    spin_downs = max(grid.size // (2 * grid.counts.frequency + 1) for grid in grids)
    if total > MAX_TEMPLATES or spin_downs > MAX_SPIN_DOWNS:
        raise InputError(
            f"{name}: the narrowband search would have {total:.2g} templates, with "
            f"{spin_downs:.2g} spin-downs. The limits are {MAX_TEMPLATES:.0e} and "
            f"{MAX_SPIN_DOWNS:.0e}. Narrow it."
        )
    return total
