"""The compiled pass over the samples: rotate each, and spread it onto a coarse grid of cells."""

import math

import numpy as np

from py5vec.compiling import compiled


@compiled
def rotate_and_spread(
    pairs: np.ndarray,
    runs: np.ndarray,
    origin: float,
    step: float,
    panel_of_cell: np.ndarray,
    centres: np.ndarray,
    halves: np.ndarray,
    coefficients: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Add x exp(−2πj phase), and 1, to the rows (real, imaginary, weight) of `cells`.

    `pairs` alternates real and imaginary parts, and `runs` are the index intervals to use. Times
    are in cells: sample i is at origin + i × step. Each sample is shared among three cells by a
    quadratic B-spline, whose triple zeros fall on the frequencies that would alias to 0 Hz.
    """
    for run in range(len(runs)):
        begin, stop = runs[run, 0], runs[run, 1]
        while begin < stop:
            cell = int(origin + begin * step + 1e-9)
            end = min(stop, max(begin + 1, math.ceil((cell + 1 - 1e-9 - origin) / step)))
            panel = panel_of_cell[cell]
            c = coefficients[panel]
            c0, c1, c2, c3, c4, c5, c6, c7, c8 = (
                c[0],
                c[1],
                c[2],
                c[3],
                c[4],
                c[5],
                c[6],
                c[7],
                c[8],
            )
            inside = origin + begin * step - cell
            u0, du = (cell - centres[panel]) / halves[panel], 1 / halves[panel]
            samples = pairs[2 * begin : 2 * end]
            re0 = re1 = re2 = im0 = im1 = im2 = one1 = one2 = 0.0
            for i in range(end - begin):
                t = inside + i * step
                u = u0 + t * du
                high = c4 + u * (c5 + u * (c6 + u * (c7 + u * c8)))
                phase = c0 + u * (c1 + u * (c2 + u * (c3 + u * high)))
                # Taylor series of the half angle, good to 1e-5, let the loop vectorise.
                x = np.pi * (phase - np.rint(phase))
                q = x * x
                s = x * (1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q / 362880))))
                k = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320 - q / 3628800))))
                cos, sin = k * k - s * s, 2 * s * k
                re = samples[2 * i] * cos + samples[2 * i + 1] * sin
                im = samples[2 * i + 1] * cos - samples[2 * i] * sin
                re0, re1, re2 = re0 + re, re1 + re * t, re2 + re * t * t
                im0, im1, im2 = im0 + im, im1 + im * t, im2 + im * t * t
                one1, one2 = one1 + t, one2 + t * t
            moments = ((re0, re1, re2), (im0, im1, im2), (float(end - begin), one1, one2))
            for row in range(3):
                m0, m1, m2 = moments[row]
                cells[row, cell - 1] += m0 / 2 - m1 + m2 / 2
                cells[row, cell] += m0 / 2 + m1 - m2
                cells[row, cell + 1] += m2 / 2
            begin = end


def load() -> None:
    """Compile the kernel, or load it from the cache, ahead of its first use."""
    runs, row, table = np.empty((0, 2), np.int64), np.empty(0), np.empty((0, 3))
    index = np.empty(0, np.int64)
    rotate_and_spread(row.astype(np.float32), runs, 0.0, 0.0, index, row, row, table, table)
