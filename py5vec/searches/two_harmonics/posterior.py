"""The joint posterior. The harmonics share only ι and ψ, so each amplitude is a line of its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network
from py5vec.inference.posterior import Posterior, fold, psi_home
from py5vec.inference.priors import Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.model.polarisation import HARMONIC_FORMS


class TwoHarmonicPosterior:
    """The parameters are c21, c22, cosi, psi and, without glitches, phi21 and phi22.

    `networks` are by harmonic. If one is missing, so are its parameters. The methods are those of
    the targeted search's posterior.
    """

    def __init__(
        self,
        networks: Mapping[int, Network],
        prior: Prior,
        noise: str = "gaussian",
        refine: int = 1,
    ) -> None:
        self.networks, self.prior = networks, replace(prior, uniform_in="h0")
        self.likelihoods = {
            n: Likelihood(network, noise, HARMONIC_FORMS[n]) for n, network in networks.items()
        }
        first, *others = self.likelihoods.values()
        grid = Quadrature(first, self.prior, refine, *others)
        self._grids = dict(
            zip(networks, [grid, *(grid.of_companion() for _ in others)], strict=True)
        )
        self.ln_bayes, self.views = grid.ln_bayes, [Posterior(g) for g in self._grids.values()]
        self._names = {name: (self.views[0], name) for name in ("cosi", "psi")}
        for n, view in zip(networks, self.views, strict=True):
            self._names[f"c2{n}"] = view, "h0"
            if "phi0" in view.parameters:
                self._names[f"phi2{n}"] = view, "phi0"
        self.parameters = tuple(sorted(self._names))

    def mean(self, name: str) -> float:
        return Posterior.mean(*self._names[name])

    def std(self, name: str) -> float:
        return Posterior.std(*self._names[name])

    def upper_limit(self, name: str, credibility: float = 0.95) -> float:
        return Posterior.upper_limit(*self._names[name], credibility)

    def interval(self, name: str, credibility: float = 0.9) -> tuple[float, float]:
        return Posterior.interval(*self._names[name], credibility)

    def cdf(self, name: str, value: float) -> float:
        return Posterior.cdf(*self._names[name], value)

    def quantile(self, name: str, level: float) -> float:
        return Posterior.quantile(*self._names[name], level)

    def samples(self, count: int = 5000, *, seed: int = 0) -> dict[str, np.ndarray]:
        rng = np.random.default_rng(seed)
        samples: dict[str, np.ndarray] = {}
        angles, home = rng.random((count, 3)), psi_home(self.prior)
        for n, grid in self._grids.items():
            own = fold(grid.transform(np.hstack([angles, rng.random((count, 2))])), home)
            names = {"h0": f"c2{n}", "phi0": f"phi2{n}"}
            samples |= {names.get(name, name): values for name, values in own.items()}
        return samples
