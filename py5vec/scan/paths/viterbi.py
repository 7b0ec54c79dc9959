"""The best path through a map of 2F, by Viterbi's algorithm.

A map has a row for each segment and a column for each frequency. A path is one column in each row,
and moves by at most its `reach` in columns from one row to the next. The score of an entry is the
greatest sum of 2F along any path that ends there.

`advance` is the whole algorithm. Tests hold its compiled twins to it: `kernel.fill_scores`, for
large maps, and the directed sweep's `add_segment`, which counts in 16 bits.
"""

import numpy as np

REACH = 2  # columns from one row to the next: one Fourier bin, for they are half a bin apart


def advance(scores: np.ndarray, two_f: np.ndarray, reach: int, ends: str = "nearest") -> np.ndarray:
    """A row's scores: its 2F, plus the best of the `scores` within reach in the row before.
    If its `ends` are "wrap", a path that leaves the map on one side enters it on the other."""
    from scipy.ndimage import maximum_filter1d

    return np.asarray(two_f + maximum_filter1d(scores, 2 * reach + 1, mode=ends))


def compiled_scores(two_f: np.ndarray, rows_kept: int) -> np.ndarray:
    """For the usual `REACH`. Row k's are in row k + 1, counted round the `rows_kept`."""
    from py5vec.scan.paths.kernel import fill_scores

    scores = np.zeros((rows_kept, two_f.shape[1] + 2 * REACH), np.float32)
    fill_scores(np.ascontiguousarray(two_f, np.float32), scores)
    return scores[:, REACH:-REACH]


def best_sum(two_f: np.ndarray) -> float:
    """The sum along the best path. It needs only two rows of scores at a time."""
    scores = compiled_scores(two_f, rows_kept=2)
    return float(scores[len(two_f) % 2].max())


def best_path(two_f: np.ndarray) -> np.ndarray:
    """The column in each row."""
    scores = compiled_scores(two_f, rows_kept=len(two_f) + 1)
    return _trace_back(scores[1:], REACH)


def best_path_through(two_f: np.ndarray, row: int, allowed: np.ndarray, reach: int) -> np.ndarray:
    """The same, among the paths that cross one `row` in a column that is `allowed`."""
    scores = two_f.copy()
    scores[row, ~allowed] = -np.inf
    for later in range(1, len(scores)):
        scores[later] = advance(scores[later - 1], scores[later], reach)
    return _trace_back(scores, reach)


def best_partial_path(gains: np.ndarray, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the path with the greatest sum, if it may begin and end in any row.
    The `gains` should be below 0 on average, so that it does not go on through noise."""
    scores = gains.copy()
    for row in range(1, len(scores)):
        scores[row] = advance(scores[row - 1].clip(0), gains[row], reach)
    last = int(np.argmax(scores.max(axis=1)))
    columns = _trace_back(scores[: last + 1], reach)
    before_the_path = np.flatnonzero(along(scores, columns)[:-1] <= 0)
    first = before_the_path[-1] + 1 if len(before_the_path) else 0
    return np.arange(first, last + 1), columns[first:]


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
