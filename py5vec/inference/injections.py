"""The frequentist upper limit: the amplitude at which 95% of injected signals are recovered."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from py5vec.inference.priors import Prior
from py5vec.model.polarisation import Number, Signal

CONFIDENCE = 0.95
INJECTIONS = 10_000  # which fix a limit to about 0.5%
_PRECISION = 1e-6  # relative, of the bisection


def upper_limit(
    is_recovered: Callable[[float], np.ndarray], too_loud: float, confidence: float = CONFIDENCE
) -> float:
    """`is_recovered` says, for each injection, whether a search finds it at a given h0, or else
    the chance that it does. `too_loud` is an h0 that is surely above the limit."""
    low, high = 0.0, too_loud
    while high - low > _PRECISION * high:
        h0 = (low + high) / 2
        if np.mean(is_recovered(h0)) < confidence:
            low = h0
        else:
            high = h0
    return high


@dataclass(frozen=True, eq=False)
class Injections:
    """Signals, each in noise of its own. At an amplitude h0, each one's 2F is

    `noise` + 2 h0 `cross` + h0² `power`.
    """

    noise: np.ndarray
    cross: np.ndarray
    power: np.ndarray

    @classmethod
    def in_gaussian_noise(
        cls,
        matrix: np.ndarray,
        prior: Prior,
        rng: np.random.Generator,
        kept: Number = 1.0,
        dof: int = 4,
    ) -> "Injections":
        """Oriented as the `prior` says. `matrix` is M, for all or for each of `INJECTIONS`.
        `kept` is the share of each one's power that its nearest template keeps. A sum of 2F over
        segments has more degrees of freedom, `dof`, and the sum of their M."""
        unit = Signal(1.0, *prior.draw_orientation(rng, INJECTIONS), 0.0).amplitudes
        power = 2 * kept * np.einsum("...i,...ij,...j", unit.conj(), matrix, unit).real
        power = np.maximum(power, 1e-12 * power.max())  # some orientations may be unmeasured
        # Of the noise's degrees of freedom, one lies along the signal and the rest across it.
        along = rng.standard_normal(INJECTIONS)
        across = rng.chisquare(dof - 1, INJECTIONS)
        return cls(noise=along**2 + across, cross=along * np.sqrt(power), power=power)

    def two_f(self, h0: Number) -> np.ndarray:
        return self.noise + h0 * (2 * self.cross + h0 * self.power)

    def limit(self, threshold: float, confidence: float = CONFIDENCE) -> float:
        """The h0 at which that share of them have a 2F above the `threshold`."""
        too_loud = self.too_loud(threshold)
        return upper_limit(lambda h0: self.two_f(h0) > threshold, too_loud, confidence)

    def too_loud(self, threshold: float) -> float:
        """An h0 at which nearly all of them surely exceed the `threshold`."""
        weakest = np.quantile(self.power, 0.001)
        return float(np.sqrt(4 * (threshold + self.noise.max()) / weakest))
