"""Coverage: inject signals from the prior, and see where the truth falls in each posterior."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors import offsource
from py5vec.fivevectors.templates import antenna_response
from py5vec.fivevectors.vectors import five_vector
from py5vec.fivevectors.weights import weigh
from py5vec.inference.network import Network
from py5vec.inference.posterior import fold, posterior
from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Signal, wrap
from py5vec.model.pulsar import Pulsar
from py5vec.model.series import CorrectedSeries

NOISES = ("gaussian", "real")
PARAMETERS = ("h0", "cosi", "psi", "phi0")
LOUDEST = 60.0  # the prior ends where a signal of average orientation has about this SNR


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
    prior = Prior(
        amplitude_max=LOUDEST / np.sqrt(0.08 * sum(part.weights.sum() for part in weighted) * 2),
        uniform_in="h0",
    )
    responses = [
        antenna_response(w.series.detector, pulsar.position, w.series.times) for w in weighted
    ]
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
    logging.disable(logging.WARNING)  # injections near amplitude_max are meant
    try:
        for trial in range(injections):
            cosi, psi = (float(x[0]) for x in prior.draw_orientation(rng, 1))
            truth = Signal(
                rng.uniform(0, prior.amplitude_max), cosi, psi, rng.uniform(0, 2 * np.pi)
            )
            vectors = []
            for part, response, offsets in zip(weighted, responses, shifts, strict=True):
                series = part.series
                if noise == "real":
                    elapsed = series.times - series.times[0]
                    x = part.residual * np.exp(-2j * np.pi * offsets[trial] * elapsed)
                else:
                    x = rng.standard_normal(2 * len(part.weights)).view(complex)
                    x /= np.sqrt(2 * part.weights)
                    series = replace(series, noise_bandwidth=1.0)
                series = replace(series, data=x + truth.amplitudes @ response / 2)
                vectors.append(five_vector(series, pulsar, method=method, trials=0))
            ranks[trial] = _ranks(Network(vectors), prior, truth)
    finally:
        logging.disable(logging.NOTSET)
    return Coverage(noise, method, dict(zip(PARAMETERS, ranks.T, strict=True)))


def _ranks(network: Network, prior: Prior, truth: Signal) -> list[float]:
    result = posterior(network, prior=prior)
    values = fold(dict(vars(truth)), result.mean("psi"))
    values["phi0"] = result.mean("phi0") + wrap(values["phi0"] - result.mean("phi0"), 2 * np.pi)
    return [result.cdf(name, float(values[name])) for name in PARAMETERS]
