"""Whole runs, against known answers."""

import shutil

import bilby
import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import SMALL, add_pulsar, configure, rows, small_search, table
from benchmarks.trials.ingredients import BASIC, O1, START
from tests.fake_data import SIGNAL
from tests.strain_files import make_frames, read_frames, write_gwosc
from tests.support import changed, cli, data, dates

# cwinpy's: (mean, width) of h0, cos ι, ψ and φ0, then ln Bayes.
INJECTIONS = {
    ("JPULSAR03", "H1L1"): (
        [(8.83e-25, 0.13e-25), (-0.093, 0.008), (0.445, 0.008), (4.120, 0.014)],
        2613,
    ),
    ("JPULSAR03", "H1"): (
        [(8.83e-25, 0.20e-25), (-0.095, 0.011), (0.444, 0.011), (4.160, 0.022)],
        1248,
    ),
    ("JPULSAR03", "L1"): (
        [(8.86e-25, 0.17e-25), (-0.087, 0.011), (0.446, 0.010), (4.084, 0.020)],
        1347,
    ),
    ("JPULSAR08", "H1L1"): (
        [(1.142e-24, 0.037e-24), (0.086, 0.016), (0.181, 0.016), (5.768, 0.034)],
        452,
    ),
}
LIMITS = {"H1L1": (3.6e-26, -10.5), "H1": (3.7e-26, -10.9), "L1": (6.1e-26, -9.8)}
PARAMETERS = ("h0", "cosi", "psi", "phi0")


@pytest.mark.slow
def test_real_o1_data_give_cwinpys_answers(tmp_path):
    text = f"pulsars: {data('o1/pulsars')}/*.par\ndata: {{H1: x, L1: x}}\n"
    text += "inference: {nested: none}\noverrides:\n"
    for name, (_, pattern, top) in O1.items():
        files = {d: str(data("o1") / d / pattern) for d in ("H1", "L1")}
        text += f"  {name}: {{data: {files}, inference: {{amplitude_max: {top}}}}}\n"
    cli(
        "run",
        "--directory",
        configure(tmp_path, text),
        "--cores",
        2,
        "results/upper_limits.csv",
        check=True,
    )
    rows = table(tmp_path)
    assert len(rows) == 9 and {(row["status"], row["flags"]) for row in rows.values()} == {
        ("ok", "")
    }
    for key, (parameters, ln_bayes) in INJECTIONS.items():
        assert float(rows[key]["ln_bayes"]) == pytest.approx(ln_bayes, rel=0.05)
        for name, (mean, width) in zip(PARAMETERS, parameters, strict=True):
            assert abs(float(rows[key][f"{name}_mean"]) - mean) < width
            assert float(rows[key][f"{name}_std"]) / width == pytest.approx(1, abs=0.15)
    for detectors, (limit, ln_bayes) in LIMITS.items():
        row = rows["JPULSAR03A", detectors]
        assert float(row["h0_ul95"]) / limit == pytest.approx(1, abs=0.15)
        assert float(row["ln_bayes"]) == pytest.approx(ln_bayes, rel=0.05)
        assert row["offsource_trials"] == "10000"
    assert "EPHEM" in rows["JPULSAR03", "H1"]["warnings"]
    opened = bilby.read_in_result(
        str(tmp_path / "results/pulsars/JPULSAR08/H1L1/quadrature_result.json")
    )
    assert opened.posterior["phi0"].mean() == pytest.approx(5.768, abs=0.01)


@pytest.mark.slow
def test_the_demo_recovers_what_it_injected(demo):
    rows = table(demo)
    assert {row["flags"] for row in rows.values()} == {""}
    for name in ("J1153-3326", "J0120-1538", "J0540+2210", "J2145+0750"):
        star = py5vec.Pulsar.read(demo / f"demo/pulsars/{name}.par")
        row = rows[star.name, "H1L1V1"]
        assert row["nested_agrees"] == "True" and float(row["spin_down_ratio"]) > 0
        assert (float(row["p_value_corrected"]) < 0.01) == bool(star.injection)
        assert (row["segments"], row["phi0_mean"] == "") == (
            ("2", True) if star.glitches else ("1", False)
        )
        for name in PARAMETERS if star.injection else ():
            if row[f"{name}_mean"]:
                offset = float(row[f"{name}_mean"]) - getattr(star.injection, name)
                assert abs(offset) < 3 * float(row[f"{name}_std"])
    assert "injected  recovered" in (demo / "output.txt").read_text()
    result = bilby.read_in_result(
        str(demo / "results/pulsars/J1153-3326/H1L1V1/dynesty_result.json")
    )
    assert {"h0", "H0", "cosi", "psi", "phi0"} <= set(result.posterior)


@pytest.mark.slow
def test_the_demo_finds_one_wave_as_a_source_and_as_a_candidate(demo):
    (source,) = (row for row in rows(demo, "directed") if row["source"] == "Remnant")
    followed = {row["name"]: row for row in rows(demo, "follow_up")}
    assert (source["surviving"], followed["signal"]["survives"]) == ("1", "True")
    assert followed["noise"]["died_of"] == "noise"
    for row in (source, followed["signal"]):
        assert float(row["frequency"]) == pytest.approx(74.632, abs=3e-5)
    assert [row["status"] for row in rows(demo, "marginalised")] == ["ok"]


