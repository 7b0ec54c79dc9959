"""Signs that an instrumental line, and not a pulsar, is at work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import coherent_groups, quadratic_form, whitener
from py5vec.inference.two_f import inverse, rank

FLAG_P_VALUE = 1e-4
INCOHERENT_BELOW = -5.0
POOR_FIT_BELOW = 1e-3
# The modulus of the complex error in a detector's calibration that is allowed for: 5% and 0.05 rad.
CALIBRATION = 0.07


@dataclass(frozen=True)
class TwoF:
    """A value of 2F, or a sum of several, with its degrees of freedom in noise."""

    value: float
    dof: int

    @property
    def excess(self) -> float:
        """Over its mean in noise: the squared signal-to-noise ratio of whatever is there."""
        return max(0.0, self.value - self.dof)

    @property
    def chance(self) -> float:
        """That noise is as loud in one template."""
        from scipy.special import chdtrc

        return float(chdtrc(self.dof, self.value))


def two_f_of(vectors: Sequence[FiveVector]) -> TwoF:
    """Summed over the groups that share a phase."""
    value, dof = 0.0, 0
    for group in coherent_groups(vectors):
        y = np.sum([v.z @ v.response.conj() for v in group], axis=0)
        M = np.sum([v.response.conj().T @ v.covariance @ v.response for v in group], axis=0)
        value += 2 * float(quadratic_form(inverse(M), y))
        dof += 2 * rank(M)
    return TwoF(value, dof)


def gaussianity(vector: FiveVector) -> float | None:
    """A p-value for the hypothesis that a detector's off-source 2F is χ²(4), and that no
    single component stands out, as one on a line would.

    The level of the noise is fitted, as its error of a per cent is no fault. Differences under
    2% in the distribution are allowed too, since gaps leave the draws slightly correlated.
    None means that there are too few draws to tell.
    """
    from scipy.special import gammaincc, gammainccinv, kolmogorov

    count = len(vector.offsource)
    if count < 20:
        return None
    M = vector.response.conj().T @ vector.covariance @ vector.response
    f = np.sort(quadratic_form(inverse(M), vector.offsource @ vector.response.conj()))
    survival = gammaincc(rank(M), f * gammainccinv(rank(M), 0.5) / np.median(f))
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


def calibration_allowance(two_fs: Sequence[float]) -> float:
    """How far calibration errors can lower `ln_coherence`, given each detector's own 2F.

    Detectors whose errors differ by δ lose |δ|² ρ₁² ρ₂² / (ρ₁² + ρ₂²) of 2F. That is nothing for a
    line, which is loud in one alone.
    """
    return CALIBRATION**2 * shared(two_fs)


def shared(two_fs: Sequence[float]) -> float:
    """The part of the network's 2F that needs the detectors to agree."""
    total = sum(two_fs)
    return total - sum(value**2 for value in two_fs) / total if total else 0.0


def line_fit(vectors: Sequence[FiveVector], mismatch: float = 0) -> tuple[float, int, float | None]:
    """How well the best signal fits one detector's five sidereal lines: χ², its degrees of
    freedom, and a p-value, for which `mismatch` is that of `excess_p_value`."""
    chi2, dof, fitted = 0.0, 0, 0.0
    for group in coherent_groups(vectors):
        whiteners = [(whitener(vector, exact=True), vector) for vector in group]
        data = np.concatenate([white @ v.z for white, v in whiteners])
        templates = np.concatenate([white @ v.covariance @ v.response for white, v in whiteners])
        M = templates.conj().T @ templates
        power = 2 * float(quadratic_form(inverse(M), templates.conj().T @ data))
        chi2 += max(0.0, 2 * float(np.sum(np.abs(data) ** 2)) - power)
        dof += 2 * (len(data) - rank(M))
        fitted += power
    return chi2, dof, excess_p_value(chi2, dof, fitted, mismatch)


def excess_p_value(chi2: float, dof: int, power: float, mismatch: float = 0) -> float | None:
    """For a χ² to which a signal adds only a share of its 2F, which is `power`. That share is what
    errors of calibration leave unfitted, and any `mismatch` of the template besides."""
    from scipy.special import chdtrc

    if dof <= 0:
        return None
    unfitted = (CALIBRATION**2 + mismatch) * power
    # Scaled so that the whole of that share, and noise besides, stays within the thresholds.
    return float(chdtrc(dof, chi2 / (1 + unfitted / (2 * dof))))


def detectors_agree(network: TwoF, singles: Sequence[TwoF], mismatch: float = 0) -> float | None:
    """A p-value for one signal in all detectors, or None if there is only one.

    Letting each detector have its own amplitudes then gains only noise, which is χ², and what
    errors of calibration and the template's `mismatch` had cost the network.
    """
    from scipy.special import chdtrc

    dof = sum(single.dof for single in singles) - network.dof
    if dof <= 0:
        return None
    gain = sum(single.value for single in singles) - network.value
    allowed = (2 * CALIBRATION**2 + mismatch) * shared([single.excess for single in singles])
    return float(chdtrc(dof, max(0.0, gain - allowed)))
