"""One cell, from its data to all that the later stages need to know of its sweep."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from py5vec.errors import InputError, OutOfReach, collected_warnings
from py5vec.model import intervals
from py5vec.scan.any_box import template_count
from py5vec.scan.box import Range, Templates
from py5vec.scan.lattice import Lattice, templates_in
from py5vec.scan.noise.clumps import NullDistribution, SweepNoise, measure
from py5vec.scan.noise.hierarchy import CellHierarchy, HierarchyNoise
from py5vec.scan.paths.simulated import SimulatedPaths
from py5vec.searches import flags
from py5vec.searches.assessment.quality import Quality
from py5vec.searches.directed.candidate_count import LEAST_SEGMENTS, candidates_in
from py5vec.searches.directed.cell import Cell, Reader
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.survivor import Survivor
from py5vec.spectra.band import Band
from py5vec.storage import Record

if TYPE_CHECKING:
    from py5vec.scan.sums.loudest import LoudestInBins
    from py5vec.scan.sums.shortlist import Shortlist

log = logging.getLogger(__name__)

# Bad data, or a calculation that they break, must not cost thousands of other cells their results.
FAULTS = (ValueError, ArithmeticError)

# Narrow bins that hold a loud template: the frequencies of their edges, and its sum of 2F.
LOUD_BINS = np.dtype([("low", float), ("high", float), ("sum_two_f", float)])
NO_BINS = np.empty(0, LOUD_BINS)
# A wandering wave's path: each segment's middle, and the frequency and 2F there.
PATH = np.dtype([("gps", float), ("frequency", float), ("two_f", float)])

_PLACES = 500  # across a cell, at which its noise level is looked at
_RAISED_NOISE = 10  # times a detector's least noise power in a cell, which only a line can make


@dataclass(frozen=True, eq=False)
class CellSummary:
    """A sweep without its templates, but for the `loudest` sum of 2F. `columns` are of its data.

    In the `noisy_intervals` of frequency, a line's leakage raises a detector's noise tenfold.
    `cancelled` is of a signal that cancels between the detectors, if `wrong_sign` finds one. It has
    the "frequency", and the "excess" of its sum over the mean in noise once the sign is mended. It
    has a `hierarchy` if its candidates were followed up below the threshold.
    """

    frequency: Range
    loudest: float
    segments: int
    dof: int
    segment_seconds: float
    bin_width: float
    sweep_noise: SweepNoise
    sensitivity: Sensitivity
    noisy_intervals: list[list[float]]
    detectors: list[str]
    columns: Record
    warnings: list[str]
    cancelled: dict[str, float] = field(default_factory=dict)
    hierarchy: CellHierarchy | None = None

    @property
    def null(self) -> NullDistribution:
        return self.sweep_noise.null

    @property
    def loudness(self) -> tuple[float, float]:
        return self.null.loudness(self.loudest)


@dataclass(frozen=True, eq=False)
class SweptCell:
    """Its peaks are the loudest `templates` of its narrow bins, each with its `sum_two_f`."""

    cell: Cell
    summary: CellSummary
    sum_two_f: np.ndarray
    templates: Templates
    survivors: list[Survivor] = field(default_factory=list)

    def bin_of(self, survivor: Survivor) -> np.ndarray:
        """As `LOUD_BINS`."""
        low = survivor.narrow_bin * self.summary.bin_width
        return np.array([(low, low + self.summary.bin_width, survivor.sum_two_f)], LOUD_BINS)

    def bins_of(self, peaks: np.ndarray | list[int]) -> np.ndarray:
        """As `LOUD_BINS`."""
        width = self.summary.bin_width
        low = np.floor(self.templates["frequency"][peaks] / width) * width
        return np.array(list(zip(low, low + width, self.sum_two_f[peaks], strict=True)), LOUD_BINS)


@dataclass(frozen=True)
class FailedCell:
    """Its data are missing or damaged. It costs its band a limit, and no other."""

    frequency: Range
    reason: str


def sweep_or_fail(cell: Cell, read: Reader) -> SweptCell | FailedCell:
    try:
        with collected_warnings() as said:
            return sweep_cell(cell, cell.spectra(read), said)
    except FAULTS as fault:
        return FailedCell(cell.box["frequency"], reason_for(fault))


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


def sweep_cell(cell: Cell, data: Band, warnings: list[str]) -> SweptCell:
    from py5vec.searches.directed.wrong_sign import find_cancelled

    scan = cell.scan(data)
    shortlist = _shortlist_for(cell, data)
    sweep = _sweep_the_sky if scan.sky else _sweep_one_place
    peaks, noise, dof, sensitivity = sweep(cell, data, shortlist)
    hierarchy, survivors = None, list[Survivor]()
    if shortlist:
        from py5vec.searches.directed.below_threshold import climb_shortlist

        hierarchy, survivors = climb_shortlist(shortlist, cell, data, int(dof.sum()), sensitivity)
    columns = _data_columns(cell, data)
    if cancelled := find_cancelled(cell, data, peaks, noise.null):
        columns["flags"] = flags.joined(columns["flags"], "incoherent")
    summary = CellSummary(
        frequency=cell.box["frequency"],
        loudest=float(peaks.two_f.max()),
        segments=int(np.count_nonzero(dof)),
        dof=int(dof.sum()),
        segment_seconds=scan.segments.length,
        bin_width=scan.bin_width,
        sweep_noise=noise,
        sensitivity=sensitivity,
        noisy_intervals=_noisy_intervals(cell, data),
        detectors=data.detectors,
        columns=columns,
        warnings=_worth_saying([*(t for one in data.vectors for t in one.warnings), *warnings]),
        cancelled=cancelled,
        hierarchy=hierarchy,
    )
    return SweptCell(cell, summary, peaks.two_f, peaks.templates, survivors)


def _shortlist_for(cell: Cell, data: Band) -> "Shortlist | None":
    """The quick ladder joins only segments that measure both polarisations, and needs a few."""
    from py5vec.scan.sums.shortlist import Shortlist

    scan = cell.scan(data)
    dof = scan.segments.degrees_of_freedom(data)
    if not (count := candidates_in(cell)) or np.count_nonzero(dof == 4) < LEAST_SEGMENTS:
        return None
    null = NullDistribution(int(dof[dof == 4].sum() if scan.sky else dof.sum()))
    bins = math.ceil(np.ptp(cell.box["frequency"]) / scan.bin_width)
    return Shortlist(count, template_count(scan, cell.box), bins, null)


# Its peaks, its noise, each segment's degrees of freedom, and what it keeps of a signal.
_Swept = tuple["LoudestInBins", SweepNoise, np.ndarray, Sensitivity]


def _sweep_one_place(cell: Cell, data: Band, shortlist: "Shortlist | None") -> _Swept:
    from py5vec.scan.sums.sweep import sweep

    scan = cell.scan(data)
    peaks, lattice = sweep(data, scan, cell.box, shortlist), Lattice(scan, cell.box)
    dof = scan.segments.degrees_of_freedom(data)
    null, sensitivity = NullDistribution(int(dof.sum())), Sensitivity.of(cell, data)
    if scan.has_paths:
        paths = SimulatedPaths(lattice, data)
        null = paths.null_distribution(over_spin_downs=len(lattice.extent["spin_down"]) > 1)
        sensitivity = replace(sensitivity, path_gains=paths.gains())
    bins = len(lattice.frequencies) * lattice.steps.frequency / scan.bin_width
    noise = measure(peaks.two_f, bins, null, templates_in(scan, cell.box), lattice.dimensions)
    return peaks, noise, dof, sensitivity


def _sweep_the_sky(cell: Cell, data: Band, shortlist: "Shortlist | None") -> _Swept:
    from py5vec.scan.sky.noise import measure_sky
    from py5vec.scan.sky.sweep import data_of, sweep_sky

    cut = data_of(data, cell.scan(data), cell.box)
    swept = sweep_sky(cut, cell.box, shortlist=shortlist)
    noise = measure_sky(swept, cut, cell.box)
    return swept.peaks, noise, 4 * cut.has_data, Sensitivity.over_the_sky(cell, cut)


def _noisy_intervals(cell: Cell, data: Band) -> list[list[float]]:
    """A very loud line leaks so far that it passes for noise, and makes no outlier."""
    low, high = cell.box["frequency"]
    edges = np.linspace(low, high, _PLACES + 1)
    offsets = (edges[1:] + edges[:-1]) / 2 - (low + high) / 2
    weights = np.array([one.scale(offsets) for one in data.spectra])
    is_noisy = np.any(weights < weights.max(axis=1, keepdims=True) / _RAISED_NOISE, axis=0)
    return list(edges[intervals.runs(is_noisy)].tolist())


def _worth_saying(warnings: Sequence[str]) -> list[str]:
    """The weights' remark on the noise at the model's frequency is not: the spectra follow the
    noise across the cell."""
    return [text for text in dict.fromkeys(warnings) if "the noise is not white" not in text]


def _data_columns(cell: Cell, data: Band) -> Record:
    # The model stands in for a timing model, and the search covers its errors.
    columns = Quality(cell.model, data.vectors, marginalised=True).columns("".join(data.detectors))
    kept = ("t_eff_days", "removed_fraction", "data_start_mjd", "data_end_mjd", "flags")
    return {key: columns[key] for key in (*kept, "gated_fraction")}


def noise_of(cells: Sequence[CellSummary]) -> HierarchyNoise:
    hierarchies = [one.hierarchy for one in cells if one.hierarchy]
    return HierarchyNoise([one.sweep_noise for one in cells], hierarchies)
