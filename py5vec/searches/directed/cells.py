"""How a directed search is cut up.

- A *block* is at most 1 Hz wide. Its jobs share their files, and one follows up its outliers.
- A *band* is at most 0.1 Hz wide. It has an upper limit, and a row of directed_bands.csv.
- A *cell* is some of a band's spin-downs and orbits: few enough for their data to fit in memory,
  and for their sweep to fit in a job. Its data are heterodyned at its own middle, so it reads
  little more than its own width.

Blocks and bands end at round frequencies, so a wider search has the same ones and some more.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from py5vec.demodulators.lowpass import PASSBAND
from py5vec.errors import InputError
from py5vec.model import intervals
from py5vec.model.orbit import Orbit
from py5vec.model.pulsar import Pulsar
from py5vec.model.target import Target
from py5vec.model.times import DAY
from py5vec.searches.directed.lattice import ASINI
from py5vec.searches.directed.ranges import SPIN_NAMES, OrbitRanges, Range, Ranges
from py5vec.searches.directed.source import DIGITS, Source
from py5vec.searches.directed.tiling import Tiling, orbit_reach
from py5vec.spectra.band import Band
from py5vec.spectra.terms import carried

HARMONIC = 2.0  # of the model that stands in for the star's. Only the wave's frequency matters
BLOCK_WIDTH, BAND_WIDTH = 1.0, 0.1  # Hz
MAX_CORE_HOURS = 50_000
MAX_SEGMENTS = 500  # that hold data

_MOST_SAMPLES = 6e6  # of one detector in a cell, which keeps a job under 2 GB
_MOST_MEMORY = 8  # times that, for an orbit whose Doppler shift alone is too wide for it
_FOLLOW_UP_ROOM = 3e-3  # Hz beside a cell's templates
_SEGMENT_ROOM = 100  # Fourier bins of a segment, which the sweep's tapers take up
_LIGHT_TIME = 600.0  # seconds by which a time of emission may lie outside the data
_MOST_SLABS = 2000  # into which a band's spin-downs or orbits are cut

# The noise is measured from the loudest template of each narrow bin, and those must be independent.
_LEAST_BIN = 2e-4  # Hz: four times the spread of a signal's five sidereal lines
_BIN_UNIT = 32  # Fourier bins of a segment

# The time that a cell's data take to read, heterodyne and transform, for each detector.
_SECONDS_A_CELL, _SECONDS_A_SAMPLE, _SECONDS_A_DAY = 0.1, 2e-6, 0.01
_SAMPLED_BLOCKS = 12  # from which the cost of a wide search is estimated


def cut(frequency: Range, width: float) -> list[Range]:
    """A range, cut at the multiples of `width`."""
    low, high = frequency
    multiples = range(math.floor(low / width), math.ceil(high / width) + 1)
    inner = [round(n * width, DIGITS) for n in multiples]
    return list(pairwise([low, *(edge for edge in inner if low < edge < high), high]))


@dataclass(frozen=True)
class Setup:
    """What all the cells of a search share. The data last from GPS `start` to `end`, and lie within
    the `stretches` if there are any. The rest are the source's own."""

    target: Target
    start: float
    end: float
    reference_gps: float
    coherence_days: float
    mismatch: float
    orbit: OrbitRanges | None = None
    wander: bool = False
    stretches: tuple[Range, ...] = ()

    @classmethod
    def of(
        cls,
        source: Source,
        start: float,
        end: float,
        find_stretches: Callable[[], np.ndarray] | None = None,
    ) -> "Setup":
        """`find_stretches` gives the GPS intervals that hold data. That may open every file, so it
        is called only if the span has too many segments. A path must cross the empty ones too."""
        reference = source.reference_gps or round((start + end) / 2)
        own = source.coherence_days, source.mismatch, source.orbit_ranges, source.wander
        setup = cls(source.target, start, end, reference, *own)
        if setup.tiling.count <= MAX_SEGMENTS or source.wander or not find_stretches:
            return setup
        # A gap that is shorter than a segment leaves none empty.
        stretches = intervals.bridged(find_stretches(), setup.tiling.length)
        return replace(setup, stretches=tuple((low, high) for low, high in stretches.tolist()))

    def tiling_between(self, start: float, end: float) -> Tiling:
        tiling = Tiling(start, end, self.coherence_days * DAY, self.mismatch, wander=self.wander)
        units = math.ceil(_LEAST_BIN * tiling.length / _BIN_UNIT)
        return replace(tiling, bin_size=units * _BIN_UNIT, stretches=self.stretches)

    @cached_property
    def tiling(self) -> Tiling:
        """As planned. A sweep has its own, from the times at which its data left the star."""
        return self.tiling_between(self.start, self.end)

    @property
    def wanders(self) -> bool:
        """Whether a template is a path. In one segment there is none."""
        return self.wander and self.tiling.count > 1

    @property
    def wandering(self) -> float:
        """The most Hz that a path can move in all, at a Fourier bin a segment."""
        return (self.tiling.count - 1) / self.tiling.length if self.wander else 0.0

    def swing(self, orbit: OrbitRanges | None, frequency: float) -> float:
        """The most Hz by which an orbit and a path take a wave from its spin's straight track."""
        return self.wandering + (orbit_reach(orbit, frequency) if orbit else 0.0)

    @property
    def farthest(self) -> float:
        """The most seconds between the reference time and any of the data."""
        return _LIGHT_TIME + max(abs(gps - self.reference_gps) for gps in (self.start, self.end))

    @property
    def room(self) -> float:
        """The Hz that the data must hold beyond every template's frequency."""
        return max(_FOLLOW_UP_ROOM, _SEGMENT_ROOM / self.tiling.length)

    @property
    def most_reach(self) -> float:
        """The Hz on each side of its middle that a cell's data may hold."""
        return PASSBAND * _MOST_SAMPLES / (self.end - self.start)


