"""One cell, from its data to all that the later stages need to know of its sweep."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from py5vec.errors import InputError, OutOfReach, collected_warnings, warn
from py5vec.model import intervals
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.searches import flags
from py5vec.searches.directed import noise
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.path_sums import SimulatedPaths, blocks_for
from py5vec.searches.directed.ranges import Range, Ranges
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.tiling import Tiling
from py5vec.searches.quality import Quality
from py5vec.spectra.band import Band
from py5vec.spectra.prepare import make_bands
from py5vec.storage import Record

log = logging.getLogger(__name__)

# Gives each detector's data with a model's phase removed, and so many Hz on each side of it.
Reader = Callable[[Pulsar, float], Sequence[CorrectedSeries]]

# Bad data, or a calculation that they break, must not cost thousands of other cells their results.
FAULTS = (ValueError, ArithmeticError)

_PLACES = 500  # across a cell, at which its noise level is looked at
_SWAMPED = 10  # times a detector's least noise power in a cell, which only a line can make


@dataclass(frozen=True, eq=False)
class Summary:
    """A cell without its peaks, but for the `loudest` sum of 2F. `columns` are of its data.
    `swamped` are the intervals of frequency in which a line's skirts bury a detector's noise.

    `cancelled` is empty unless a signal cancels between the detectors, as `wrong_sign` finds. It is
    then its frequency, and the excess of its sum of 2F over the mean in noise with the sign mended.
    """

    frequency: Range
    loudest: float
    segments: int
    dof: int
    segment_seconds: float
    bin_width: float
    noise: noise.CellNoise
    sensitivity: Sensitivity
    swamped: list[list[float]]
    detectors: list[str]
    columns: Record
    warnings: list[str]
    cancelled: list[float] = field(default_factory=list)

    @property
    def loudness(self) -> tuple[float, float]:
        return self.noise.law.loudness(self.loudest)

    @classmethod
    def from_record(cls, record: Record) -> "Summary":
        given = record["sensitivity"]
        arrays = {key: np.array(given[key]) for key in ("M", "weights", "kept", "shares", "gains")}
        own: Record = {"sensitivity": Sensitivity(**given | arrays)}
        own["noise"] = noise.CellNoise.from_record(record["noise"])
        return cls(**record | own)

    def record(self) -> Record:
        lists = {key: np.asarray(one).tolist() for key, one in vars(self.sensitivity).items()}
        return asdict(self) | {"sensitivity": lists}


@dataclass(frozen=True, eq=False)
class Swept:
    """`two_f` is the loudest sum in each narrow bin of frequency, and `templates` has its row."""

    cell: Cell
    summary: Summary
    two_f: np.ndarray
    templates: np.ndarray


@dataclass(frozen=True)
class Failure:
    """A cell whose data are missing or damaged. It costs its own band, and no other."""

    frequency: Range
    reason: str


def spectra_of(cell: Cell, read: Reader) -> Band:
    series = read(cell.model, cell.half_width)
    loaders = [(0, _giving(one)) for one in series]  # there is no glitch
    (band,) = make_bands(cell.model, loaders, semicoherent=True)
    return band


def _giving(series: CorrectedSeries) -> Callable[[], CorrectedSeries]:
    return lambda: series


def sweep_or_fail(cell: Cell, read: Reader) -> Swept | Failure:
    try:
        with collected_warnings() as said:
            return sweep_cell(cell, spectra_of(cell, read), said)
    except FAULTS as fault:
        return Failure(cell.ranges.frequency, reason_for(fault))


def reason_for(fault: Exception) -> str:
    """For one of `FAULTS`."""
    if isinstance(fault, OutOfReach):
        raise fault  # the files may come back, so this must not be stored as a result
    if isinstance(fault, InputError):
        return str(fault)
    log.error("A calculation failed", exc_info=fault)
    return (
        f"A calculation failed ({type(fault).__name__}: {fault}). Please report it, with its log."
    )


def sweep_cell(cell: Cell, band: Band, warnings: list[str]) -> Swept:
    from py5vec.searches.directed.segments import degrees_of_freedom
    from py5vec.searches.directed.sweep import sweep
    from py5vec.searches.directed.wrong_sign import find_cancelled

    tiling, ranges = cell.tiling(band), cell.ranges
    peaks = sweep(band, tiling, ranges)
    two_f, templates = peaks.two_f, peaks.templates
    dof = degrees_of_freedom(band, tiling)
    width = len(tiling.indices(ranges)[0]) * tiling.steps(ranges).frequency
    detectors = band.detectors
    columns = _data_columns(cell, band, "".join(detectors))
    law = noise.Law(int(dof.sum()))
    sensitivity = Sensitivity.of(cell, band)
    if cell.setup.wanders:
        paths = simulated_paths(band, tiling, ranges)
        law = paths.law(over_spin_downs=len(tiling.indices(ranges)[1]) > 1)
        sensitivity = replace(sensitivity, gains=paths.gains())
    if cancelled := find_cancelled(cell, band, peaks, law):
        warn(cancelled.warning(cell.model.name, detectors))
        columns["flags"] = flags.joined(columns["flags"], "incoherent")
    bins = width / tiling.bin_width
    summary = Summary(
        frequency=cell.ranges.frequency,
        loudest=float(two_f.max()),
        segments=int(np.count_nonzero(dof)),
        dof=int(dof.sum()),
        segment_seconds=tiling.length,
        bin_width=tiling.bin_width,
        noise=noise.measure(two_f, bins, law, tiling.templates(ranges), tiling.parameters(ranges)),
        sensitivity=sensitivity,
        swamped=_swamped(cell, band),
        detectors=detectors,
        columns=columns,
        warnings=_worth_saying([*(t for one in band.vectors for t in one.warnings), *warnings]),
        cancelled=[cancelled.frequency, cancelled.excess] if cancelled else [],
    )
    return Swept(cell, summary, two_f, templates)


def simulated_paths(band: Band, tiling: Tiling, ranges: Ranges) -> SimulatedPaths:
    """Under the band's own gaps and weights."""
    from py5vec.searches.directed.segments import degrees_of_freedom

    blocks = blocks_for(tiling.count)
    edges = np.linspace(tiling.start, tiling.end, blocks * tiling.count + 1) - band.reference
    M = band.blocks_of_M(edges).reshape(3, tiling.count, blocks)
    M[:, degrees_of_freedom(band, tiling) == 0] = 0
    return SimulatedPaths(M, tiling.steps(ranges).oversampling, tiling.reach(ranges))


def _swamped(cell: Cell, band: Band) -> list[list[float]]:
    """A very loud line leaks so far that it passes for noise, and makes no outlier."""
    edges = np.linspace(*cell.ranges.frequency, _PLACES + 1)
    offsets = (edges[1:] + edges[:-1]) / 2 - cell.middle[0]
    scales = np.array([one.scale(offsets) for one in band.spectra])
    is_swamped = np.any(scales < scales.max(axis=1, keepdims=True) / _SWAMPED, axis=0)
    return list(edges[intervals.runs(is_swamped)].tolist())


def _worth_saying(warnings: Sequence[str]) -> list[str]:
    """The weights' remark on the noise at the model's own frequency is not: the spectra follow the
    noise across the cell."""
    return [text for text in dict.fromkeys(warnings) if "the noise is not white" not in text]


def _data_columns(cell: Cell, band: Band, detectors: str) -> Record:
    # The model stands in for a timing model, and the search covers its errors.
    columns = Quality(cell.model, band.vectors, marginalised=True).columns(detectors)
    kept = ("t_eff_days", "removed_fraction", "data_start_mjd", "data_end_mjd", "flags")
    return {key: columns[key] for key in kept}
