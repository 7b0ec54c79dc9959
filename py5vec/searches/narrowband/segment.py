"""All that follows the sweep of one coherent segment: its p-value, limits and outliers."""

from dataclasses import dataclass

import numpy as np

from py5vec.candidates import vetoes
from py5vec.candidates.known_lines import Lines, lines_of
from py5vec.inference.priors import Prior
from py5vec.searches.narrowband.limits import kept_by_nearest_template, sub_band_limits
from py5vec.searches.narrowband.orbit_outliers import OrbitGathering
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.searches.narrowband.outliers import Gathering, Outlier
from py5vec.searches.narrowband.significance import Significance
from py5vec.searches.narrowband.sub_bands import sub_band_edges
from py5vec.searches.narrowband.sweep import Peaks
from py5vec.spectra.band import Band
from py5vec.spectra.candidate import Candidate, metric, refine
from py5vec.spectra.offsets import Grid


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
    if orbits:  # to refine every peak, each would need its own resampling
        kept = kept * rng.choice(orbits.kept(rng), len(kept))
        nearest = peaks.steps[:, 3]
        gathering = OrbitGathering(
            band, grid, G, peaks.two_f, offsets, threshold, lines, orbits, nearest
        )
        outliers = gathering.outliers()
        loudest = gathering.at_orbit(offsets[loudest_peak], orbits.orbits[nearest[loudest_peak]])
    else:
        for n, template in enumerate(offsets):
            peak, two_f[n] = refine(Candidate(band, template), grid.box, G)
            offsets[n] = peak.offsets
        outliers = Gathering(band, grid, G, peaks.two_f, offsets, threshold, lines).outliers()
        loudest = Candidate(band, offsets[loudest_peak])
    if outliers:
        loudest = outliers[0].candidate

    levels = np.maximum(peaks.two_f, threshold)
    # Over orbits, the noise is that which the loudest one meets.
    limits = sub_band_limits(levels, loudest.band.M(offsets[:, 0]), kept, prior, rng)
    edges = (sub_band_edges(grid) - 0.5) * grid.steps[0]
    is_spoiled = peaks.two_f > threshold  # but for those that a surviving outlier explains
    for outlier in outliers:
        is_spoiled[outlier.lit] = outlier.vetoed
    is_spoiled |= _meets_listed_lines(band, edges, lines)
    sub_bands = SubBands(edges, peaks.two_f, two_f, offsets, limits, is_spoiled)
    return Segment(band, grid, significance, threshold, sub_bands, outliers, loudest, orbits)


def _meets_listed_lines(band: Band, edges: np.ndarray, lines: Lines) -> np.ndarray:
    """For each sub-band, whether a listed line could veto a signal in it."""
    met = np.zeros(len(edges) - 1, bool)
    if not lines:
        return met
    for run, frame in vetoes.frames_of(Candidate(band, np.zeros(3)).track()).items():
        listed = lines_of(lines, run.vector.detector)
        lowest, highest = frame.frequency_range()  # of the timing model, at that detector
        for low, high in () if listed is None else listed:
            first = np.searchsorted(edges[1:], low - highest)
            last = np.searchsorted(edges[:-1], high - lowest, "right")
            met[first:last] = True
    return met
