"""The 95% upper limit on h0 in each band.

A signal is recovered if its best template's sum of 2F exceeds both the search's threshold and the
loudest template of its band. The limit is the h0 at which 95% of injections are recovered. They
have the prior's orientations, and lie anywhere in the band and between the templates.

No injection is added to the data and searched again. Each one's sum is drawn from its distribution
in Gaussian noise, so the data enter through M and through the sum that must be exceeded. A best
path gains a little more from the noise, so a wandering signal's own sum need not be quite so high.

Bins that are lit by an outlier that died do not count towards the loudest template. The limit does
not hold in them, nor where a known line could veto a signal, and such a band is flagged.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices
from py5vec.model import intervals
from py5vec.searches.directed.block import Block
from py5vec.searches.directed.cells import BAND_WIDTH, cut
from py5vec.searches.directed.outliers import Outlier
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.swept import Summary
from py5vec.searches.directed.tiling import Range


@dataclass(frozen=True, eq=False)
class BandLimit:
    """`level` is the sum of 2F that a signal must exceed. `h0` holds in the `clean` share of the
    band. A band with a `failure` has neither."""

    frequency: Range
    cells: list[Summary]
    failure: str = ""
    level: float = np.nan
    h0: float = np.nan
    clean: float = 0.0

    @property
    def is_disturbed(self) -> bool:
        return not self.failure and self.clean < 1


def limit(sensitivity: Sensitivity, dof: int, level: float, prior: Prior, seed: int) -> float:
    rng = np.random.default_rng(seed)  # the same in every band, so that only the data vary
    kept = rng.choice(sensitivity.kept, INJECTIONS) * rng.choice(sensitivity.weights, INJECTIONS)
    matrix = as_matrices(sensitivity.M)
    on_its_track = level - float(np.interp(level, *sensitivity.gains))
    return Injections.in_gaussian_noise(matrix, prior, rng, kept, dof).limit(on_its_track)


def band_limits(
    blocks: Sequence[Block], outliers: Sequence[Outlier], threshold: float, prior: Prior, seed: int
) -> list[BandLimit]:
    nothing = [np.empty((0, 3))]
    of_lines = [one.lit for one in outliers if one.has_died] + [one.unexamined for one in blocks]
    lines = np.vstack(nothing + of_lines)
    lines = lines[lines[:, 2] > threshold]
    others = np.vstack(nothing + [one.lit for one in outliers if not one.has_died])
    others = np.vstack([others, *(one.on_its_track for one in outliers if one.survives)])
    found = []
    for block in blocks:
        own_lines, own_others = _within(lines, block.frequency), _within(others, block.frequency)
        spoiled = intervals.merge(np.vstack([own_lines[:, :2], block.listed]))
        for band in cut(block.frequency, BAND_WIDTH):
            cells = [one for one in block.cells if _holds(band, one.frequency)]
            failures = [one.reason for one in block.failures if _holds(band, one.frequency)]
            if failures:
                found.append(BandLimit(band, cells, failures[0]))
                continue
            loud = _within(own_others, band)[:, 2]
            filled = [one.frequency for one in cells if one.noise.is_disturbed]
            swamped = [part for one in cells for part in one.swamped]
            # A very loud signal has skirts and sidebands too, and they spoil nothing.
            unexplained = [] if len(loud) else [*filled, *swamped]
            clean = _clean_share(band, np.vstack([spoiled, *unexplained]))
            level = max([threshold, *loud])
            if filled or not clean:  # so the limit is of the whole band, with whatever fills it
                level = max(level, *(one.loudest for one in cells))
            worst = min(cells, key=lambda one: one.sensitivity.weight)
            h0 = limit(worst.sensitivity, worst.dof, level, prior, seed)
            found.append(BandLimit(band, cells, "", level, h0, clean))
    return found


def _holds(band: Range, part: Range) -> bool:
    return band[0] < (part[0] + part[1]) / 2 < band[1]


def _within(bins: np.ndarray, band: Range) -> np.ndarray:
    return np.asarray(bins[(bins[:, 1] > band[0]) & (bins[:, 0] < band[1])])


def _clean_share(band: Range, spoiled: np.ndarray) -> float:
    clean = intervals.subtract(np.array([band]), intervals.merge(spoiled))
    return round(intervals.duration(clean) / (band[1] - band[0]), 6)
