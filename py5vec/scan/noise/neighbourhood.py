"""The p-value of a coherent `Grid`'s loudest template: the chance that noise makes one so loud.

One template's 2F is χ²(4), and exceeds x with the chance Q. Its neighbours exceed x with it, and so
do templates a sidereal frequency apart. For any set of templates, exactly,

    P(some template exceeds x) = Σ P(this one does) × the mean of 1 / (the number that do),

where the mean is taken given that this one does. It is a clump's share of each of its templates.
This is the importance sampler "at least one event" (Owen, Maximov and Chertkov 2019). The share is
found by simulating one template's neighbourhood many times, under the gaps and weights of the real
data, with that template forced above x. If a neighbourhood has n of the search's N templates, then

    p = 1 − (1 − n Q share)^(N / n).

That takes the neighbourhoods as independent, which is the one approximation. Correlations beyond a
neighbourhood make the true clumps larger, so they can only make this p too high.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft
from scipy.special import chdtrc, chdtri

from py5vec.inference.two_f import as_matrices, as_rows, whitening
from py5vec.scan.box import Box
from py5vec.scan.grid import BySpin, Grid
from py5vec.scan.noise.maxima import LoudestInNoise, in_any_of
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.simulated import GaussianNoise
from py5vec.spectra.terms import phases

_NEAR_ORBITS = 40  # beyond which little correlation is left
_PLACES, _DRAWS_A_PLACE = 8, 40  # on the grid of orbits, which fix its share to about 10%
_HIGHEST = 250.0  # a p-value near 1e-50, beyond which the share hardly changes
_FALSE_ALARM, _USUAL_CLUMP = 0.01, 3  # a chance, and templates, which roughly place the threshold
_FROM_THRESHOLD = (-4, 4, 60)  # in 2F: the share is measured on either side, and far above
_DOF = 4  # of one template's 2F
_BLOCK = 3600.0  # seconds: short enough to follow the antenna response through the day
_LEAST_BLOCKS, _MOST_BLOCKS = 64, 20_000
_CORRELATED = 0.12  # the squared correlation from which a template is a neighbour
_MOST_SPIN_DOWNS, _MOST_SECOND = 48, 6  # neighbours on each side in each spin-down, at most
_PEAK_WINGS = 40  # steps of frequency, beyond the outermost sidereal line
_SIDEBANDS = 3  # of an orbit, beyond which little correlation is left
_BLOCKS_AN_ORBIT = 16  # enough to follow the phase between neighbouring orbits
_WORK = 2e7  # templates to simulate
_LEAST_DRAWS, _MOST_DRAWS = 250, 1500  # which fix the share, and so p, to about 5% and 2%


class Orbits(Protocol):
    """The narrowband search's `OrbitGrid`."""

    @property
    def size(self) -> int: ...
    @property
    def ranges(self) -> Box: ...
    def phases_near(self, chosen: int, count: int, u: np.ndarray) -> np.ndarray: ...


class Significance(LoudestInNoise):
    """It is most exact for the `observed` 2F on the grid, and round a false-alarm chance of 1%."""

    def __init__(
        self,
        band: Band,
        grid: Grid,
        observed: float,
        rng: np.random.Generator,
        orbits: Orbits | None = None,
    ) -> None:
        self.templates = grid.size * (orbits.size if orbits else 1)
        clumps = max(1, self.templates / _USUAL_CLUMP)
        rough_threshold = float(chdtri(_DOF, _FALSE_ALARM / clumps))
        round_threshold = np.add(rough_threshold, _FROM_THRESHOLD)
        self._values = values = np.unique([min(observed, _HIGHEST), *round_threshold])
        self._neighbours, self._shares = _measure_clumps(Neighbourhood(band, grid), values, rng)
        if orbits and orbits.size > 1:
            more_neighbours, of_share = _spread_over_orbits(band, grid, orbits, values, rng)
            self._neighbours *= more_neighbours
            self._shares *= of_share

    def p_value(self, value: float) -> float:
        share = math.exp(np.interp(value, self._values, np.log(self._shares)))
        in_one_template = float(chdtrc(_DOF, value))
        in_one_neighbourhood = self._neighbours * in_one_template * share
        return in_any_of(in_one_neighbourhood, self.templates / self._neighbours)


