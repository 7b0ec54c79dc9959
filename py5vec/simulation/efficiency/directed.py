"""The directed search's limit in its worst band. A signal is recovered if the search's own sweep,
of a small box round it, finds a sum of 2F above the threshold and above that band's loudest,
or else one that comes through the rest of its hierarchy.

In a search of the sky each signal has a place of its own, and its box is the sweep's tile there.
"""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from py5vec.errors import muted_warnings
from py5vec.progress import with_bar
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.axes.spin_downs import SPIN_NAMES, spin_uncertainty
from py5vec.scan.box import Box, Templates, as_array, pick
from py5vec.scan.near.template import BandTemplate
from py5vec.scan.scan import Scan
from py5vec.scan.sky.round_signal import has_within, peaks_near
from py5vec.scan.sky.sweep import data_of
from py5vec.scan.sums.loudest import LoudestInBins
from py5vec.scan.sums.sweep import sweep
from py5vec.searches.directed import division
from py5vec.searches.directed.cell import Cell
from py5vec.searches.directed.limits import BandLimit
from py5vec.searches.directed.search import DirectedResult
from py5vec.searches.directed.setups import setup_of
from py5vec.simulation.efficiency.curve import FACTORS, FREQUENTIST, EfficiencyCurve
from py5vec.simulation.efficiency.hierarchy import comes_through, least_that_counts
from py5vec.simulation.efficiency.testbed import Trial, draw_amplitudes
from py5vec.simulation.sources import phase_from
from py5vec.simulation.waves import OfTime, Wave, walking_phase
from py5vec.spectra.band import Band


def curves(
    result: DirectedResult, count: int, rng: np.random.Generator
) -> Iterator[EfficiencyCurve]:
    h0 = result.row["h0_ul95"]
    limit = next((one for one in result.limits if one.h0 == h0), None)
    if not limit or limit.has_excluded_frequencies:  # as every band then is
        return
    setup = setup_of(result.setups, limit.frequency)
    cells = division.cells_of(result.source, setup, limit.frequency)
    worst, sky = cells[limit.worst_cell], setup.sky
    amplitudes = draw_amplitudes(h0, result.prior, count, rng)
    signals = _over_the_sky(sky, worst, cells, count, rng) if sky else [(worst, None)] * count
    recovered, last = [], None
    for (cell, template), own in zip(with_bar(signals, "Injections"), amplitudes, strict=True):
        if cell is not last:
            with muted_warnings():  # which its sweep has given already
                band, last = cell.spectra(result.read), cell
        template = template or pick(cell.box.draw(1, rng), 0)
        recovered.append(_is_recovered(band, cell, template, limit, own, rng))
    yield EfficiencyCurve(0, "h0_ul95", FREQUENTIST, np.array(recovered))


def _over_the_sky(
    sky: SkyAxis, worst: Cell, cells: list[Cell], count: int, rng: np.random.Generator
) -> list[tuple[Cell, Templates | None]]:
    """Signals of that cell's frequencies and spin-downs, anywhere in the sky, cell by cell."""
    drawn = sky.draw(worst.box.with_ranges(**asdict(sky.rectangle)), count, rng)
    templates = [pick(drawn, number) for number in range(count)]
    return [(cell, one) for cell in cells for one in templates if has_within(cell.box, one)]


def _is_recovered(
    band: Band,
    cell: Cell,
    template: Templates,
    limit: BandLimit,
    amplitudes: np.ndarray,
    rng: np.random.Generator,
) -> list[bool]:
    """One signal in the cell. Once it is missed, it is not tried any weaker."""
    scan = cell.scan(band)
    low, high = BandTemplate(band, cell.offsets(template, band)).frequency_range
    place = cell.at(template).model if scan.sky else None
    wave = Wave(amplitudes, phase=_phase(template, cell, scan, rng), elsewhere=place)
    trial = Trial([band], wave, low - cell.swing, high + cell.swing)
    box = cell.box if scan.sky else _box_round(template, cell, scan, rng)

    def peaks() -> LoudestInBins:
        if scan.sky:
            return peaks_near(data_of(band, scan, box), box, template, least_that_counts(limit))
        return sweep(band, scan, box)

    found = dict.fromkeys(FACTORS, False)
    for factor in sorted(FACTORS, reverse=True):
        with trial.added(factor):
            found[factor] = comes_through(peaks(), band, cell, box, limit, rng)
        if not found[factor]:
            break
    return list(found.values())


def _phase(template: Templates, cell: Cell, scan: Scan, rng: np.random.Generator) -> OfTime:
    """If the search is of paths, the wave walks at random and ends on the template."""
    orbit = cell.setup.orbit_axis.orbit(template) if cell.setup.orbit_axis else None
    steady = phase_from(cell.model, as_array(template, SPIN_NAMES), scan.reference_gps, orbit)
    if not scan.has_paths:
        return steady
    fastest = 1 / scan.segments.length  # a Fourier bin
    walk = np.cumsum(rng.uniform(-fastest, fastest, scan.segments.count))
    of_walk = walking_phase(scan.segments.edges(), walk - walk[-1])
    return lambda times: steady(times) + of_walk(times)


def _box_round(template: Templates, cell: Cell, scan: Scan, rng: np.random.Generator) -> Box:
    """The cell's templates among which the signal's best one lies."""
    away = abs(scan.segments.middle - scan.reference_gps)
    ranges = {}
    for name, error in scan.carried(spin_uncertainty(scan.segments), away).items():
        ends = template[name] + np.array([-error, error])
        ranges[name] = tuple(ends if name == "frequency" else ends.clip(*cell.box[name]))
    if axis := cell.setup.orbit_axis:
        # A grid of orbits has a template in its middle, so that is moved off the signal at random.
        for name, ends in axis.box_round(template, cell.box, scan.segments).ranges.items():
            ranges[name] = tuple((ends + np.ptp(ends) * rng.uniform(-0.25, 0.25)).clip(0))
    return scan.box(**ranges)