@pytest.mark.slow
def test_the_demo_finds_that_wave_in_the_whole_sky(demo):
    (star,) = (row for row in rows(demo, "directed_outliers") if row["source"] == "Anywhere")
    assert star["verdict"] == "signal"
    assert float(star["frequency"]) == pytest.approx(74.632, abs=1e-4)
    for name, true in {"alpha": 4.82584, "delta": -0.14835}.items():
        assert abs(float(star[name]) - true) < 3 * float(star[f"{name}_std"]) < 0.2


@pytest.mark.slow
def test_the_demo_finds_the_binary_at_its_orbit(demo):
    (source,) = (row for row in rows(demo, "directed") if row["source"] == "Accretor")
    assert source["surviving"] == "1"
    assert float(source["frequency"]) == pytest.approx(2 * 117.2835, abs=3e-5)
    assert float(source["asini"]) == pytest.approx(2.35, abs=1e-3)


@pytest.mark.slow
def test_segments_of_heterodyned_data_and_the_published_method(tmp_path):
    add_pulsar(tmp_path, "J1", extra="GLEP_1 50000\nGLEP_2 59291.5\nGLEP_3 59293")
    (tmp_path / "early.txt").write_text(f"{START} {START + 90000}")
    text = "pulsars: pulsars/*\ndata: {H1: H1/*, L1: {files: L1/*, segments: early.txt}}\n"
    text += "method: published\ninference: {nested: none, likelihood: student_t}\n"
    cli("run", "-d", configure(tmp_path, text), check=True)
    split = table(tmp_path)
    assert [split["J1", d]["segments"] for d in ("H1", "L1", "H1L1")] == ["3", "1", "3"]
    assert split["J1", "H1"]["method"] == "published" and split["J1", "H1L1"]["phi0_mean"] == ""
    configure(tmp_path, text + "glitches: {epochs: [59292], exclude_after: 0.5}")
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    row = table(tmp_path)["J1", "H1"]
    assert row["segments"] == "2" and float(row["t_eff_days"]) < float(
        split["J1", "H1"]["t_eff_days"]
    )


@pytest.mark.slow
def test_glitches_before_the_data_cost_no_jobs_unless_a_name_misleads(demo, tmp_path):
    shutil.copytree(demo / "demo", tmp_path / "demo")
    text = "pulsars: demo/pulsars/J1153*\ndata: {H1: demo/H1/*_0108_*}\ninference: {nested: none}\n"
    configure(tmp_path, text + "glitches: {epochs: [50000, 55000, 60094]}")
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    assert {path.parent.name for path in tmp_path.rglob("heterodyned.h5")} == {"2", "3"}
    for path in tmp_path.glob("demo/H1/*_0108_*"):
        path.rename(path.with_name(path.name.replace("_2023", "_2024")))
    assert "Rename it" in cli("run", "-d", tmp_path, "results/upper_limits.csv", check=False).stdout


@pytest.mark.slow
def test_one_heterodyned_file_for_two_pulsars_is_warned_of(tmp_path):
    configure(small_search(tmp_path), SMALL.replace("{pulsar}", "J0001+01"))
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    for row in table(tmp_path).values():
        assert "several pulsars" in row["warnings"] and row["flags"] == "shared_data"


@pytest.mark.slow
def test_strain_is_read_once_and_pulsars_stay_independent(tmp_path):
    start = START // 83200 * 83200 - 4000
    (tmp_path / "frames").mkdir()
    make_frames(tmp_path / "frames", start, 3)
    strain = read_frames(tmp_path / "frames")
    write_gwosc(
        tmp_path, start, strain + 2e-23 * np.random.default_rng(0).standard_normal(len(strain))
    )
    for name, f0 in (("JA", 50), ("JB", 31), ("JFAST", 400), ("JBAD", "x")):
        (tmp_path / f"{name}.par").write_text(BASIC.replace("J0000+0000", name) + f"F0 {f0}")
    configure(tmp_path, "pulsars: '*.par'\ndata: {H1: '*.hdf5'}\ninference: {nested: none}")
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=False)
    first, before = table(tmp_path), dates(tmp_path) | dates(tmp_path, "results/strain/**/*.h5")
    assert [first[name, "H1"]["status"] for name in ("JA", "JB", "JFAST", "JBAD")] == [
        "ok",
        "ok",
        "failed",
        "failed",
    ]
    assert (
        "sampling rate" in first["JFAST", "H1"]["reason"]
        and sum("strain/" in name for name in before) == 2
    )
    assert float(first["JA", "H1"]["h0_mean"]) / SIGNAL.h0 == pytest.approx(1, abs=0.02)
    (tmp_path / "JFAST.par").unlink()
    (tmp_path / "JBAD.par").write_text(BASIC.replace("J0000+0000", "JBAD") + "F0 22")
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    after = dates(tmp_path) | dates(tmp_path, "results/strain/**/*.h5")
    assert not changed(before, after) & before.keys()
    assert table(tmp_path)["JB", "H1"]["h0_ul95"] == first["JB", "H1"]["h0_ul95"]