def _spread_over_orbits(
    band: Band, grid: Grid, orbits: Orbits, values: np.ndarray, rng: np.random.Generator
) -> tuple[float, np.ndarray]:
    """The factors by which other orbits change the two results of `_measure_clumps`. They are
    measured with the spin-downs held, since both together would be too many templates."""
    held = Grid(grid.span, (grid.widths.frequency, 0.0, 0.0))
    alone, share_alone = _measure_clumps(Neighbourhood(band, held), values, rng, _LEAST_DRAWS)
    found = [
        _measure_clumps(Neighbourhood(band, held, orbits, orbit), values, rng, _DRAWS_A_PLACE)
        for orbit in rng.integers(orbits.size, size=_PLACES).tolist()
    ]
    sizes, shares = zip(*found, strict=True)
    return float(np.mean(sizes)) / alone, np.mean(shares, axis=0) / share_alone


@dataclass(frozen=True, eq=False)
class Field:
    """One draw of a neighbourhood. If its middle template's whitened y has the length r, then the
    2F of each template is 2 (`rest` + 2 r `cross` + r² `shape`)."""

    rest: np.ndarray
    cross: np.ndarray
    shape: np.ndarray

    def count_above(self, two_f: float, middle_two_f: float) -> int:
        r = np.float32(math.sqrt(middle_two_f / 2))
        return int(np.count_nonzero(self.rest + r * (2 * self.cross + r * self.shape) >= two_f / 2))


