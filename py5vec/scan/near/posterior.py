"""The posterior of a candidate's offsets, in any terms of the phase, and of its amplitudes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from py5vec.inference.likelihood import Gaussian
from py5vec.inference.network import Network
from py5vec.inference.posterior import posterior as amplitude_posterior
from py5vec.inference.priors import Prior
from py5vec.inference.two_f import as_matrices
from py5vec.model.polarisation import Number, polarisation
from py5vec.scan.box import Box
from py5vec.scan.near.nearby import Nearby, turn_back
from py5vec.spectra.track import Track

RIVAL = 2 * math.log(100)  # below a peak's 2F: another peak that is 1% as likely
SAMPLES = 2000
_DRAWS = 4 * SAMPLES  # since about a quarter of them are independent
_BATCH = 500  # draws at a time, to bound the memory
_WIDER = 2  # the variance of the draws over the peak's own, so that they cover its tails
_MOST_ROUNDS = 200  # of draws, to find enough inside the box when the peak is in its corner
_BLOCK_LOSS = 0.005  # of the fall in ln Λ from the peak, that longer blocks may miss


@dataclass(frozen=True, eq=False)
class OffsetPosterior:
    """`samples` has h0, cosi, psi and each free term. `ln_bayes` is for a prior that is uniform
    over the box."""

    samples: dict[str, np.ndarray]
    ln_bayes: float
    conflicts_with_prior: bool


def is_limited_by(prior: Prior, h0: np.ndarray) -> bool:
    """As for the targeted search: the samples reach an end of the prior, at its widest."""
    widest = replace(prior, amplitude_max=prior.ends[-1])
    return widest.sets_the_limit(lambda amplitude: float(np.mean(h0 <= amplitude)))


def conflicts_with(prior: Prior, track: Track) -> bool:
    """As for the targeted search: the signal is far likelier without the priors on ι and ψ."""
    if not prior.restricts_orientation:
        return False
    return amplitude_posterior(Network(track.vectors()), prior=prior).conflicts_with_prior


def log_likelihood(near: Nearby, moves: np.ndarray, amplitudes: Mapping[str, Number]) -> Number:
    """ln Λ of one coherent segment, with φ0 marginalised. `moves` are from the template, along a
    last axis. `amplitudes` are h0, cosi and psi."""
    y = turn_back(moves @ near.rows[:, 0]) @ near.y[:, 0].T
    unit = np.stack(polarisation(amplitudes["cosi"], amplitudes["psi"]), axis=-1)
    power = np.einsum("...i,ij,...j", unit.conj(), as_matrices(near.M[:, 0]), unit).real
    overlap = np.abs(np.sum(unit.conj() * y, axis=-1))
    return Gaussian.marginalised(amplitudes["h0"] ** 2 * power, amplitudes["h0"] * overlap)


def peak_covariance(near: Nearby, box: Box) -> np.ndarray:
    """Of the box's free terms, in its steps, from the peak's curvature. Where the data say little
    of a term, the box's own width bounds it."""
    free = box.is_free
    G = near.G * np.outer(box.steps, box.steps)
    half_widths = box.half_widths[free] / box.steps[free]
    return np.linalg.inv(near.two_f.value * G[np.ix_(free, free)] + np.diag(half_widths**-2.0))


def phase_residual(two_f: float, box: Box, frequency: float) -> float:
    """The rms error of a fitted wave's phase, in seconds. Each free term adds 1 / 2F to its
    variance in radians."""
    return math.sqrt(box.is_free.sum() / two_f) / (math.tau * frequency)


def offset_posterior(
    near: Nearby, track: Track, box: Box, prior: Prior, seed: int
) -> OffsetPosterior:
    """By importance sampling round a peak of 2F, of which `near` and `track` are the data.

    Amplitudes are drawn from their posterior at the peak, and offsets from a Gaussian that is wider
    than the peak. Weighting each draw by its likelihood makes them the joint posterior's.
    """
    rng, free = np.random.default_rng(seed), box.is_free
    at_peak = amplitude_posterior(Network(track.vectors()), prior=prior)
    drawn = at_peak.samples(_DRAWS, seed=seed)

    of_track, near = near, _at_the_mode(near, box)
    root = np.linalg.cholesky(_WIDER * peak_covariance(near, box))
    axes = np.diag(box.steps)[:, free] @ root
    white, share_inside = _draws_inside(box, near.offsets, axes, rng)
    amplitudes = {name: drawn[name][: len(white)] for name in ("h0", "cosi", "psi")}
    offsets = near.offsets + white @ axes.T
    samples = amplitudes | {box.terms[n].name: offsets[:, n] for n in np.flatnonzero(free)}

    ln_drawn = -np.sum(white**2, axis=1) / 2 - math.log(share_inside)
    ln_drawn -= np.sum(np.log(np.diag(root) * box.steps[free] * math.sqrt(math.tau)))
    ln_prior = -np.sum(np.log((box.high - box.low)[free]))
    coarse = near.in_units_of(axes, _BLOCK_LOSS / near.two_f.value)
    ln_gain = _in_batches(coarse, white, amplitudes)
    ln_gain -= log_likelihood(of_track, np.zeros(len(box.terms)), amplitudes)
    ln_weights = ln_gain + ln_prior - ln_drawn

    weights = np.exp(ln_weights - ln_weights.max())
    chosen = rng.choice(len(white), SAMPLES, p=weights / weights.sum())
    ln_bayes = at_peak.ln_bayes + ln_weights.max() + math.log(weights.mean())
    kept = {name: values[chosen] for name, values in samples.items()}
    return OffsetPosterior(kept, float(ln_bayes), at_peak.conflicts_with_prior)


def _at_the_mode(near: Nearby, box: Box) -> Nearby:
    """Where the posterior peaks. The template may be beside that, in terms that its fit held."""
    units = np.diag(box.steps)[:, box.is_free]
    slopes_of_ln_likelihood = units.T @ near.slopes() / 2
    move = units @ peak_covariance(near, box) @ slopes_of_ln_likelihood
    move = _within(box, near.offsets, move)
    turned = near.y * turn_back(np.tensordot(move, near.rows, 1))
    return replace(near, offsets=near.offsets + move, y=turned)


def _within(box: Box, start: np.ndarray, move: np.ndarray) -> np.ndarray:
    """As much of a move as stays in the box."""
    room = np.where(move > 0, box.high - start, box.low - start)[move != 0]
    return move * np.clip(np.min(room / move[move != 0], initial=1.0), 0, 1)


def _draws_inside(
    box: Box, peak: np.ndarray, axes: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Unit Gaussian draws x for which `peak` + `axes` @ x is in the box, and their share of all."""
    box = box.including(peak, peak)
    kept: list[np.ndarray] = []
    while sum(map(len, kept)) < _DRAWS and len(kept) < _MOST_ROUNDS:
        white = rng.standard_normal((_DRAWS, axes.shape[1]))
        kept.append(white[box.holds(peak + white @ axes.T)])
    inside = np.concatenate(kept)
    return inside[:_DRAWS], len(inside) / (_DRAWS * len(kept))


def _in_batches(
    near: Nearby, moves: np.ndarray, amplitudes: Mapping[str, np.ndarray]
) -> np.ndarray:
    logs = []
    for first in range(0, len(moves), _BATCH):
        part = slice(first, first + _BATCH)
        batch = {name: values[part] for name, values in amplitudes.items()}
        logs.append(log_likelihood(near, moves[part], batch))
    return np.concatenate(logs)
