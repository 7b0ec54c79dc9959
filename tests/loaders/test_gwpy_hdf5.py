"""Files that GWpy itself writes give what the open-data centre's own file gives."""

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from tests.strain_files import RATE, write_gwosc
from tests.support import need_module


@pytest.fixture
def strain():
    need_module("gwpy")
    from gwpy.timeseries import TimeSeries

    values = 1e-22 * np.random.default_rng(0).standard_normal(1500 * RATE)
    return TimeSeries(values, t0=START, sample_rate=RATE, name="H1:GWOSC-4KHZ_R1_STRAIN")


def load(path, detector="H1", **options):
    return py5vec.load(path, pulsar(), detector, **options).data


def test_one_series_or_several(strain, tmp_path):
    from gwpy.timeseries import TimeSeriesDict

    (tmp_path / "gwosc").mkdir()
    write_gwosc(tmp_path / "gwosc", START, strain.value)
    expected, other = load(tmp_path / "gwosc/*"), strain * 2
    other.name = "L1:GWOSC-4KHZ_R1_STRAIN"
    strain.write(tmp_path / "a.hdf5")
    TimeSeriesDict({one.name: one for one in (other, strain)}).write(tmp_path / "b.hdf5")
    strain.name = "Strain"  # as fetch_open_data names it
    strain.write(tmp_path / "H1-c.hdf5", path="strain")
    for name in ("a.hdf5", "b.hdf5", "H1-c.hdf5"):
        assert np.array_equal(load(tmp_path / name), expected) and len(expected) > 20
    for name in ("a.hdf5", "H1-c.hdf5"):
        with pytest.raises(py5vec.InputError, match="H1, not L1"):
            load(tmp_path / name, "L1")


def test_whitened_data_are_refused(strain, tmp_path):
    (strain * 1e22).write(tmp_path / "a.hdf5")
    with pytest.raises(py5vec.InputError, match="too large to be strain"):
        load(tmp_path / "a.hdf5")


@pytest.mark.parametrize("name", ["H1:GWOSC-4KHZ_R1_STRAIN", "Strain"])
def test_one_channel_in_two_groups_gives_both_times(strain, tmp_path, name):
    strain.name = name
    early, late = strain[: 600 * RATE], strain[900 * RATE :]
    for group, part in (("b", early), ("a", late)):  # the groups are not in order of time
        part.write(tmp_path / "H1-both.hdf5", path=f"{group}/strain", append=True)
        part.write(tmp_path / f"H1-part-{group}.hdf5", path="strain")
    expected = load(tmp_path / "H1-part-*")
    assert len(expected) > 15
    assert np.array_equal(load(tmp_path / "H1-both.hdf5"), expected)


def test_a_copy_of_the_same_times_is_chosen_by_its_path(strain, tmp_path):
    strain.write(tmp_path / "a.hdf5", path="first")
    (strain * 2).write(tmp_path / "a.hdf5", path="second", append=True)
    first, second = (load(tmp_path / "a.hdf5", channel=path) for path in ("first", "second"))
    np.testing.assert_allclose(second, 2 * first, rtol=1e-6)
