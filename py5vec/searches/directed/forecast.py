"""What a directed search will cost and how deep it will go, before it runs."""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.templates import analytic_templates
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_rows
from py5vec.model.sky import Position
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SKY_NAMES, SkyAxis
from py5vec.scan.box import Box, as_array
from py5vec.scan.lattice import Lattice
from py5vec.scan.noise.clumps import FALSE_ALARM, NullDistribution, SearchNoise, SweepNoise
from py5vec.scan.paths.simulated import NO_GAINS, SimulatedPaths
from py5vec.searches.directed import division
from py5vec.searches.directed.division import Cost
from py5vec.searches.directed.sensitivity import Sensitivity
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.source import SHORTEST_COHERENCE, Source

_OTHER_TIMES = (1 / 4, 1 / 2, 1, 2, 4)  # times the coherence time that is asked for
_USUAL_CLUMP = 2  # templates that exceed a threshold together. Depth hardly depends on it
_PLACES = 256  # that stand for all of a search's sky


@dataclass(frozen=True)
class Forecast:
    """`depth` is √S / h0 at the 95% upper limit, per √Hz, for detectors of equal noise."""

    segments: int
    coherence_days: float
    cost: Cost
    depth: float


def forecast(source: Source, setup: Setup, seconds: Mapping[str, float], prior: Prior) -> Forecast:
    """`seconds` are those of each detector's data."""
    scan, cost = setup.scan, division.estimate_cost(source, setup, len(seconds))
    dof = 4 * len(scan.segments.with_data)
    null, gains = NullDistribution(dof), NO_GAINS
    if scan.has_paths:
        lowest_band = division.cut(source.frequency, division.BAND_WIDTH)[0]
        paths = SimulatedPaths(Lattice(scan, division.cells_of(source, setup, lowest_band)[0].box))
        null, gains = paths.null_distribution(over_spin_downs=False), paths.gains()
    clumps = max(1, cost.templates / _USUAL_CLUMP)
    threshold = SearchNoise([SweepNoise(null, clumps, clumps, null.mean)]).threshold(FALSE_ALARM)
    sensitivity = replace(_sensitivity(source, setup, seconds), path_gains=gains)

    return Forecast(
        segments=len(scan.segments.with_data),
        coherence_days=scan.segments.length / DAY,
        cost=cost,
        depth=1 / sensitivity.upper_limit(threshold, dof, prior, seed=0),
    )


def _sensitivity(source: Source, setup: Setup, seconds: Mapping[str, float]) -> Sensitivity:
    """In noise of 1 per √Hz. Over the sky it has the `places` of signals that are spread evenly."""
    kept = np.array([1 - source.mismatch])
    if not setup.sky:
        return Sensitivity(_M_at(source.target.position, seconds), np.ones(1), kept, noise_asd=1.0)
    box = Box.of(SkyAxis.terms, asdict(setup.sky.rectangle))
    drawn = as_array(setup.sky.draw(box, _PLACES, np.random.default_rng(0)), SKY_NAMES)
    places = np.array([_M_at(Position(ra, dec, 0.0, 0.0, 0.0), seconds) for ra, dec in drawn])
    return Sensitivity(places.mean(axis=0), np.ones(1), kept, noise_asd=1.0, places=places)


def _M_at(place: Position, seconds: Mapping[str, float]) -> np.ndarray:
    """Σw = 2 T. Over whole days the five sidereal lines are independent."""
    M = np.zeros(3)
    for detector, of_detector in seconds.items():
        templates = analytic_templates(detector, place)
        M += 2 * of_detector * as_rows(templates.conj().T @ templates)
    return M


def with_other_coherence(
    source: Source, setup: Setup, seconds: Mapping[str, float], prior: Prior
) -> list[Forecast]:
    """From the shortest segments to the longest, less any that would be beyond a limit."""
    found = {}
    for factor in _OTHER_TIMES:
        days = factor * min(source.coherence_days, setup.segments.span / DAY)
        if days >= SHORTEST_COHERENCE:
            with contextlib.suppress(InputError):
                changed = replace(source, coherence_days=days), replace(setup, coherence_days=days)
                one = forecast(*changed, seconds, prior)
                found[one.segments] = one
    return list(found.values())
