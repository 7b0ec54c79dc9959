"""Heterodyned files serve a star with no timing model, if they say which phase they have lost."""

import pytest

import py5vec
from py5vec.model.target import Target
from tests.support import data

INJECTION_3 = Target("Remnant", "11:53:29.4177660885", "-33:26:11.7687307074")


def test_a_file_of_another_name_keeps_its_own_model():
    series = py5vec.load(data("o1/H1") / "*_JPULSAR03_*", INJECTION_3.model_at(54.428), "H1")
    assert py5vec.Pulsar.from_text(series.stored_par).value("F0") == pytest.approx(54.4285797)
    assert not series.warnings


def test_a_file_that_records_no_model_is_refused():
    with pytest.raises(py5vec.InputError, match="name that par file under `par`"):
        py5vec.load(data("o1/H1") / "fine-*", INJECTION_3.model_at(54.428), "H1")
