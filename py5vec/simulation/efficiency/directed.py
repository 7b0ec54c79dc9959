"""The directed search's limit in its worst band. A signal is recovered if the search's own sweep,
of a small box round it, finds a sum of 2F above the threshold and above that band's loudest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from py5vec.errors import muted_warnings
from py5vec.scan.near.candidate import Candidate
from py5vec.searches.directed import cells, uncertainty
from py5vec.searches.directed.cells import Cell
from py5vec.searches.directed.ranges import SPIN_NAMES, OrbitRanges, Ranges
from py5vec.searches.directed.search import DirectedResult
from py5vec.searches.directed.sweep import sweep
from py5vec.searches.directed.swept import spectra_of
from py5vec.searches.directed.tiling import Tiling
from py5vec.simulation.efficiency.curve import FACTORS, FREQUENTIST, Curve
from py5vec.simulation.efficiency.testbed import Trial, draw_amplitudes
from py5vec.simulation.sources import phase_from
from py5vec.simulation.waves import OfTime, Wave, walking_phase
from py5vec.spectra.band import Band


def curves(result: DirectedResult, count: int, rng: np.random.Generator) -> Iterator[Curve]:
    h0 = result.row["h0_ul95"]
    limit = next((one for one in result.limits if one.h0 == h0), None)
    if not limit or limit.is_disturbed:  # as every band then is
        return
    own = cells.cells_of(result.source, result.setup, limit.frequency)
    cell = own[limit.worst]
    with muted_warnings():  # which its sweep has given already
        band = spectra_of(cell, result.read)
    recovered = [
        _is_recovered(band, cell, limit.level, amplitudes, rng)
        for amplitudes in draw_amplitudes(h0, result.prior, count, rng)
    ]
    yield Curve(0, "h0_ul95", FREQUENTIST, np.array(recovered))


def _is_recovered(
    band: Band, cell: Cell, level: float, amplitudes: np.ndarray, rng: np.random.Generator
) -> list[bool]:
    """One signal, anywhere in the cell. Once it is missed, it is not tried any weaker."""
    template, tiling = rng.uniform(*np.transpose(cell.ranges.bounds)), cell.tiling(band)
    true = Candidate(band, cell.offsets(template, band))
    low, high = true.frequency_range
    wave = Wave(amplitudes, phase=_phase(template, cell, tiling, rng))
    trial = Trial([band], wave, low - cell.swing, high + cell.swing)
    box = _box_round(template, cell, tiling, rng)
    found = dict.fromkeys(FACTORS, False)
    for factor in sorted(FACTORS, reverse=True):
        with trial.added(factor):
            found[factor] = bool(sweep(band, tiling, box).two_f.max() > level)
        if not found[factor]:
            break
    return list(found.values())


def _phase(template: np.ndarray, cell: Cell, tiling: Tiling, rng: np.random.Generator) -> OfTime:
    """If the search is of paths, the wave walks at random and ends on the template."""
    spin, orbit = template[: len(SPIN_NAMES)], cell.ranges.orbit_of(template)
    steady = phase_from(cell.model, spin, cell.setup.reference_gps, orbit)
    if not cell.setup.wanders:
        return steady
    fastest = tiling.reach(cell.ranges) * tiling.steps(cell.ranges).frequency
    walk = np.cumsum(rng.uniform(-fastest, fastest, tiling.count))
    of_walk = walking_phase(tiling.edges, walk - walk[-1])
    return lambda times: steady(times) + of_walk(times)


def _box_round(
    template: np.ndarray, cell: Cell, tiling: Tiling, rng: np.random.Generator
) -> Ranges:
    """The cell's templates among which the signal's best one lies."""
    frequency, first, second = uncertainty.of_spin(tiling)
    away = abs(tiling.middle - cell.setup.reference_gps)
    half = [frequency + first * away + second * away**2 / 2, first + second * away, second]
    spin = template[: len(SPIN_NAMES)]
    ends = np.column_stack([spin - half, spin + half])
    ends[1], ends[2] = (
        ends[1].clip(*cell.ranges.spin_down),
        ends[2].clip(*cell.ranges.second_spin_down),
    )
    frequencies, firsts, seconds = map(tuple, ends.tolist())
    box = replace(cell.ranges, frequency=frequencies, spin_down=firsts, second_spin_down=seconds)
    return replace(box, orbit=_orbits_round(template, cell.ranges, tiling, rng))


def _orbits_round(
    template: np.ndarray, ranges: Ranges, tiling: Tiling, rng: np.random.Generator
) -> OrbitRanges | None:
    """A grid of orbits has a template in the middle of its ranges, so that middle is moved off the
    signal at random."""
    whole, orbit = ranges.orbit, ranges.orbit_of(template)
    if not (whole and orbit):
        return None
    ends = uncertainty.orbits_round(tiling, whole, template[0], orbit)
    ends += np.ptp(ends, axis=1, keepdims=True) * rng.uniform(-0.25, 0.25, (len(ends), 1))
    period, asini, node = map(tuple, ends.clip(0).tolist())
    return replace(whole, period=period, asini=asini, ascending_node_gps=node)
