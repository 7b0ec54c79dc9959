"""The narrowband limits. A signal is recovered if a template of the grid beside it has a 2F above
the search's threshold, and above the loudest that its sub-band had without it."""

import itertools
from collections.abc import Iterator

import numpy as np

from py5vec.errors import InputError
from py5vec.inference.two_f import two_f
from py5vec.progress import with_bar
from py5vec.scan.grid import Grid
from py5vec.scan.near.template import BandTemplate
from py5vec.searches.narrowband.search import NarrowbandResult
from py5vec.searches.narrowband.segment import SegmentResult
from py5vec.simulation.efficiency.curve import FREQUENTIST, NEAR_THE_WORST, EfficiencyCurve
from py5vec.simulation.efficiency.testbed import Trial, copy_of, draw_amplitudes
from py5vec.simulation.waves import Wave
from py5vec.spectra.band import Band
from py5vec.spectra.terms import phases


def curves(
    result: NarrowbandResult, count: int, rng: np.random.Generator
) -> Iterator[EfficiencyCurve]:
    for part, (row, segment) in enumerate(zip(result.rows, result.segments, strict=True)):
        if segment.orbits:
            raise InputError("injections cannot test a narrowband search over orbits.")
        band, limits = copy_of(segment.band), segment.sub_bands.limits
        worst = np.flatnonzero(limits >= NEAR_THE_WORST * limits.max())
        recovered = [
            _is_recovered(band, segment, rng.choice(worst), amplitudes, rng)
            for amplitudes in with_bar(
                draw_amplitudes(row["h0_ul95"], result.prior, count, rng), "Injections"
            )
        ]
        yield EfficiencyCurve(part, "h0_ul95", FREQUENTIST, np.array(recovered))


def _is_recovered(
    band: Band,
    segment: SegmentResult,
    sub_band: int,
    amplitudes: np.ndarray,
    rng: np.random.Generator,
) -> list[bool]:
    """One signal, anywhere in that sub-band and in the ranges of spin-down."""
    widths = np.array(segment.grid.widths)
    offsets = rng.uniform(-widths, widths)
    edges = segment.sub_bands.edges[sub_band : sub_band + 2].clip(-widths[0], widths[0])
    offsets[0] = rng.uniform(*edges)
    true = BandTemplate(band, offsets)
    trial = Trial([band], Wave.along(true, amplitudes), *true.frequency_range)
    templates = _templates_beside(offsets, segment.grid)
    level = max(segment.threshold, segment.sub_bands.two_f_grid[sub_band])
    found = trial.two_f_at_each_factor(lambda: _two_f(band, templates))
    return [values.max() > level for values in found]


def _templates_beside(offsets: np.ndarray, grid: Grid) -> np.ndarray:
    """The offsets of the nearest template and of its neighbours, a row each."""
    steps = np.rint(offsets / grid.steps) + list(itertools.product([-1, 0, 1], repeat=3))
    counts = np.array(grid.counts)
    return np.unique(steps.clip(-counts, counts), axis=0) * grid.steps


def _two_f(band: Band, templates: np.ndarray) -> np.ndarray:
    first = BandTemplate(band, templates[0])
    u, streams = first.streams
    turns = np.exp(-1j * (templates - first.offsets) @ phases(u))
    return two_f(streams @ turns.T, first.M[:, None])
