import json

import numpy as np
import pytest

import py5vec
from py5vec import storage
from tests.support import ROOT, blank_vectors


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    storage.write_text(path := tmp_path / "file", "old")
    with pytest.raises(RuntimeError), storage.atomic(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("file", "old")]


def test_a_newer_format_is_refused(tmp_path):
    (path := tmp_path / "file").write_text(json.dumps({"kind": "result", "format_version": 99}))
    with pytest.raises(py5vec.InputError, match="Upgrade"):
        storage.read_record(path, "result")


def test_five_vectors_survive_storage(tmp_path):
    vector = blank_vectors()[0]
    vector.write(tmp_path / "v.h5")
    for name, value in vars(py5vec.FiveVector.read(tmp_path / "v.h5")).items():
        assert np.array_equal(value, getattr(vector, name)), name


def test_products_of_format_1_still_open():
    """The files were written by the first release. Never write them again."""
    folder = ROOT / "tests/format_1"
    series = py5vec.CorrectedBandlimitedComplexDataTimeseries.read(folder / "loaded.h5")
    vector = py5vec.FiveVector.read(folder / "five_vectors.h5")
    (row,) = storage.read_record(folder / "result.json", "result")["rows"]
    assert (series.pulsar, series.t_eff, vector.t_eff) == ("J0000+0000", 86400, 86400)
    assert py5vec.posterior(py5vec.Network([vector])).upper_limit() == pytest.approx(
        row["h0_ul95"], rel=5e-3, abs=0
    )
