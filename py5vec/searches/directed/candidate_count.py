"""How many of a cell's peaks are followed up below the threshold, and what they cost.

Planning asks too, so this imports nothing heavy.
"""

import math
from dataclasses import replace

import numpy as np

from py5vec.model.times import DAY
from py5vec.scan.any_box import tile_count
from py5vec.searches.directed.cell import Cell

_SHARE_OF_THE_SWEEP = 0.25  # of its time, that they take by default
_FEWEST = 50  # by default. Fewer would add little depth, and a second trial to the p-value
_MOST = 500_000  # whose templates then take 30 MB
LEAST_SEGMENTS = 3
# Seconds on the machine of docs/performance.md: for a candidate, for each Fourier bin through which
# it drifts or swings in all the segments, and for each day of data where the sky is searched.
_SECONDS, _SECONDS_A_BIN, _SECONDS_A_DAY = 1.5e-3, 6e-8, 3.5e-4
_IN_AN_ORBIT = 3  # times as long for a bin, since the delay is solved for at every sample


def seconds_a_candidate(cell: Cell) -> float:
    segments = cell.setup.segments
    drift = np.ptp(cell.box["spin_down"]) / 4 * segments.length
    swing = _IN_AN_ORBIT * 2 * cell.swing if cell.setup.orbit_axis else 0.0
    bins = (drift + swing) * segments.length * len(segments.with_data)
    days = len(segments.with_data) * segments.length / DAY if cell.setup.sky else 0.0
    return float(_SECONDS + _SECONDS_A_BIN * bins + _SECONDS_A_DAY * days)


def candidates_in(cell: Cell) -> int:
    """A wandering spin keeps no phase, so it has none."""
    scan = cell.setup.scan
    if scan.wander or len(scan.segments.with_data) < LEAST_SEGMENTS:
        return 0
    if cell.candidates is not None:
        return min(cell.candidates, _MOST)
    affordable = math.floor(_SHARE_OF_THE_SWEEP * cell.sweep_seconds / seconds_a_candidate(cell))
    return min(affordable, _MOST) if affordable >= _FEWEST else 0


def seconds_below_the_threshold(cell: Cell) -> float:
    count = candidates_in(cell)
    return min(count, most_candidates(cell)) * seconds_a_candidate(cell) if count else 0.0


def most_candidates(cell: Cell) -> float:
    """Its sweep offers one from each narrow bin of each tile."""
    scan = cell.setup.scan
    bins = math.ceil(np.ptp(cell.box["frequency"]) / scan.bin_width)
    return min(bins * tile_count(scan, cell.box), _MOST)


def with_their_shares(cells: list[Cell]) -> list[Cell]:
    """The cells of one band, with its `candidates_per_hz` shared as their costs are."""
    if (per_hertz := cells[0].setup.candidates_per_hz) is None:
        return cells
    hertz = np.ptp([cell.box["frequency"] for cell in cells])
    a_second = per_hertz * hertz / sum(cell.sweep_seconds for cell in cells)
    return [
        replace(cell, candidates=math.ceil(round(a_second * cell.sweep_seconds, 6)))
        for cell in cells
    ]
