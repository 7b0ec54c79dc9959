"""What a directed search will cost and how deep it will go, before it runs."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.templates import analytic_templates
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_rows
from py5vec.model.times import DAY
from py5vec.searches.directed import cells
from py5vec.searches.directed.cells import Cost, Setup
from py5vec.searches.directed.limits import limit
from py5vec.searches.directed.noise import FALSE_ALARM, CellNoise, Law, SearchNoise
from py5vec.searches.directed.path_sums import SimulatedPaths, blocks_for
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.source import SHORTEST_COHERENCE, Source

_OTHER_TIMES = (1 / 4, 1 / 2, 1, 2, 4)  # times the coherence time that is asked for
_USUAL_CLUMP = 2  # templates that exceed a threshold together. Depth hardly depends on it
_BYTES_A_BIN, _BYTES_A_CELL, _BYTES_A_JOB = 32, 8_000, 20_000


@dataclass(frozen=True)
class Forecast:
    """`depth` is √S / h0 at the 95% upper limit, per √Hz, for detectors of equal noise."""

    segments: int
    coherence_days: float
    cost: Cost
    jobs: int
    bytes: float
    depth: float


def forecast(source: Source, setup: Setup, seconds: Mapping[str, float], prior: Prior) -> Forecast:
    """`seconds` are those of each detector's data."""
    tiling, cost = setup.tiling, cells.estimate_cost(source, setup, len(seconds))
    dof = 4 * len(tiling.with_data)
    clumps = max(1, cost.templates / _USUAL_CLUMP)
    law, gains = Law(dof), np.zeros((2, 1))
    if setup.wanders:
        paths = _paths_without_gaps(source, setup)
        law, gains = paths.law(over_spin_downs=False), paths.gains()
    threshold = SearchNoise([CellNoise(law, clumps, clumps, law.mean)]).threshold(FALSE_ALARM)

    # In noise of 1 per √Hz, Σw = 2 T. Over whole days the five sidereal lines are independent.
    M = np.zeros(3)
    for detector, own in seconds.items():
        templates = analytic_templates(detector, source.target.position)
        M += 2 * own * as_rows(templates.conj().T @ templates)
    kept = np.array([1 - source.mismatch])
    sensitivity = Sensitivity(M, weights=np.ones(1), kept=kept, noise_asd=1.0, gains=gains)

    bins = cost.cells * min(cells.BAND_WIDTH, np.ptp(source.frequency)) / tiling.bin_width
    return Forecast(
        segments=len(tiling.with_data),
        coherence_days=tiling.length / DAY,
        cost=cost,
        jobs=round(cost.jobs),
        bytes=_BYTES_A_BIN * bins + _BYTES_A_CELL * cost.cells + _BYTES_A_JOB * cost.jobs,
        depth=1 / limit(sensitivity, dof, threshold, prior, seed=0),
    )


def _paths_without_gaps(source: Source, setup: Setup) -> SimulatedPaths:
    tiling, lowest = setup.tiling, cells.cut(source.frequency, cells.BAND_WIDTH)[0]
    ranges = cells.cells_of(source, setup, lowest)[0].ranges
    M = np.multiply.outer([1.0, 0.0, 1.0], np.ones((tiling.count, blocks_for(tiling.count))))
    return SimulatedPaths(M, tiling.steps(ranges).oversampling, tiling.reach(ranges))


def with_other_coherence(
    source: Source, setup: Setup, seconds: Mapping[str, float], prior: Prior
) -> list[Forecast]:
    """From the shortest segments to the longest, less any that would be beyond a limit."""
    found = {}
    for factor in _OTHER_TIMES:
        days = factor * min(source.coherence_days, (setup.end - setup.start) / DAY)
        if days >= SHORTEST_COHERENCE:
            with contextlib.suppress(InputError):
                own = replace(source, coherence_days=days), replace(setup, coherence_days=days)
                one = forecast(*own, seconds, prior)
                found[one.segments] = one
    return list(found.values())