@dataclass(frozen=True)
class Cell:
    """The templates of one sweep. Each is a row of numbers, in the order of `Ranges.names`.

    Only the cell of a single template has a `removed_orbit`, whose delay its data lose too.
    """

    setup: Setup
    ranges: Ranges
    removed_orbit: Orbit | None = None

    @cached_property
    def middle(self) -> np.ndarray:
        """Of the frequency and the two spin-downs."""
        return np.mean(self.ranges.bounds[: len(SPIN_NAMES)], axis=1)

    @cached_property
    def model(self) -> Pulsar:
        """Whose phase is removed from its data."""
        spin, *derivatives = self.middle / HARMONIC
        target, reference = self.setup.target, self.setup.reference_gps
        return target.model_at(spin, derivatives, reference, self.removed_orbit)

    @property
    def swing(self) -> float:
        return self.setup.swing(self.ranges.orbit, self.ranges.frequency[1])

    @property
    def spread(self) -> float:
        """The most Hz by which a template ever differs from the model."""
        width, first, second = np.ptp(self.ranges.bounds[: len(SPIN_NAMES)], axis=1).tolist()
        time = self.setup.farthest
        return float(width + first * time + second * time**2 / 2) / 2 + self.swing

    @property
    def half_width(self) -> float:
        """The Hz that its data should hold on each side of the model."""
        return self.spread + self.setup.room

    @property
    def memory(self) -> float:
        """As a share of what a job usually asks for. Only a fast orbit needs more than 1."""
        return self.half_width / self.setup.most_reach

    @cached_property
    def templates(self) -> int:
        return self.setup.tiling.templates(self.ranges)

    @cached_property
    def sweep_seconds(self) -> float:
        return self.setup.tiling.seconds(self.ranges)

    def seconds(self, detectors: int) -> float:
        """On one core, with the time to prepare its data."""
        span = self.setup.end - self.setup.start
        samples = span * self.half_width / PASSBAND
        preparing = _SECONDS_A_CELL + _SECONDS_A_SAMPLE * samples + _SECONDS_A_DAY * span / DAY
        return detectors * preparing + self.sweep_seconds

    def at(self, template: np.ndarray) -> "Cell":
        """The cell of that template alone. Its orbit is given by the node amid the data."""
        frequency, first, second = ((value, value) for value in template.tolist()[:3])
        spin = Ranges(
            frequency=frequency,
            spin_down=first,
            second_spin_down=second,
            reference_gps=self.setup.reference_gps,
        )
        orbit = self.ranges.orbit_of(template)
        return Cell(self.setup, spin, orbit and orbit.carried_to(self.setup.tiling.middle))

    def tiling(self, band: Band) -> Tiling:
        """Of the times at which its data left the star."""
        half = band.span / 2
        return self.setup.tiling_between(band.reference - half, band.reference + half)

    def offsets(self, template: np.ndarray, band: Band) -> np.ndarray:
        """A template's spin as `spectra` has it: from the model, and in the middle of the data."""
        spin = template[: len(SPIN_NAMES)]
        return carried(spin - self.middle, band.reference - self.setup.reference_gps)

    def template(self, offsets: np.ndarray, band: Band) -> np.ndarray:
        """The inverse of `offsets`."""
        return self.middle + carried(offsets, self.setup.reference_gps - band.reference)


