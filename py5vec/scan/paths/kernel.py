"""The compiled twin of `viterbi.advance`. It is apart, so that few jobs need load numba."""

import numpy as np

from py5vec.compiling import compiled


@compiled
def fill_scores(two_f: np.ndarray, scores: np.ndarray) -> None:
    """Fill `scores` row by row, starting again at its top when its rows run out. It has two
    columns of padding on each side, so the five entries within reach of column k begin at k."""
    for row in range(len(two_f)):
        before = scores[row % len(scores)]
        now = scores[(row + 1) % len(scores)]
        values = two_f[row]
        for k in range(len(values)):
            best = max(max(before[k], before[k + 1]), max(before[k + 2], before[k + 3]))
            now[k + 2] = max(best, before[k + 4]) + values[k]
