"""For an outlier: a timing model that has its offsets, and their posterior."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from py5vec.inference.likelihood import Gaussian
from py5vec.inference.network import Network
from py5vec.inference.posterior import posterior as amplitude_posterior
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Number, polarisation
from py5vec.model.retiming import with_spin
from py5vec.spectra.band import whitening
from py5vec.spectra.candidate import Candidate, metric
from py5vec.spectra.offsets import Grid, phase_terms

OFFSETS = ("frequency_offset", "spin_down_offset", "second_spin_down_offset")
_DRAWS = 8000
_RIVAL, _APART = 9.2, 36  # a rival's 2F below the peak's, and its squared distance in widths


def par_text(candidate: Candidate) -> str:
    band, pulsar = candidate.band, candidate.band.pulsar
    since = pulsar.epoch("PEPOCH") - Fraction(band.reference)
    offsets = [Fraction(offset) / Fraction(band.harmonic) for offset in candidate.offsets.tolist()]
    changes = [
        sum(
            (offset * since**n / math.factorial(n) for n, offset in enumerate(offsets[order:])),
            Fraction(0),
        )
        for order in range(3)
    ]
    caution = "# A narrowband outlier. A targeted search of it does not count that search's trials."
    return f"{caution}\n{with_spin(pulsar, changes)}"


def log_likelihood(candidate: Candidate, values: Mapping[str, Number]) -> Number:
    """ln Λ with φ0 marginalised. An offset that is not among `values` is the candidate's own."""
    u, streams = candidate.streams
    moved = np.broadcast_arrays(
        *(values.get(name, own) - own for name, own in zip(OFFSETS, candidate.offsets, strict=True))
    )
    y = np.exp(-1j * (np.stack(moved, axis=-1) @ phase_terms(u))) @ streams.T
    unit = np.stack(polarisation(values["cosi"], values["psi"]), axis=-1)
    power = np.einsum("...i,ij,...j", unit.conj(), candidate.M, unit).real
    overlap = np.abs(np.sum(unit.conj() * y, axis=-1))
    return Gaussian.marginalised(values["h0"] ** 2 * power, values["h0"] * overlap)


def spread(candidate: Candidate, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Which offsets are searched, and their covariance from the peak's curvature, in steps."""
    free = np.array(grid.widths) > 0
    power = np.sum(np.abs(whitening(candidate.M) @ candidate.streams[1].sum(axis=1)) ** 2)
    curvature = 2 * power * metric(candidate.band) * np.outer(grid.steps, grid.steps)
    bounds = np.diag((grid.steps[free] / np.array(grid.widths)[free]) ** 2)
    return free, np.linalg.inv(curvature[np.ix_(free, free)] + bounds)


def has_rival(candidate: Candidate, grid: Grid) -> bool:
    """Whether a template outside the peak is within 1% as likely. Runs far apart make such
    fringes, since a whole cycle may have slipped between them."""
    (u, streams), (free, covariance) = candidate.streams, spread(candidate, grid)
    streams, count = whitening(candidate.M) @ streams, 16 * len(u)
    best, shifts = 2 * np.sum(np.abs(streams.sum(axis=1)) ** 2), np.fft.fftfreq(count, u[1] - u[0])
    near = np.abs(shifts) < candidate.band.margin * free[0] + 1e-15
    for spin in np.arange(-20 * free[1], 20 * free[1] + 1) / 2 * grid.steps[1]:
        turned = np.fft.fft(streams * np.exp(-1j * np.pi * spin * u**2), count)[:, near]
        moves = np.column_stack([shifts[near], np.tile([spin, 0], (near.sum(), 1))])
        inside = np.all(
            np.abs(candidate.offsets + moves)[:, :2] <= np.add(grid.widths, 1e-30)[:2], 1
        )
        steps = (moves / grid.steps)[:, free]
        apart = np.sum(steps @ np.linalg.inv(covariance) * steps, axis=1) > _APART
        if np.any(inside & apart & (2 * np.sum(np.abs(turned) ** 2, axis=0) > best - _RIVAL)):
            return True
    return False


def posterior(
    candidate: Candidate, grid: Grid, network: Network, prior: Prior, seed: int
) -> tuple[dict[str, np.ndarray], float]:
    """Amplitudes come from the quadrature at the peak, and offsets from a Gaussian wider than the
    peak. Weighting by the likelihood makes those draws the joint posterior's."""
    rng, at_peak = np.random.default_rng(seed), amplitude_posterior(network, prior=prior)
    drawn = at_peak.samples(_DRAWS, seed=seed)
    amplitudes = {name: drawn[name] for name in ("h0", "cosi", "psi")}
    free, covariance = spread(candidate, grid)
    root, white = np.linalg.cholesky(2 * covariance), rng.standard_normal((_DRAWS, free.sum()))
    offsets = candidate.offsets[free] + white @ root.T * grid.steps[free]
    widths, names = np.array(grid.widths)[free], np.array(OFFSETS)[free].tolist()
    samples = amplitudes | dict(zip(names, offsets.T, strict=True))
    parts = (
        {k: v[start : start + 500] for k, v in samples.items()} for start in range(0, _DRAWS, 500)
    )
    logs = np.concatenate([log_likelihood(candidate, part) for part in parts])
    logs += np.sum(white**2, axis=1) / 2 - log_likelihood(candidate, amplitudes)
    logs += np.sum(np.log(np.diag(root) * grid.steps[free] * math.sqrt(math.tau) / (2 * widths)))
    logs[
        np.any(np.abs(offsets) > np.maximum(widths, np.abs(candidate.offsets[free])), axis=1)
    ] = -np.inf
    weights = np.exp(logs - logs.max())
    chosen = rng.choice(_DRAWS, _DRAWS // 4, p=weights / weights.sum())
    ln_bayes = at_peak.ln_bayes + logs.max() + math.log(weights.mean())
    return {name: values[chosen] for name, values in samples.items()}, float(ln_bayes)