def cells_of(source: Source, setup: Setup, block: Range) -> list[Cell]:
    """Band by band, each from its steepest spin-down."""
    _require_few_segments(source, setup)
    return [
        cell
        for band in cut(block, BAND_WIDTH)
        for part in _narrow_enough(source, setup, band)
        for slab in _slabs_of_spin_down(source, setup, part)
        for cell in _slabs_of_asini(source, slab)
    ]


def _require_few_segments(source: Source, setup: Setup) -> None:
    count = len(setup.tiling.with_data)
    if count <= MAX_SEGMENTS:
        return
    paths = " With `wander` the empty ones count, for a path crosses them." if setup.wander else ""
    raise InputError(
        f"sources.{source.name}: the data would make {count} segments, and the limit is "
        f"{MAX_SEGMENTS}.{paths} Raise `coherence_days`, or search fewer of the data."
    )


def _allowed_reach(source: Source, setup: Setup, frequency: Range) -> float:
    """The Hz on each side that a cell may hold. No cut narrows an orbit's own Doppler shift, so if
    that would take over two thirds of the usual memory, the cell is allowed more."""
    allowed = max(setup.most_reach, 1.5 * setup.swing(setup.orbit, frequency[1]))
    if allowed > _MOST_MEMORY * setup.most_reach:
        raise InputError(
            f"sources.{source.name}: at {frequency[1]:g} Hz its orbit's Doppler shift would need "
            f"over {_MOST_MEMORY} times a job's usual memory, which is the limit. Search lower "
            "frequencies, or a shorter span of data."
        )
    return allowed


def _narrow_enough(source: Source, setup: Setup, band: Range) -> Iterator[Range]:
    """Years of data leave room for less than a band. Half of that room is kept for the drift."""
    room = _allowed_reach(source, setup, band) - setup.swing(setup.orbit, band[1])
    count = math.ceil((band[1] - band[0]) / room)
    yield from pairwise(np.linspace(*band, count + 1).tolist())


def _slabs_of_spin_down(source: Source, setup: Setup, frequency: Range) -> list[Cell]:
    """The fewest equal slabs that each fit in memory, and in a job."""
    steepest, gentlest = source.spin_downs(frequency)

    def slab(low: float, high: float) -> Cell:
        second = source.second_spin_downs(frequency, (low, high))
        ranges = Ranges(
            frequency=frequency,
            spin_down=(low, high),
            second_spin_down=second,
            reference_gps=setup.reference_gps,
            orbit=setup.orbit,
        )
        return Cell(setup, ranges)

    whole = slab(steepest, gentlest)
    drift = (gentlest - steepest) * setup.farthest / 2
    room_for_drift = _allowed_reach(source, setup, frequency) - (whole.half_width - drift)
    for_memory = drift / room_for_drift if room_for_drift > 0 else math.inf
    for_time = _jobs_for(source, whole) if drift and not _has_radii(setup) else 1
    count = _few_slabs(source, frequency, max(for_memory, for_time))
    edges = np.linspace(steepest, gentlest, count + 1).tolist()
    return [slab(low, high) for low, high in pairwise(edges)]


