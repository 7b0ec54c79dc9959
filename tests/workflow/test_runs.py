"""Observing runs, and detectors that a pulsar can do without."""

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, small_search, table
from benchmarks.trials.ingredients import BASIC, START, lal_signal, pulsar, white
from tests import fake_data
from tests.support import changed, cli, data, dates

pytestmark = pytest.mark.slow

TABLE, NAME, YEAR = "results/upper_limits.csv", "J0000+0000", 365 * 86400
PLAIN = "pulsars: a.par\ninference: {nested: none}\n"


def write_cwinpy(path, par, start, phase, dt=60.0):
    times = start + np.arange(0, 4 * 86400, dt)
    signal = lal_signal(times, "H1", pulsar(), py5vec.Signal(4e-25, 0.3, 0.5, phase))
    with h5py.File(path, "w") as file:
        file["HeterodynedData"] = signal + white(np.random.default_rng(start), len(times))
        file["HeterodynedDataTimeSegments"] = [[times[0], times[-1]]]
        about = {"dt": dt, "detector": "H1", "freqfactor": 2, "par": par, "include_ssb": True}
        file["HeterodynedData"].attrs.update(about)


def two_f(folder, entry):
    cli("run", "-d", configure(folder, f"{PLAIN}data: {{H1: {entry}}}"), TABLE, check=True)
    row = table(folder)[NAME, "H1"]
    assert not row["flags"]
    return float(row["two_f"]), int(row["segments"])


def test_runs_under_different_models_each_have_their_own_phase(tmp_path):
    first = BASIC + "F0 50"
    second = first.replace("59290", f"{59290 + 0.0045 / 86400:.14f}")
    for name, par, start, phase in (("a", first, START, 1.0), ("b", second, START + YEAR, 3.83)):
        (tmp_path / f"{name}.par").write_text(par)
        write_cwinpy(tmp_path / f"{name}.h5", par, start, phase)
    star = py5vec.Pulsar.read(tmp_path / "a.par")
    series = [py5vec.load(tmp_path / name, star, "H1") for name in ("a.h5", "b.h5")]
    total = sum(py5vec.targeted_search(star, [one]).row["two_f"] for one in series)
    assert py5vec.targeted_search(star, series).row["two_f"] == pytest.approx(total) and total > 50
    with pytest.raises(py5vec.InputError, match="differ in PEPOCH.*observing runs"):
        py5vec.load(tmp_path / "*.h5", star, "H1")
    for entry in (
        "[{files: a.h5}, {files: b.h5, par: b.par}]",
        "[{files: a.h5}, {files: b.h5}]",
        "'*.h5'",
    ):
        assert two_f(tmp_path, entry) == (pytest.approx(total), 2)


def test_runs_under_one_model_add_coherently_whatever_their_format(tmp_path):
    (tmp_path / "a.par").write_text(data("bsd/J0119-1538.par").read_text())
    (tmp_path / "retyped.par").write_text((tmp_path / "a.par").read_text().lower() + "\nDM 5")
    sft, bsd = min(data("sft").glob("H-243*")), max(data("bsd").glob("H_*"))
    runs = f"[{{files: {sft}}}, {{files: {bsd}, sample_time: 120, par: retyped.par}}]"
    configure(tmp_path, f"{PLAIN}data: {{H1: {runs}}}")
    cli("check", "-d", tmp_path, check=True)
    cli("run", "-d", tmp_path, check=True)
    (row,) = table(tmp_path).values()
    star = py5vec.Pulsar.read(tmp_path / "a.par")
    whole = py5vec.targeted_search(star, [py5vec.load(data("bsd") / "H_*", star, "H1")]).row
    assert row["segments"] == "1" and float(row["two_f"]) == pytest.approx(whole["two_f"], rel=0.01)
    configure(tmp_path, f"{PLAIN}data: {{H1: [{{files: {sft}}}, {{files: {data('bsd')}/H_*}}]}}")
    assert "overlaps another" in cli("check", "-d", tmp_path, check=False).stdout
    assert "given twice" in cli("run", "-d", tmp_path, TABLE, check=False).stdout


def test_sfts_of_two_lengths_are_joined_coherently(tmp_path):
    (tmp_path / "a.par").write_text(BASIC + "F0 50")
    flags = ("--outSingleSFT", "--outSFTdir=.", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-23")
    for length, start in ((1800, START), (900, START + 2 * 86400)):
        star = fake_data.make(tmp_path, *flags, f"--Tsft={length}", start=start, h0=3e-24)
    series = [py5vec.load(path, star, "H1") for path in tmp_path.glob("*.sft")]
    apart = sum(py5vec.targeted_search(star, [one]).row["two_f"] for one in series)
    assert two_f(tmp_path, "'*.sft'") == (pytest.approx(apart, rel=0.03), 1)


def test_files_of_several_kinds_are_joined_as_runs(tmp_path):
    (tmp_path / "a.par").write_text(par := BASIC + "F0 50")
    write_cwinpy(tmp_path / "a.h5", par, START, 1.0)
    write_cwinpy(tmp_path / "b.h5", par, START + YEAR, 1.0, dt=120.0)
    band = py5vec.simulate_band("H1", START + 2 * YEAR, 86400, (99.9, 100.15), asd=1e-23)
    py5vec.write_bsd(
        py5vec.inject(band, pulsar(), py5vec.Signal(4e-25, 0.3, 0.5, 1.0)), tmp_path / "c.mat"
    )
    series = [py5vec.load(tmp_path / name, pulsar(), "H1") for name in ("a.h5", "b.h5", "c.mat")]
    expected = pytest.approx(py5vec.targeted_search(pulsar(), series).row["two_f"]), 1
    assert two_f(tmp_path, "['*.h5', c.mat]") == expected
    for name in ("a.h5", "b.h5", "c.mat"):
        (tmp_path / name).unlink()
    assert two_f(tmp_path, "['*.h5', c.mat]") == expected


def test_an_optional_detector_may_lack_files_or_the_band(tmp_path):
    small_search(tmp_path, ["JA", "JB"])
    (tmp_path / "L1/JB.txt").unlink()
    band = py5vec.simulate_band("V1", START, 86400, (300, 300.25), asd=1e-23)
    py5vec.write_bsd(band, tmp_path / "v.mat")
    text = "pulsars: pulsars/*\ninference: {nested: all, nlive: 50}\ndata:\n  H1: H1/{pulsar}.txt\n"
    text += "  L1: {files: 'L1/{pulsar}.txt', optional: %s}\n  V1: {files: v.mat, optional: %s}"
    said = cli("run", "-d", configure(tmp_path, text % ("no", "no")), TABLE, check=False).stdout
    assert all("`optional: true`" in row["reason"] for row in table(tmp_path).values())
    assert "no such L1" in said and "outside the band" in said
    before = dates(tmp_path)
    configure(tmp_path, text % ("true", "true"))
    assert "Optional V1" in cli("check", "-d", tmp_path, check=True).stdout
    cli("run", "-d", tmp_path, check=True)
    rows = table(tmp_path)
    assert list(rows) == [("JA", "H1"), ("JA", "L1"), ("JA", "H1L1"), ("JB", "H1")]
    assert all(
        "Optional V1" in row["absent"]
        and "Optional" not in row["warnings"]
        and row["nested_agrees"]
        for row in rows.values()
    )
    assert "Optional L1" in rows["JB", "H1"]["absent"]
    assert "Optional L1" in (tmp_path / "results/report/pulsars/JB/index.html").read_text()
    assert not changed(before, dates(tmp_path)) & before.keys()
