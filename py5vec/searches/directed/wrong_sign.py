"""A signal that cancels in the network, because one detector's strain has the wrong sign.

The sweep sees nothing of it, and would set a limit beneath it. So each cell is swept once more,
coarsely, with one detector's sign reversed. A line in one detector is as loud either way. A
cancelled signal is far louder, and that detector and the others each see more than all together.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.noise import Law
from py5vec.searches.directed.peaks import Peaks
from py5vec.searches.directed.ranges import Ranges
from py5vec.searches.directed.segments import degrees_of_freedom, removed
from py5vec.searches.directed.sweep import is_held, sweep
from py5vec.searches.directed.tiling import MOST_MISMATCH, Tiling
from py5vec.spectra.band import Band, Spectrum

log = logging.getLogger(__name__)

_SHARE_OF_TIME = 0.1  # of a cell's own, which the further sweeps should take together
_MOST_SHARE_OF_TIME = 0.2  # if even the coarsest would take more, they are left out
_SHORTER = (1, 1.5, 2, 3, 4, 6, 8)  # the factors by which the segments may be shortened
_FALSE_ALARM = 1e-6  # for a cell, so that a search of thousands is seldom flagged by chance
_FALSE_ALARM_ALONE = 0.01  # for a detector alone, near a peak that has passed that test
_LEAST_GAIN = 1.5  # over the true sweep. A line's is near 1, and a cancelled signal's is over 2
_MOST_PEAKS = 3  # that are examined in a sweep, which bounds the time in a cell full of lines


@dataclass(frozen=True)
class Cancelled:
    """With the sign of one `detector` reversed, the sum of 2F at a `frequency` lies above its mean
    in noise by the `excess`. That is in the cell's own segments, and on its own grid."""

    detector: str
    frequency: float
    excess: float

    def warning(self, source: str, detectors: Sequence[str]) -> str:
        others = " and ".join(name for name in detectors if name != self.detector)
        return (
            f"{source}: at {self.frequency:.6f} Hz, {self.detector} and {others} are each louder "
            f"alone than together, and add up if the sign of {self.detector} is reversed. The "
            "strain of one probably has the wrong sign, which hides signals at every frequency. "
            "Check their calibration and their time stamps."
        )


def find_cancelled(cell: Cell, band: Band, peaks: Peaks, law: Law) -> Cancelled | None:
    """`peaks` are those of the cell's own sweep, and `law` is that of its sums in noise."""
    detectors = band.detectors
    if len(detectors) < 2:
        return None
    suspects = detectors[1:] if len(detectors) == 2 else detectors  # of two, either gives the same
    tiling = coarse_tiling(cell, band, len(detectors), len(suspects))
    if not tiling:
        log.info("No sweep is cheap enough to test the detectors' signs")
        return None

    coarse, found = _Coarse(tiling, law), []
    for detector in suspects:
        other_way = _with_sign_reversed(band, detector)
        for frequency in _louder_reversed(coarse, other_way, cell.ranges, peaks):
            near = _near(cell.ranges, frequency, tiling.bin_width)
            if _cancels(coarse, band, detector, near):
                fine = sweep(other_way, cell.tiling(band), near)
                best = int(np.argmax(fine.two_f))
                excess = float(fine.two_f[best] - law.mean)
                found.append(Cancelled(detector, float(fine.templates[best, 0]), excess))
                break
    return max(found, key=lambda one: one.excess, default=None)


def coarse_tiling(cell: Cell, band: Band, detectors: int, sweeps: int) -> Tiling | None:
    """The most sensitive one with which so many `sweeps` are quick enough."""
    own = cell.tiling(band)
    choices = [own, replace(own, mismatch=MOST_MISMATCH)]
    # Shorter segments have wider Fourier bins, which stand in for the paths of a wandering spin.
    for factor in _SHORTER:
        length = own.length / factor
        choices.append(replace(own, coherence=length, mismatch=MOST_MISMATCH, wander=False))

    taken_out = removed(band, cell.ranges.reference_gps).tolist()
    shares = {}
    for tiling in choices:
        if is_held(band, tiling, cell.ranges, taken_out):
            shares[tiling] = sweeps * tiling.seconds(cell.ranges) / cell.seconds(detectors)
            if shares[tiling] <= _SHARE_OF_TIME:
                return tiling
    quickest = min(shares, key=lambda tiling: shares[tiling])
    return quickest if shares[quickest] <= _MOST_SHARE_OF_TIME else None


@dataclass(frozen=True)
class _Coarse:
    """The `tiling` of the further sweeps. `cell_law` is that of the cell's own sums in noise."""

    tiling: Tiling
    cell_law: Law

    def law(self, band: Band) -> Law:
        if self.tiling.wander:  # its segments are the cell's own, and its paths are no more
            return self.cell_law
        return Law(int(degrees_of_freedom(band, self.tiling).sum()))

    def chance(self, two_f: np.ndarray | float, band: Band, ranges: Ranges) -> np.ndarray:
        """The most often that noise makes so loud a sum, anywhere in the ranges."""
        return self.tiling.templates(ranges) * self.law(band).chance_above(two_f)


def _louder_reversed(coarse: _Coarse, other_way: Band, ranges: Ranges, true: Peaks) -> list[float]:
    """The frequencies that are far beyond noise with a sign reversed, and louder than in the `true`
    sweep. Those that gain by the largest factor come first, so that no loud line hides one."""
    peaks = sweep(other_way, coarse.tiling, ranges)
    is_loud = coarse.chance(peaks.two_f, other_way, ranges) < _FALSE_ALARM
    excesses = peaks.two_f[is_loud] - coarse.law(other_way).mean
    gains = {}
    for frequency, excess in zip(peaks.templates[is_loud, 0].tolist(), excesses, strict=True):
        is_near = np.abs(true.templates[:, 0] - frequency) <= 2 * coarse.tiling.bin_width
        true_excess = np.max(true.two_f[is_near] - coarse.cell_law.mean, initial=1.0)
        if excess > _LEAST_GAIN * true_excess:
            gains[frequency] = excess / true_excess
    return sorted(gains, key=lambda frequency: -gains[frequency])[:_MOST_PEAKS]


def _cancels(coarse: _Coarse, band: Band, detector: str, near: Ranges) -> bool:
    """Whether that detector and the others are each significant, and louder than the network."""
    network = sweep(band, coarse.tiling, near).two_f.max() - coarse.law(band).mean
    own = [one for one in band.spectra if one.vector.detector == detector]
    others = [one for one in band.spectra if one.vector.detector != detector]
    for spectra in (own, others):
        alone = _with_spectra(band, spectra)
        two_f = float(sweep(alone, coarse.tiling, near).two_f.max())
        if coarse.chance(two_f, alone, near) > _FALSE_ALARM_ALONE:
            return False
        if two_f - coarse.law(alone).mean <= network:
            return False
    return True


def _near(ranges: Ranges, frequency: float, half_width: float) -> Ranges:
    """Their part round a frequency. A template can lie a step outside them."""
    low, high = ranges.frequency
    middle = min(max(frequency, low), high)
    ends = max(low, middle - half_width), min(high, middle + half_width)
    return replace(ranges, frequency=ends)


def _with_sign_reversed(band: Band, detector: str) -> Band:
    spectra = [
        replace(one, values=-one.values) if one.vector.detector == detector else one
        for one in band.spectra
    ]
    return _with_spectra(band, spectra)


def _with_spectra(band: Band, spectra: Sequence[Spectrum]) -> Band:
    return Band(band.reference, band.span, band.reach, tuple(spectra))