def _slabs_of_asini(source: Source, cell: Cell) -> list[Cell]:
    """The fewest that each fit in a job. The nodes that an orbit needs grow as its asini, so slabs
    of equal work are evenly spaced in its square."""
    orbit = cell.ranges.orbit
    if not (orbit and _has_radii(cell.setup)):
        return [cell]
    steps = len(cell.setup.tiling.extent(cell.ranges).axes[ASINI])
    count = _few_slabs(source, cell.ranges.frequency, min(steps, _jobs_for(source, cell)))
    low, high = orbit.asini
    inner = np.sqrt(np.linspace(low**2, high**2, count + 1))[1:-1].tolist()
    orbits = [replace(orbit, asini=ends) for ends in pairwise([low, *inner, high])]
    return [Cell(cell.setup, replace(cell.ranges, orbit=own)) for own in orbits]


def _has_radii(setup: Setup) -> bool:
    return bool(setup.orbit and setup.orbit.asini[0] < setup.orbit.asini[1])


def _jobs_for(source: Source, cell: Cell) -> float:
    return cell.sweep_seconds / (3600 * source.job_hours)


def _few_slabs(source: Source, frequency: Range, needed: float) -> int:
    if needed > _MOST_SLABS:
        raise InputError(
            f"sources.{source.name}: at {frequency[0]:g} Hz its spin-downs or orbits would have to "
            f"be cut into over {_MOST_SLABS} parts, which is the limit. Narrow them, shorten "
            "`coherence_days`, or put `reference_gps` within the data."
        )
    return max(1, math.ceil(needed))


def in_jobs(cells: Sequence[Cell], detectors: int, hours: float) -> list[list[Cell]]:
    """Few jobs of at most about so many hours: each cell, from the longest, goes in the first that
    has room for it."""
    jobs: list[list[Cell]] = []
    spare: list[float] = []  # seconds
    for cell in sorted(cells, key=lambda one: -one.sweep_seconds):
        own = cell.seconds(detectors)
        job = next((number for number, left in enumerate(spare) if left >= own), len(jobs))
        if job == len(jobs):
            jobs.append([])
            spare.append(3600 * hours)
        jobs[job].append(cell)
        spare[job] -= own
    return jobs


def frequencies_met(source: Source, setup: Setup, block: Range) -> Range:
    """The Hz at the barycentre that a block's cells may read, at any time."""
    first = source.spin_downs(block)
    second = source.second_spin_downs(block, first)
    times = np.linspace(setup.start, setup.end, 9) - setup.reference_gps
    drifts = [a * times + b * times**2 / 2 for a in first for b in second]
    room = setup.room + setup.swing(setup.orbit, block[1])
    return block[0] + np.min(drifts) - room, block[1] + np.max(drifts) + room


@dataclass(frozen=True)
class Cost:
    templates: float
    core_hours: float
    cells: float
    jobs: float


def estimate_cost(source: Source, setup: Setup, detectors: int) -> Cost:
    """Of the whole search, to within a few per cent. It is judged by one band of some blocks."""
    blocks = np.array(cut(source.frequency, BLOCK_WIDTH))
    total = np.zeros(4)
    for neighbours in np.array_split(blocks, min(len(blocks), _SAMPLED_BLOCKS)):
        lowest, highest = float(neighbours.min()), float(neighbours.max())
        width = min(BAND_WIDTH, highest - lowest)
        low = round((lowest + highest - width) / 2, 1)  # an edge, so that it is one band
        cells = cells_of(source, setup, (low, round(low + width, DIGITS)))
        bands = (highest - lowest) / width
        templates = bands * sum(cell.templates for cell in cells)
        hours = bands * sum(cell.seconds(detectors) for cell in cells) / 3600
        jobs = len(neighbours) * math.ceil(hours / len(neighbours) / source.job_hours)
        total += [templates, hours, bands * len(cells), jobs]
    return Cost(*total.tolist())


def require_affordable(source: Source, setup: Setup, detectors: int) -> None:
    cost = estimate_cost(source, setup, detectors)
    if max(cost.core_hours, cost.jobs) > MAX_CORE_HOURS:
        fix = "Narrow its ranges, shorten `coherence_days`, or raise `mismatch`."
        if source.orbit:  # shorter segments need as many orbits
            fix = "Narrow its ranges, or raise `mismatch`."
        raise InputError(
            f"sources.{source.name}: the search would have {cost.templates:.2g} templates and take "
            f"{cost.core_hours:.3g} core-hours, in {cost.jobs:,.0f} jobs. The limit is "
            f"{MAX_CORE_HOURS:,} of each. {fix}"
        )
