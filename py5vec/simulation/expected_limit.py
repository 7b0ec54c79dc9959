"""The targeted search's limits in Gaussian noise, which depend on the data only through M.

Multiplying M by a number divides every limit by its root. Turning M's axes changes nothing, since
the prior on ψ is uniform. So only M's `imbalance` is left: the difference of its eigenvalues over
their sum. Limits are simulated at a few imbalances, once, and interpolated for every pulsar.
"""

from functools import cache

import numpy as np
from scipy.special import i0e, ndtri

from py5vec.inference.injections import CONFIDENCE
from py5vec.inference.priors import PSI_PERIOD
from py5vec.model.polarisation import Signal

QUANTILES = (0.05, 0.5, 0.95)  # of the limit, over draws of the noise
# A whole day of one detector gives at most about 0.6. The last is for a network that is far worse.
_IMBALANCES = (0.0, 0.2, 0.4, 0.6, 0.75, 0.9)
_DRAWS = 512  # spread evenly, which fixes the median to 0.5%
_ORIENTATIONS = 12  # values of cos ι, and of ψ. In noise the posterior is smooth in both
_AMPLITUDES = 40
_HIGHEST = 14.0  # h0 √(smaller eigenvalue), beyond which noise leaves no posterior


def limit_quantiles(M: np.ndarray) -> np.ndarray:
    """The `QUANTILES` of the 95% limit on h0, for a 2 × 2 matrix M."""
    smaller, larger = np.linalg.eigvalsh(M)
    trace = smaller + larger
    imbalance = (larger - smaller) / trace
    return np.array([np.interp(imbalance, _IMBALANCES, row) for row in _table().T]) / trace**0.5


@cache
def _table() -> np.ndarray:
    from scipy.stats.qmc import Sobol

    normal = ndtri(Sobol(4, seed=0).random(_DRAWS))
    white = (normal[:, :2] + 1j * normal[:, 2:]) / np.sqrt(2)
    rows = []
    for imbalance in _IMBALANCES:
        eigenvalues = np.array([1 + imbalance, 1 - imbalance]) / 2
        limits = _limits(white * np.sqrt(eigenvalues), eigenvalues)
        rows.append(np.quantile(limits, QUANTILES))
    return np.array(rows)


def _limits(y: np.ndarray, eigenvalues: np.ndarray) -> list[float]:
    """For each row of y, under a diagonal M, with h0, cos ι, ψ and φ0 all uniform."""
    middles = (np.arange(_ORIENTATIONS) + 0.5) / _ORIENTATIONS
    cosi, psi = np.meshgrid(2 * middles - 1, PSI_PERIOD * middles)
    unit = Signal(1.0, cosi.ravel(), psi.ravel(), 0.0).amplitudes
    power = np.abs(unit) ** 2 @ eigenvalues
    # Finer near 0, where most of the posterior lies.
    edges = _HIGHEST / np.sqrt(eigenvalues.min()) * np.linspace(0, 1, _AMPLITUDES + 1) ** 1.5
    h0 = (edges[1:, None] + edges[:-1, None]) / 2
    limits = []
    for overlap in np.abs(y @ unit.conj().T):
        argument = 2 * h0 * overlap
        likelihood = np.mean(i0e(argument) * np.exp(argument - h0**2 * power), axis=1)
        below = np.append(0, np.cumsum(likelihood * np.diff(edges)))
        limits.append(float(np.interp(CONFIDENCE * below[-1], below, edges)))
    return limits
