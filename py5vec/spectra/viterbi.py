"""The best path through a map of 2F, by Viterbi's algorithm.

A map has a row for each stretch and a column for each frequency. A path is one column in each row.
The score of a cell is the greatest sum of 2F along any path that ends there: its own 2F, plus the
best score within reach in the row before.
"""

import numpy as np

REACH = 2  # columns from one row to the next: one Fourier bin, for they are half a bin apart


def _scores(two_f: np.ndarray, rows_kept: int) -> np.ndarray:
    from py5vec.spectra.viterbi_kernel import advance

    scores = np.zeros((rows_kept, two_f.shape[1] + 2 * REACH), np.float32)
    advance(np.ascontiguousarray(two_f, np.float32), scores)
    return scores[:, REACH:-REACH]


def best_sum(two_f: np.ndarray) -> float:
    """The sum along the best path. It needs only two rows of scores at a time."""
    scores = _scores(two_f, rows_kept=2)
    return float(scores[len(two_f) % 2].max())


def best_path(two_f: np.ndarray) -> np.ndarray:
    """The column in each row."""
    scores = _scores(two_f, rows_kept=len(two_f) + 1)
    return _trace_back(scores[1:], REACH)


def best_fast_path(two_f: np.ndarray, reach: int) -> np.ndarray:
    """The same, for a path that may move by `reach` columns from one row to the next."""
    from scipy.ndimage import maximum_filter1d

    scores = two_f.copy()
    for row in range(1, len(scores)):
        scores[row] += maximum_filter1d(scores[row - 1], 2 * reach + 1)
    return _trace_back(scores, reach)


def along(two_f: np.ndarray, path: np.ndarray) -> np.ndarray:
    """The path's 2F in each row."""
    return two_f[np.arange(len(path)), path].astype(float)


def _trace_back(scores: np.ndarray, reach: int) -> np.ndarray:
    """From the best score in the last row, to the best within reach in each row before. The
    shortest move wins a tie, so through rows without data a path moves no more than it must."""
    moves = np.array(sorted(range(-reach, reach + 1), key=abs))
    last_column = scores.shape[1] - 1
    path = np.zeros(len(scores), int)
    path[-1] = np.argmax(scores[-1])
    for row in reversed(range(len(scores) - 1)):
        within_reach = np.clip(path[row + 1] + moves, 0, last_column)
        path[row] = within_reach[np.argmax(scores[row, within_reach])]
    return path


def best_partial_path(gains: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the path with the greatest sum, if it may begin and end in any row.
    The `gains` should be below 0 on average, so that it does not go on through noise."""
    from scipy.ndimage import maximum_filter1d

    scores = gains.copy()
    for row in range(1, len(scores)):
        scores[row] += maximum_filter1d(scores[row - 1], 2 * reach + 1).clip(0)
    last = int(np.argmax(scores.max(axis=1)))
    columns = _trace_back(scores[: last + 1], reach)
    before_the_path = np.flatnonzero(along(scores, columns)[:-1] <= 0)
    first = before_the_path[-1] + 1 if len(before_the_path) else 0
    return np.arange(first, last + 1), columns[first:]
