"""How a directed search is cut up.

- A *batch* is at most 1 Hz wide. Its jobs share their files, and one follows up its outliers.
- A *band* is at most 0.1 Hz wide. It has an upper limit, and a row of directed_bands.csv.
- A *cell* is some of a band's spin-downs, and of its orbits or its sky: few enough for their data
  to fit in memory, and for their sweep to fit in a job.

Batches and bands end at round frequencies, so a wider search has the same ones and some more.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

import numpy as np

from py5vec.errors import InputError
from py5vec.scan.box import Range
from py5vec.scan.lattice import Lattice
from py5vec.scan.sky.plan import plan_of
from py5vec.searches.directed import braking
from py5vec.searches.directed.candidate_count import with_their_shares
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.setup import MAX_SEGMENTS, Setup
from py5vec.searches.directed.sky_cells import SkyCells, room_for_the_sky
from py5vec.searches.directed.source import DIGITS, Source

BATCH_WIDTH, BAND_WIDTH = 1.0, 0.1  # Hz

_MOST_MEMORY = 8  # times a job's usual, for an orbit whose Doppler shift alone is too wide for that
_MOST_SLABS = 2000  # into which a band's spin-downs or orbits are cut
_DETECTORS = 2  # as the cut assumes, so that one more does not move it


def cut(frequency: Range, width: float) -> list[Range]:
    """A range, cut at the multiples of `width`."""
    low, high = frequency
    multiples = range(math.floor(low / width), math.ceil(high / width) + 1)
    inner = [round(n * width, DIGITS) for n in multiples]
    return list(pairwise([low, *(edge for edge in inner if low < edge < high), high]))


def cells_of(source: Source, setup: Setup, batch: Range) -> list[Cell]:
    """Band by band, each from its steepest spin-down."""
    _require_few_segments(source, setup)
    return [cell for band in cut(batch, BAND_WIDTH) for cell in _cells_of_band(source, setup, band)]


def _cells_of_band(source: Source, setup: Setup, band: Range) -> list[Cell]:
    cells = [
        cell
        for part in _narrow_enough(source, setup, band)
        for slab in _slabs_of_spin_down(source, setup, part)
        for cell in (_parts_of_sky if setup.sky else _slabs_of_asini)(source, slab)
    ]
    return with_their_shares(cells)


@dataclass(frozen=True)
class Typical:
    """A `cell` that stands for so many `cells`, which have so many times its `templates`."""

    cell: Cell
    cells: float = 1.0
    templates: float = 1.0


def typical_cells(source: Source, setup: Setup, band: Range) -> list[Typical]:
    """A band of the sky has too many to list."""
    if not setup.sky:
        return [Typical(cell) for cell in cells_of(source, setup, band)]
    _require_few_segments(source, setup)
    found = []
    for part in _narrow_enough(source, setup, band):
        slabs = _slabs_of_spin_down(source, setup, part)
        slab = slabs[len(slabs) // 2]
        cell, in_slab = SkyCells(slab, source.job_hours).typical()
        templates = len(slabs) * slab.sweep_seconds / cell.sweep_seconds
        if setup.candidates_per_hz is not None:
            share = setup.candidates_per_hz * np.ptp(part) / templates
            cell = replace(cell, candidates=math.ceil(share))
        found.append(Typical(cell, len(slabs) * in_slab, templates))
    return found


def _require_few_segments(source: Source, setup: Setup) -> None:
    count = len(setup.segments.with_data)
    if count <= MAX_SEGMENTS:
        return
    paths = " With `wander` the empty ones count, for a path crosses them." if setup.wander else ""
    raise InputError(
        f"sources.{source.name}: the data would make {count} segments, and the limit is "
        f"{MAX_SEGMENTS}.{paths} Raise `coherence_days`, or search fewer of the data."
    )


def _allowed_reach(source: Source, setup: Setup, frequency: Range) -> float:
    """The Hz on each side that a cell may hold. No cut narrows an orbit's Doppler shift, so if
    that would take over two thirds of the usual memory, the cell is allowed more."""
    allowed = max(setup.most_reach, 1.5 * setup.swing(max(frequency), setup.orbit_ranges))
    if allowed > _MOST_MEMORY * setup.most_reach:
        raise InputError(
            f"sources.{source.name}: at {max(frequency):g} Hz its orbit's Doppler shift would need "
            f"over {_MOST_MEMORY} times a job's usual memory, which is the limit. Search lower "
            "frequencies, or a shorter span of data."
        )
    return allowed


def _narrow_enough(source: Source, setup: Setup, band: Range) -> Iterator[Range]:
    """Years of data leave room for less than a band. Half of that room is kept for the drift."""
    room = _allowed_reach(source, setup, band) - setup.swing(max(band), setup.orbit_ranges)
    room -= room_for_the_sky(setup, band)
    count = math.ceil((max(band) - min(band)) / room)
    yield from pairwise(np.linspace(*band, count + 1).tolist())


def _slabs_of_spin_down(source: Source, setup: Setup, frequency: Range) -> list[Cell]:
    """The fewest equal slabs that each fit in memory, and in a job. With a `braking_index` there
    are more, if that is quicker."""
    steepest, gentlest = source.spin_downs(frequency)
    others = setup.orbit_ranges.ranges if setup.orbit_ranges else {}
    others = asdict(setup.sky.rectangle) if setup.sky else others

    def slab(low: float, high: float) -> Cell:
        second = source.second_spin_downs(frequency, (low, high))
        spin = {"frequency": frequency, "spin_down": (low, high), "second_spin_down": second}
        return Cell(setup, setup.scan.box(**spin, **others))

    whole = slab(steepest, gentlest)
    drift = (gentlest - steepest) * setup.farthest / 2
    room_for_drift = _allowed_reach(source, setup, frequency) - (whole.half_width - drift)
    for_time = _jobs_for(source, whole) if drift and "asini" not in whole.box.free_names else 1
    if setup.sky:  # which is cut first, as far as its tiles allow
        room_for_drift += whole.swing - room_for_the_sky(setup, frequency)
        for_time /= plan_of(setup.scan, whole.box).tiles_in_sky(setup.sky, setup.sky.rectangle)
    for_memory = drift / room_for_drift if room_for_drift > 0 else math.inf
    count = _few_slabs(source, frequency, max(for_memory, for_time))
    if source.braking_index and drift:
        count = braking.quickest_count(
            count, _MOST_SLABS, (steepest, gentlest), lambda *ends: slab(*ends).seconds(_DETECTORS)
        )
    edges = np.linspace(steepest, gentlest, count + 1).tolist()
    return [slab(low, high) for low, high in pairwise(edges)]


def _slabs_of_asini(source: Source, cell: Cell) -> list[Cell]:
    """The fewest that each fit in a job. The nodes that an orbit needs grow as its asini, so slabs
    of equal work are evenly spaced in its square."""
    if "asini" not in cell.box.free_names:
        return [cell]
    steps = len(Lattice(cell.setup.scan, cell.box).extent["asini"])
    count = _few_slabs(source, cell.box["frequency"], min(steps, _jobs_for(source, cell)))
    low, high = cell.box["asini"]
    inner = np.sqrt(np.linspace(low**2, high**2, count + 1))[1:-1].tolist()
    slabs = pairwise([low, *inner, high])
    return [Cell(cell.setup, cell.box.with_ranges(asini=ends)) for ends in slabs]


def _parts_of_sky(source: Source, cell: Cell) -> list[Cell]:
    return SkyCells(cell, source.job_hours).listed()


def _jobs_for(source: Source, cell: Cell) -> float:
    return cell.sweep_seconds / (3600 * source.job_hours)


def _few_slabs(source: Source, frequency: Range, needed: float) -> int:
    if needed > _MOST_SLABS:
        raise InputError(
            f"sources.{source.name}: at {min(frequency):g} Hz its spin-downs or orbits would have "
            f"to be cut into over {_MOST_SLABS} parts, which is the limit. Narrow them, shorten "
            "`coherence_days`, or put `reference_gps` within the data."
        )
    return max(1, math.ceil(needed))


def in_jobs(cells: Sequence[Cell], detectors: int, hours: float) -> list[list[Cell]]:
    """Few jobs of at most about so many hours: each cell, from the longest, goes in the first that
    has room for it."""
    jobs: list[list[Cell]] = []
    spare: list[float] = []  # seconds
    for cell in sorted(cells, key=lambda one: -one.sweep_seconds):
        seconds = cell.seconds(detectors)
        job = next((number for number, left in enumerate(spare) if left >= seconds), len(jobs))
        if job == len(jobs):
            jobs.append([])
            spare.append(3600 * hours)
        jobs[job].append(cell)
        spare[job] -= seconds
    return jobs


def frequencies_met(source: Source, setup: Setup, batch: Range) -> Range:
    """The Hz at the barycentre that a batch's cells may read, at any time."""
    first = source.spin_downs(batch)
    second = source.second_spin_downs(batch, first)
    times = np.linspace(setup.start, setup.end, 9) - setup.reference_gps
    drifts = [a * times + b * times**2 / 2 for a in first for b in second]
    room = setup.room + setup.swing(max(batch), setup.orbit_ranges)
    room += room_for_the_sky(setup, batch)  # a loader adds the Doppler shift of any one place
    return min(batch) + np.min(drifts) - room, max(batch) + np.max(drifts) + room
