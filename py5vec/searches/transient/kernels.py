"""2F for every window, at a constant cost for each.

`terms` has a row for each block, and the columns that are named below. A kernel keeps each
window's sums of those, with the blocks weighted by g for y, and by g² for the rest.

Data under several timing models have one M between them, but a y for each. The first y is in the
named columns, and each further one is in four more.
"""

import math

import numba
import numpy as np

from py5vec.compiling import compiled
from py5vec.inference.two_f import SINGULAR

LEAST_SECONDS = 1800.0  # of data in a window. Fewer samples may be one disturbance
_COLUMNS = 8
_PLUS_REAL, _PLUS_IMAG, _CROSS_REAL, _CROSS_IMAG, _M_PLUS, _M_MIXED, _M_CROSS, _SECONDS = range(8)
_AT_ONCE = 256  # time constants, whose sums then stay in the processor's fastest cache
_TINY = 1e-150  # keeps a window without data from a division by zero


@numba.njit(inline="always", fastmath=True)
def _two_f(p: float, q: float, r: float, s: float, a: float, b: float, c: float) -> float:
    """`inference.two_f.two_f`, for y = (p + jq, r + js) and M = [[a, b], [b, c]]."""
    plus_power = p * p + q * q
    cross_power = r * r + s * s
    mixed_power = p * r + q * s
    trace = a + c
    determinant = a * c - b * b
    if determinant > SINGULAR * trace * trace:
        numerator = c * plus_power + a * cross_power - 2 * b * mixed_power
        denominator = determinant
    else:
        # Only the part of y along M's leading eigenvector counts. M less its smaller eigenvalue,
        # over the gap between the two eigenvalues, projects onto that.
        gap = math.sqrt((a - c) * (a - c) + 4 * b * b)
        smaller = (trace - gap) / 2
        numerator = (a - smaller) * plus_power + (c - smaller) * cross_power + 2 * b * mixed_power
        denominator = gap * (trace - smaller)
    return 2 * numerator / (denominator + _TINY)


@numba.njit(inline="always", fastmath=True)
def _two_f_of(plus: complex, cross: complex, M: tuple[float, float, float]) -> float:
    return _two_f(plus.real, plus.imag, cross.real, cross.imag, M[0], M[1], M[2])


@compiled
def _join_models(sums: np.ndarray, two_f: np.ndarray, weight: np.ndarray) -> None:
    """2F of the windows that have one start, with each model's y turned as `best_turns` says.
    `sums` has a row for each column of the terms.

    2F goes as the cosine of a turn's error, so four quarter turns show which turn is best.
    """
    for j in range(sums.shape[1]):
        if weight[j] == 0:
            continue
        M = sums[_M_PLUS, j], sums[_M_MIXED, j], sums[_M_CROSS, j]
        plus = complex(sums[_PLUS_REAL, j], sums[_PLUS_IMAG, j])
        cross = complex(sums[_CROSS_REAL, j], sums[_CROSS_IMAG, j])
        for first in range(_COLUMNS, len(sums), 4):
            own_plus = complex(sums[first + _PLUS_REAL, j], sums[first + _PLUS_IMAG, j])
            own_cross = complex(sums[first + _CROSS_REAL, j], sums[first + _CROSS_IMAG, j])
            best = 0j
            for quarter in (1 + 0j, -1 + 0j, 1j, -1j):
                best += quarter * _two_f_of(
                    plus + quarter * own_plus, cross + quarter * own_cross, M
                )
            size = math.sqrt(best.real**2 + best.imag**2)
            turn = best / size if size else 1 + 0j
            plus += turn * own_plus
            cross += turn * own_cross
        two_f[j] = _two_f_of(plus, cross, M)


@compiled
def rectangular(terms: np.ndarray, shortest: int, two_f: np.ndarray, weight: np.ndarray) -> None:
    """A row for each starting block, and a column for each length from `shortest` blocks up.
    A window's sums are the differences of two running sums."""
    starts, lengths = two_f.shape
    columns = terms.shape[1]
    running = np.zeros((columns, starts + shortest + lengths))
    for column in range(columns):
        for k in range(1, running.shape[1]):
            term = terms[k - 1, column] if k <= len(terms) else 0.0
            running[column, k] = running[column, k - 1] + term
    for i in range(starts):
        before = running[:, i].copy()
        first_end = i + shortest
        plus_real = running[_PLUS_REAL, first_end:]
        plus_imag = running[_PLUS_IMAG, first_end:]
        cross_real = running[_CROSS_REAL, first_end:]
        cross_imag = running[_CROSS_IMAG, first_end:]
        M_plus = running[_M_PLUS, first_end:]
        M_mixed = running[_M_MIXED, first_end:]
        M_cross = running[_M_CROSS, first_end:]
        seconds = running[_SECONDS, first_end:]
        two_f_row, weight_row = two_f[i], weight[i]
        for j in range(lengths):
            a = M_plus[j] - before[_M_PLUS]
            c = M_cross[j] - before[_M_CROSS]
            value = _two_f(
                plus_real[j] - before[_PLUS_REAL],
                plus_imag[j] - before[_PLUS_IMAG],
                cross_real[j] - before[_CROSS_REAL],
                cross_imag[j] - before[_CROSS_IMAG],
                a,
                M_mixed[j] - before[_M_MIXED],
                c,
            )
            enough = seconds[j] - before[_SECONDS] >= LEAST_SECONDS
            two_f_row[j] = value if enough else 0.0
            weight_row[j] = a + c if enough else 0.0
        if columns > _COLUMNS:
            sums = running[:, first_end : first_end + lengths] - before.reshape(-1, 1)
            _join_models(sums, two_f_row, weight_row)


@compiled
def exponential(
    terms: np.ndarray, decays: np.ndarray, two_f: np.ndarray, weight: np.ndarray
) -> None:
    """A column for each of `decays`, the amplitude's factor from one block to the next. Each sum
    is the block's own term, plus the next block's sum times that factor, so time runs backwards."""
    starts, count = two_f.shape
    columns = terms.shape[1]
    for low in range(0, count, _AT_ONCE):
        g = decays[low : low + _AT_ONCE]
        sums = np.zeros((columns, len(g)))
        for i in range(len(terms) - 1, -1, -1):
            for column in range(columns):
                own, term = sums[column], terms[i, column]
                if _M_PLUS <= column <= _SECONDS:
                    for j in range(len(g)):
                        own[j] = term + g[j] * g[j] * own[j]
                else:
                    for j in range(len(g)):
                        own[j] = term + g[j] * own[j]
            if i >= starts:
                continue
            two_f_row, weight_row = two_f[i, low:], weight[i, low:]
            for j in range(len(g)):
                a = sums[_M_PLUS, j]
                c = sums[_M_CROSS, j]
                value = _two_f(
                    sums[_PLUS_REAL, j],
                    sums[_PLUS_IMAG, j],
                    sums[_CROSS_REAL, j],
                    sums[_CROSS_IMAG, j],
                    a,
                    sums[_M_MIXED, j],
                    c,
                )
                enough = sums[_SECONDS, j] >= LEAST_SECONDS
                two_f_row[j] = value if enough else 0.0
                # The sums take g as 1 in the middle of the first block, half a block late.
                weight_row[j] = g[j] * (a + c) if enough else 0.0
            if columns > _COLUMNS:
                _join_models(sums, two_f_row, weight_row)
