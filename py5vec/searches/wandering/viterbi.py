"""The best path through a map of 2F, by Viterbi's algorithm."""

import numpy as np

from py5vec.compiling import compiled

REACH = 2  # columns from one row to the next: one Fourier bin, for they are half a bin apart


@compiled
def _advance(two_f: np.ndarray, scores: np.ndarray) -> None:
    """Fill each row of `scores` with the best sum that ends at each column. It has `REACH` columns
    of padding on each side, and either a row for each of `two_f`'s and one before, or two."""
    for row in range(len(two_f)):
        last, own, values = scores[row % len(scores)], scores[(row + 1) % len(scores)], two_f[row]
        for k in range(len(values)):
            near = max(max(last[k], last[k + 1]), max(last[k + 2], last[k + 3]))
            own[k + 2] = max(near, last[k + 4]) + values[k]


def _scores(two_f: np.ndarray, rows: int) -> np.ndarray:
    scores = np.zeros((rows, two_f.shape[1] + 2 * REACH), np.float32)
    _advance(np.ascontiguousarray(two_f, np.float32), scores)
    return scores[:, REACH:-REACH]


def best_sum(two_f: np.ndarray) -> float:
    return float(_scores(two_f, 2)[len(two_f) % 2].max())


def best_path(two_f: np.ndarray) -> np.ndarray:
    """The column in each row. Through rows without data it moves no further than it must."""
    scores = _scores(two_f, len(two_f) + 1)[1:]
    path, moves = [int(np.argmax(scores[-1]))], np.array([0, -1, 1, -2, 2])
    for row in scores[-2::-1]:
        near = np.clip(path[-1] + moves, 0, len(row) - 1)
        path.append(int(near[np.argmax(row[near])]))
    return np.array(path[::-1])
