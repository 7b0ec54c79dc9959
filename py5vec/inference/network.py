"""5-vectors combined: coherently over detectors, and kept apart between glitches."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector
from py5vec.model.detectors import network_name

RANK_TOLERANCE = 1e-9


def pseudo_inverse(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(matrix, rtol=RANK_TOLERANCE, hermitian=True)


def quadratic_form(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """vᴴ M v for each v along the last axis."""
    return np.sum(vectors.conj() * (vectors @ matrix.T), axis=-1).real


def gaussian_draws(rng: np.random.Generator, covariance: np.ndarray, count: int) -> np.ndarray:
    """Rows of circular complex Gaussian noise."""
    variances, axes = np.linalg.eigh(covariance)
    white = rng.standard_normal((count, 2 * len(variances))).view(complex)
    # The symmetric root does not depend on the arbitrary phases of the axes.
    return white @ (axes.conj() * np.sqrt(variances.clip(0) / 2) @ axes.T)


@dataclass(frozen=True, eq=False)
class Coherent:
    """One segment's 5n-vector, reduced to what ln Λ = 2 Re(λᴴ y) − λᴴ M λ needs.

    `misfit` is the least value of (R|R), and `dof` is D. `offsource` has draws of y in noise.
    `transfer` λ is what a signal adds to y: it equals M λ under the exact method only.
    """

    y: np.ndarray
    M: np.ndarray
    misfit: float
    dof: int
    offsource: np.ndarray
    transfer: np.ndarray

    @property
    def amplitudes(self) -> np.ndarray:
        """The matched-filter estimate of λ."""
        return pseudo_inverse(self.M) @ self.y

    def two_f(self, y: np.ndarray) -> np.ndarray:
        return 2 * quadratic_form(pseudo_inverse(self.M), y)


def whitener(vector: FiveVector) -> np.ndarray:
    """The matrix that turns z into independent components of unit variance, X̃.

    The paper takes C to be Σw times the identity, which makes X̃ = √γ X.
    """
    if vector.method == "published":
        return np.eye(5) / np.sqrt(vector.total_weight)
    variances, axes = np.linalg.eigh(vector.covariance)
    kept = variances > RANK_TOLERANCE * variances[-1]
    return (axes[:, kept] / np.sqrt(variances[kept])).conj().T


def _draws(vector: FiveVector, trials: int, seed: int) -> np.ndarray:
    """The off-source draws in random order, made up to `trials` with Gaussian ones."""
    rng = np.random.default_rng([seed, vector.segment, *vector.detector.encode()])
    real = vector.offsource[:trials]
    return rng.permutation(
        np.vstack([real, gaussian_draws(rng, vector.covariance, trials - len(real))])
    )


def _combine(vectors: list[FiveVector], trials: int, seed: int) -> Coherent:
    parts = []
    for vector in vectors:
        white, noise = whitener(vector), _draws(vector, trials, seed)
        parts.append(
            (white @ vector.z, white @ vector.covariance @ vector.response, white @ noise.T)
        )
    data, templates, noise = (np.concatenate(rows) for rows in zip(*parts, strict=True))
    y, transfer = templates.conj().T @ data, templates.conj().T @ templates
    misfit = np.sum(np.abs(data - templates @ pseudo_inverse(transfer) @ y) ** 2)
    M = np.diag(transfer.diagonal()) if vectors[0].method == "published" else transfer
    return Coherent(y, M, float(misfit), len(data), noise.T @ templates.conj(), transfer)


class Network:
    """The 5-vectors of any detectors and segments of one pulsar.

    `seed` decides which off-source draws of different detectors and segments are paired.
    """

    def __init__(self, vectors: Iterable[FiveVector], *, seed: int = 0) -> None:
        self.vectors = tuple(sorted(vectors, key=lambda v: (v.segment, v.detector, v.start)))
        if len({vector.method for vector in self.vectors}) != 1:
            raise InputError("A network needs at least one 5-vector, and one method for all.")
        for a, b in zip(self.vectors, self.vectors[1:], strict=False):
            if (a.segment, a.detector) == (b.segment, b.detector) and b.start <= a.end:
                raise InputError(f"Two 5-vectors hold the same {a.detector} data. Pass it once.")
        self.method, self.seed = self.vectors[0].method, seed
        self.name = network_name(vector.detector for vector in self.vectors)
        # A scrap of data has few off-source draws, and must not limit those of all the rest.
        longest = max(vector.t_eff for vector in self.vectors)
        self.trials = min(len(v.offsource) for v in self.vectors if v.t_eff >= longest / 10)
        self.segments = tuple(
            _combine(
                [vector for vector in self.vectors if vector.segment == index], self.trials, seed
            )
            for index in sorted({vector.segment for vector in self.vectors})
        )

    @property
    def t_eff(self) -> float:
        """Seconds of data, summed over detectors."""
        return sum(vector.t_eff for vector in self.vectors)
