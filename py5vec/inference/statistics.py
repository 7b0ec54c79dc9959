"""The detection statistics S and S_F, and their p-values."""

from dataclasses import dataclass

import numpy as np

from py5vec.inference.network import Network
from py5vec.inference.two_f import rank


@dataclass(frozen=True, eq=False)
class Statistic:
    """An observed value, and the statistic's off-source draws.

    In Gaussian noise it is a sum of independent exponential variables whose means are `scales`.
    """

    value: float
    offsource: np.ndarray
    scales: np.ndarray

    def __repr__(self) -> str:
        return (
            f"<Statistic {self.value:.4g}: p {self.p_value:.2g}, {len(self.offsource)} off source>"
        )

    @property
    def p_value(self) -> float:
        return float(self.survival(np.array([self.value]))[0])

    @property
    def p_value_empirical(self) -> float | None:
        """Never below 1 / (trials + 1); None without trials."""
        louder = int(np.count_nonzero(self.offsource >= self.value))
        return (louder + 1) / (len(self.offsource) + 1) if len(self.offsource) else None

    def survival(self, values: np.ndarray) -> np.ndarray:
        """The chance that Gaussian noise exceeds each value."""
        if np.ptp(self.scales) == 0:
            from scipy.special import gammaincc

            return gammaincc(len(self.scales), values / self.scales[0])
        from scipy.linalg import expm

        # The sum is the time to pass through a chain of states, each left at its own rate.
        rates = 1 / self.scales
        chain = np.diag(-rates) + np.diag(rates[:-1], 1)
        return np.array([expm(chain * value)[0].sum() for value in values]).clip(0, 1)


@dataclass(frozen=True)
class Detection:
    """`two_f` is 2 S_F. `s` is S over its mean in noise. Both add over segments."""

    two_f: Statistic
    s: Statistic


def detection(network: Network) -> Detection:
    """The detection statistics, and their p-values.

    They are ``S_F = yᴴ M⁻¹ y`` and ``S = |y₊|² + |y×|²``, which is the paper's ``Σ |A|⁴ |Ĥ|²``.

    Parameters
    ----------
    network : Network
        The 5-vectors of one pulsar.

    Returns
    -------
    Detection
        Its `two_f` is 2 S_F, and its `s` is S over its mean in noise. Each has a `value`, a
        `p_value`, a `p_value_empirical` and its `offsource` values.
    """
    network = Network.of(network)
    ys = [np.vstack([part.y, part.offsource]) for part in network.segments]
    two_f = np.sum([part.two_f(y) for part, y in zip(network.segments, ys, strict=True)], axis=0)
    scales = np.concatenate([_measured_eigenvalues(part.M) for part in network.segments])
    s = np.sum(np.abs(ys) ** 2, axis=(0, 2)) / scales.sum()
    return Detection(
        Statistic(float(two_f[0]), two_f[1:], np.full(len(scales), 2.0)),
        Statistic(float(s[0]), s[1:], scales / scales.sum()),
    )


def _measured_eigenvalues(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(matrix)[len(matrix) - rank(matrix) :]
