"""The likelihood of both harmonics as a bilby object, to cross-check the quadrature."""

import math
from collections.abc import Mapping

import bilby

from py5vec.inference.likelihood import Likelihood


class TwoHarmonicLikelihood(bilby.Likelihood):
    """Takes c21, c22, psi, and cosi or iota. A phase, phi21 or phi22, is marginalised unless it is
    given. This is a ratio to the likelihood of noise, so an evidence is a Bayes factor."""

    def __init__(self, likelihoods: Mapping[int, Likelihood]) -> None:
        super().__init__()
        self._likelihoods = likelihoods

    def log_likelihood(self, parameters: Mapping[str, float] | None = None) -> float:
        given = self.parameters if parameters is None else parameters
        cosi = float(given["cosi"]) if "cosi" in given else math.cos(given["iota"])
        total = 0.0
        for n, likelihood in self._likelihoods.items():
            amplitude = given[f"c2{n}"]
            phase = given.get(f"phi2{n}")
            unit_signal = likelihood.unit(cosi, given["psi"])
            if phase is None:
                total += float(likelihood.marginalised(amplitude, unit_signal))
            else:
                total += float(likelihood.coherent(amplitude, unit_signal, phase))
        return total

    def noise_log_likelihood(self) -> float:
        return 0.0
