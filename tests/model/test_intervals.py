import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from py5vec.model import intervals

rows = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6)
POINTS = np.arange(0, 31, 0.5)


def members(pairs):
    return {x for x in POINTS for a, b in pairs if a <= x < b}


@given(rows, rows)
def test_operations_match_those_on_sets(a, b):
    for operation, expected in (
        (intervals.union, members(a) | members(b)),
        (intervals.intersect, members(a) & members(b)),
        (intervals.subtract, members(a) - members(b)),
    ):
        result = operation(intervals.merge(a), intervals.merge(b))
        assert set(POINTS[intervals.contains(result, POINTS)]) == expected
        assert np.all(np.diff(result.ravel()) > 0)
