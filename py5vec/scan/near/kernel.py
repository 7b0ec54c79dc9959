"""The compiled sum of 2F at many templates near one, in single precision."""

import math

import numpy as np

from py5vec.compiling import compiled


def _taylor(power: int) -> np.float32:
    """The coefficient of that power of c: in sin(πc) if it is odd, and in cos(πc) if it is even."""
    sign = (-1) ** (power // 2)
    return np.float32(sign * np.pi**power / math.factorial(power))


# So many terms are good to 4e-6 for c from −1/2 to 1/2. A loop that called the library's sine and
# cosine would not vectorise. The heterodyne's kernel has the same series in double precision.
_S1, _S3, _S5, _S7, _S9 = map(_taylor, (1, 3, 5, 7, 9))
_C0, _C2, _C4, _C6, _C8, _C10 = map(_taylor, (0, 2, 4, 6, 8, 10))


@compiled
def add_two_f(sums: np.ndarray, moves: np.ndarray, rows: np.ndarray, white: np.ndarray) -> None:
    """Add each segment's 2F to the `sums`, for each column of `moves`.

    `rows` and `white` are those of a `Nearby`, but the `rows` are in cycles. The innermost loops
    run over the templates, so that they vectorise however few blocks a segment has.
    """
    offsets, segments, blocks = rows.shape
    count = len(sums)
    cycles = np.empty(count, np.float32)
    totals = np.empty((4, count), np.float32)
    a_real, a_imag, b_real, b_imag = totals[0], totals[1], totals[2], totals[3]
    for segment in range(segments):
        totals[:] = 0
        for block in range(blocks):
            cycles[:] = 0
            for offset in range(offsets):
                slope, move = rows[offset, segment, block], moves[offset]
                for t in range(count):
                    cycles[t] += slope * move[t]
            # The two rows of the data, each of which is multiplied by exp(−j phase).
            a, b = white[0, segment, block], white[1, segment, block]
            for t in range(count):
                # Less its whole cycles, the phase is 2πc. The series are of half that angle.
                c = cycles[t] - np.rint(cycles[t])
                q = c * c
                half_sin = c * (_S1 + q * (_S3 + q * (_S5 + q * (_S7 + q * _S9))))
                half_cos = _C0 + q * (_C2 + q * (_C4 + q * (_C6 + q * (_C8 + q * _C10))))
                # Double the angle. A factor of 2 would turn the loop to double precision.
                cos = half_cos * half_cos - half_sin * half_sin
                sin = half_sin * half_cos + half_sin * half_cos
                a_real[t] += a.real * cos + a.imag * sin
                a_imag[t] += a.imag * cos - a.real * sin
                b_real[t] += b.real * cos + b.imag * sin
                b_imag[t] += b.imag * cos - b.real * sin
        for t in range(count):
            sums[t] += 2 * (a_real[t] ** 2 + a_imag[t] ** 2 + b_real[t] ** 2 + b_imag[t] ** 2)
