"""2F for every window, at a constant cost for each.

`terms` has a row for each block: y as four reals, then M₊₊, M₊×, M×× and the seconds of data.
"""

import numba
import numpy as np

from py5vec.compiling import compiled

LEAST_SECONDS = 1800.0  # of data in a window


@numba.njit(inline="always", fastmath=True)
def _two_f(p: float, q: float, r: float, s: float, a: float, b: float, c: float) -> float:
    """From y = (p + jq, r + js). Where M is all but singular, its weak direction is left out."""
    ridge = 1e-7 * (a + c) + 1e-300
    a, c = (a + ridge) / (a + c + ridge), (c + ridge) / (a + c + ridge)
    b = b * 1e-7 / ridge
    power = c * (p * p + q * q) + a * (r * r + s * s) - 2 * b * (p * r + q * s)
    return 2e-7 * power / ((a * c - b * b) * ridge)


@compiled
def rectangular(terms: np.ndarray, shortest: int, two_f: np.ndarray, trace: np.ndarray) -> None:
    """A row for each starting block, and a column for each length from `shortest` blocks up."""
    starts, count = two_f.shape
    sums = np.zeros((8, starts + shortest + count))
    for row in range(8):
        for k in range(1, sums.shape[1]):
            sums[row, k] = sums[row, k - 1] + (terms[k - 1, row] if k <= len(terms) else 0.0)
    for i in range(starts):
        at, ends = sums[:, i], sums[:, i + shortest :]
        p, q, r, s, a, b, c, t = (
            ends[0],
            ends[1],
            ends[2],
            ends[3],
            ends[4],
            ends[5],
            ends[6],
            ends[7],
        )
        p0, q0, r0, s0, a0, b0, c0, t0 = at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7]
        values, traces = two_f[i], trace[i]
        for j in range(count):
            value = _two_f(
                p[j] - p0, q[j] - q0, r[j] - r0, s[j] - s0, a[j] - a0, b[j] - b0, c[j] - c0
            )
            enough = t[j] - t0 >= LEAST_SECONDS
            values[j] = value if enough else 0.0
            traces[j] = a[j] - a0 + c[j] - c0 if enough else 0.0


@compiled
def exponential(
    terms: np.ndarray, decays: np.ndarray, two_f: np.ndarray, trace: np.ndarray
) -> None:
    """A column for each of `decays`, the amplitude's factor from one block to the next. Each sum
    is the block's own term, plus the next block's sum times that factor."""
    starts, count = two_f.shape
    for low in range(0, count, 256):  # so many sums stay in the fastest cache
        g = decays[low : low + 256]
        sums = np.zeros((8, len(g)))
        p, q, r, s, a, b, c, t = (
            sums[0],
            sums[1],
            sums[2],
            sums[3],
            sums[4],
            sums[5],
            sums[6],
            sums[7],
        )
        for i in range(len(terms) - 1, -1, -1):
            for row in range(8):
                own, term = sums[row], terms[i, row]
                if row < 4:
                    for j in range(len(g)):
                        own[j] = term + g[j] * own[j]
                else:
                    for j in range(len(g)):
                        own[j] = term + g[j] * g[j] * own[j]
            if i < starts:
                for j in range(len(g)):
                    enough = t[j] >= LEAST_SECONDS
                    two_f[i, low + j] = (
                        _two_f(p[j], q[j], r[j], s[j], a[j], b[j], c[j]) if enough else 0.0
                    )
                    trace[i, low + j] = g[j] * (a[j] + c[j]) if enough else 0.0
