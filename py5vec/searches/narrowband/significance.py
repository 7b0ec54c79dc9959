"""The p-value of the loudest template: the chance that Gaussian noise makes one so loud.

One template's 2F is χ²(4), and exceeds x with the chance Q. `scan.noise.neighbourhood` measures a
clump's share of each of its templates. If a neighbourhood has n of the search's N templates, then

    p = 1 − (1 − n Q share)^(N / n).

That takes the neighbourhoods as independent, which is the one approximation. Correlations beyond a
neighbourhood make the true clumps larger, so they can only make this p too high.
"""

import math
from functools import partial

import numpy as np
from scipy.special import chdtrc, chdtri

from py5vec.scan.grid import Grid
from py5vec.scan.noise.maxima import LoudestInNoise, in_any_of
from py5vec.scan.noise.neighbourhood import DOF, LEAST_DRAWS, Neighbourhood, measure_clumps
from py5vec.searches.narrowband.orbits import OrbitGrid
from py5vec.spectra.band import Band

_NEAR_ORBITS = 40  # beyond which little correlation is left
_PLACES, _DRAWS_A_PLACE = 8, 40  # on the grid of orbits, which fix its share to about 10%
_HIGHEST = 250.0  # a p-value near 1e-50, beyond which the share hardly changes
_FALSE_ALARM, _USUAL_CLUMP = 0.01, 3  # a chance, and templates, which roughly place the threshold
_FROM_THRESHOLD = (-4, 4, 60)  # in 2F: the share is measured on either side, and far above


class Significance(LoudestInNoise):
    """It is most exact for the `observed` 2F on the grid, and round a false-alarm chance of 1%."""

    def __init__(
        self,
        band: Band,
        grid: Grid,
        observed: float,
        rng: np.random.Generator,
        orbits: OrbitGrid | None = None,
    ) -> None:
        self.templates = grid.size * (orbits.size if orbits else 1)
        clumps = max(1, self.templates / _USUAL_CLUMP)
        rough_threshold = float(chdtri(DOF, _FALSE_ALARM / clumps))
        self._values = np.unique(
            [min(observed, _HIGHEST), *np.add(rough_threshold, _FROM_THRESHOLD)]
        )
        self._neighbours, self._shares = measure_clumps(
            Neighbourhood(band, grid), self._values, rng
        )
        if orbits and orbits.size > 1:
            more_neighbours, of_share = _spread_over_orbits(band, grid, orbits, self._values, rng)
            self._neighbours *= more_neighbours
            self._shares *= of_share

    def p_value(self, value: float) -> float:
        share = math.exp(np.interp(value, self._values, np.log(self._shares)))
        in_one_template = float(chdtrc(DOF, value))
        in_one_neighbourhood = self._neighbours * in_one_template * share
        return in_any_of(in_one_neighbourhood, self.templates / self._neighbours)


def _spread_over_orbits(
    band: Band, grid: Grid, orbits: OrbitGrid, values: np.ndarray, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The factors by which other orbits change the two results of `measure_clumps`. They are
    measured with the spin-downs held, since both together would be too many templates."""
    held = Grid(grid.span, (grid.widths.frequency, 0.0, 0.0))
    alone, share_alone = measure_clumps(Neighbourhood(band, held), values, rng, LEAST_DRAWS)
    period, found = min(orbits.ranges["period"]), []
    for orbit in rng.integers(orbits.size, size=_PLACES):
        near = Neighbourhood(band, held, partial(orbits.phases_near, orbit, _NEAR_ORBITS), period)
        found.append(measure_clumps(near, values, rng, _DRAWS_A_PLACE))
    sizes, shares = zip(*found, strict=True)
    return float(np.mean(sizes)) / alone, np.mean(shares, axis=0) / share_alone
