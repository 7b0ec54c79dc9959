"""A signal that cancels in the network, because one detector's strain has the wrong sign.

The sweep sees nothing of it, and would set a limit beneath it. So each cell is swept once more,
coarsely, with one detector's sign reversed. A line in one detector is as loud either way. A
cancelled signal is far louder, and that detector and the others each see more than all together.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np

from py5vec.errors import warn
from py5vec.scan.any_box import can_sweep, peaks_of, seconds_to_sweep, template_count
from py5vec.scan.box import Box
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.scan import Scan
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.source import MOST_MISMATCH
from py5vec.spectra.band import Band

log = logging.getLogger(__name__)

_SHARE_OF_TIME = 0.1  # of a cell's, which the further sweeps should take together
_MOST_SHARE_OF_TIME = 0.2  # if even the coarsest would take more, they are left out
_SHORTER = (1, 1.5, 2, 3, 4, 6, 8)  # the factors by which the segments may be shortened
_FALSE_ALARM = 1e-6  # for a cell, so that a search of thousands is seldom flagged by chance
_FALSE_ALARM_ALONE = 0.01  # for a detector alone, near a peak that has passed that test
_LEAST_GAIN = 1.5  # over the true sweep. A line's is near 1, and a cancelled signal's is over 2
_MOST_PEAKS = 3  # that are examined in a sweep, which bounds the time in a cell full of lines


def find_cancelled(
    cell: Cell, data: Band, peaks: LoudestInBins, null: NullDistribution
) -> dict[str, float]:
    """`CellSummary.cancelled`, with a warning. `peaks` are those of the cell's sweep, whose sums
    have that `null` distribution."""
    detectors = data.detectors
    if len(detectors) < 2:
        return {}
    suspects = detectors[1:] if len(detectors) == 2 else detectors  # of two, either gives the same
    scan = coarse_scan(cell, data, len(detectors), len(suspects))
    if not scan:
        log.info("No sweep is cheap enough to test the detectors' signs")
        return {}

    coarse, found = _CoarseSweeps(scan, null), []
    for detector in suspects:
        other_way = _with_sign_reversed(data, detector)
        for frequency in _louder_reversed(coarse, other_way, cell.box, peaks):
            near = _near(cell.box, frequency, scan.bin_width)
            if _cancels(coarse, data, detector, near):
                fine = peaks_of(other_way, cell.scan(data), near)
                at = float(fine.loudest_template["frequency"])
                found.append((float(fine.two_f.max() - null.mean), at, detector))
                break
    if not found:
        return {}
    excess, at, detector = max(found)
    others = " and ".join(name for name in detectors if name != detector)
    warn(
        f"{cell.model.name}: at {at:.6f} Hz, {detector} and {others} are each louder alone than "
        f"together, and add up if the sign of {detector} is reversed. The strain of one probably "
        "has the wrong sign, which hides signals at every frequency. Check their calibration and "
        "their time stamps."
    )
    return {"frequency": at, "excess": excess}


def coarse_scan(cell: Cell, data: Band, detectors: int, sweeps: int) -> Scan | None:
    """The most sensitive one with which so many `sweeps` are quick enough."""
    fine = cell.scan(data)
    choices = [fine, replace(fine, mismatch=MOST_MISMATCH)]
    # Shorter segments have wider Fourier bins, which stand in for the paths of a wandering spin.
    for factor in _SHORTER:
        segments = replace(fine.segments, coherence=fine.segments.length / factor)
        choices.append(replace(fine, segments=segments, mismatch=MOST_MISMATCH, wander=False))

    shares = {}
    for scan in choices:
        if can_sweep(data, scan, cell.box):
            shares[scan] = sweeps * seconds_to_sweep(scan, cell.box) / cell.seconds(detectors)
            if shares[scan] <= _SHARE_OF_TIME:
                return scan
    quickest = min(shares, key=lambda scan: shares[scan])
    return quickest if shares[quickest] <= _MOST_SHARE_OF_TIME else None


@dataclass(frozen=True)
class _CoarseSweeps:
    """The `scan` of the further sweeps. `cell_null` is that of the cell's sums in noise."""

    scan: Scan
    cell_null: NullDistribution

    def null(self, data: Band) -> NullDistribution:
        if self.scan.wander:  # its segments are the cell's, and its paths are no more
            return self.cell_null
        return NullDistribution(int(self.scan.segments.degrees_of_freedom(data).sum()))

    def chance(self, two_f: np.ndarray | float, data: Band, box: Box) -> np.ndarray:
        """The most often that noise makes so loud a sum, anywhere in the box."""
        return template_count(self.scan, box) * self.null(data).chance_above(two_f)


def _louder_reversed(
    coarse: _CoarseSweeps, other_way: Band, box: Box, true: LoudestInBins
) -> list[float]:
    """The frequencies that are far beyond noise with a sign reversed, and louder than in the `true`
    sweep. Those that gain by the largest factor come first, so that no loud line hides one."""
    peaks = peaks_of(other_way, coarse.scan, box)
    is_loud = coarse.chance(peaks.two_f, other_way, box) < _FALSE_ALARM
    excesses = peaks.two_f[is_loud] - coarse.null(other_way).mean
    gains = {}
    for frequency, excess in zip(peaks.templates["frequency"][is_loud], excesses, strict=True):
        is_near = np.abs(true.templates["frequency"] - frequency) <= 2 * coarse.scan.bin_width
        true_excess = np.max(true.two_f[is_near] - coarse.cell_null.mean, initial=1.0)
        if excess > _LEAST_GAIN * true_excess:
            gains[frequency] = excess / true_excess
    return sorted(gains, key=lambda frequency: -gains[frequency])[:_MOST_PEAKS]


def _cancels(coarse: _CoarseSweeps, data: Band, detector: str, near: Box) -> bool:
    """Whether that detector and the others are each significant, and louder than the network."""
    network = peaks_of(data, coarse.scan, near).two_f.max() - coarse.null(data).mean
    for alone in (data.of({detector}), data.of(set(data.detectors) - {detector})):
        two_f = float(peaks_of(alone, coarse.scan, near).two_f.max())
        if coarse.chance(two_f, alone, near) > _FALSE_ALARM_ALONE:
            return False
        if two_f - coarse.null(alone).mean <= network:
            return False
    return True


def _near(box: Box, frequency: float, half_width: float) -> Box:
    """Its part round a frequency. A template can lie a step outside it."""
    low, high = box["frequency"]
    middle = min(max(frequency, low), high)
    ends = max(low, middle - half_width), min(high, middle + half_width)
    return box.with_ranges(frequency=ends)


def _with_sign_reversed(data: Band, detector: str) -> Band:
    spectra = [
        replace(one, values=-one.values) if one.vector.detector == detector else one
        for one in data.spectra
    ]
    return replace(data, spectra=tuple(spectra))
