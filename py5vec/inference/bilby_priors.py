"""A `Prior` as bilby's priors."""

from typing import Any

import numpy as np
from bilby.core import prior as bilby_prior
from scipy.special import ndtr, ndtri

from py5vec.inference.density import Density
from py5vec.inference.from_bilby import completed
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


class Tabulated(bilby_prior.Prior):
    """A `Density`, from its own numbers. That of an amplitude is a table in its logarithm."""

    def __init__(self, edges: Any, log_masses: Any, name: str) -> None:
        self.edges, self.log_masses = list(edges), list(log_masses)
        self._table = Density(name, "", np.array(edges), np.array(log_masses))
        self._is_amplitude = name in ("h0", "H0")
        ends = self._table.edges[[0, -1]]
        low, high = np.exp(ends) if self._is_amplitude else ends
        super().__init__(name, minimum=low, maximum=high)

    def rescale(self, val: Any) -> Any:
        value = self._table.quantile(val)[()]
        return np.exp(value) if self._is_amplitude else value

    def prob(self, val: Any) -> Any:
        if self._is_amplitude:
            return np.exp(self._table.log_density(np.log(val))) / val
        return np.exp(self._table.log_density(val))


def as_bilby(prior: Prior, method: str, *, with_phase: bool) -> bilby_prior.PriorDict:
    if prior.joint:
        return completed(prior.joint.priors, prior.amplitude_max, with_phase=with_phase)
    name = prior.amplitude_name(method)
    priors = {name: bilby_prior.Uniform(0, prior.amplitude_max, name, f"${name[0]}_0$")}
    if prior.iota:
        priors["iota"] = GaussianModes(prior.iota_modes, prior.iota[1])
    elif not prior.iota_density:
        priors["cosi"] = bilby_prior.Uniform(-1, 1, "cosi", r"$\cos\iota$")
    if prior.psi:
        priors["psi"] = bilby_prior.Gaussian(*prior.psi, "psi", r"$\psi$")
    else:
        priors["psi"] = bilby_prior.Uniform(0, PSI_PERIOD, "psi", r"$\psi$")
    tables = {name: prior.amplitude_density, "iota": prior.iota_density, "psi": prior.psi_density}
    for key, table in tables.items():
        if table:
            priors[key] = Tabulated(table.edges.tolist(), table.log_masses.tolist(), key)
    if with_phase:
        priors["phi0"] = bilby_prior.Uniform(0, 2 * np.pi, "phi0", r"$\phi_0$")
    return bilby_prior.PriorDict(priors)
