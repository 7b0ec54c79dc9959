"""The likelihoods as bilby objects.

Each takes the amplitude as `h0` or `H0`, the inclination as `cosi` or `iota`, and `psi`.
They are ratios to the likelihood of noise, so an evidence is a Bayes factor.
"""

import math
from collections.abc import Mapping

import bilby

from py5vec.errors import InputError
from py5vec.inference.likelihood import Likelihood
from py5vec.inference.network import Network
from py5vec.model.polarisation import amplitude_ratio


class Ratio(bilby.Likelihood):
    def __init__(self, network: Network, noise: str, *, marginalise: bool) -> None:
        network = Network.of(network)
        super().__init__()
        if len(network.segments) > 1 and not marginalise:
            raise InputError(
                "Segments between glitches have no common φ0. Use PhaseMarginalisedLikelihood."
            )
        self.network, self.noise, self.marginalise = network, noise, marginalise
        self._likelihood = Likelihood(network, noise)

    def log_likelihood(self, parameters: Mapping[str, float] | None = None) -> float:
        given = self.parameters if parameters is None else parameters
        cosi = float(given["cosi"]) if "cosi" in given else math.cos(given["iota"])
        h0 = float(given["h0"] if "h0" in given else given["H0"] / amplitude_ratio(cosi))
        unit = self._likelihood.unit(cosi, given["psi"])
        if self.marginalise:
            return float(self._likelihood.marginalised(h0, unit))
        return float(self._likelihood.coherent(h0, unit, given["phi0"]))

    def noise_log_likelihood(self) -> float:
        return 0.0


class GaussianLikelihood(Ratio):
    """A bilby likelihood for Gaussian noise of known level.

    It takes the amplitude as `h0` or `H0`, the inclination as `cosi` or `iota`, `psi` and `phi0`.
    Angles are in radians. It is a ratio to the likelihood of noise, so an evidence is a Bayes
    factor.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar, in one segment.
    """

    def __init__(self, network: Network) -> None:
        super().__init__(network, "gaussian", marginalise=False)


class StudentTLikelihood(Ratio):
    """A bilby likelihood for Gaussian noise whose level is marginalised.

    It takes the same parameters as `GaussianLikelihood`.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar, in one segment.
    """

    def __init__(self, network: Network) -> None:
        super().__init__(network, "student_t", marginalise=False)


class PhaseMarginalisedLikelihood(Ratio):
    """A bilby likelihood in which each segment's φ0 is marginalised.

    It takes the parameters of `GaussianLikelihood`, but for `phi0`.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar.
    noise : {"gaussian", "student_t"}
        The model of the noise.
    """

    def __init__(self, network: Network, *, noise: str = "gaussian") -> None:
        super().__init__(network, noise, marginalise=True)
