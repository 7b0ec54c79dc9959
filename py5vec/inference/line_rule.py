"""Many one-dimensional distributions at once, each on nodes that crowd round its own peak."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from py5vec.model.polarisation import Number


class Lines:
    """A row for each density, on x = centre + scale sinh(t) with t evenly spaced.

    The map is even near the peak and geometric in the tails, so one rule suits a Gaussian and a
    power law alike. `centre` and `scale` are columns.
    """

    def __init__(
        self,
        log_density: Callable[[np.ndarray], np.ndarray],
        centre: Number,
        scale: np.ndarray,
        limits: tuple[Number, Number],
        cells: int,
    ) -> None:
        self.centre, self.scale, self.cells = centre, scale, cells
        self.start, stop = (np.arcsinh((limit - centre) / scale) for limit in limits)
        self.step = (stop - self.start) / cells
        # The rows are many and short, so NumPy is faster with the columns whole in memory.
        t = self.start + np.multiply(self.step, np.arange(cells + 1), order="F")
        # One exponential gives sinh and cosh, in a third of the time of `np.sinh` alone.
        rising = np.exp(t) / 2
        falling = 0.25 / rising
        sinh, cosh = rising - falling, rising + falling
        self.nodes = np.clip(centre + scale * sinh, *limits)
        logs = log_density(self.nodes)
        peak = logs.max(axis=1, keepdims=True)
        density = np.exp(logs - peak) * cosh
        # Gregory's rule: the trapezoid, corrected to the fourth order at the ends.
        rule = np.ones(cells + 1)
        rule[:3], rule[-3:] = (3 / 8, 7 / 6, 23 / 24), (23 / 24, 7 / 6, 3 / 8)
        total = (density @ rule)[:, None]
        self._density, self._rule = np.asfortranarray(density / total), rule
        self.log_integral = (peak + np.log(total * self.step * scale))[:, 0]

    def mean(self, values: np.ndarray) -> np.ndarray:
        return (self._density * values) @ self._rule

    def roughness(self) -> np.ndarray:
        """How far the integral over the even nodes is from that over the odd ones."""
        g = self._density
        ends = (g[:, 0] + g[:, -1]) / 2
        slopes = (3 * (g[:, 0] + g[:, -1]) - 4 * (g[:, 1] + g[:, -2]) + g[:, 2] + g[:, -3]) / 8
        return np.abs(g[:, ::2].sum(axis=1) - g[:, 1::2].sum(axis=1) - ends - slopes)

    @cached_property
    def _cumulative(self) -> np.ndarray:
        """The mass below each node."""
        g = self._density
        slope = np.gradient(g, axis=1, edge_order=2)
        masses = np.maximum((g[:, :-1] + g[:, 1:]) / 2 - np.diff(slope, axis=1) / 12, 0)
        sums = np.zeros_like(g)
        for cell in range(self.cells):  # `np.cumsum` would go row by row, and take longer
            sums[:, cell + 1] = sums[:, cell] + masses[:, cell]
        return sums / sums[:, -1:]

    def _cell(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mass below each row's cell, the mass in it, and the density's tilt across it."""
        rows = len(index)
        start = index * rows + np.arange(rows)  # with the columns laid end to end
        density, cumulative = self._density.ravel("F"), self._cumulative.ravel("F")
        left, right = density.take(start), density.take(start + rows)
        below, above = cumulative.take(start), cumulative.take(start + rows)
        tilt = (right - left) / (right + left + 1e-300)
        return below, above - below, tilt

    def cdf(self, x: np.ndarray) -> np.ndarray:
        place = (np.arcsinh((x[:, None] - self.centre) / self.scale) - self.start) / self.step
        place = np.clip(place[:, 0], 0, self.cells - 1e-9)
        index = place.astype(int)
        below, mass, tilt = self._cell(index)
        part = place - index
        return below + mass * part * (1 + tilt * (part - 1))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        index = np.sum(self._cumulative[:, 1:-1] <= levels[:, None], axis=1)
        below, mass, tilt = self._cell(index)
        share = np.clip((levels - below) / (mass + 1e-300), 0, 1)
        root = np.sqrt(np.maximum((1 - tilt) ** 2 + 4 * tilt * share, 0))
        place = index + 2 * share / (1 - tilt + root + 1e-300)
        x = self.centre + self.scale * np.sinh(self.start + self.step * place[:, None])
        return np.clip(x[:, 0], self.nodes[:, 0], self.nodes[:, -1])
