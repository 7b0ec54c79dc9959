"""The evidence for a mixture of polarisations, in Gaussian noise.

Each family's complex amplitudes are Gaussian, with a width σ whose prior is uniform. Given the
widths the evidence is a closed form. Well below `amplitude_max` that prior is exactly the one that
is uniform in the family's amplitude h, and even in all directions and phases.
"""

import math
from collections.abc import Sequence

import numpy as np

from py5vec.inference.network import Coherent

_STEP = 0.6  # in ln σ, at which the trapezoid's error is under 1e-3 for one segment
_DRAWS = 20_000


class Mixture:
    """`sizes` are the families' numbers of modes, in the order of the segments' columns."""

    def __init__(self, segments: Sequence[Coherent], sizes: Sequence[int], most: float) -> None:
        self._segments, self._family = segments, np.repeat(np.arange(len(sizes)), sizes)
        axes, logs = zip(*(self._axis(n, size, most) for n, size in enumerate(sizes)), strict=True)
        grids = np.meshgrid(*axes, indexing="ij")
        self._widths = np.column_stack([grid.ravel() for grid in grids])[:, self._family]
        total = np.sum(np.meshgrid(*logs, indexing="ij"), axis=0).ravel()
        for part in segments:
            roots, white = self._conditional(part, self._widths)
            total += np.sum(np.abs(white) ** 2 - 2 * np.log(np.einsum("nii->ni", roots).real), 1)
        self._masses = np.exp(total - total.max())
        self.ln_bayes = float(total.max() + np.log(self._masses.sum()))

    def _axis(self, family: int, size: int, most: float) -> tuple[np.ndarray, np.ndarray]:
        """Widths, and the logarithms of their prior masses. They are even in asinh(σ / noise), so
        that they start from no signal, and that the integrand is even about there."""
        top = most * math.gamma(size - 0.5) / math.gamma(size)  # h's density is then 1 / most
        weight = sum(
            part.M.diagonal().real[self._family == family].sum() for part in self._segments
        )
        noise = min(0.7 / math.sqrt(weight + top**-2), top)
        reach = math.asinh(top / noise)
        count = min(60, math.ceil(reach / _STEP * len(self._segments) ** 0.5) + 2)
        places = (np.arange(count) + 0.5) * reach / count
        return noise * np.sinh(places), np.log(np.cosh(places) / np.cosh(places).sum())

    @staticmethod
    def _conditional(part: Coherent, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """L and L⁻¹ σ y, where L Lᴴ = 1 + σ M σ is the precision of λ / σ."""
        precision = widths[:, :, None] * part.M * widths[:, None, :]
        # The ridge outweighs rounding, which could make a singular M slightly negative.
        precision += np.eye(len(part.y)) * (1 + 1e-12 * precision.real)
        roots = np.linalg.cholesky(precision)
        return roots, np.linalg.solve(roots, (widths * part.y)[..., None])[..., 0]

    def upper_limits(self, rng: np.random.Generator) -> list[float]:
        """Each family's 95% limit on h, from draws. Over segments h is the weighted rms."""
        levels = (np.arange(_DRAWS) + 0.5) / _DRAWS * self._masses.sum()
        nodes, index = np.unique(
            np.searchsorted(np.cumsum(self._masses), levels), return_inverse=True
        )
        widths, squares = self._widths[nodes], np.zeros((_DRAWS, len(self._family)))
        shares = np.array([np.trace(part.M).real for part in self._segments])
        for part, share in zip(self._segments, shares / shares.sum(), strict=True):
            roots, white = self._conditional(part, widths)
            noise = rng.normal(0, 0.5**0.5, (_DRAWS, 2 * len(part.y))).view(complex)
            colour = np.linalg.inv(roots).conj() * widths[:, None, :]
            squares += (
                share * np.abs(np.einsum("nji,nj->ni", colour[index], white[index] + noise)) ** 2
            )
        return [
            float(np.quantile(squares[:, self._family == n].sum(axis=1), 0.95) ** 0.5)
            for n in np.unique(self._family)
        ]
