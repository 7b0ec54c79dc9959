"""The statistic 2F = 2 yᴴ M⁻¹ y, and the one rule for an M that is singular.

y holds the data's overlaps with the + and × polarisations, and M is its covariance in noise. Here
y is two rows, and M is the three rows M₊₊, M₊× and M××. Any further axes broadcast.

In a few minutes the detector hardly turns, so it measures one mixture of the two polarisations and
not the other. M is then nearly singular. The unmeasured mixture is left out, and in noise 2F is χ²
with two degrees of freedom in place of four.
"""

import numpy as np

# M is singular if its determinant is under this share of its squared trace, which is nearly the
# ratio of its eigenvalues. Below it, the inverse would magnify the blur at a window's edges.
SINGULAR = 3e-4
ROUNDING = 1e-9  # of a matrix's largest eigenvalue, below which another is not known


def as_rows(matrices: np.ndarray) -> np.ndarray:
    """From matrices along the last two axes to rows of M₊₊, M₊× and M××."""
    return np.array([matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]]).real


def as_matrices(M: np.ndarray) -> np.ndarray:
    """From rows of M₊₊, M₊× and M×× to matrices along the last two axes."""
    return np.moveaxis(M[[[0, 1], [1, 2]]], (0, 1), (-2, -1))


def trace_of(M: np.ndarray) -> np.ndarray:
    """M₊₊ + M××, the weight to which a signal's 2F is proportional."""
    plus, _, cross = M
    return np.asarray(plus + cross)


def degrees_of_freedom(M: np.ndarray) -> np.ndarray:
    """Of 2F in noise: 4, or 2 where M is singular, or 0 where there are no data."""
    (plus, mixed, cross), trace = _shares(M)
    is_regular = plus * cross - mixed**2 > SINGULAR
    return np.where(trace > 0, np.where(is_regular, 4, 2), 0)


def _shares(M: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """M over its trace, since a product of two weights could overflow; and the trace."""
    trace = trace_of(M)
    return M / np.where(trace > 0, trace, 1), trace


def whitening(M: np.ndarray) -> np.ndarray:
    """W, along the first two axes, such that 2F = 2 |W y|²."""
    (plus, mixed, cross), trace = _shares(M)
    determinant = plus * cross - mixed**2
    is_regular = determinant > SINGULAR
    zero = np.zeros_like(plus)
    with np.errstate(divide="ignore", invalid="ignore"):  # where the other branch is taken
        # The inverse of M's Cholesky factor.
        first, second = np.sqrt(plus), np.sqrt(determinant / plus)
        W = np.array([[1 / first, zero], [-mixed / (plus * second), 1 / second]])
    if not np.all(is_regular):
        # The measured mixture is M's leading eigenvector.
        angle = np.arctan2(2 * mixed, plus - cross) / 2
        root = np.sqrt(0.5 + np.hypot((plus - cross) / 2, mixed))
        leading = np.array([[np.cos(angle) / root, np.sin(angle) / root], [zero, zero]])
        W = np.where(is_regular, W, leading)
    return W / np.sqrt(np.where(trace > 0, trace, np.inf))


def whitened(y: np.ndarray, M: np.ndarray) -> np.ndarray:
    """W y: two rows, which in noise are independent and of unit variance."""
    W = whitening(M)
    return np.array([W[0, 0] * y[0] + W[0, 1] * y[1], W[1, 0] * y[0] + W[1, 1] * y[1]])


def two_f_of_whitened(white: np.ndarray) -> np.ndarray:
    return 2 * np.sum(white.real**2 + white.imag**2, axis=0)


def two_f(y: np.ndarray, M: np.ndarray) -> np.ndarray:
    return two_f_of_whitened(whitened(y, M))


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of one M as a matrix, by the same rule. It turns y into the best amplitudes.

    The M of more polarisations than + and × is never of a window, so it has no blur to magnify, and
    only what is lost in rounding is left out.
    """
    if len(matrix) != 2:
        return np.linalg.pinv(matrix, rtol=ROUNDING, hermitian=True)
    W = whitening(as_rows(matrix))
    return W.T @ W


def rank(matrix: np.ndarray) -> int:
    """How many mixtures of the polarisations are measured: half the degrees of freedom."""
    return round(np.trace(inverse(matrix) @ matrix).real)
