"""A `Prior` as bilby's priors."""

from typing import Any

import numpy as np
from bilby.core import prior as bilby_prior
from scipy.special import ndtr, ndtri

from py5vec.inference.priors import PSI_PERIOD, Prior


class GaussianModes(bilby_prior.Prior):
    """Gaussians of equal weight and width, truncated to [0, π]."""

    def __init__(
        self, means: list[float], sigma: float, name: str = "iota", latex_label: str = r"$\iota$"
    ) -> None:
        super().__init__(name, latex_label, minimum=0.0, maximum=np.pi)
        self.means, self.sigma = sorted(means), sigma
        self._means = np.array(self.means)
        self._below = ndtr(-self._means / sigma)
        self._edges = np.append(0, np.cumsum(ndtr((np.pi - self._means) / sigma) - self._below))

    def rescale(self, val: Any) -> Any:
        mass = val * self._edges[-1]
        mode = np.searchsorted(self._edges[1:-1], mass)
        return self._means[mode] + self.sigma * ndtri(mass - self._edges[mode] + self._below[mode])

    def prob(self, val: Any) -> Any:
        density = np.exp(Prior(iota=(self.means, self.sigma)).log_iota(np.asarray(val)))
        return density * self.is_in_prior_range(val)


def as_bilby(prior: Prior, method: str, *, with_phase: bool) -> bilby_prior.PriorDict:
    name = prior.amplitude_name(method)
    priors = {name: bilby_prior.Uniform(0, prior.amplitude_max, name, f"${name[0]}_0$")}
    if prior.iota:
        priors["iota"] = GaussianModes(prior.iota_modes, prior.iota[1])
    else:
        priors["cosi"] = bilby_prior.Uniform(-1, 1, "cosi", r"$\cos\iota$")
    if prior.psi:
        priors["psi"] = bilby_prior.Gaussian(*prior.psi, "psi", r"$\psi$")
    else:
        priors["psi"] = bilby_prior.Uniform(0, PSI_PERIOD, "psi", r"$\psi$")
    if with_phase:
        priors["phi0"] = bilby_prior.Uniform(0, 2 * np.pi, "phi0", r"$\phi_0$")
    return bilby_prior.PriorDict(priors)
