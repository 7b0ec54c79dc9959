"""A pulsar's row of the paper, from a search that has several rows for it."""

import pytest

from py5vec.reporting.paper import SearchRows, paper_table
from py5vec.searches.targeted.table import TABLE as TARGETED
from py5vec.searches.transient.table import TABLE as TRANSIENT


@pytest.mark.parametrize(("p_values", "expected"), [([0.2], 0.2), ([0.5, 0.2, 0.9], 1 - 0.8**3)])
def test_its_p_value_allows_for_the_number_of_ranges(p_values, expected):
    common = {"pulsar": "J1", "detectors": "H1L1", "status": "ok", "h0_ul95": 1e-25}
    rows = [common | {"p_value": one} for one in p_values]
    _, (row,) = paper_table([SearchRows("transient", "", TRANSIENT, rows)], always=TARGETED)
    assert row["transient_p_value"] == pytest.approx(expected)
