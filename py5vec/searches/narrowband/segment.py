"""All that follows the sweep of one coherent segment: its p-value, limits and outliers."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.gathering import Gathering, gather
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, UNEXPLAINED, UNEXPLAINED_POWER_FACTOR
from py5vec.inference.priors import Prior
from py5vec.scan.axes.spin_downs import SPIN_NAMES
from py5vec.scan.box import Templates, as_array, from_array
from py5vec.scan.grid import Grid
from py5vec.scan.metric import metric
from py5vec.scan.near.template import BandTemplate, refine
from py5vec.scan.noise.neighbourhood import Significance
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.searches.narrowband.limits import kept_by_nearest_template, sub_band_limits
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import NarrowbandOutlier
from py5vec.searches.narrowband.peaks import SubBandPeaks
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.spectra.band import Band

MOST = 200  # outliers of a segment


@dataclass(frozen=True, eq=False)
class SubBands:
    """Each array has an entry for each sub-band, but `edges` has one more. Those are offsets in Hz.

    `two_f_grid` is of the loudest template. `two_f` and `offsets` are of the peak beside it.
    The limit of one that `is_raised_by_a_line` is raised by a line.
    """

    edges: np.ndarray
    two_f_grid: np.ndarray
    two_f: np.ndarray
    offsets: Templates
    limits: np.ndarray
    is_raised_by_a_line: np.ndarray


@dataclass(frozen=True, eq=False)
class SegmentResult:
    """`threshold` is on a template's 2F on the grid. The `outliers` are the loudest first.
    `loudest` is the first of them, or else the loudest peak. Any `orbits` were searched too."""

    band: Band
    grid: Grid
    significance: Significance
    threshold: float
    sub_bands: SubBands
    outliers: list[NarrowbandOutlier]
    loudest: BandTemplate
    orbits: OrbitGrid | None = None


def analyse(
    band: Band,
    grid: Grid,
    peaks: LoudestInBins,
    orbits: OrbitGrid | None,
    false_alarm: float,
    lines: Lines,
    prior: Prior,
    rng: np.random.Generator,
) -> SegmentResult:
    significance = Significance(band, grid, peaks.two_f.max(), rng, orbits)
    threshold = significance.threshold(false_alarm)

    G, two_f, nearest = metric(band), peaks.two_f.copy(), []
    offsets = as_array(peaks.templates, SPIN_NAMES) * grid.steps
    kept = kept_by_nearest_template(grid, G, rng)
    if orbits:  # whose peaks are not refined, for each would need to be resampled
        kept = kept * rng.choice(orbits.kept(rng), len(kept))
        nearest = [orbits.orbits[number] for number in peaks.templates["orbit"]]
    else:
        for n, template in enumerate(offsets):
            peak, two_f[n] = refine(BandTemplate(band, template), grid.box, G)
            offsets[n] = peak.offsets
    of_search = threshold, significance, significance.templates, lines, prior, orbits
    in_sub_bands = SubBandPeaks(band, grid, G, peaks.two_f, offsets, *of_search, nearest)
    gathering = gather(in_sub_bands, follow_ups=MOST + 1, quick_tests=len(two_f))
    outliers = [replace(one.found, explains=one.explains) for one in gathering.outliers]
    outliers.sort(key=lambda one: -peaks.two_f[one.peak])
    loudest_peak = int(peaks.two_f.argmax())
    loudest = outliers[0].candidate if outliers else in_sub_bands.template(loudest_peak)

    to_exceed = _to_exceed(np.maximum(peaks.two_f, threshold), outliers)
    # Over orbits, the noise is that which the loudest one meets.
    by_name = from_array(offsets, SPIN_NAMES)
    limits = sub_band_limits(to_exceed, loudest.band.M(by_name["frequency"]), kept, prior, rng)
    edges = (sub_band_edges(grid) - 0.5) * grid.step.frequency
    sub_bands = SubBands(edges, peaks.two_f, two_f, by_name, limits, _of_lines(gathering))
    return SegmentResult(band, grid, significance, threshold, sub_bands, outliers, loudest, orbits)


def _to_exceed(on_the_grid: np.ndarray, outliers: list[NarrowbandOutlier]) -> np.ndarray:
    """The 2F that a signal must exceed in each sub-band. A star that no template of the grid fits
    is louder than the grid shows, and no limit may lie under it."""
    to_exceed = on_the_grid.copy()
    for one in outliers:
        if one.verdict.may_be_a_star and (one.verdict.freed or not one.survives):
            power = one.followed.power * (
                UNEXPLAINED_POWER_FACTOR if one.verdict.word == UNEXPLAINED else 1
            )
            to_exceed[one.peak] = max(to_exceed[one.peak], power)
    return to_exceed


def _of_lines(gathering: Gathering[NarrowbandOutlier]) -> np.ndarray:
    """The sub-bands that a limit away from lines leaves out."""
    lines = [one.explains for one in gathering.outliers if one.found.verdict.word == LINE]
    return np.asarray(np.any([gathering.beside_lines, *lines], axis=0))
