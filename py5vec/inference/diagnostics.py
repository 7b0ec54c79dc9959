"""Signs that an instrumental line, and not a pulsar, is at work."""

from collections.abc import Sequence

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import pseudo_inverse, quadratic_form

FLAG_P_VALUE = 1e-4
INCOHERENT_BELOW = -5.0


def gaussianity(vector: FiveVector) -> float:
    """A p-value for the hypothesis that a detector's off-source 2F is χ²(4), and that no
    single component stands out, as one on a line would.

    The level of the noise is fitted, as its error of a per cent is no fault. Differences under
    2% in the distribution are allowed too, since gaps leave the draws slightly correlated.
    """
    from scipy.special import gammaincc, gammainccinv, kolmogorov

    count = len(vector.offsource)
    if count < 20:
        return 1.0
    M = vector.response.conj().T @ vector.covariance @ vector.response
    f = np.sort(quadratic_form(pseudo_inverse(M), vector.offsource @ vector.response.conj()))
    rank = round(np.trace(pseudo_inverse(M) @ M).real)
    survival = gammaincc(rank, f * gammainccinv(rank, 0.5) / np.median(f))
    distance = np.max(np.abs(1 - survival - (np.arange(count) + 0.5) / count))
    shape = kolmogorov(distance * np.sqrt(count)) if distance > 0.02 else 1.0
    power = np.abs(vector.offsource) ** 2
    level = np.median(power) / np.log(2) * (1 + 1 / np.sqrt(count))
    return float(min(1.0, 2 * shape, 2 * power.size * np.exp(-power.max() / level)))


def ln_coherence(network: float, singles: Sequence[float]) -> float:
    """ln of the evidence for one signal in all detectors, over that for unrelated signals in some.

    The arguments are ln Bayes factors against noise. Noise alone is counted on both sides, so
    that data without a signal give about 0, and not the ratio of two small numbers.
    """
    return float(np.logaddexp(0, network) - np.sum(np.logaddexp(0, singles)))
