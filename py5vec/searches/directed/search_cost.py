"""What a directed search will take, and the most that one may."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from py5vec.errors import InputError
from py5vec.scan.any_box import template_count
from py5vec.scan.box import Range
from py5vec.searches.directed import division
from py5vec.searches.directed.candidate_count import (
    candidates_in,
    most_candidates,
    seconds_a_candidate,
)
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.setups import Setups
from py5vec.searches.directed.source import DIGITS, Source

MAX_CORE_HOURS, MAX_JOBS = 2_000_000, 100_000  # a month of a large cluster
# At this mismatch, so many templates exceed a threshold together. A finer grid adds hardly any
# trials. Depth hardly depends on either number.
_INDEPENDENT, _USUAL_CLUMP = 0.2, 2
_SAMPLES = 12  # bands, from which the cost of a wide search is estimated


@dataclass(frozen=True)
class Cost:
    """The `core_hours` include the `candidate_hours`, in which so many `candidates` are followed up
    below the threshold. The sweep could offer `most_candidates`. The `templates` count for so many
    independent `trials`, and for so many `coherent_trials` at full coherence."""

    templates: float = 0.0
    core_hours: float = 0.0
    stored_bytes: float = 0.0
    jobs: float = 0.0
    candidates: float = 0.0
    candidate_hours: float = 0.0
    most_candidates: float = 0.0
    trials: float = 0.0
    coherent_trials: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*np.add(astuple(self), astuple(other)).tolist())

    def times(self, factor: float) -> "Cost":
        return Cost(*(factor * one for one in astuple(self)))


def cost_of_all(source: Source, setups: Setups, detectors: int) -> Cost:
    return sum(costs_by_range(source, setups, detectors).values(), Cost())


def costs_by_range(source: Source, setups: Setups, detectors: int) -> dict[Range, Cost]:
    samples = math.ceil(_SAMPLES / len(setups))
    return {
        ends: estimate_cost(replace(source, frequency=ends), setup, detectors, samples)
        for ends, setup in setups.items()
    }


def estimate_cost(source: Source, setup: Setup, detectors: int, samples: int = _SAMPLES) -> Cost:
    """Of all its frequencies, to within a few per cent. It is judged by so many bands."""
    batches, total = np.array(division.cut(source.frequency, division.BATCH_WIDTH)), Cost()
    for neighbours in np.array_split(batches, min(len(batches), samples)):
        lowest, highest = float(neighbours.min()), float(neighbours.max())
        width = min(division.BAND_WIDTH, highest - lowest)
        low = round((lowest + highest - width) / 2, 1)  # an edge, so that it is one band
        cells = division.typical_cells(source, setup, (low, round(low + width, DIGITS)))
        of_band = sum((_cost_of(one, detectors) for one in cells), Cost())
        cost = of_band.times((highest - lowest) / width)
        jobs_a_batch = math.ceil(cost.core_hours / len(neighbours) / source.job_hours)
        total += replace(cost, jobs=len(neighbours) * jobs_a_batch)
    return total


def _cost_of(typical: division.Typical, detectors: int) -> Cost:
    cell = typical.cell
    reading = (cell.seconds(detectors) - cell.sweep_seconds) / 3600
    of_cells = Cost(core_hours=reading, stored_bytes=cell.stored_bytes).times(typical.cells)
    return of_cells + _cost_of_templates(cell).times(typical.templates)


def _cost_of_templates(cell: Cell) -> Cost:
    most = most_candidates(cell)
    candidates = min(candidates_in(cell), most)
    candidate_hours = candidates * seconds_a_candidate(cell) / 3600
    templates = template_count(cell.setup.scan, cell.box)
    overlap = min(1.0, cell.setup.mismatch / _INDEPENDENT) ** (len(cell.box.free_names) / 2)
    trials = templates * overlap / _USUAL_CLUMP
    # Each parameter's steps shrink by the number of segments, but for an orbit's size and node.
    finer = set(cell.box.free_names) - {"asini", "ascending_node_gps"}
    return Cost(
        templates=templates,
        core_hours=cell.sweep_seconds / 3600 + candidate_hours,
        candidates=candidates,
        candidate_hours=candidate_hours,
        most_candidates=most,
        trials=trials,
        coherent_trials=_USUAL_CLUMP * trials * float(cell.setup.segments.count) ** len(finer),
    )


class TooCostly(InputError):
    """A search is beyond the limits of core-hours or jobs."""


def require_affordable(source: Source, setups: Setups, detectors: int) -> None:
    cost = cost_of_all(source, setups, detectors)
    if cost.core_hours > MAX_CORE_HOURS or cost.jobs > MAX_JOBS:
        fix = "Narrow its ranges, shorten `coherence_days`, or raise `mismatch`."
        if source.orbit:  # shorter segments need as many orbits
            fix = "Narrow its ranges, or raise `mismatch`."
        if source.core_hours:
            fix = "Lower `core_hours`."
        if cost.core_hours <= MAX_CORE_HOURS:
            fix += " Or raise `job_hours`."
        raise TooCostly(
            f"sources.{source.name}: the search would have {cost.templates:.2g} templates and take "
            f"{cost.core_hours:.3g} core-hours, in {cost.jobs:,.0f} jobs. The limits are "
            f"{MAX_CORE_HOURS:,} core-hours and {MAX_JOBS:,} jobs. {fix}"
        )
