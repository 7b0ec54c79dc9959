"""How many templates of a coherent `Grid` exceed a 2F together, in noise.

Neighbours do, and so do templates a sidereal frequency apart. For any set of templates, exactly,

    P(some template exceeds x) = Σ P(this one does) × the mean of 1 / (the number that do),

where the mean is taken given that this one does. It is a clump's share of each of its templates.
This is the importance sampler "at least one event" (Owen, Maximov and Chertkov 2019). The share is
found by simulating one template's neighbourhood many times, under the gaps and weights of the real
data, with that template forced above x.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import chdtrc, chdtri

from py5vec.inference.two_f import as_matrices, as_rows, whitening
from py5vec.scan.grid import BySpin, Grid
from py5vec.spectra.band import SIDEREAL_REACH, Band
from py5vec.spectra.simulated import GaussianNoise
from py5vec.spectra.terms import phases

DOF = 4  # of one template's 2F
_BLOCK = 3600.0  # seconds: short enough to follow the antenna response through the day
_LEAST_BLOCKS, _MOST_BLOCKS = 64, 20_000
_CORRELATED = 0.12  # the squared correlation from which a template is a neighbour
_MOST_SPIN_DOWNS, _MOST_SECOND_SPIN_DOWNS = 48, 6  # neighbours on each side, to bound the cost
_PEAK_WINGS = 40  # steps of frequency, beyond the outermost sidereal line
_SIDEBANDS = 3  # of an orbit, beyond which little correlation is left
_BLOCKS_AN_ORBIT = 16  # enough to follow the phase between neighbouring orbits
_WORK = 2e7  # templates to simulate
LEAST_DRAWS, _MOST_DRAWS = 250, 1500  # which fix the share, and so p, to about 5% and 2%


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
    It holds some orbits too, if `of_orbits` gives their phases at any times. None of them has less
    than that `period`.
    """

    def __init__(
        self,
        band: Band,
        grid: Grid,
        of_orbits: Callable[[np.ndarray], np.ndarray] | None = None,
        period: float = math.inf,
    ) -> None:
        self._counts = grid.counts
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
        first = self._correlated(
            of_step.spin_down, min(2 * grid.counts.spin_down, _MOST_SPIN_DOWNS)
        )
        most_second = min(2 * grid.counts.second_spin_down, _MOST_SECOND_SPIN_DOWNS)
        second = self._correlated(of_step.second_spin_down, most_second)
        self._spin_downs = np.stack(np.meshgrid(first, second), axis=-1).reshape(-1, 2)
        radians = self._spin_downs @ [of_step.spin_down, of_step.second_spin_down]
        if of_orbits:
            further = of_orbits(middles)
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


def measure_clumps(
    neighbourhood: Neighbourhood, two_fs: np.ndarray, rng: np.random.Generator, draws: int = 0
) -> tuple[float, np.ndarray]:
    """The mean number of templates in a neighbourhood, and the share at each two_f."""
    draws = draws or int(np.clip(_WORK / neighbourhood.cost, LEAST_DRAWS, _MOST_DRAWS))
    # The middle template's 2F, spread evenly through the tail of χ² above each two_f.
    quantiles = (np.arange(draws) + 0.5) / draws
    forced = chdtri(DOF, np.outer(quantiles, chdtrc(DOF, two_fs)))
    sizes, shares = np.zeros(draws), np.zeros(forced.shape)
    for draw in range(draws):
        field = neighbourhood.draw(rng)
        sizes[draw] = field.rest.size
        for n, two_f in enumerate(two_fs):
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
