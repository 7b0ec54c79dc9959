"""The statistics in Gaussian noise, and with wandering signals, under the data's own gaps."""

import math

import numpy as np
from scipy import fft

from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Signal
from py5vec.model.times import DAY
from py5vec.searches.maxima import Maxima
from py5vec.searches.wandering.stretches import Stretches
from py5vec.searches.wandering.viterbi import REACH, best_sum
from py5vec.spectra.band import as_matrices
from py5vec.spectra.blocks import draw_noise, noise_roots, whitened

_POOL = 2e6  # parts of all stretches in a map of noise
_WORK = 2e8  # cells
_REUSE = 16  # times that a cell of noise is drawn on, each time beside other rows' cells
_INJECTIONS = 600


class _Model:
    """The stretches, each in `count` parts, which gives a map of twice as many columns."""

    def __init__(self, stretches: Stretches, count: int) -> None:
        self.M = np.stack([piece.cells(count) for piece in stretches.pieces], axis=1)
        self.rows, self._count = [piece.row for piece in stretches.pieces], stretches.rows
        self.roots = noise_roots(self.M)

    def spectra(self, y: np.ndarray) -> np.ndarray:
        white = whitened(y, self.M.sum(axis=-1, keepdims=True)).astype(np.complex64)
        return fft.fft(white, 2 * y.shape[-1])

    def product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The map of 2F, if both are the same `spectra`."""
        values = 2 * np.sum(first.real * second.real + first.imag * second.imag, axis=0)
        whole = np.zeros((self._count, values.shape[-1]), np.float32)
        for row, own in zip(self.rows, values, strict=True):
            whole[row] += own
        return whole


def noise_maxima(stretches: Stretches, rng: np.random.Generator) -> tuple[Maxima, Maxima]:
    """Of the best path's sum, and of the best sum along one frequency.

    Stretches are independent, so each map of noise gives many draws, with each row moved at random.
    """
    parts = 2 ** int(np.clip(math.log2(_POOL / stretches.rows), 7, 11))
    model, columns = _Model(stretches, parts), 2 * stretches.half + 1
    # A path strays by about rows^⅔ columns, and in a narrower strip would find less.
    width = min(columns, max(parts, round(5 * stretches.rows ** (2 / 3))))
    cut = min(width, parts)
    draws = int(np.clip(_WORK / (width * stretches.rows), 400, 3000))
    each = min(draws // 4, max(1, _REUSE * 2 * parts // width))
    paths, straight = np.zeros((2, draws))
    for draw in range(draws):
        if draw % each == 0:
            noise = model.spectra(draw_noise(model.roots, rng))
            pool = np.tile(model.product(noise, noise), 2)
            views = np.lib.stride_tricks.sliding_window_view(pool, cut, axis=1)
        shifts = rng.integers(2 * parts, size=(len(pool), math.ceil(width / cut)))
        moved = views[np.arange(len(pool))[:, None], shifts].reshape(len(pool), -1)[:, :width]
        paths[draw], straight[draw] = best_sum(moved), moved.sum(axis=0).max()
    return Maxima(paths, columns / width), Maxima(straight, columns / width)


def upper_limit(
    stretches: Stretches, level: float, prior: Prior, rng: np.random.Generator
) -> float:
    """The h0 at which 95% of signals give a path above `level`. Each lies anywhere in the band,
    and steps at random by up to a bin from one stretch to the next."""
    count = 32 * math.ceil(max(2, stretches.length / DAY))
    model, band = _Model(stretches, count), max(stretches.bands, key=lambda one: one.span)
    matrices, times = as_matrices(model.M), (np.arange(count) + 0.5) / (2 * count)
    width = min(2 * count, 2 * stretches.half + 1)
    needed = np.zeros(int(np.clip(_WORK / (40 * count * stretches.rows), 200, _INJECTIONS)))
    units = Signal(1.0, *prior.draw_orientation(rng, len(needed)), 0.0).amplitudes
    for trial, unit in enumerate(units):
        walk = np.cumsum(rng.uniform(-REACH, REACH, stretches.rows)) + rng.uniform(0, width)
        columns = np.abs((walk % (2 * width - 2 + 1e-9)) - (width - 1))[
            model.rows
        ]  # it turns at the edges
        y = np.moveaxis(matrices @ unit, -1, 0) * np.exp(2j * np.pi * np.outer(columns, times))
        norm = math.sqrt(np.einsum("i,ij,j", unit.conj(), matrices.sum(axis=(0, 1)), unit).real)
        signal, noise = model.spectra(y / norm), model.spectra(draw_noise(model.roots, rng))
        pairs = (noise, noise), (noise, signal), (signal, signal)
        a, b, c = (model.product(*pair)[:, :width] for pair in pairs)
        low, high = 0.0, 3 + 1.5 * math.sqrt(level)
        for _ in range(9):
            size = (low + high) / 2
            low, high = (
                (low, size) if best_sum(a + size * (2 * b + size * c)) > level else (size, high)
            )
        frequency = rng.choice(stretches.offsets[:: 1 + stretches.half // 500])
        weaker = np.trace(band.M(0.0)) / np.trace(band.M(frequency))
        needed[trial] = (low + high) / 2 / norm * math.sqrt(weaker)
    return float(np.quantile(needed, 0.95))
