"""Signs that an instrumental line, and not a pulsar, is at work."""

from collections.abc import Sequence

import numpy as np

from py5vec.fivevectors.vectors import FiveVector
from py5vec.inference.network import coherent_groups, pseudo_inverse, quadratic_form, whitener

FLAG_P_VALUE = 1e-4
INCOHERENT_BELOW = -5.0
POOR_FIT_BELOW = 1e-3
# The modulus of the complex error in a detector's calibration that is allowed for: 5% and 0.05 rad.
CALIBRATION = 0.07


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


def line_fit(vectors: Sequence[FiveVector], leeway: float = 1) -> tuple[float, int, float | None]:
    """How well the best signal fits one detector's five sidereal lines: χ², its degrees of
    freedom, and a p-value. That allows for a calibration that drifts, which leaves a share of the
    signal's power unfitted, or `leeway` times that share."""
    chi2, dof, two_f = 0.0, 0, 0.0
    for group in coherent_groups(vectors):
        whiteners = [(whitener(vector, exact=True), vector) for vector in group]
        data = np.concatenate([white @ v.z for white, v in whiteners])
        templates = np.concatenate([white @ v.covariance @ v.response for white, v in whiteners])
        inverse = pseudo_inverse(M := templates.conj().T @ templates)
        fit = templates @ inverse @ templates.conj().T @ data
        chi2 += 2 * float(np.sum(np.abs(data - fit) ** 2))
        two_f += 2 * float(np.sum(np.abs(fit) ** 2))
        dof += 2 * (len(data) - round(np.trace(inverse @ M).real))
    return chi2, dof, excess_p_value(chi2, dof, leeway * two_f)


def excess_p_value(chi2: float, dof: int, two_f: float) -> float | None:
    """For a χ² to which a signal adds nothing, but for a share of it that calibration spoils."""
    from scipy.special import chdtrc

    # Scaled so that the whole of that share, and noise besides, stays within the thresholds.
    return float(chdtrc(dof, chi2 / (1 + CALIBRATION**2 * two_f / (2 * dof)))) if dof > 0 else None


def agreement(two_f: float, singles: Sequence[float], segments: int = 1) -> float:
    """A p-value for one signal in all detectors: what each adds by having its own amplitudes is
    χ², with four degrees of freedom for each detector after the first."""
    from scipy.special import chdtrc

    excess = sum(singles) - two_f - 2 * calibration_allowance(singles)
    return (
        float(chdtrc(4 * segments * (len(singles) - 1), max(0.0, excess))) if singles[1:] else 1.0
    )
