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


def on_both_amplitudes(prior: Prior) -> Prior:
    """C21 and C22 each take the prior that is given for h0, as they take its `amplitude_max`."""
    density = prior.without_big_h0("the search at two harmonics").amplitude_density
    if not density:
        return prior
    return replace(prior, amplitude_density=replace(density, label="c21 and c22 each"))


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
        self.networks = networks
        self.prior = replace(prior, uniform_in="h0")
        self.likelihoods = {
            n: Likelihood(network, noise, HARMONIC_FORMS[n]) for n, network in networks.items()
        }
        # One quadrature covers ι and ψ. Each harmonic's view of it calls its own amplitude h0.
        first, *others = self.likelihoods.values()
        grids = [Quadrature(first, self.prior, refine, *others)]
        if others:
            grids.append(grids[0].of_companion())
        self._grids = dict(zip(networks, grids, strict=True))
        self.ln_bayes = grids[0].ln_bayes
        self.views = [Posterior(grid) for grid in grids]

        # For each parameter, the view that holds it and its name there.
        self._homes = {"cosi": (self.views[0], "cosi"), "psi": (self.views[0], "psi")}
        for n, view in zip(networks, self.views, strict=True):
            self._homes[f"c2{n}"] = (view, "h0")
            if "phi0" in view.parameters:
                self._homes[f"phi2{n}"] = (view, "phi0")
        self.parameters = tuple(sorted(self._homes))

    def __repr__(self) -> str:
        limits = ", ".join(f"c2{n} < {self.upper_limit(f'c2{n}'):.3g}" for n in self.networks)
        return f"<Posterior at two harmonics: {limits} at 95%, ln Bayes {self.ln_bayes:.2f}>"

    def mean(self, name: str) -> float:
        view, own_name = self._homes[name]
        return view.mean(own_name)

    def std(self, name: str) -> float:
        view, own_name = self._homes[name]
        return view.std(own_name)

    def upper_limit(self, name: str, credibility: float = 0.95) -> float:
        view, own_name = self._homes[name]
        return view.upper_limit(own_name, credibility)

    def interval(self, name: str, credibility: float = 0.9) -> tuple[float, float]:
        view, own_name = self._homes[name]
        return view.interval(own_name, credibility)

    def cdf(self, name: str, value: float) -> float:
        view, own_name = self._homes[name]
        return view.cdf(own_name, value)

    def quantile(self, name: str, level: float) -> float:
        view, own_name = self._homes[name]
        return view.quantile(own_name, level)

    def samples(self, count: int = 5000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Independent draws. The harmonics share the random numbers that choose ι and ψ."""
        rng = np.random.default_rng(seed)
        for_orientation = rng.random((count, 3))
        samples: dict[str, np.ndarray] = {}
        for n, grid in self._grids.items():
            for_amplitude_and_phase = rng.random((count, 2))
            drawn = grid.transform(np.hstack([for_orientation, for_amplitude_and_phase]))
            renamed = {"h0": f"c2{n}", "phi0": f"phi2{n}"}
            for name, values in fold(drawn, psi_home(self.prior)).items():
                samples[renamed.get(name, name)] = values
        return samples
