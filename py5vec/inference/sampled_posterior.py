"""The posterior from nested sampling, for a prior that the quadrature cannot integrate."""

from typing import Any

import numpy as np

from py5vec.errors import InputError, require_probability
from py5vec.inference import sampling
from py5vec.inference.credible import CredibleLimits
from py5vec.inference.network import Network
from py5vec.inference.priors import PSI_PERIOD, Prior
from py5vec.inference.summary import summary_of

_PRIOR_DRAWS = 20_000  # which place the ends of the prior
_PERIODS = {"psi": 2 * PSI_PERIOD, "phi0": 2 * np.pi}  # with φ0 held, ψ repeats only after π


class SampledPosterior(CredibleLimits):
    """With the methods of `Posterior`. `result` is bilby's. An angle's values are taken within
    half a period of its circular mean."""

    def __init__(self, network: Network, prior: Prior, noise: str, nlive: int) -> None:
        assert prior.joint
        self.network, self.prior = network, prior
        likelihood = sampling.likelihood_for(network, prior, noise)
        # The cross-check has the network's own seed, and must not repeat this run.
        self.result = sampling.sample(likelihood, prior=prior, nlive=nlive, seed=network.seed + 1)
        self.ln_bayes = float(self.result.log_bayes_factor)
        points = self.result.nested_samples
        self.parameters = tuple(n for n in ("h0", "H0", "cosi", "psi", "phi0") if n in points)
        self._weights = points["weights"].to_numpy() / points["weights"].sum()
        self._values = {name: points[name].to_numpy() for name in self.parameters}
        for name in _PERIODS.keys() & self._values.keys():
            period = _PERIODS[name]
            turns = self._values[name] / period
            middle = np.angle(self._weights @ np.exp(2j * np.pi * turns)) / (2 * np.pi) % 1
            self._values[name] = period * (turns - np.round(turns - middle))
        allowed = prior.joint.draws(_PRIOR_DRAWS, seed=0)["h0"]
        lowest, near_top = allowed.min(), np.quantile(allowed, 0.95)
        # The least of the draws is an end of the prior only if they crowd against it.
        has_lower_end = np.quantile(allowed, 0.001) < 1.05 * lowest
        self.reaches_amplitude_max = bool(lowest == near_top) or Prior.ends_set_the_limit(
            lambda h0: self.cdf("h0", h0), lowest * has_lower_end, near_top
        )

    # It would take a second run, under a prior that is free of the orientation, to tell.
    conflicts_with_prior = False

    def __repr__(self) -> str:
        return summary_of(self)

    @property
    def log_ratios(self) -> Any:
        raise InputError(
            "the population search cannot use a posterior that was sampled. Search each pulsar "
            "under independent priors, with phi0 uniform."
        )

    def mean(self, name: str) -> float:
        return float(self._weights @ self._values[name])

    def std(self, name: str) -> float:
        return float(np.sqrt(self._weights @ (self._values[name] - self.mean(name)) ** 2))

    def cdf(self, name: str, value: float) -> float:
        return float(self._weights @ (self._values[name] <= value))

    def quantile(self, name: str, level: float) -> float:
        require_probability(level)
        values = self._values[name]
        return float(np.quantile(values, level, weights=self._weights, method="inverted_cdf"))

    def samples(self, count: int = 5000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Drawn from the sampler's points, so some are repeated."""
        chosen = np.random.default_rng(seed).choice(len(self._weights), count, p=self._weights)
        return {name: values[chosen] for name, values in self._values.items()}

    def with_phases(self, samples: dict[str, np.ndarray], seed: int) -> dict[str, np.ndarray]:
        """A sampler's φ0, if it has one, is its own."""
        return samples
