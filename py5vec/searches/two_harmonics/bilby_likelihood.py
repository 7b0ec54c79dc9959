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
        given, total = self.parameters if parameters is None else parameters, 0.0
        cosi = float(given["cosi"]) if "cosi" in given else math.cos(given["iota"])
        for n, own in self._likelihoods.items():
            size, unit, phase = given[f"c2{n}"], own.unit(cosi, given["psi"]), given.get(f"phi2{n}")
            total += (
                own.marginalised(size, unit) if phase is None else own.coherent(size, unit, phase)
            )
        return float(total)

    def noise_log_likelihood(self) -> float:
        return 0.0
