"""Coverage: inject signals from the prior, and see where the truth falls in each posterior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.errors import InputError, muted_warnings
from py5vec.fivevectors import offsource
from py5vec.fivevectors.vectors import five_vector
from py5vec.fivevectors.weights import Weighted, weigh
from py5vec.inference.network import Network
from py5vec.inference.posterior import fold, posterior
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Signal, wrap
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries
from py5vec.simulation.waves import Wave, noise_beside

NOISES = ("gaussian", "real")
PARAMETERS = ("h0", "cosi", "psi", "phi0")
LOUDEST = 60.0  # the prior ends where a signal of average orientation has about this SNR
MEAN_SIGNAL_POWER = 0.08  # roughly the mean of |x|² / h0², which only sets where the prior ends


@dataclass(frozen=True, eq=False)
class Coverage:
    """`ranks` has, for each parameter, the posterior's mass below the truth in each injection."""

    noise: str
    method: str
    ranks: dict[str, np.ndarray]

    @property
    def ks_p_values(self) -> dict[str, float]:
        from scipy.stats import kstest

        return {name: float(kstest(ranks, "uniform").pvalue) for name, ranks in self.ranks.items()}

    @property
    def limit_coverage(self) -> float:
        """The fraction of injections whose h0 lies below their 95% limit."""
        return float(np.mean(self.ranks["h0"] < 0.95))


def coverage(
    data: Sequence[CorrectedSeries],
    pulsar: Pulsar,
    *,
    noise: str,
    method: str,
    injections: int,
    seed: int = 0,
) -> Coverage:
    """Each injection is made in time, with LAL's response, and passes through the weighting.

    `gaussian` noise has the times and the drifting level of `data`. `real` noise is `data` less
    any signal, moved by a different off-source frequency for each injection.
    """
    rng = np.random.default_rng(seed)
    weighted = [weigh(series) for series in data]
    total_weight = sum(part.weights.sum() for part in weighted)
    snr_per_h0 = np.sqrt(MEAN_SIGNAL_POWER * total_weight * 2)
    prior = Prior(amplitude_max=LOUDEST / snr_per_h0, uniform_in="h0")
    shifts = [
        rng.permutation(offsource.offsets(s.t_eff, s.passband / s.dt, offsource.TRIALS))
        for s in data
    ]
    if noise == "real" and (fewest := min(map(len, shifts))) < injections:
        raise InputError(
            f"{pulsar.name}: the data hold only {fewest} independent off-source frequencies. "
            "Ask for at most that many injections."
        )
    ranks = np.empty((injections, len(PARAMETERS)))
    with muted_warnings():  # injections near amplitude_max are meant
        for trial in range(injections):
            truth = _draw_signal(prior, rng)
            vectors = []
            for part, offsets in zip(weighted, shifts, strict=True):
                if noise == "real":
                    series = noise_beside(part, offsets[trial])
                else:
                    series = _gaussian_noise(part, rng)
                series = Wave(truth.amplitudes).added_to(series, pulsar)
                vectors.append(five_vector(series, pulsar, method=method, trials=0))
            ranks[trial] = _ranks(Network(vectors), prior, truth)
    return Coverage(noise, method, dict(zip(PARAMETERS, ranks.T, strict=True)))


def _draw_signal(prior: Prior, rng: np.random.Generator) -> Signal:
    cosi, psi = prior.draw_orientation(rng, 1)
    h0 = rng.uniform(0, prior.amplitude_max)
    phi0 = rng.uniform(0, 2 * np.pi)
    return Signal(h0, float(cosi[0]), float(psi[0]), phi0)


def _gaussian_noise(weighted: Weighted, rng: np.random.Generator) -> CorrectedSeries:
    """Independent samples, whose variances are those that the weights say."""
    noise = rng.standard_normal(2 * len(weighted.weights)).view(complex)
    noise /= np.sqrt(2 * weighted.weights)
    return replace(weighted.series, data=noise, noise_bandwidth=1.0)


def _ranks(network: Network, prior: Prior, truth: Signal) -> list[float]:
    result = posterior(network, prior=prior)
    values = fold(dict(vars(truth)), result.mean("psi"))
    values["phi0"] = result.mean("phi0") + wrap(values["phi0"] - result.mean("phi0"), 2 * np.pi)
    return [result.cdf(name, float(values[name])) for name in PARAMETERS]
