"""All that follows the sweep of one coherent segment: its p-value, limits and outliers."""

from dataclasses import dataclass, replace

import numpy as np

from py5vec.candidates.gathering import Budget, Gathering, gather
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.verdict import LINE, UNEXPLAINED, UNFITTED
from py5vec.inference.priors import Prior
from py5vec.scan.grid import Grid
from py5vec.scan.metric import metric
from py5vec.scan.near.candidate import Candidate, refine
from py5vec.searches.narrowband.limits import kept_by_nearest_template, sub_band_limits
from py5vec.searches.narrowband.orbit_outliers import OrbitPeaks
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.searches.narrowband.peaks import SubBandPeaks
from py5vec.searches.narrowband.significance import Significance
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.searches.narrowband.sweep import Peaks
from py5vec.spectra.band import Band

MOST = 200  # outliers of a segment


@dataclass(frozen=True, eq=False)
class SubBands:
    """Each array has an entry for each sub-band, but `edges` has one more. Those are offsets in Hz.

    `two_f_grid` is of the loudest template. `two_f` and `offsets` are of the peak beside it.
    """

    edges: np.ndarray
    two_f_grid: np.ndarray
    two_f: np.ndarray
    offsets: np.ndarray
    limits: np.ndarray
    is_spoiled: np.ndarray


@dataclass(frozen=True, eq=False)
class Segment:
    """`threshold` is on a template's 2F on the grid. The `outliers` are the loudest first.
    `loudest` is the first of them, or else the loudest peak. Any `orbits` were searched too."""

    band: Band
    grid: Grid
    significance: Significance
    threshold: float
    sub_bands: SubBands
    outliers: list[Outlier]
    loudest: Candidate
    orbits: OrbitGrid | None = None

    @property
    def templates(self) -> int:
        return self.grid.size * (self.orbits.size if self.orbits else 1)


def analyse(
    band: Band,
    grid: Grid,
    peaks: Peaks,
    *,
    false_alarm: float,
    lines: Lines,
    prior: Prior,
    rng: np.random.Generator,
    orbits: OrbitGrid | None = None,
) -> Segment:
    significance = Significance(band, grid, peaks.two_f.max(), rng, orbits)
    threshold = significance.threshold(false_alarm)

    G, loudest_peak = metric(band), int(np.argmax(peaks.two_f))
    offsets, two_f = peaks.steps[:, :3] * grid.steps, peaks.two_f.copy()
    kept = kept_by_nearest_template(grid, G, rng)
    templates = grid.size * (orbits.size if orbits else 1)
    given = band, grid, G, peaks.two_f, offsets, threshold, significance, templates, lines, prior
    budget = Budget(follow_ups=MOST + 1, quick_tests=len(two_f))
    if orbits:  # to refine every peak, each would need its own resampling
        kept = kept * rng.choice(orbits.kept(rng), len(kept))
        nearest = peaks.steps[:, 3]
        in_orbits = OrbitPeaks(*given, orbits, nearest)
        gathering = gather(in_orbits, budget)
        loudest = in_orbits.at_orbit(offsets[loudest_peak], orbits.orbits[nearest[loudest_peak]])
    else:
        for n, template in enumerate(offsets):
            peak, two_f[n] = refine(Candidate(band, template), grid.box, G)
            offsets[n] = peak.offsets
        gathering = gather(SubBandPeaks(*given), budget)
        loudest = Candidate(band, offsets[loudest_peak])
    outliers = [replace(one.found, explains=one.explains) for one in gathering.outliers]
    outliers.sort(key=lambda one: -peaks.two_f[one.peak])
    if outliers:
        loudest = outliers[0].candidate

    levels = _levels(np.maximum(peaks.two_f, threshold), outliers)
    # Over orbits, the noise is that which the loudest one meets.
    limits = sub_band_limits(levels, loudest.band.M(offsets[:, 0]), kept, prior, rng)
    edges = (sub_band_edges(grid) - 0.5) * grid.steps[0]
    sub_bands = SubBands(edges, peaks.two_f, two_f, offsets, limits, _of_lines(gathering))
    return Segment(band, grid, significance, threshold, sub_bands, outliers, loudest, orbits)


def _levels(on_the_grid: np.ndarray, outliers: list[Outlier]) -> np.ndarray:
    """The 2F that a signal must exceed in each sub-band. A star that no template of the grid fits
    is louder than the grid shows, and no limit may lie under it."""
    levels = on_the_grid.copy()
    for one in outliers:
        if one.verdict.may_be_a_star and (one.verdict.freed or not one.survives):
            power = one.followed.power * (UNFITTED if one.verdict.word == UNEXPLAINED else 1)
            levels[one.peak] = max(levels[one.peak], power)
    return levels


def _of_lines(gathering: Gathering[Outlier]) -> np.ndarray:
    """The sub-bands that a limit away from lines leaves out."""
    lines = [one.explains for one in gathering.outliers if one.found.verdict.word == LINE]
    return np.asarray(np.any([gathering.beside_lines, *lines], axis=0))
