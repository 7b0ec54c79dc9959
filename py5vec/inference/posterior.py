"""The posterior by quadrature, and what is read from it."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from py5vec.errors import require_probability, warn
from py5vec.inference.credible import CredibleLimits
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network
from py5vec.inference.priors import PSI_PERIOD, GivenPrior, Prior
from py5vec.inference.quadrature import Quadrature
from py5vec.inference.summary import summary_of
from py5vec.model.polarisation import amplitude_ratio, wrap

TURN = 2 * np.pi
# Powers of the root of x⁶ = x + 1 step evenly through a five-dimensional cube.
_LATTICE_STEP = 1.1347241384015194 ** -np.arange(1.0, 6.0)
_LATTICE_POINTS = 4096


def posterior(
    network: Network,
    *,
    prior: GivenPrior = None,
    likelihood: str = "gaussian",
    refine: int = 1,
    nlive: int = 1024,
) -> "Posterior":
    """The posterior of a signal's amplitude and orientation.

    It is integrated by quadrature wherever the priors are independent and φ0 is uniform.
    Otherwise it is sampled by dynesty.

    Parameters
    ----------
    network : Network
        The 5-vectors.
    prior : Prior, dict of bilby priors, or path, optional
        See `Prior.of`.
    likelihood : {"gaussian", "student_t"}
        The model of the noise.
    refine : int
        2 at least doubles the quadrature's nodes along each axis.
    nlive : int
        The number of live points, if the posterior is sampled.

    Returns
    -------
    Posterior
    """
    network = Network.of(network)
    prior = Prior.of(prior)
    if prior.joint:
        from py5vec.inference.sampled_posterior import SampledPosterior

        result = cast(Posterior, SampledPosterior(network, prior, likelihood, nlive))
    else:
        result = _integrated(Likelihood(network, likelihood), prior, refine)
    if result.reaches_amplitude_max and (prior.joint or prior.amplitude_density):
        warn(
            f"{network.name}: the posterior reaches an end of the prior on the amplitude, "
            "so the prior and not the data sets the limit. Widen it."
        )
    elif result.reaches_amplitude_max:
        warn(
            f"{network.name}: the posterior reaches amplitude_max, {result.prior.amplitude_max:g}, "
            "so the prior and not the data sets the limit. Check the data's `scale`, or raise "
            "inference.amplitude_max."
        )
    return result


def _integrated(likelihood: Likelihood, prior: Prior, refine: int) -> "Posterior":
    return prior.wide_enough(
        lambda own: Posterior(Quadrature(likelihood, own, refine)),
        lambda found: found.reaches_amplitude_max,
    )[1]


def _circular_mean(angles: np.ndarray, weights: np.ndarray | float, period: float) -> float:
    return float(np.angle(np.sum(weights * np.exp(1j * TURN / period * angles))) * period / TURN)


class Posterior(CredibleLimits):
    """The parameters are h0, H0, cosi, psi and, without glitches, phi0.

    An angle's values are taken within half a period of its circular mean, so an interval may
    reach below 0 or above the period. The mean of ψ is in [0, π/2), or near its prior's mean.
    """

    def __init__(self, grid: Quadrature) -> None:
        self._grid, self.prior, self.ln_bayes = grid, grid.prior, grid.ln_bayes
        self.network = grid.likelihood.network
        self.parameters = ("h0", "H0", "cosi", "psi", "phi0")[
            : 4 + (len(self.network.segments) < 2)
        ]
        mean = _circular_mean(grid.psi.nodes[grid.columns], grid.masses, PSI_PERIOD)
        home = psi_home(self.prior)
        self._known_moments: dict[str, tuple[float, float]] = {}
        self._psi_mean = float(home + wrap(mean - home, PSI_PERIOD))

    def __repr__(self) -> str:
        return summary_of(self)

    @property
    def reaches_amplitude_max(self) -> bool:
        """Or the lower end of the prior, if that sets the limit."""
        name = self.prior.amplitude_name(self.network.method)
        return self.prior.sets_the_limit(lambda amplitude: self.cdf(name, amplitude))

    @cached_property
    def log_ratios(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of h0 from 0 to beyond the posterior, and ln Λ at each, whatever h0's prior."""
        if self.prior.amplitude_density:  # whose posterior need not cover the likelihood
            uniform = replace(self.prior, amplitude_density=None)
            return _integrated(self._grid.likelihood, uniform, 1).log_ratios
        mean, std = self._moments("h0")
        top = mean + 12 * std
        low = max(mean - 10 * std, top / 12)
        near = np.linspace(low, top, 56)
        h0 = np.concatenate([[0], np.geomspace(min(low, std) / 30, low, 20, endpoint=False), near])
        return h0, self._grid.log_ratios(h0)

    @property
    def conflicts_with_prior(self) -> bool:
        """Whether the evidence would be far higher without the priors on ι and ψ."""
        if not self.prior.restricts_orientation:
            return False
        free, (first, *others) = self.prior.isotropic(), self._grid.signals
        return self.ln_bayes < Quadrature(first, free, 1, *others).ln_bayes - 7

    def mean(self, name: str) -> float:
        return self._moments(name)[0]

    def std(self, name: str) -> float:
        return self._moments(name)[1]

    def cdf(self, name: str, value: float) -> float:
        if name in ("h0", "H0"):
            return float(self._grid.masses @ self._grid.lines.cdf(value / self._factor(name)))
        return float(np.interp(value, *self._distribution(name)))

    def quantile(self, name: str, level: float) -> float:
        require_probability(level)
        if name not in ("h0", "H0"):
            return float(np.interp(level, *self._distribution(name)[::-1]))
        mean, std = self._moments(name)  # Cantelli's inequality brackets the answer
        reach = 1.1 * std / np.sqrt(min(level, 1 - level) + 1e-12)
        low, high = max(0.0, mean - reach), mean + reach
        # Only under a uniform prior is no quantile of interest decades below the deviation.
        is_uniform = not self.prior.amplitude_density
        while high - low > 1e-5 * (std if is_uniform else min(std, max(high, 1e-40))):
            middle = (low + high) / 2
            low, high = (middle, high) if self.cdf(name, middle) < level else (low, middle)
        return (low + high) / 2

    def samples(self, count: int = 5000, *, seed: int = 0) -> dict[str, np.ndarray]:
        """Independent draws, with φ0 in [0, 2π) and ψ in [0, π/2), or near its prior's mean."""
        samples = self._grid.transform(np.random.default_rng(seed).random((count, 5)))
        samples["H0"] = samples["h0"] * amplitude_ratio(samples["cosi"])
        return fold(samples, psi_home(self.prior))

    def with_phases(self, samples: dict[str, np.ndarray], seed: int) -> dict[str, np.ndarray]:
        """Samples of (h0, cosi, psi) from elsewhere, with φ0 drawn for each where it is defined."""
        if "phi0" not in self.parameters:
            return samples
        lines = self._grid.phase_lines(samples["h0"], samples["cosi"], samples["psi"])
        levels = np.random.default_rng(seed).random(len(samples["h0"]))
        return samples | {"phi0": lines.quantile(levels) % TURN}

    def _factor(self, name: str) -> np.ndarray:
        return self._H0_over_h0 if name == "H0" else np.ones(len(self._grid.cosi))

    @cached_property
    def _H0_over_h0(self) -> np.ndarray:
        return np.asarray(amplitude_ratio(self._grid.cosi))

    @cached_property
    def _phases(self) -> tuple[float, np.ndarray]:
        """φ0's mean, and its values at an even lattice of points through the posterior."""
        cube = (0.5 + np.outer(np.arange(_LATTICE_POINTS), _LATTICE_STEP)) % 1
        phi0 = fold(self._grid.transform(cube), self._psi_mean)["phi0"]
        mean = _circular_mean(phi0, 1.0, TURN) % TURN
        return mean, np.sort(mean + wrap(phi0 - mean, TURN))

    def _require(self, name: str) -> None:
        if name not in self.parameters:
            raise KeyError(f"{name!r} is not among the parameters {', '.join(self.parameters)}")

    def _moments(self, name: str) -> tuple[float, float]:
        """The mean and the standard deviation, which every quantile needs again."""
        if name not in self._known_moments:
            self._known_moments[name] = self._integrate_moments(name)
        return self._known_moments[name]

    def _integrate_moments(self, name: str) -> tuple[float, float]:
        self._require(name)
        grid = self._grid
        if name == "phi0":
            mean, values = self._phases
            return mean, float(np.sqrt(np.mean((values - mean) ** 2)))
        if name == "psi":
            points, levels = self._distribution(name)
            squares = ((points[1:] + points[:-1]) / 2 - self._psi_mean) ** 2
            return self._psi_mean, float(np.sqrt(np.diff(levels) @ squares))
        values = grid.cosi[:, None]
        if name != "cosi":
            values = grid.lines.nodes * self._factor(name)[:, None]
        mean = float(grid.masses @ grid.lines.mean(values))
        return mean, float(np.sqrt(grid.masses @ grid.lines.mean((values - mean) ** 2)))

    def _distribution(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        self._require(name)
        grid = self._grid
        if name == "phi0":
            return self._phases[1], (np.arange(_LATTICE_POINTS) + 0.5) / _LATTICE_POINTS
        axis, index = (grid.iota, grid.rows) if name == "cosi" else (grid.psi, grid.columns)
        points, levels = axis.distribution(np.bincount(index, grid.masses, len(axis.nodes)))
        if name == "cosi":
            return np.cos(points[::-1]), 1 - levels[::-1]
        # Lay two periods end to end, and cut one out round the mean.
        first = self._psi_mean - PSI_PERIOD / 2
        points = points + PSI_PERIOD * np.floor((first - points[0]) / PSI_PERIOD)
        points, levels = (
            np.append(points, points[1:] + PSI_PERIOD),
            np.append(levels, levels[1:] + 1),
        )
        inside = (points > first) & (points < first + PSI_PERIOD)
        cut = np.concatenate([[first], points[inside], [first + PSI_PERIOD]])
        return cut, np.interp(cut, points, levels) - np.interp(first, points, levels)


def psi_home(prior: Prior) -> float:
    """The middle of the period in which ψ is given."""
    if prior.psi_density:
        return float(prior.psi_density.quantile(0.5))
    return prior.psi[0] if prior.psi else PSI_PERIOD / 2


def fold(samples: dict[str, np.ndarray], centre: float) -> dict[str, np.ndarray]:
    """The same signals with ψ within π/4 of `centre`: each step of π/2 in ψ turns φ0 by π."""
    turns = np.floor((samples["psi"] - centre) / PSI_PERIOD + 0.5)
    folded = samples | {"psi": samples["psi"] - turns * PSI_PERIOD}
    if "phi0" in samples:
        folded["phi0"] = (samples["phi0"] + np.pi * turns) % TURN
    return folded
