"""The Bessel function that marginalises a phase, on which the quadrature spends most time."""

import numpy as np
from scipy.special import i0e

from py5vec.model.polarisation import Number

_INTERVALS = 2**13  # of the table, for an error under 1e-11
_LEAST_FOR_TABLE = 256  # values. For fewer, SciPy's function is as fast


def _table() -> np.ndarray:
    """(1 + x) i0e(x)², at even steps of v = 1 / (1 + x). It is smooth from x = ∞ to x = 0."""
    v = np.linspace(0, 1, _INTERVALS + 1)[1:]
    at_infinity = 1 / (2 * np.pi)
    return np.append(at_infinity, i0e(1 / v - 1) ** 2 / v)


_VALUES = _table()
_SLOPES = np.append(np.diff(_VALUES), 0.0)
# Half the second differences, for a parabola through three entries. The last entries reuse one.
_BENDS = np.pad(np.diff(_VALUES, 2) / 2, (0, 2), mode="edge")


def log_i0e(x: Number) -> Number:
    """ln[I₀(x) exp(−x)] for x ≥ 0. For many values it is twice as fast as SciPy's."""
    if not isinstance(x, np.ndarray) or x.size < _LEAST_FOR_TABLE:
        return np.log(i0e(x))
    v = 1 / (1 + x)
    place = v * _INTERVALS
    # A NaN cannot index the table, so it takes entry 0. Its result is still NaN, through `part`.
    index = np.fmax(place, 0).astype(np.intp)
    part = place - index
    value = _VALUES[index] + part * (_SLOPES[index] + (part - 1) * _BENDS[index])
    return np.log(value * v) / 2
