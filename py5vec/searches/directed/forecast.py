"""What a directed search will cost and how deep it will go, before it runs."""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.templates import analytic_templates
from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices, as_rows
from py5vec.model.sky import Position
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SKY_NAMES, SkyAxis
from py5vec.scan.box import Box, Range, as_array
from py5vec.scan.lattice import Lattice
from py5vec.scan.noise.clumps import NullDistribution
from py5vec.scan.paths.simulated import NO_GAINS, SimulatedPaths
from py5vec.searches.directed import division
from py5vec.searches.directed.expected import Recovery, expected_threshold
from py5vec.searches.directed.search_cost import Cost, costs_by_range
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.setups import Setups
from py5vec.searches.directed.source import SHORTEST_COHERENCE, Source

_OTHER_TIMES = (1 / 4, 1 / 2, 1, 2, 4)  # times the coherence time that is asked for
_PLACES = 256  # that stand for all of a search's sky


@dataclass(frozen=True)
class Forecast:
    """`depth` is √S / h0 at the 95% upper limit, per √Hz, for detectors of equal noise."""

    frequency: Range
    setup: Setup
    cost: Cost
    depth: float

    @property
    def segments(self) -> int:
        return len(self.setup.segments.with_data)

    @property
    def coherence_days(self) -> float:
        return self.setup.segments.length / DAY


def forecast(
    source: Source, setups: Setups, seconds: Mapping[str, float], prior: Prior
) -> list[Forecast]:
    """Of each range of frequency. `seconds` are those of each detector's data."""
    costs, powers = costs_by_range(source, setups, len(seconds)), _powers(source, seconds, prior)
    trials, found = sum(cost.trials for cost in costs.values()), []
    for frequency, setup in setups.items():
        cost, threshold = costs[frequency], _threshold(source, setup, frequency, trials)
        limit = Recovery(setup, cost, threshold).limit(powers, cost.candidates)
        found.append(Forecast(frequency, setup, cost, 1 / limit))
    return found


def _threshold(source: Source, setup: Setup, frequency: Range, trials: float) -> float:
    """On a signal's true track. A best path also gains from the noise."""
    null, gains = NullDistribution(4 * len(setup.segments.with_data)), NO_GAINS
    if setup.scan.has_paths:
        lowest_band = division.cut(frequency, division.BAND_WIDTH)[0]
        box = division.cells_of(source, setup, lowest_band)[0].box
        paths = SimulatedPaths(Lattice(setup.scan, box))
        null, gains = paths.null_distribution(over_spin_downs=False), paths.gains()
    threshold = expected_threshold(null, trials)
    return threshold - float(np.interp(threshold, gains.best_sums, gains.gains))


def _powers(source: Source, seconds: Mapping[str, float], prior: Prior) -> np.ndarray:
    """Of many signals whose h0 is 1, in noise of 1 per √Hz, spread evenly over its sky."""
    rng, places = np.random.default_rng(0), [source.target.position]
    if sky := source.sky_axis:
        box = Box.of(SkyAxis.terms, asdict(sky.rectangle))
        drawn = as_array(sky.draw(box, _PLACES, rng), SKY_NAMES)
        places = [Position(ra, dec, 0.0, 0.0, 0.0) for ra, dec in drawn]
    M = rng.choice([_M_at(place, seconds) for place in places], INJECTIONS).T
    return Injections.in_gaussian_noise(as_matrices(M), prior, rng).power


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
        days = factor * min(setup.coherence_days, setup.segments.span / DAY)
        if days >= SHORTEST_COHERENCE:
            with contextlib.suppress(InputError):
                changed = {source.frequency: replace(setup, coherence_days=days)}
                (one,) = forecast(source, changed, seconds, prior)
                found[one.segments] = one
    return list(found.values())
