import numpy as np
import pytest

from py5vec.scan.near.nearby import Nearby


@pytest.mark.parametrize(
    ("offsets", "segments", "blocks", "templates"),
    [(0, 1, 4, 1), (2, 1, 64, 513), (5, 32, 3, 1100)],
)
def test_a_scan_gives_the_plain_sum_of_two_f_at_every_template(
    offsets, segments, blocks, templates
):
    rng = np.random.default_rng(1)
    y = rng.normal(size=(2, segments, blocks)) + 1j * rng.normal(size=(2, segments, blocks))
    rows = rng.uniform(-30, 30, size=(offsets, segments, blocks))  # many turns, of either sign
    M = np.tile([[3.0], [1.0], [2.0]], segments)
    moves = rng.uniform(-1, 1, size=(templates, offsets))

    turns = np.exp(-1j * np.einsum("to,osb->tsb", moves, rows))
    sums = np.einsum("psb,tsb->tsp", y, turns)
    inverse = np.linalg.inv([[3.0, 1.0], [1.0, 2.0]])
    expected = 2 * np.einsum("tsp,pq,tsq->t", sums.conj(), inverse, sums).real

    near = Nearby(np.zeros(offsets), y, rows, M, np.eye(offsets))
    assert near.scan(moves) == pytest.approx(expected, rel=1e-3)
