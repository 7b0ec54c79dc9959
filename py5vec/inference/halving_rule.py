"""Many distributions of an amplitude at once, on cells in its logarithm that are halved as needed.

The rule of `line_rule` follows the likelihood's peak, which is enough under a uniform prior. Any
other prior may put the posterior elsewhere: over many decades below the noise, against the prior's
lower end, or in a peak of its own.
"""

from collections.abc import Callable

import numpy as np

_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # of two points, across a cell
_HALVED_AT_ONCE = 6  # cells of each row
_LEVEL_ERROR = 0.05  # counted for a cell whose nodes are level, since a peak may lie between them
_STEEP = 100  # a slope squared, beyond which a cell is no more in need of halving
_MOST_PASSES = 80
_LEAST_SLOPE = 1e-6  # across a cell, so that none divides by zero


class HalvedLines:
    """A row for each density, with the methods of `Lines`.

    `log_density` takes ln x, and is per unit of ln x. `edges` are each row's first cells in ln x.
    Cells are halved until none has a share of the mass, times its slope squared, above `tolerance`.
    """

    def __init__(
        self, log_density: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, tolerance: float
    ) -> None:
        def cells_of(
            starts: np.ndarray, widths: np.ndarray, at_starts: np.ndarray, at_ends: np.ndarray
        ) -> np.ndarray:
            """Each cell's start and width, and ln of the density at its two nodes and two ends."""
            at_nodes = [log_density(starts + node * widths) for node in _GAUSS_NODES]
            return np.stack([starts, widths, *at_nodes, at_starts, at_ends])

        rows, at_edges = np.arange(len(edges))[:, None], log_density(edges)
        cells = cells_of(edges[:, :-1], np.diff(edges), at_edges[:, :-1], at_edges[:, 1:])
        for _ in range(_MOST_PASSES):
            errors = _errors(cells)
            if errors.max() < tolerance:
                break
            worst = np.argpartition(errors, -_HALVED_AT_ONCE)[:, -_HALVED_AT_ONCE:]
            starts, widths, _, _, at_starts, at_ends = cells[:, rows, worst]
            middles = starts + widths / 2
            at_middles = log_density(middles)
            cells[:, rows, worst] = cells_of(starts, widths / 2, at_starts, at_middles)
            upper_halves = cells_of(middles, widths / 2, at_middles, at_ends)
            cells = np.concatenate([cells, upper_halves], axis=2)
        else:
            raise ArithmeticError("the quadrature did not converge on the amplitude")

        cells = cells[:, rows, np.argsort(cells[0] + cells[1] / 2)]
        self._starts, self._widths, first, second = cells[:4]
        at_first, at_second, self.log_integral = _masses(cells)
        self._masses = at_first + at_second
        self._below = np.cumsum(self._masses, axis=1) - self._masses
        self._node_masses = np.hstack([at_first, at_second])
        self.nodes = np.exp(np.hstack([self._starts + x * self._widths for x in _GAUSS_NODES]))
        # Within a cell the density is taken to be exponential, through its two nodes.
        slopes = np.clip((second - first) / np.ptp(_GAUSS_NODES), -30, 30)
        self._slopes = np.where(np.abs(slopes) > _LEAST_SLOPE, slopes, _LEAST_SLOPE)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.sum(self._node_masses * values, axis=1)

    def roughness(self) -> np.ndarray:
        """Nothing is left for more cells to resolve."""
        return np.zeros(len(self.nodes))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        ln_x = np.log(np.maximum(x, 1e-300))
        cell = np.arange(len(x)), np.sum(self._starts[:, 1:] <= ln_x[:, None], axis=1)
        part = np.clip((ln_x - self._starts[cell]) / np.maximum(self._widths[cell], 1e-30), 0, 1)
        share = np.expm1(self._slopes[cell] * part) / np.expm1(self._slopes[cell])
        return self._below[cell] + self._masses[cell] * share

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        cell = np.arange(len(levels)), np.sum(self._below[:, 1:] <= levels[:, None], axis=1)
        share = np.clip((levels - self._below[cell]) / (self._masses[cell] + 1e-300), 0, 1)
        part = np.log1p(share * np.expm1(self._slopes[cell])) / self._slopes[cell]
        return np.exp(self._starts[cell] + part * self._widths[cell])


def _masses(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shares of a row's mass at each cell's first node and at its second, and ln of it all."""
    _, widths, first, second = cells[:4]
    logs = np.where(widths > 0, np.stack([first, second]), -np.inf)
    peak = logs.max(axis=(0, 2))[:, None]
    masses = np.exp(logs - peak) * widths / 2
    total = masses.sum(axis=(0, 2))[:, None]
    return masses[0] / total, masses[1] / total, (peak + np.log(total))[:, 0]


def _errors(cells: np.ndarray) -> np.ndarray:
    """The ends count too, since the flank of a narrow peak may reach only a little into a cell."""
    _, widths, first, second = cells[:4]
    highest = np.where(widths > 0, cells[2:].max(axis=0), -np.inf)
    masses = np.exp(highest - highest.max(axis=1, keepdims=True)) * widths
    slopes_squared = np.minimum((second - first) ** 2, _STEEP)
    return masses / masses.sum(axis=1, keepdims=True) * (_LEVEL_ERROR + slopes_squared)
