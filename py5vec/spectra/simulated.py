"""y in Gaussian noise, under the data's own gaps and weights."""

import numpy as np


class GaussianNoise:
    """Draws y for blocks of time, whose `M` are rows of M₊₊, M₊× and M××.

    In noise each block's y is complex Gaussian with the covariance M, and independent of the other
    blocks'. A block in a gap has M = 0, and so y = 0.
    """

    def __init__(self, M: np.ndarray) -> None:
        # Cholesky's factor of M / 2, since the real and imaginary parts each take half.
        plus, mixed, cross = M / 2
        self._first = np.sqrt(plus)
        self._mixed = mixed / np.where(plus > 0, self._first, 1)
        self._second = np.sqrt(np.maximum(cross - self._mixed**2, 0))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Two rows, each shaped as one of M's."""
        pairs = rng.standard_normal((2, *self._first.shape, 2))
        one, other = pairs.view(complex)[..., 0]
        return np.array([self._first * one, self._mixed * one + self._second * other])
