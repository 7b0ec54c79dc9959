"""A list of candidates through the workflow: batches, bad rows, survivors' files, and reruns."""

import shutil

import bilby
import pytest

import py5vec
from benchmarks.peers import lists
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import pulsar
from tests import fake_data
from tests.support import changed, cli, data, dates

pytestmark = pytest.mark.slow

EPOCH, PLACE = float(pulsar().epoch("PEPOCH")), pulsar().position
HEADING = "name,alpha,delta,frequency,spin_down,reference_gps,"
HEADING += "frequency_error,spin_down_error,alpha_error\n"


def row_of(name, frequency, error=2e-5):
    return f"{name},{PLACE.ra + 0.004!r},{PLACE.dec!r},{frequency},0,{EPOCH},{error},1e-10,0.01\n"


def test_a_list_is_followed_up_in_batches_and_a_bad_row_costs_only_itself(tmp_path):
    flags = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.7", "--outSFTdir=."
    fake_data.make(tmp_path, *flags, duration=2 * 86400, h0=1e-24, ifos="H1,L1")
    folder = configure(tmp_path, "candidates: list.csv\ndata: {H1: H-*.sft, L1: L-*.sft}")
    listed = [row_of("=<b>loud</b>/..", 100.00001), row_of("quiet", 100.1), row_of("far", 100.3)]
    listed += [row_of("beyond", 100.6), row_of("wide", 100.1, 20), row_of("typo", "1OO")]
    (folder / "list.csv").write_text(HEADING + "".join(listed))
    assert "line 7: '1OO' is not a number" in cli("check", "-d", folder, check=False).stdout

    said = cli("run", "-d", folder, check=False).stdout
    found = {row["name"]: row for row in rows(folder, "follow_up")}
    assert "1 of 3 candidates survive" in said
    assert [found[name]["died_of"] for name in ("quiet", "far")] == ["noise", "noise"]
    for name, cause in (("beyond", "band"), ("wide", "over 256 pieces"), ("typo", "line 7")):
        assert found[name]["status"] == "failed" and cause in found[name]["reason"]

    loud = found["'=<b>loud</b>/.."]
    assert loud["survives"] == "True" and not loud["flags"] and not loud["warnings"]
    assert abs(float(loud["frequency"]) - 100) < 3 * float(loud["frequency_std"])
    assert float(loud["h0_mean"]) == pytest.approx(1e-24, rel=0.25)
    star = py5vec.Pulsar.read(f"{folder / loud['files']}.par")
    assert 2 * star.value("F0") == pytest.approx(float(loud["frequency"]), abs=1e-12)
    assert 2 * star.par.errors["F0"] == pytest.approx(float(loud["frequency_std"]), rel=0.01)
    assert star.name == "b_loud_b_.."
    posterior = bilby.read_in_result(f"{folder / loud['files']}_result.json").posterior
    from_the_best = ((posterior["alpha"] - float(loud["alpha"])) ** 2).mean() ** 0.5
    assert from_the_best == pytest.approx(float(loud["alpha_std"]), rel=0.01)
    (page,) = folder.glob("results/report/sources/*/survivors/*.html")
    assert "&lt;b&gt;loud" in page.read_text() and "<b>loud" not in page.read_text()
    assert f"survivors/{page.name}" in (folder / "results/report/follow_up.html").read_text()

    before = dates(folder, "results/sources/*/*.json")
    (folder / "list.csv").write_text(HEADING + "".join([*listed[:3], row_of("new", 100.32)]))
    cli("run", "-d", folder, "--pulsar", "new", check=True)
    (redone,) = changed(before, dates(folder, "results/sources/*/*.json"))
    assert "100.25Hz" in redone

    for path in (*folder.glob("*.sft"), folder / "list.csv"):  # as in a copy without its inputs
        path.unlink()
    cli("run", "-d", folder, "results/follow_up.csv", check=True)
    assert [row["status"] for row in rows(folder, "follow_up")] == ["ok"] * 4


def test_another_searchs_list_over_the_sky_and_an_injection_in_a_box_that_is_cut_up(tmp_path):
    trial = lists.Trial(tmp_path, 0)
    data = "data: {H1: H-*.sft, L1: L-*.sft}"
    folder = configure(trial.list_of("GCT").parent, f"candidates: GCT.out\n{data}")
    cli("run", "-d", folder, "results/follow_up.csv", check=True)
    (row,) = rows(folder, "follow_up")
    assert "in a louder one's box" in row["warnings"]
    assert (row["verdict"], row["flags"]) == ("signal", "")
    for name, value in trial.true().values.items():
        assert abs(float(row[name]) - value) < 4 * float(row[f"{name}_std"]), name

    frequency = trial.true().value("frequency") + 0.1
    line = f"wide,1,0.2,{frequency},0,{lists.MIDDLE},2e-5,0,0.35\n"
    (folder / "list.csv").write_text(HEADING + line)
    configure(folder, f"candidates: list.csv\ninject: {{h0: 1e-24, cosi: 0.5, psi: 0}}\n{data}")
    cli("run", "-d", folder, "results/follow_up.csv", check=True)
    (row,) = rows(folder, "follow_up")
    assert row["verdict"] == "signal"
    assert abs(float(row["alpha"]) - 1) < 4 * float(row["alpha_std"]) < 0.01


def test_an_injection_of_o1_in_its_heterodyned_files(tmp_path):
    for detector in ("H1", "L1"):
        (path,) = data(f"o1/{detector}").glob("*_JPULSAR03_*")
        shutil.copy(path, tmp_path / f"{detector}.hdf5")
    folder = configure(tmp_path, "candidates: list.csv\ndata: {H1: H1.hdf5, L1: L1.hdf5}")
    line = "three,3.1132,-0.583578803,108.857161,2e-12,1132000000,4e-6,4e-12,1e-4\n"
    (folder / "list.csv").write_text(HEADING + line + line.replace("three,3", "elsewhere,1"))
    said = cli("run", "-d", folder, "results/follow_up.csv", check=False).stdout
    three, elsewhere = rows(folder, "follow_up")
    assert three["survives"] == "True" and not three["flags"]
    assert float(three["h0_mean"]) == pytest.approx(8.83e-25, rel=0.03)
    assert "heterodyned for another star" in elsewhere["reason"] and "FAILED elsewhere" in said


def test_a_long_list_drops_its_noise_quickly_and_keeps_its_star(tmp_path):
    flags = "--sqrtSX=1e-23", "--fmin=99.8", "--Band=0.5", "--outSFTdir=."
    fake_data.make(tmp_path, *flags, duration=5 * 86400, h0=5e-25, ifos="H1,L1")
    folder = configure(tmp_path, "candidates: list.csv\ndata: {H1: H-*.sft, L1: L-*.sft}")
    listed = [row_of(f"C{k}", 100.00001 + 0.003 * k) for k in range(60)]
    (folder / "list.csv").write_text(HEADING + "".join(listed).replace("1e-10,", "1e-12,"))
    assert "1 of 60 candidates survive" in cli("run", "-d", folder, check=True).stdout
    found = {row["name"]: row for row in rows(folder, "follow_up")}
    assert found.pop("C0")["verdict"] == "signal"
    assert {(row["verdict"], row["warnings"]) for row in found.values()} == {("noise", "")}
    assert sum("quick ladder" in row["why"] for row in found.values()) > 50
