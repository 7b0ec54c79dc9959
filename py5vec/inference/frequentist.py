"""Matched-filter estimates, and an upper limit from signals added to the off-source ensemble."""

from dataclasses import dataclass

import numpy as np

from py5vec.errors import InputError, require_probability
from py5vec.inference.injections import INJECTIONS, Injections
from py5vec.inference.network import Network, gaussian_draws
from py5vec.inference.posterior import fold
from py5vec.inference.priors import GivenPrior, Prior
from py5vec.inference.statistics import detection
from py5vec.inference.two_f import inverse
from py5vec.model.polarisation import Signal, amplitude_ratio, eta, wrap

MIN_TRIALS = 20


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float


def _parameters(amplitudes: np.ndarray) -> dict[str, np.ndarray]:
    signal = Signal.from_amplitudes(amplitudes)
    H0 = signal.h0 * amplitude_ratio(signal.cosi)
    return {"H0": H0, "eta": eta(signal.cosi), "psi": signal.psi, "phi0": signal.phi0}


def estimate(network: Network) -> dict[str, Estimate]:
    """The matched filter's estimates of the signal, from λ̂ = M⁻¹ y.

    An error is the rms change of the estimate when Gaussian noise of covariance M⁻¹ is added to λ̂.
    Segments between glitches are taken to share their amplitudes, but not their phase.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar.

    Returns
    -------
    dict
        The strain `H0`, the ratio `eta`, and the radians `psi` and, without glitches, `phi0`. Each
        has a `value` and an `error`.
    """
    network = Network.of(network)
    rng = np.random.default_rng(network.seed)
    covariances = np.array([inverse(segment.M) for segment in network.segments])
    found = np.array([segment.amplitudes for segment in network.segments])
    noise = np.stack(
        [gaussian_draws(rng, covariance, INJECTIONS) for covariance in covariances], axis=1
    )
    common = _common_amplitudes(found, covariances)
    best = _parameters(common)
    noisy = fold(_parameters(_common_amplitudes(common + noise, covariances)), float(best["psi"]))
    changes = {name: noisy[name] - best[name] for name in best}
    changes["phi0"] = wrap(changes["phi0"], 2 * np.pi)
    return {
        name: Estimate(float(best[name]), float(np.sqrt(np.mean(changes[name] ** 2))))
        for name in ("H0", "eta", "psi", "phi0")[: 4 if len(found) == 1 else 3]
    }


def _common_amplitudes(found: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """λ, but for its phase, from each segment's λ̂ along the last axis but one.

    Noise raises each |λ̂|, and averaging would keep that bias. But λ̂ λ̂ᴴ − M⁻¹ is unbiased and free
    of the segment's phase, and λ is the leading eigenvector of its mean.
    """
    if len(covariances) == 1:
        return found[..., 0, :]
    products = found[..., :, None] * found[..., None, :].conj() - covariances
    noise = np.trace(covariances, axis1=1, axis2=2).real
    powers = np.trace(products, axis1=-2, axis2=-1).real
    power = np.maximum(np.average(powers, axis=-1, weights=noise**-2.0), 0)[..., None]
    weights = 1 / (noise * (noise + 2 * power))
    weights /= weights.sum(axis=-1, keepdims=True)
    values, axes = np.linalg.eigh(np.sum(weights[..., None, None] * products, axis=-3))
    return axes[..., -1] * np.sqrt(np.maximum(values[..., -1:], 1e-12 * noise.min()))


def frequentist_limit(
    network: Network, *, prior: GivenPrior = None, confidence: float = 0.95
) -> float:
    """The h0 at which that fraction of signals, oriented as `prior` says, exceeds the observed 2F.

    A 2F below the median of the noise is raised to it, lest luck give a limit of zero.

    Parameters
    ----------
    network : Network
        The 5-vectors.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`. A frequentist limit depends only on its orientations.
    confidence : float
        The fraction of signals, from 0 to 1.

    Returns
    -------
    float
        The limit on h0, a strain.
    """
    network = Network.of(network)
    require_probability(confidence)
    if network.trials < MIN_TRIALS:
        raise InputError(f"Under {MIN_TRIALS} off-source trials, too few for a limit. Add data.")
    rng = np.random.default_rng(network.seed)
    unit = Signal(1.0, *Prior.of(prior).draw_orientation(rng, INJECTIONS), 0.0).amplitudes
    return added_off_source(network, unit, rng).limit(level_to_exceed(network), confidence)


def level_to_exceed(network: Network) -> float:
    statistic = detection(network).two_f
    return max(statistic.value, float(np.median(statistic.offsource)))


def added_off_source(network: Network, unit: np.ndarray, rng: np.random.Generator) -> Injections:
    """Signals with the rows of `unit` as their amplitudes at h0 = 1, and a random phase in each
    segment. Each is in the noise of another frequency."""
    count = len(unit)
    noise, cross, power = np.zeros((3, count))
    for segment in network.segments:
        y = segment.offsource[np.arange(count) % len(segment.offsource)]
        turned = unit * np.exp(1j * rng.uniform(0, 2 * np.pi, (count, 1)))
        added = turned @ segment.transfer.T
        noise += segment.two_f(y)
        power += segment.two_f(added)
        cross += 2 * np.sum(y.conj() * (added @ inverse(segment.M).T), axis=1).real
    return Injections(noise, cross, power)
