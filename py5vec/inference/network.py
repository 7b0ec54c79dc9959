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


def _combine(vectors: list[FiveVector], seed: int) -> Coherent:
    trials = min(len(vector.offsource) for vector in vectors)
    parts = []
    for vector in vectors:
        rng = np.random.default_rng([seed, vector.segment, *vector.detector.encode()])
        white, noise = whitener(vector), rng.permutation(vector.offsource[:trials])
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
        self.segments = tuple(
            _combine([vector for vector in self.vectors if vector.segment == index], seed)
            for index in sorted({vector.segment for vector in self.vectors})
        )

    @property
    def t_eff(self) -> float:
        """Seconds of data, summed over detectors."""
        return sum(vector.t_eff for vector in self.vectors)

    @property
    def trials(self) -> int:
        return min(len(segment.offsource) for segment in self.segments)
