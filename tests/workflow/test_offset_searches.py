"""The narrowband, transient and wandering searches, through the workflow."""

import shutil

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import SMALL, configure, rows, small_search
from benchmarks.trials.ingredients import BASIC, START
from benchmarks.trials.offsets import PULSAR, Trials
from tests import fake_data
from tests.strain_files import RATE, write_gwosc
from tests.support import changed, cli, dates
from tests.workflow.test_interruptions import killed_at

PLAIN = "pulsars: a.par\ndata: {H1: '*.sft'}\ninference: {nested: none}\n"
NARROW = "narrowband: {frequency: 0.02, spin_down: 2e-9, templates_per_job: 1e6}\n"
BOTH = f"{PLAIN}searches: [targeted, narrowband]\n{NARROW}"
TABLES = "results/upper_limits.csv", "results/narrowband.csv"


@pytest.mark.slow
def test_the_demo_has_a_pulsar_off_its_model_and_a_transient(demo):
    targeted = {row["pulsar"]: row for row in rows(demo, "upper_limits")}
    (narrow,), (outlier,) = rows(demo, "narrowband"), rows(demo, "narrowband_outliers")
    (wandering,), (transient,) = rows(demo, "wandering"), rows(demo, "transient")
    assert float(targeted[narrow["pulsar"]]["p_value"]) > 0.01 and outlier["vetoed"] == "False"
    for row in (narrow, outlier, wandering):
        assert float(row["frequency_offset"]) == pytest.approx(0.012, abs=3e-6)
    assert float(transient["duration_days"]) == pytest.approx(1.5, abs=0.2)
    assert all(
        float(r["p_value"]) < 1e-10 and not r["flags"] for r in (narrow, wandering, transient)
    )
    star = py5vec.Pulsar.read(demo / f"results/pulsars/{narrow['pulsar']}/narrowband/outlier_1.par")
    series = [py5vec.load(demo / f"demo/{name}/*.mat", star, name) for name in ("H1", "L1", "V1")]
    two_f = py5vec.targeted_search(star, series, trials=0).row["two_f"]
    assert two_f == pytest.approx(float(outlier["two_f"]), rel=0.02)


@pytest.mark.slow
def test_narrowband_splits_resumes_and_leaves_the_targeted_numbers_alone(tmp_path):
    flags = ("--outSingleSFT", "--outSFTdir=.", "--fmin=99.5", "--Band=1", "--sqrtSX=1e-23")
    fake_data.make(tmp_path, *flags, duration=3 * 86400, h0=1e-24)
    (tmp_path / "a.par").write_text(f"{BASIC}F0 50.004")
    cli("run", "-d", configure(tmp_path, PLAIN), TABLES[0], check=True)
    alone, before = rows(tmp_path, "upper_limits"), dates(tmp_path)
    assert "templates, in about" in cli("check", "-d", configure(tmp_path, BOTH), check=True).stdout
    with killed_at(tmp_path, "results/pulsars/*/sweep/0.h5", TABLES[1]):
        pass
    first = dates(tmp_path, "results/pulsars/*/sweep/0.h5")
    assert [row["status"] for row in rows(tmp_path, "narrowband")] == ["failed"]
    cli("run", "-d", tmp_path, *TABLES, check=True)
    assert rows(tmp_path, "upper_limits") == alone
    assert not changed(before, dates(tmp_path)) & set(before)
    parts, (row,) = dates(tmp_path, "results/pulsars/*/sweep/*.h5"), rows(tmp_path, "narrowband")
    assert len(parts) > 3 and first
    assert (
        "sub-bands searched" in (tmp_path / "logs/pulsars/J0000+0000/sweep/1/sweep.log").read_text()
    )
    star = py5vec.Pulsar.read(tmp_path / "a.par")
    wide = py5vec.load(tmp_path / "*.sft", star, "H1", half_width=0.0215)
    whole = py5vec.narrowband_search(star, [wide], frequency=0.02, spin_down=2e-9).row
    assert float(row["frequency_offset"]) == pytest.approx(-0.008, abs=2e-6)
    assert float(row["two_f"]) == pytest.approx(whole["two_f"], rel=0.02)
    # The stored series serve when the SFTs are gone.
    shutil.move(next(tmp_path.glob("*.sft")), tmp_path / "gone")
    cli("run", "-d", tmp_path, *TABLES, check=True)
    assert rows(tmp_path, "narrowband")[0]["two_f"] == row["two_f"]
    assert not changed(parts, dates(tmp_path, "results/pulsars/*/sweep/*.h5"))


