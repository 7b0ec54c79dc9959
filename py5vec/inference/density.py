"""A prior on one parameter, as a fine table. It needs no bilby once it is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from py5vec.model.polarisation import Number


@dataclass(frozen=True, eq=False)
class Density:
    """The cells between `edges` hold the prior's mass, of which `log_masses` are the logarithms.

    The edges of an amplitude are values of its logarithm, and those of an angle are in radians.
    `name` and `text` say which parameter the prior was given for, and what it was. A `label` is
    printed in place of the name.
    """

    name: str
    text: str
    edges: np.ndarray
    log_masses: np.ndarray
    label: str = ""

    def __str__(self) -> str:
        return f"{self.label or self.name} {self.text}"

    @cached_property
    def _levels(self) -> np.ndarray:
        below = np.append(0, np.cumsum(np.exp(self.log_masses)))
        return below / below[-1]

    @cached_property
    def _at_middles(self) -> tuple[np.ndarray, np.ndarray]:
        widths = np.diff(self.edges)
        return self.edges[:-1] + widths / 2, self.log_masses - np.log(widths)

    def log_density(self, x: Number) -> np.ndarray:
        is_inside = (self.edges[0] <= x) & (x <= self.edges[-1])
        return np.where(is_inside, np.interp(x, *self._at_middles), -np.inf)

    def cdf(self, x: Number) -> np.ndarray:
        return np.asarray(np.interp(x, self.edges, self._levels))

    def quantile(self, levels: Number) -> np.ndarray:
        return np.asarray(np.interp(levels, self._levels, self.edges))

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Density":
        """The prior on a function of the parameter, which must only rise or only fall."""
        edges, log_masses = function(self.edges), self.log_masses
        if edges[0] > edges[-1]:
            edges, log_masses = edges[::-1], log_masses[::-1]
        has_width = np.diff(edges) > 0  # rounding may close a cell
        edges = np.append(edges[0], edges[1:][has_width])
        return replace(self, edges=edges, log_masses=log_masses[has_width])
