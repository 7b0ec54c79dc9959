"""The seven models: each family of polarisations by itself, and every mixture of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from py5vec.errors import InputError
from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network
from py5vec.inference.posterior import Posterior
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.inference.statistics import Statistic, detection
from py5vec.model.polarisation import Number, isotropic
from py5vec.searches.polarisations.mixture import Mixture
from py5vec.searches.polarisations.table import FAMILIES

# A mixture's prior ends softly, so it shapes a limit that is above this share of amplitude_max.
_NEAR_AMPLITUDE_MAX = 0.6


@dataclass(frozen=True, eq=False)
class Model:
    """What the data say of a signal of these `families`. `upper_limits` are on each one's h."""

    families: tuple[str, ...]
    two_f: Statistic
    ln_bayes: float
    upper_limits: dict[str, float]
    prior_limited: bool
    network: Network

    @property
    def name(self) -> str:
        return "+".join(self.families)


def require_uniform(prior: Prior) -> None:
    """The evidence of a mixture is a closed form that holds only for uniform priors."""
    if density := prior.without_big_h0("the search for polarisations").amplitude_density:
        raise InputError(
            f"the search for polarisations cannot use the prior {density}. Give it one that is "
            "uniform from 0."
        )


def fit_models(vectors: Sequence[FiveVector], amplitude_max: float, seed: int) -> list[Model]:
    """The single families first, and all three last. `vectors` have the responses of five modes."""
    return [
        _fit(vectors, families, amplitude_max, seed)
        for count in range(1, len(FAMILIES) + 1)
        for families in combinations(FAMILIES, count)
    ]


def _fit(
    vectors: Sequence[FiveVector], families: tuple[str, ...], amplitude_max: float, seed: int
) -> Model:
    modes = [mode for family in families for mode in FAMILIES[family]]
    network = Network([replace(v, response=v.response[:, modes]) for v in vectors], seed=seed)
    sizes = [len(FAMILIES[family]) for family in families]
    mixture = Mixture(network.segments, sizes, amplitude_max)
    if len(families) == 1:
        posterior = _family_posterior(network, len(modes), amplitude_max)
        limits = [posterior.upper_limit()]
        prior_limited = posterior.reaches_amplitude_max
    else:
        limits = mixture.upper_limits(np.random.default_rng(seed))
        prior_limited = max(limits) > _NEAR_AMPLITUDE_MAX * amplitude_max
    return Model(
        families=families,
        two_f=detection(network).two_f,
        ln_bayes=mixture.ln_bayes,
        upper_limits=dict(zip(families, limits, strict=True)),
        prior_limited=prior_limited,
        network=network,
    )


def _family_posterior(network: Network, modes: int, amplitude_max: float) -> Posterior:
    """That of one family's h, by the targeted search's quadrature."""
    if modes == 2:
        likelihood = Likelihood(network, form=isotropic)
    else:
        # The quadrature takes two modes, so the scalar one is given a second that is never seen.
        padded = [
            replace(vector, response=np.hstack([vector.response, np.zeros_like(vector.response)]))
            for vector in network.vectors
        ]
        likelihood = Likelihood(Network(padded, seed=network.seed), form=_first_mode_only)
    return Posterior(Quadrature(likelihood, Prior(amplitude_max=amplitude_max), 1))


def _first_mode_only(cosi: Number, psi: Number) -> tuple[np.ndarray, np.ndarray]:
    """The two modes' amplitudes, which do not depend on the orientation."""
    return np.ones_like(cosi + psi), np.zeros_like(psi)
