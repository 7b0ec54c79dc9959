"""Gauss–Legendre panels in two dimensions, split until they resolve a density."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

ORDER = 4
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
# From the masses at a panel's nodes to the Legendre coefficients of its density.
_TO_LEGENDRE = legendre.legvander(_NODES, ORDER - 1) * (2 * np.arange(ORDER) + 1)
_SLICES = np.linspace(-1, 1, 33)
_SLICE_MASSES = np.diff(legendre.legval(_SLICES, legendre.legint(_TO_LEGENDRE.T)), axis=1) / 2
_MAX_PASSES = 60


@dataclass(frozen=True, eq=False)
class PanelAxis:
    edges: np.ndarray
    periodic: bool = False

    @property
    def nodes(self) -> np.ndarray:
        return (self.edges[:-1, None] + np.outer(np.diff(self.edges), (_NODES + 1) / 2)).ravel()

    @property
    def weights(self) -> np.ndarray:
        return np.outer(np.diff(self.edges), _WEIGHTS / 2).ravel()

    def split(self, chosen: np.ndarray) -> "PanelAxis":
        """Halve the chosen panels, then any that is much wider than a neighbour. A peak that
        spills over an edge is thus never hidden between the nodes of a wide panel."""
        edges = self.edges
        while chosen.any():
            edges = np.sort(np.concatenate([edges, (edges[:-1] + edges[1:])[chosen] / 2]))
            widths = np.diff(edges)
            around = np.pad(widths, 1, mode="wrap" if self.periodic else "edge")
            chosen = widths > 5 * np.minimum(around[:-2], around[2:])
        return PanelAxis(edges, self.periodic)

    def zoomed(self, point: float, width: float) -> "PanelAxis":
        """Split until the panel that holds `point` is narrower than `width`."""
        axis = self
        while True:
            holds = (axis.edges[:-1] <= point) & (point <= axis.edges[1:])
            if not (chosen := holds & (np.diff(axis.edges) > width)).any():
                return axis
            axis = axis.split(chosen)

    def distribution(self, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points and the cumulative mass below each, from a cubic through each panel's nodes."""
        points = self.edges[:-1, None] + np.outer(np.diff(self.edges), (_SLICES[1:] + 1) / 2)
        slices = np.maximum(masses.reshape(-1, ORDER) @ _SLICE_MASSES, 0)
        return np.append(self.edges[0], points), np.append(0, np.cumsum(slices) / slices.sum())


def _unresolved(masses: np.ndarray, tolerance: float) -> np.ndarray:
    """The panels of the first axis in which the density bends too much, along any line."""
    panels = masses.reshape(-1, ORDER, masses.shape[1]).transpose(0, 2, 1)
    coefficients = np.abs(panels @ _TO_LEGENDRE).sum(axis=1)
    return coefficients @ [0.02, 0, 0.2, 1] > tolerance


def adapt(
    log_density: Callable[[np.ndarray, np.ndarray], np.ndarray],
    first: PanelAxis,
    second: PanelAxis,
    tolerance: float,
) -> tuple[PanelAxis, PanelAxis, np.ndarray]:
    """The refined axes, and the share of the mass at each pair of their nodes.

    Masses are relative to the best node so far, so the panels climb to a peak however narrow.
    """
    for _ in range(_MAX_PASSES):
        logs = log_density(first.nodes, second.nodes)
        masses = np.exp(logs - logs.max()) * np.outer(first.weights, second.weights)
        masses /= masses.sum()
        rows, columns = _unresolved(masses, tolerance), _unresolved(masses.T, tolerance)
        if not (rows.any() or columns.any()):
            return first, second, masses
        if masses.size > 2_000_000:
            break
        first, second = first.split(rows), second.split(columns)
    raise ArithmeticError("the quadrature did not converge on the posterior")
