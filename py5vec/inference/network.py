"""5-vectors combined: coherently over detectors, and kept apart between glitches and models."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference import two_f
from py5vec.model.detectors import network_name
from py5vec.model.times import DAY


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
        return two_f.inverse(self.M) @ self.y

    def two_f(self, y: np.ndarray) -> np.ndarray:
        """For each y along the last axis."""
        return 2 * quadratic_form(two_f.inverse(self.M), y)


def whitener(vector: FiveVector, *, exact: bool = False) -> np.ndarray:
    """The matrix that turns z into independent components of unit variance, X̃.

    The paper takes C to be Σw times the identity, which makes X̃ = √γ X.
    """
    if vector.method == "published" and not exact:
        return np.eye(5) / np.sqrt(vector.total_weight)
    variances, axes = np.linalg.eigh(vector.covariance)
    kept = variances > two_f.ROUNDING * variances[-1]
    return (axes[:, kept] / np.sqrt(variances[kept])).conj().T


def _draws(vector: FiveVector, trials: int, seed: list[int]) -> np.ndarray:
    """The off-source draws in random order, made up to `trials` with Gaussian ones."""
    rng = np.random.default_rng(seed)
    real = vector.offsource[:trials]
    return rng.permutation(
        np.vstack([real, gaussian_draws(rng, vector.covariance, trials - len(real))])
    )


def _combine(
    vectors: list[FiveVector], trials: int, seeds: dict[FiveVector, list[int]]
) -> Coherent:
    parts = []
    for vector in vectors:
        white, noise = whitener(vector), _draws(vector, trials, seeds[vector])
        parts.append(
            (white @ vector.z, white @ vector.covariance @ vector.response, white @ noise.T)
        )
    data, templates, noise = (np.concatenate(rows) for rows in zip(*parts, strict=True))
    y, transfer = templates.conj().T @ data, templates.conj().T @ templates
    misfit = np.sum(np.abs(data - templates @ two_f.inverse(transfer) @ y) ** 2)
    M = np.diag(transfer.diagonal()) if vectors[0].method == "published" else transfer
    return Coherent(y, M, float(misfit), len(data), noise.T @ templates.conj(), transfer)


def coherent_groups(vectors: Iterable[FiveVector]) -> list[list[FiveVector]]:
    """Those that share a phase. One that does not record its model is taken to have the first."""
    vectors, groups = list(vectors), defaultdict(list)
    first = next((vector.model for vector in vectors if vector.model), "")
    for vector in vectors:
        groups[vector.segment, vector.model or first].append(vector)
    return list(groups.values())


def _require_disjoint(vectors: Iterable[FiveVector]) -> None:
    """Runs may touch, to within the longest sample."""
    for a, b in combinations(sorted(vectors, key=lambda vector: vector.start), 2):
        apart = a.segment != b.segment and a.model == b.model
        if a.detector == b.detector and not apart and b.start <= max(a.start, a.end - 600):
            raise InputError(
                f"The {a.detector} data from GPS {b.start:.0f} to {min(a.end, b.end):.0f} are "
                "given twice. Pass each stretch once, or keep observing runs apart with `segments`."
            )


class Network:
    """The 5-vectors of any detectors and segments of one pulsar.

    Those of one segment and timing model add coherently, and are one of `segments`.

    Parameters
    ----------
    vectors : sequence of FiveVector
        All of one method, with no stretch of data given twice.
    seed : int
        Decides which off-source draws of different detectors and segments are paired.
    """

    def __init__(self, vectors: Iterable[FiveVector], *, seed: int = 0) -> None:
        vectors = list(vectors) if isinstance(vectors, Iterable) else [vectors]
        if other := [type(one).__name__ for one in vectors if not isinstance(one, FiveVector)]:
            raise InputError(f"A network takes 5-vectors, and not a {other[0]}. Use five_vector.")
        self.vectors = tuple(sorted(vectors, key=lambda v: (v.segment, v.detector, v.start)))
        if len({vector.method for vector in self.vectors}) != 1:
            raise InputError("A network needs at least one 5-vector, and one method for all.")
        _require_disjoint(self.vectors)
        self.method, self.seed = self.vectors[0].method, seed
        self.name = network_name(vector.detector for vector in self.vectors)
        # A scrap of data has few off-source draws, and must not limit those of all the rest.
        longest = max(vector.t_eff for vector in self.vectors)
        self.trials = min(len(v.offsource) for v in self.vectors if v.t_eff >= longest / 10)
        seeds, runs = {}, Counter[tuple[int, str]]()
        for vector in self.vectors:
            place = vector.segment, vector.detector
            seeds[vector] = [seed, vector.segment, *vector.detector.encode(), *[1] * runs[place]]
            runs[place] += 1
        groups = coherent_groups(self.vectors)
        self.segments = tuple(_combine(group, self.trials, seeds) for group in groups)

    @classmethod
    def of(cls, given: Any) -> "Network":
        """A network as it is, that of a targeted search's result, or that of some 5-vectors.

        Parameters
        ----------
        given : Network, Result, FiveVector or a sequence of FiveVector
            What a user passed in place of a network.
        """
        network = getattr(given, "network", given)
        return network if isinstance(network, Network) else cls(given)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name}: {self.t_eff / DAY:.3g} days of data, method {self.method}, "
            f"coherent segments: {len(self.segments)}>"
        )

    @property
    def t_eff(self) -> float:
        """Seconds of data, summed over detectors."""
        return sum(vector.t_eff for vector in self.vectors)
