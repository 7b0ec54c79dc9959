"""Simulated maps of 2F, under the gaps and weights of the real data."""

import numpy as np

from py5vec.inference.two_f import as_matrices
from py5vec.scan.paths.simulated import whitened_map
from py5vec.searches.wandering.stretches import Stretches
from py5vec.spectra.simulated import GaussianNoise


class SimulatedMaps:
    """Each piece of a stretch is cut into `parts`, and y is simulated in each part. A Fourier
    transform across them gives y at `columns` frequencies, half a bin apart.

    The methods pass one another spectra: y at each piece and column, whitened so that 2F is twice
    its squared length. The spectra of a signal and of noise add.
    """

    def __init__(self, stretches: Stretches, parts: int) -> None:
        self.parts = parts
        self.columns = 2 * parts
        self.rows = stretches.rows
        self._row_of_piece = [piece.row for piece in stretches.pieces]
        M = np.stack([piece.blocks_of_M(parts) for piece in stretches.pieces], axis=1)
        self._M, self._matrices = M, as_matrices(M)
        self._noise = GaussianNoise(M)

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        return whitened_map(self._noise.draw(rng), self._M, self.columns)

    def signal(self, amplitudes: np.ndarray, path: np.ndarray) -> np.ndarray:
        """Of a signal with the two complex `amplitudes`. `path` is its frequency in each row, in
        columns, which need not be whole."""
        cycles_per_column = (np.arange(self.parts) + 0.5) / self.columns
        turns = np.exp(2j * np.pi * np.outer(path[self._row_of_piece], cycles_per_column))
        y = np.moveaxis(self._matrices @ amplitudes, -1, 0)
        return whitened_map(y * turns, self._M, self.columns)

    def power(self, amplitudes: np.ndarray) -> float:
        """The sum of 2F that such a signal would give at its true frequencies, without noise."""
        M = self._matrices.sum(axis=(0, 1))
        return 2 * float(np.real(amplitudes.conj() @ M @ amplitudes))

    def product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The map of 2F, if both are the same spectra. Otherwise their cross term in it."""
        by_piece = 2 * np.sum(first.real * second.real + first.imag * second.imag, axis=0)
        by_row = np.zeros((self.rows, by_piece.shape[-1]), np.float32)
        for row, values in zip(self._row_of_piece, by_piece, strict=True):
            by_row[row] += values
        return by_row
