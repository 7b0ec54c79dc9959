"""The ensemble statistic T(k): the sum of 2F over the k most significant pulsars."""

from dataclasses import dataclass

import numpy as np

_DOF = 4  # of one pulsar's 2F in noise
_WORK = 1e7  # pulsars to simulate, which takes about a second
_LEAST_CATALOGUES = 1000  # so that a p-value of 1% is good to a third
_MOST_CATALOGUES = 20_000  # smaller p-values than these resolve are given by a bound
_LEAST_P_VALUE = 1e-300  # below which a p-value has underflowed, and cannot be inverted


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`statistics` and `p_values` are by k. `p_value` is of the best k, with the choice counted."""

    statistics: np.ndarray
    p_values: np.ndarray
    p_value: float


def equivalent_two_f(two_f: float, p_value: float, segments: int) -> float:
    """2F adds over segments. This has the same p-value, with the four degrees of freedom of one."""
    from scipy.special import chdtri

    if segments == 1 or p_value < _LEAST_P_VALUE:
        return two_f
    return float(chdtri(_DOF, p_value))


def ensemble(two_fs: np.ndarray, rng: np.random.Generator) -> Ensemble:
    """p-values are ranks among simulated catalogues. Beyond the last of those, they are bounds."""
    statistics = np.cumsum(np.sort(two_fs)[::-1])
    ranks = _ranks_among_noise(two_fs, rng)
    bounds = _union_bounds(statistics)
    catalogues = ranks.shape[1]
    p_values = np.minimum(ranks[:, 0] / catalogues, bounds)

    # Each simulated catalogue may choose its best k too, which counts the trials in that choice.
    best_ranks = ranks.min(axis=0)
    simulated = float(np.mean(best_ranks <= best_ranks[0]))
    bound = len(two_fs) * float(bounds.min())
    return Ensemble(statistics, p_values, min(simulated, bound))


def _ranks_among_noise(two_fs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The rank of T(k), from 1 for the loudest, with a row for each k and a column for each
    catalogue. The first catalogue is the real one, and the others are noise."""
    count = len(two_fs)
    catalogues = 1 + int(np.clip(_WORK / count, _LEAST_CATALOGUES, _MOST_CATALOGUES))
    values = 2 * rng.standard_gamma(_DOF / 2, (catalogues, count), np.float32)  # which is χ²
    values[0] = two_fs
    loudest_first = -np.sort(-values)
    sums = np.cumsum(loudest_first, axis=1).T.copy()
    ranks = np.empty(sums.shape, np.int32)
    in_order = np.arange(1, catalogues + 1, dtype=np.int32)
    np.put_along_axis(ranks, np.argsort(-sums), in_order, axis=1)
    return ranks


def _union_bounds(statistics: np.ndarray) -> np.ndarray:
    """If noise exceeds T(k), it does so by the sum of one of the sets of k pulsars. So the p-value
    is at most the number of those sets, times the chance for one."""
    from scipy.special import chdtrc, gammaln

    count = len(statistics)
    k = np.arange(1, count + 1)
    ln_sets = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    with np.errstate(divide="ignore"):
        ln_chance = np.log(chdtrc(_DOF * k, statistics))
    return np.exp(np.minimum(ln_sets + ln_chance, 0))
