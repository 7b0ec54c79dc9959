"""Viterbi's algorithm against brute force, and its compiled twins against it."""

import itertools

import numpy as np
import pytest

from py5vec.scan.paths.viterbi import (
    REACH,
    advance,
    best_path,
    best_path_through,
    best_sum,
    compiled_scores,
)
from py5vec.scan.sums.lanes import WIDE
from py5vec.scan.sums.running import add_segment


def test_viterbi_equals_brute_force():
    rng = np.random.default_rng(0)
    paths = np.array(list(itertools.product(range(8), repeat=5)))
    paths = paths[np.abs(np.diff(paths)).max(axis=1) <= REACH]
    for _ in range(20):
        two_f = rng.chisquare(4, (5, 8))
        sums = two_f[np.arange(5), paths].sum(axis=1)
        assert best_sum(two_f) == pytest.approx(sums.max(), rel=1e-6)
        assert best_path(two_f).tolist() == paths[np.argmax(sums)].tolist()
        anywhere = 0, np.ones(two_f.shape[1], bool)
        assert (
            best_path_through(two_f, *anywhere, REACH).tolist() == paths[np.argmax(sums)].tolist()
        )
        assert best_path_through(two_f, *anywhere, 7).tolist() == two_f.argmax(axis=1).tolist()


def test_a_path_through_a_column_is_the_best_of_those_that_cross_it():
    two_f = np.random.default_rng(1).chisquare(4, (5, 8))
    paths = np.array(list(itertools.product(range(8), repeat=5)))
    paths = paths[(np.abs(np.diff(paths)).max(axis=1) <= 1) & (paths[:, 3] == 0)]
    best = paths[np.argmax(two_f[np.arange(5), paths].sum(axis=1))]
    assert best_path_through(two_f, 3, np.arange(8) == 0, reach=1).tolist() == best.tolist()


def test_the_compiled_scores_of_a_map_are_those_of_advance():
    two_f = np.random.default_rng(2).chisquare(4, (30, 301)).astype(np.float32)
    scores = np.zeros(301, np.float32)
    for row, compiled in zip(two_f, compiled_scores(two_f, rows_kept=31)[1:], strict=True):
        scores = advance(scores, row, REACH)
        np.testing.assert_array_equal(compiled, scores)


@pytest.mark.parametrize("reach", [0, 2, 9])
def test_the_sweeps_sums_in_16_bits_are_those_of_advance(reach):
    rng, width = np.random.default_rng(3), 2 * WIDE
    sums, counts = rng.integers(30_000, size=(2, 3, width + WIDE), dtype=np.uint16)
    # The sweep writes each sum `reach` columns lower down.
    expected = advance(sums, np.roll(counts, reach, axis=1), reach)[:, reach : reach + width]
    add_segment(sums, counts.ravel(), np.arange(3) * counts.shape[1], width, reach)
    np.testing.assert_array_equal(sums[:, :width], expected)
