import shutil

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar, white
from py5vec import InputError
from tests.support import data, need_module, o1


def rows(count=50, start=START):
    values = white(np.random.default_rng(start), count)
    return np.column_stack([start + 60.0 * np.arange(count), values.real, values.imag])


def load(tmp_path, *tables, **options):
    for index, table in enumerate(tables):
        np.savetxt(tmp_path / f"part{index}.txt", table)
    return py5vec.load(tmp_path / "part*.txt", pulsar(), "H1", **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["JPULSAR03", "JPULSAR08"])
def test_real_files_read_as_cwinpy_reads_them(name):
    need_module("cwinpy")
    from cwinpy import HeterodynedData

    series = o1(name)[1][0]
    theirs = HeterodynedData(series.sources[0], bbminlength=np.inf, remove_outliers=False, window=0)
    assert np.array_equal(series.times, theirs.times.value)
    assert np.array_equal(series.data, theirs.data)
    assert series.t_eff == 60 * len(theirs) < series.t_obs


def test_nan_disorder_and_repeats_are_repaired_and_logged(tmp_path, caplog):
    clean = rows()
    messy = np.vstack([clean[::-1], clean[:2]])
    messy[0, 1] = np.nan
    series = load(tmp_path, messy)
    assert np.array_equal(series.times, clean[:, 0])
    assert series.gaps.tolist() == [False] * 49 + [True] and series.t_eff == 49 * 60
    assert all(word in caplog.text for word in ("NaN", "sorted", "repeated"))


def test_files_join_whatever_their_order_and_grid(tmp_path):
    series = load(tmp_path, rows(start=START + 10_017), rows())
    assert np.array_equal(
        series.data.real, np.append(rows()[:, 1], rows(start=START + 10_017)[:, 1])
    )


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([rows(), rows(start=START + 10)], "overlapping"),
        ([rows(), rows() * [1, 2, 2]], "repeated"),
        ([rows(), rows(start=START + 9000)[::2]], "sampled"),
        ([rows()[:, :2]], "2 columns"),
        ([rows() * [1e-5, 1, 1]], "GPS"),
        ([rows() * [1, 0, 0]], "zero"),
        ([rows() * [1, 1e20, 1e20]], "scale"),
    ],
)
def test_faults(tmp_path, tables, cause):
    with pytest.raises(InputError, match=f"part.*{cause}"):
        load(tmp_path, *tables)


@pytest.mark.parametrize("pattern", ["*_JPULSAR03_*", "fine-*"])
def test_another_pulsars_or_detectors_file_is_refused(pattern):
    star = o1("JPULSAR08" if "fine" in pattern else "JPULSAR03")[0]
    with pytest.raises(InputError, match="H1, not L1"):
        py5vec.load(data("o1/H1") / pattern, star, "L1")
    with pytest.raises(InputError, match="not JPULSAR03A"):
        py5vec.load(data("o1/H1") / pattern, o1("JPULSAR03A")[0], "H1")
    with pytest.raises(InputError, match="harmonic"):
        py5vec.load(data("o1/H1") / pattern, star, "H1", harmonic=1)


def test_stored_timing_corrections_and_truncation(tmp_path, caplog):
    star, (series, _) = o1("JPULSAR03A")
    path = shutil.copyfile(series.sources[0], tmp_path / "copy")
    caplog.clear()
    py5vec.load(path, star, "H1")
    assert "differs" not in caplog.text
    text = data("o1/pulsars/JPULSAR03A.par").read_text().replace("54.4285797", "54.4285798")
    py5vec.load(path, py5vec.Pulsar.from_text(text), "H1")
    assert "differs from par file in F0." in caplog.text
    with h5py.File(path, "r+") as file:
        about = file["HeterodynedData"].attrs
        about["par"] = about["par"].replace("UNITS      TDB", "")
    py5vec.load(path, star, "H1")
    assert "in UNITS." in caplog.text
    with h5py.File(path, "r+") as file:
        file["HeterodynedData"].attrs["include_ssb"] = False
    with pytest.raises(InputError, match="include_ssb"):
        py5vec.load(path, star, "H1")
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match="copy.*truncated"):
        py5vec.load(path, star, "H1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-i L1 -z 1 -m 2", "detector L1"),
        ("-iL1", "detector L1"),
        ("-i H1 -z 0", "coarsely"),
        ("-i H1 -z 1 -m 1", "1 times the spin"),
        ("--het=0", "coarsely"),
        ("-p J1111+1111", "pulsar J1111"),
    ],
)
def test_short_options_in_a_lalsuite_header_count_as_the_long_ones_do(tmp_path, options, cause):
    np.savetxt(tmp_path / "a.txt", rows(), header=f"lalpulsar_heterodyne {options}", comments="%% ")
    with pytest.raises(InputError, match=cause):
        py5vec.load(tmp_path / "a.txt", pulsar(), "H1")
    harmless = "-i H1 -p J0000+0000 -z 1 -m 2 -o /a/fine-iL1-z0 --param-file x -M 1 --filter-knee 0"
    np.savetxt(tmp_path / "a.txt", rows(), header=harmless, comments="%% ")
    assert len(py5vec.load(tmp_path / "a.txt", pulsar(), "H1").times) == 50
