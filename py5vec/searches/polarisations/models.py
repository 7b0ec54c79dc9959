"""The seven models: each family of polarisations by itself, and every mixture of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network, pseudo_inverse, quadratic_form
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

    @property
    def name(self) -> str:
        return "+".join(self.families)

    @property
    def dof(self) -> int:
        """Of its 2F in noise."""
        return 2 * len(self.two_f.scales)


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
        two_f=_two_f(network),
        ln_bayes=mixture.ln_bayes,
        upper_limits=dict(zip(families, limits, strict=True)),
        prior_limited=prior_limited,
    )


def _two_f(network: Network) -> Statistic:
    """2F = 2 yᴴ M⁻¹ y, summed over segments, for any number of modes."""
    if len(network.segments[0].y) == 2:  # by the same rule as every other search
        return detection(network).two_f
    values = np.zeros(1 + network.trials)  # on source, and then off source
    measured_modes = 0
    for segment in network.segments:
        inverse = pseudo_inverse(segment.M)
        values += 2 * quadratic_form(inverse, np.vstack([segment.y, segment.offsource]))
        measured_modes += round(np.trace(inverse @ segment.M).real)
    return Statistic(float(values[0]), values[1:], scales=np.full(measured_modes, 2.0))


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
