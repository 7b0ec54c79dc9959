"""What the figures of a narrowband search show."""

import numpy as np

from py5vec.fivevectors.templates import sidereal_angle
from py5vec.inference.network import pseudo_inverse
from py5vec.searches.narrowband.outliers import Outlier
from py5vec.searches.narrowband.search import NarrowbandResult
from py5vec.searches.narrowband.vetoes import equal_stretches
from py5vec.spectra.band import as_matrices, whitening
from py5vec.spectra.offsets import phase_terms
from py5vec.storage import Record

DRAWN = 12  # outliers
_PHASES = 16


def views(result: NarrowbandResult) -> Record:
    pairs = sorted(
        zip(result.outlier_rows, result.outliers, strict=True), key=lambda p: p[1].vetoed
    )
    return {
        "sub_bands": dict(result.sub_bands),
        "thresholds": [row["threshold"] for row in result.rows],
        "outliers": [
            {"number": row["outlier"], "vetoed": one.vetoed}
            | _map(one)
            | _growth(one)
            | _folded(one)
            for row, one in pairs[:DRAWN]
        ],
    }


def _map(outlier: Outlier) -> Record:
    (u, streams), steps = outlier.candidate.streams, outlier.grid.steps
    frequency, spin = np.linspace(-12, 12, 73) * steps[0], np.linspace(-12, 12, 49) * steps[1]
    first, second, _ = phase_terms(u)
    chirped = (whitening(outlier.candidate.M) @ streams)[:, None] * np.exp(
        -1j * np.outer(spin, second)
    )
    two_f = 2 * np.sum(np.abs(chirped @ np.exp(-1j * np.outer(first, frequency))) ** 2, axis=0)
    return {"frequency": frequency, "spin_down": spin, "map": two_f}


def _growth(outlier: Outlier) -> Record:
    candidate = outlier.candidate
    (u, parts), edges = candidate.series, equal_stretches(candidate.band, 30)
    terms = sum(
        s.response(basis) * x for s, (x, basis) in zip(candidate.band.spectra, parts, strict=True)
    )
    y = np.cumsum(terms, axis=1)[:, np.searchsorted(u, edges[1:]).clip(0, len(u) - 1)].T
    M = np.cumsum(as_matrices(candidate.band.cells(edges, candidate.offsets[0])), axis=0)
    growth = 2 * np.einsum("ni,nij,nj->n", y.conj(), pseudo_inverse(M), y).real
    return {"growth": np.append(0, growth)}


def _folded(outlier: Outlier) -> Record:
    """The amplitude in each detector by sidereal angle, its error, and the best signal's."""
    candidate, amplitudes = outlier.candidate, outlier.network.segments[0].amplitudes
    sums: dict[str, np.ndarray] = {}
    for spectrum, (x, basis) in zip(candidate.band.spectra, candidate.series[1], strict=True):
        fine = (np.angle(basis[3]) / (2 * np.pi) % 1 * _PHASES).astype(int) % _PHASES
        coarse = (sidereal_angle(spectrum.times) / (2 * np.pi) % 1 * _PHASES).astype(int) % _PHASES
        weights = spectrum.scale(candidate.offsets[0]) * spectrum.weights
        own = sums.setdefault(spectrum.vector.detector, np.zeros((3, _PHASES), complex))
        np.add.at(own[0], fine, x)
        np.add.at(own[1], coarse, weights)
        np.add.at(own[2], coarse, weights * (amplitudes @ spectrum.pattern))
    folded = {}
    for name, (data, weights, model) in sums.items():
        total = np.where(weights.real > 0, weights.real, np.nan)
        folded[name] = np.array([np.abs(data) / total, (2 * total) ** -0.5, np.abs(model) / total])
    return {"folded": folded}
