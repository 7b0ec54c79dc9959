"""Simulated data, `inject` and `injections`, through the workflow."""

import re

import pytest

import py5vec
from benchmarks.trials.folders import SMALL, configure, rows, small_search
from benchmarks.trials.ingredients import BASIC
from py5vec.campaign.configuration.config import Config
from tests.support import ROOT, changed, cli, dates

pytestmark = pytest.mark.slow

EXAMPLE, NEW_SITE = re.findall(
    r"(?ms)^```yaml\n(.*?)^```", (ROOT / "docs/simulation.md").read_text()
)


def with_pulsar(folder, text):
    (folder / "pulsars").mkdir()
    (folder / "pulsars/a.par").write_text(f"{BASIC.replace('59290', '63920')}F0 30\nDIST 1")
    return configure(folder, text)


def test_the_manuals_example(tmp_path):
    folder = with_pulsar(tmp_path, EXAMPLE + "population:")
    said = cli("run", "-d", folder, check=True).stdout
    assert "The data are simulated" in said and "1 confirmed" in said
    network = rows(folder, "upper_limits")[-1]
    assert network["detectors"] == "E1E2E3" and network["flags"] == ""
    tested = rows(folder, "injections")
    assert {row["h0_ul95"] for row in tested} == {network["h0_ul95"]} and len(tested) == 6
    assert int(tested[0]["recovered"]) < 80 < int(tested[4]["recovered"]) <= int(tested[4]["count"])
    found = {row["parameter"]: row for row in rows(folder, "variants/loud/injected")}
    assert found.keys() == {"h0", "cosi", "psi", "phi0"} and found["h0"]["injected"] == "1e-25"
    for row in found.values():
        assert abs(float(row["recovered"]) - float(row["injected"])) < 4 * float(row["error"])
    assert not list(folder.glob("results/pulsars/*@loud/*/*/heterodyned.h5"))

    results = folder / "results"
    pages = [path for path in results.glob("report/**/*.html") if path.stem != "reproduce"]
    for path in (*pages, *results.glob("**/*.tex")):
        assert "Simulated data" in path.read_text(), path
    for name in ("upper_limits", "paper", "injections", "population"):
        assert all("simulated" in row["warnings"] for row in rows(folder, name)), name
    assert "injected" in rows(folder, "variants/loud/upper_limits")[-1]["warnings"]
    assert "injected" not in network["warnings"]
    assert "Injected signal" in (results / "report/targeted@loud.html").read_text()
    assert "Injected signal" not in (results / "report/index.html").read_text()
    loud = py5vec.open_run(folder).variants["loud"].pulsars[network["pulsar"]]
    assert loud.samples["E1E2E3"]["h0"].mean() == pytest.approx(1e-25, rel=0.2)


def test_a_new_site_reaches_every_job(tmp_path):
    text = NEW_SITE.replace("days: 30", "days: 3") + (
        "  CE: {simulate: {noise: 1e-24, start: 1700000000, days: 3}}\n"
        "searches: narrowband\nnarrowband: {frequency: 0.02}\n"
        "inject: {h0: 2e-25, cosi: 0.9, psi: 0, frequency_offset: 0.012}\n"
    )
    folder = with_pulsar(tmp_path, text)
    cli("check", "-d", folder, check=True)
    cli("run", "-d", folder, "results/injections.csv", check=True)
    found = {row["parameter"]: float(row["recovered"]) for row in rows(folder, "injected")}
    assert found["frequency_offset"] == pytest.approx(0.012, abs=1e-6)
    assert found["h0"] / 2e-25 == pytest.approx(1, abs=0.3)


def test_a_signal_goes_into_real_data_and_out_again_without_loading_them_anew(tmp_path):
    folder, target = small_search(tmp_path, ["JA"]), "results/upper_limits.csv"
    cli("run", "-d", folder, target, check=True)
    first, loaded = rows(folder, "upper_limits"), dates(folder, "results/**/loaded.h5")
    configure(folder, SMALL + "inject: {h0: 1e-24, cosi: 0.3, psi: 0.4}")
    cli("run", "-d", folder, target, check=True)
    assert float(rows(folder, "upper_limits")[-1]["h0_mean"]) / 1e-24 == pytest.approx(1, abs=0.2)
    cli("run", "-d", configure(folder), target, check=True)
    assert rows(folder, "upper_limits") == first
    assert not changed(loaded, dates(folder, "results/**/loaded.h5"))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{files: a.mat, simulate: {noise: O4, start: 1e9, days: 1}}", "both `files` and"),
        ("{simulate: {noise: O4, days: 1}}", "simulate has no `start`"),
        ("{simulate: {noise: O4, start: 2.5e9, days: 1}}", "ephemeris"),
        ("{simulate: {noise: O4, start: 1e9, days: 1, duty: 85}}", "such as 0.85"),
    ],
)
def test_a_slip_in_a_simulation_stops_the_run(tmp_path, entry, message):
    configure(tmp_path, f"pulsars: a.par\ndata:\n  H1: {entry}")
    with pytest.raises(py5vec.InputError, match=message):
        Config.read(tmp_path / "config/config.yaml")


def test_an_override_puts_files_in_place_of_a_simulation(tmp_path):
    configure(tmp_path, EXAMPLE + "overrides: {JA: {data: {E1: a.sft, E2: {simulate: {days: 2}}}}}")
    data = Config.read(tmp_path / "config/config.yaml").settings("JA")["data"]
    assert data["E1"] == {"files": ["a.sft"]}
    assert [data[name]["simulate"]["days"] for name in ("E2", "E3")] == [2, 10]