class Neighbourhood:
    """The templates whose noise is correlated with one template's.

    The data are cut into blocks, and whitened so that all the blocks' M add to the identity. A
    template's y is then the sum over blocks of their y, each turned by that template's phase.
    With `orbits`, it is round the one whose number is `orbit`, and holds the nearest others too.
    """

    def __init__(
        self, band: Band, grid: Grid, orbits: Orbits | None = None, orbit: int = 0
    ) -> None:
        self._counts, period = grid.counts, min(orbits.ranges["period"]) if orbits else math.inf
        block = min(_BLOCK, period / _BLOCKS_AN_ORBIT)
        blocks = fft.next_fast_len(int(np.clip(band.span / block, _LEAST_BLOCKS, _MOST_BLOCKS)))
        edges = band.even_edges(blocks)
        W = whitening(band.M(0.0))
        matrices = W @ as_matrices(band.blocks_of_M(edges)) @ W.T
        self._noise = GaussianNoise(as_rows(matrices))
        self._M = np.moveaxis(matrices, 0, -1).astype(np.float32)  # with the blocks last
        middles = (edges[1:] + edges[:-1]) / 2
        of_step = BySpin(*(phases(middles) * grid.steps[:, None]))

        # Two templates' sidereal lines overlap until they are two reaches apart.
        reach = int((2 * SIDEREAL_REACH + _SIDEBANDS / period) / grid.step.frequency) + _PEAK_WINGS
        reach = min(reach, 2 * grid.counts.frequency, blocks - 1)
        self._frequencies = np.arange(-reach, reach + 1)
        _, most_first, most_second = np.multiply(2, grid.counts)
        first = self._correlated(of_step.spin_down, min(most_first, _MOST_SPIN_DOWNS))
        second = self._correlated(of_step.second_spin_down, min(most_second, _MOST_SECOND))
        self._spin_downs = np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2)
        radians = self._spin_downs @ [of_step.spin_down, of_step.second_spin_down]
        if orbits:
            further = orbits.phases_near(orbit, _NEAR_ORBITS, middles)
            radians = (radians[:, None] + further).reshape(-1, blocks)
            self._spin_downs = np.repeat(self._spin_downs, len(further), axis=0)
        self._turns = np.exp(-1j * radians).astype(np.complex64)
        self._covariance_with_middle = _sum_over_blocks(self._M, self._turns, reach)

    @property
    def cost(self) -> int:
        """Of one draw, in templates."""
        return 2 * self._turns.size

    def _correlated(self, phase_of_step: np.ndarray, most: int) -> np.ndarray:
        """The steps in one spin-down, out to the last that is correlated at any frequency."""
        steps = np.arange(most + 1)
        turns = np.exp(-1j * np.outer(steps, phase_of_step))
        covariance = _sum_over_blocks(self._M, turns, self._M.shape[-1] - 1)
        correlation = np.sum(np.abs(covariance) ** 2, axis=(0, 1)).max(axis=1) / 2
        reach = int(steps[correlation > _CORRELATED].max(initial=0))
        return np.arange(-reach, reach + 1)

    def draw(self, rng: np.random.Generator) -> Field:
        """Round a template taken at random. One near the grid's edge has fewer neighbours."""
        most_frequency, *most_spin_downs = self._counts
        frequency, *spin_downs = rng.integers(np.negative(self._counts), np.add(self._counts, 1))
        rows = np.all(np.abs(self._spin_downs + spin_downs) <= most_spin_downs, axis=1)
        ends = np.searchsorted(self._frequencies + frequency, [-most_frequency, most_frequency + 1])
        columns = slice(*ends)

        blocks = self._noise.draw(rng).astype(np.complex64)
        y = _sum_over_blocks(blocks, self._turns[rows], self._frequencies[-1])[..., columns]

        # Each template's y is its regression on the middle one's, plus a rest that is independent
        # of that. So the middle one can be scaled to any length, and the rest left as it is.
        middle = blocks.sum(axis=1)
        length = np.linalg.norm(middle)
        covariance = self._covariance_with_middle[:, :, rows, columns]
        shape = covariance[:, 0] * (middle[0] / length) + covariance[:, 1] * (middle[1] / length)
        rest = y - length * shape
        return Field(_dot(rest, rest), _dot(rest, shape), _dot(shape, shape))


def _measure_clumps(
    neighbourhood: Neighbourhood, values: np.ndarray, rng: np.random.Generator, draws: int = 0
) -> tuple[float, np.ndarray]:
    """The mean number of templates in a neighbourhood, and the share at each two_f."""
    draws = draws or int(np.clip(_WORK / neighbourhood.cost, _LEAST_DRAWS, _MOST_DRAWS))
    # The middle template's 2F, spread evenly through the tail of χ² above each two_f.
    quantiles = (np.arange(draws) + 0.5) / draws
    forced = chdtri(_DOF, np.outer(quantiles, chdtrc(_DOF, values)))
    sizes, shares = np.zeros(draws), np.zeros(forced.shape)
    for draw in range(draws):
        field = neighbourhood.draw(rng)
        sizes[draw] = field.rest.size
        for n, two_f in enumerate(values):
            # The middle template itself is above the two_f, but for rounding.
            shares[draw, n] = 1 / max(1, field.count_above(two_f, forced[draw, n]))
    return float(sizes.mean()), shares.mean(axis=0)


def _sum_over_blocks(values: np.ndarray, turns: np.ndarray, reach: int) -> np.ndarray:
    """Σ values × turn × exp(−2πj Δf u), for each row of `turns` and `reach` steps of Δf each way.

    Padding to twice the length gives the grid's steps of half a Fourier bin. The sums lack a phase
    that depends on Δf alone, and that 2F does not see.
    """
    sums = fft.fft(values[..., None, :] * turns, 2 * values.shape[-1])
    below, above = sums[..., sums.shape[-1] - reach :], sums[..., : reach + 1]
    return np.concatenate([below, above], axis=-1)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.sum((first.conj() * second).real, axis=0)
