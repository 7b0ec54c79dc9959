"""The evidence for a mixture of polarisations, in Gaussian noise.

Each family's complex amplitudes λ are Gaussian, with a width σ whose prior is uniform. Given the
widths the evidence is a closed form. Well below `amplitude_max` that prior is exactly the one that
is uniform in the family's amplitude h, and even in all directions and phases.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.inference.network import Coherent

_STEP = 0.6  # in ln σ, at which the trapezoid's error is under 1e-3 for one segment
_SPARE_NODES = 2  # so that even the shortest axis has three
_MOST_NODES = 60  # on an axis, which keeps three families' grid to 216,000 points
_LINEAR_BELOW = 0.7  # of an amplitude's error: smaller widths hardly change the evidence
_RIDGE = 1e-12  # outweighs the rounding that could make a singular M slightly negative
_DRAWS = 20_000  # which give a limit to 1%


@dataclass(frozen=True, eq=False)
class _WidthNodes:
    """The nodes of one family's width, and the logarithms of their prior masses."""

    widths: np.ndarray
    ln_masses: np.ndarray


@dataclass(frozen=True, eq=False)
class _AmplitudePosterior:
    """One segment's posterior of λ / σ, at each node of the widths.

    Its precision is L Lᴴ = 1 + σ M σ. `roots` are L, and `whitened` is L⁻¹ σ y.
    """

    roots: np.ndarray
    whitened: np.ndarray

    @classmethod
    def of(cls, segment: Coherent, widths: np.ndarray) -> "_AmplitudePosterior":
        precision = widths[:, :, None] * segment.M * widths[:, None, :]
        precision += np.eye(len(segment.y)) * (1 + _RIDGE * precision.real)
        roots = np.linalg.cholesky(precision)
        whitened = np.linalg.solve(roots, (widths * segment.y)[..., None])[..., 0]
        return cls(roots, whitened)

    @property
    def ln_bayes(self) -> np.ndarray:
        """|L⁻¹ σ y|² − ln det(L Lᴴ)."""
        diagonals = np.einsum("nii->ni", self.roots).real
        return np.sum(np.abs(self.whitened) ** 2 - 2 * np.log(diagonals), axis=1)


class Mixture:
    """`sizes` are the families' numbers of modes, in the order of the segments' columns."""

    def __init__(
        self, segments: Sequence[Coherent], sizes: Sequence[int], amplitude_max: float
    ) -> None:
        self._segments = segments
        self._family_of_mode = np.repeat(np.arange(len(sizes)), sizes)
        axes = [self._axis(family, size, amplitude_max) for family, size in enumerate(sizes)]

        # A row for each node of the grid, and a column for each mode.
        self._widths = _all_combinations([axis.widths for axis in axes])[:, self._family_of_mode]
        ln_masses = _all_combinations([axis.ln_masses for axis in axes]).sum(axis=1)
        for segment in segments:
            ln_masses += _AmplitudePosterior.of(segment, self._widths).ln_bayes
        self._masses = np.exp(ln_masses - ln_masses.max())
        self.ln_bayes = float(ln_masses.max() + np.log(self._masses.sum()))

    def _axis(self, family: int, size: int, amplitude_max: float) -> _WidthNodes:
        """The nodes are even in asinh(σ / scale). So they start from no signal, about which the
        integrand is even, and are even in ln σ for loud signals."""
        # With this greatest width, the density of h is 1 / amplitude_max.
        widest = amplitude_max * math.gamma(size - 0.5) / math.gamma(size)
        own_modes = self._family_of_mode == family
        weight = sum(segment.M.diagonal().real[own_modes].sum() for segment in self._segments)
        scale = min(_LINEAR_BELOW / math.sqrt(weight + widest**-2), widest)
        reach = math.asinh(widest / scale)
        # Each segment measures the width anew, so the peak narrows as the root of their number.
        needed = math.ceil(reach / _STEP * math.sqrt(len(self._segments)))
        count = min(_MOST_NODES, needed + _SPARE_NODES)
        places = (np.arange(count) + 0.5) * reach / count
        masses = np.cosh(places) / np.cosh(places).sum()
        return _WidthNodes(scale * np.sinh(places), np.log(masses))

    def upper_limits(self, rng: np.random.Generator) -> list[float]:
        """Each family's 95% limit on h, from draws. Over segments h is the weighted rms."""
        # The widths are drawn at even steps through their posterior, and many draws share a node.
        levels = (np.arange(_DRAWS) + 0.5) / _DRAWS * self._masses.sum()
        drawn = np.searchsorted(np.cumsum(self._masses), levels)
        nodes, node_of_draw = np.unique(drawn, return_inverse=True)

        weights = np.array([np.trace(segment.M).real for segment in self._segments])
        powers = np.zeros((_DRAWS, len(self._family_of_mode)))
        for segment, share in zip(self._segments, weights / weights.sum(), strict=True):
            amplitudes = _draw_amplitudes(segment, self._widths[nodes], node_of_draw, rng)
            powers += share * np.abs(amplitudes) ** 2

        limits = []
        for family in np.unique(self._family_of_mode):
            h_squared = powers[:, self._family_of_mode == family].sum(axis=1)
            limits.append(math.sqrt(np.quantile(h_squared, 0.95)))
        return limits


def _all_combinations(axes: Sequence[np.ndarray]) -> np.ndarray:
    """A row for each way to take one value from every axis."""
    return np.column_stack([grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")])


def _draw_amplitudes(
    segment: Coherent, widths: np.ndarray, node_of_draw: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """λ = σ L⁻ᴴ (L⁻¹ σ y + n), for unit complex noise n, with the widths of each draw's node."""
    gaussian = _AmplitudePosterior.of(segment, widths)
    noise = rng.normal(0, math.sqrt(0.5), (len(node_of_draw), 2 * len(segment.y))).view(complex)
    to_amplitudes = np.linalg.inv(gaussian.roots).conj() * widths[:, None, :]
    whitened = gaussian.whitened[node_of_draw] + noise
    return np.einsum("nji,nj->ni", to_amplitudes[node_of_draw], whitened)
