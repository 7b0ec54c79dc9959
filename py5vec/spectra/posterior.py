"""The posterior of a candidate's offsets, in any terms of the phase, and of its amplitudes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from py5vec.inference.likelihood import Gaussian
from py5vec.inference.network import Network
from py5vec.inference.posterior import posterior as amplitude_posterior
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices
from py5vec.model.polarisation import Number, polarisation
from py5vec.spectra.candidate import Candidate, metric
from py5vec.spectra.terms import Box, phases

_DRAWS = 8000  # of which a quarter are kept, as that is about how many are independent
_BATCH = 500  # draws at a time, to bound the memory
_WIDER = 2  # the variance of the draws over the peak's own, so that they cover its tails


@dataclass(frozen=True, eq=False)
class OffsetPosterior:
    """`samples` has h0, cosi, psi and each free term. `ln_bayes` is for a prior that is uniform
    over the box."""

    samples: dict[str, np.ndarray]
    ln_bayes: float


def log_likelihood(candidate: Candidate, values: Mapping[str, Number]) -> Number:
    """ln Λ with φ0 marginalised. An offset that is not among `values` is the candidate's own."""
    u, streams = candidate.streams
    own_offsets = zip(candidate.terms, candidate.offsets, strict=True)
    moves = np.broadcast_arrays(*(values.get(term.name, own) - own for term, own in own_offsets))
    further_phase = np.stack(moves, axis=-1) @ phases(u, candidate.terms)
    y = np.exp(-1j * further_phase) @ streams.T
    unit = np.stack(polarisation(values["cosi"], values["psi"]), axis=-1)
    power = np.einsum("...i,ij,...j", unit.conj(), as_matrices(candidate.M), unit).real
    overlap = np.abs(np.sum(unit.conj() * y, axis=-1))
    return Gaussian.marginalised(values["h0"] ** 2 * power, values["h0"] * overlap)


def peak_covariance(candidate: Candidate, box: Box) -> np.ndarray:
    """Of the box's free terms, in its steps, from the peak's curvature. Where the data say little
    of a term, the box's own width bounds it."""
    free = box.is_free
    G = metric(candidate.band, box.terms) * np.outer(box.steps, box.steps)
    half_widths = (box.high - box.low)[free] / 2 / box.steps[free]
    return np.linalg.inv(candidate.two_f * G[np.ix_(free, free)] + np.diag(half_widths**-2.0))


def offset_posterior(candidate: Candidate, box: Box, prior: Prior, seed: int) -> OffsetPosterior:
    """By importance sampling round a peak of 2F.

    Amplitudes are drawn from their posterior at the peak, and offsets from a Gaussian that is wider
    than the peak. Weighting each draw by its likelihood makes them the joint posterior's.
    """
    rng, free = np.random.default_rng(seed), box.is_free
    at_peak = amplitude_posterior(Network(candidate.track().vectors()), prior=prior)
    drawn = at_peak.samples(_DRAWS, seed=seed)
    amplitudes = {name: drawn[name] for name in ("h0", "cosi", "psi")}

    root = np.linalg.cholesky(_WIDER * peak_covariance(candidate, box))
    white = rng.standard_normal((_DRAWS, free.sum()))
    offsets = np.tile(candidate.offsets, (_DRAWS, 1))
    offsets[:, free] += white @ root.T * box.steps[free]
    samples = amplitudes | {box.terms[n].name: offsets[:, n] for n in np.flatnonzero(free)}

    ln_drawn = -np.sum(white**2, axis=1) / 2
    ln_drawn -= np.sum(np.log(np.diag(root) * box.steps[free] * math.sqrt(math.tau)))
    ln_prior = -np.sum(np.log((box.high - box.low)[free]))
    ln_gain = _in_batches(candidate, samples) - log_likelihood(candidate, amplitudes)
    is_inside = box.including(candidate.offsets, candidate.offsets).holds(offsets)
    ln_weights = np.where(is_inside, ln_gain + ln_prior - ln_drawn, -np.inf)

    weights = np.exp(ln_weights - ln_weights.max())
    chosen = rng.choice(_DRAWS, _DRAWS // 4, p=weights / weights.sum())
    ln_bayes = at_peak.ln_bayes + ln_weights.max() + math.log(weights.mean())
    kept = {name: values[chosen] for name, values in samples.items()}
    return OffsetPosterior(kept, float(ln_bayes))


def _in_batches(candidate: Candidate, samples: Mapping[str, np.ndarray]) -> np.ndarray:
    logs = []
    for first in range(0, _DRAWS, _BATCH):
        batch = {name: values[first : first + _BATCH] for name, values in samples.items()}
        logs.append(log_likelihood(candidate, batch))
    return np.concatenate(logs)
