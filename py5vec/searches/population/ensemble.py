"""The ensemble statistic T(k): the sum of 2F over the k most significant pulsars."""

from dataclasses import dataclass

import numpy as np

_WORK = 1e7  # pulsars to simulate


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`statistics` and `p_values` are by k. `p_value` is of the best k, with the choice counted."""

    statistics: np.ndarray
    p_values: np.ndarray
    p_value: float


def equivalent_two_f(two_f: float, p_value: float, segments: int) -> float:
    """2F adds over segments. This has the same p-value, with the four degrees of freedom of one."""
    from scipy.special import chdtri

    return two_f if segments == 1 or p_value < 1e-300 else float(chdtri(4, p_value))


def ensemble(two_fs: np.ndarray, rng: np.random.Generator) -> Ensemble:
    """p-values are ranks among simulated catalogues. Beyond the last of those, they are bounds."""
    from scipy.special import chdtrc, gammaln

    count = len(two_fs)
    draws, k = int(np.clip(_WORK / count, 1000, 20_000)), np.arange(1, count + 1)
    values = 2 * rng.standard_gamma(2, (draws + 1, count), np.float32)
    values[0] = two_fs
    sums = np.cumsum(-np.sort(-values), axis=1).T.copy()
    ranks = np.empty(sums.shape, np.int32)  # 1 for the loudest catalogue at each k
    np.put_along_axis(ranks, np.argsort(-sums), np.arange(1, draws + 2, dtype=np.int32), axis=1)
    statistics, best = np.cumsum(np.sort(two_fs)[::-1]), ranks.min(axis=0)
    # If T(k) is exceeded, it is by the sum of one of the sets of k pulsars.
    sets = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    with np.errstate(divide="ignore"):
        bounds = np.exp(np.minimum(sets + np.log(chdtrc(4 * k, statistics)), 0))
    p_values = np.minimum(ranks[:, 0] / (draws + 1), bounds)
    overall = min(float(np.mean(best <= best[0])), count * float(bounds.min()))
    return Ensemble(statistics, p_values, overall)