@pytest.mark.slow
def test_strain_is_read_once_for_every_search_and_both_harmonics(tmp_path):
    (tmp_path / "a.par").write_text(f"{BASIC}F0 31")
    (tmp_path / "H1").mkdir()
    write_gwosc(
        tmp_path / "H1", START, 1e-22 * np.random.default_rng(0).standard_normal(4096 * RATE)
    )
    text = "pulsars: a.par\ndata: {H1: H1/*.hdf5}\nsearches: [narrowband, two_harmonics]\n"
    cli("run", "-d", configure(tmp_path, text), TABLES[1], "results/two_harmonics.csv", check=True)
    assert len(dates(tmp_path, "results/strain/**/*.h5")) == 1
    (narrow,), (two,) = rows(tmp_path, "narrowband"), rows(tmp_path, "two_harmonics")
    assert (
        float(narrow["frequency_half_width"]) == pytest.approx(0.062) and two["harmonics"] == "1 2"
    )
    assert float(narrow["p_value"]) > 0.01 and float(two["p_value"]) > 0.01


@pytest.mark.slow
def test_a_search_that_cannot_be_done_costs_no_other(tmp_path):
    text = SMALL + "searches: [targeted, narrowband, transient, wandering]\noverrides:\n"
    text += "  JB: {narrowband: {frequency: 1e-3}, wandering: {coherence_days: 9},\n"
    text += "       transient: {start: [58000, 58001]}}\n"
    text += "  JC: {narrowband: {frequency: 1e-3, spin_down: 1e-6}, searches: [narrowband]}\n"
    cli("run", "-d", configure(small_search(tmp_path, ["JA", "JB", "JC"]), text), check=False)
    assert {row["status"] for row in rows(tmp_path, "upper_limits")} == {"ok"}
    for name, expected in (
        ("narrowband", [("failed", "hold only 0.00"), ("ok", ""), ("failed", "Narrow")]),
        ("transient", [("skipped", "no glitch"), ("skipped", "no data")]),
        ("wandering", [("failed", "hold only"), ("failed", "longer than")]),
    ):
        for row, (status, reason) in zip(rows(tmp_path, name), expected, strict=True):
            assert row["status"] == status and reason in row["reason"], row


@pytest.mark.slow
def test_small_inputs_out_of_reach_are_recalled_and_a_search_switched_off_leaves_no_table(tmp_path):
    small_search(tmp_path, ["JA", "JB"])
    for name in ("JA", "JB"):
        shutil.copy(tmp_path / f"pulsars/{name}.par", tmp_path / f"{name}.run")
    (tmp_path / "lines.txt").write_text("60\n")
    text = "pulsars: pulsars/*\ndata: {H1: {files: 'H1/{pulsar}.txt', par: '{pulsar}.run'}}\n"
    text += "inference: {nested: none}\nnarrowband: {frequency: 2e-4}\nlines: lines.txt\n"
    both = text + "overrides: {JA: {searches: [targeted, narrowband]}}\n"
    cli("run", "-d", configure(tmp_path, both), *TABLES, check=True)
    first = rows(tmp_path, "narrowband")
    # With the data gone, a par file's accuracy can still be edited.
    shutil.rmtree(tmp_path / "H1")
    (tmp_path / "JA.run").write_text((tmp_path / "JA.run").read_text() + "TRES 5000\n")
    cli("run", "-d", tmp_path, *TABLES, check=True)
    for name in ("lines.txt", "JA.run", "pulsars/JA.par", "pulsars/JB.par"):
        (tmp_path / name).unlink()
    cli("run", "-d", configure(tmp_path, both.replace("/*", "/JA*", 1)), "--dry-run", check=True)
    cli("run", "-d", configure(tmp_path, both), *TABLES, check=True)
    (row,), targeted = rows(tmp_path, "narrowband"), rows(tmp_path, "upper_limits")
    assert [one["flags"] for one in (row, *targeted)] == ["timing", "timing", ""]
    assert row["h0_ul95"] == first[0]["h0_ul95"]
    assert all(f"{name} is out of reach" in row["warnings"] for name in ("lines.txt", "JA.run"))
    kept = tmp_path / "results/pulsars/JA/narrowband/outlier_1_result.json"
    kept.touch()
    cli("run", "-d", configure(tmp_path, text + "trials: 500"), TABLES[0], check=True)
    assert kept.exists() and not list(tmp_path.glob("results/narrowband*"))


@pytest.mark.slow
def test_the_list_of_lines_serves_every_search_over_offsets(tmp_path):
    lined, frequency = Trials(4, 6).with_line()
    (tmp_path / "a.par").write_text(PULSAR.text)
    np.savetxt(tmp_path / "a.txt", np.column_stack([lined.times, lined.data.real, lined.data.imag]))
    names = "narrowband_outliers", "wandering", "transient"
    text = "pulsars: a.par\ndata: {H1: a.txt}\nsearches: [narrowband, wandering, transient]\n"
    text += f"narrowband: {{frequency: 5e-4}}\nlines: [{frequency}]\n"
    text += "transient: {start: [59292, 59293], duration: [1, 3], offsets: true}\n"
    cli("run", "-d", configure(tmp_path, text), *(f"results/{n}.csv" for n in names), check=True)
    assert [rows(tmp_path, name)[0]["veto_known_line"] for name in names] == ["vetoed"] * 3
