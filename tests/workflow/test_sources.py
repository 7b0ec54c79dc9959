"""Sources through the workflow."""

import re

import pytest

import py5vec
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import network_of
from py5vec.campaign.commands.check import Checker
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from tests.fake_data import SIGNAL, make
from tests.support import ROOT, changed, cli, data, dates, o1
from tests.workflow.test_rules import declared_jobs, run_alone

pytestmark = pytest.mark.slow


def example(page):
    (text,) = re.findall(r"(?ms)^```yaml\n(.*?)^```", (ROOT / "docs" / page).read_text())
    return text


EXAMPLE, ACCRETING = example("directed.md"), example("accreting.md")
OF_BLOCKS = "results/sources/*/*-*/**/*.*"
O1 = """
data: {H1: H1/*_JPULSAR03_*, L1: L1/*_JPULSAR03_*}
sources:
  Unknown: {ra: "11:53:29.4177660885", dec: "-33:26:11.7687307074", frequency: [108.856, 108.859],
            spin_down: [-1e-10, 2e-11]}
"""
FRAMES = """
data: {H1: "*.gwf"}
sources:
  Unknown: {ra: "05:34:31.97", dec: "+22:00:52.1", frequency: [41.13, 41.23]}
"""


def test_the_manuals_example_and_a_wider_range_that_repeats_no_sweep(tmp_path):
    folder = configure(tmp_path, EXAMPLE.replace("[99.8, 100.2]", "[99.9, 100.05]"))
    cli("run", "-d", folder, "results/directed_outliers.csv", check=True)
    before = dates(folder, OF_BLOCKS)
    assert len(before) == 4

    configure(folder, EXAMPLE + "injections: {count: 10}")
    said = cli("run", "-d", folder, check=True).stdout
    redone = changed(before, dates(folder, OF_BLOCKS))
    assert {name.split("/")[3] for name in redone} == {"99.8-99.9", "100.05-100.2"}
    (source,), outliers = rows(folder, "directed"), rows(folder, "directed_outliers")
    (signal,) = [row for row in outliers if row["survives"] == "True"]
    assert float(signal["frequency"]) == pytest.approx(99.93, abs=1e-6)
    assert float(signal["spin_down"]) == pytest.approx(-3e-9, abs=1e-11)
    assert (source["outliers"], source["surviving"]) == ("2", "1")
    flags = {row["f_low"]: row["flags"] for row in rows(folder, "directed_bands")}
    assert flags == {"99.8": "", "99.9": "", "100": "", "100.05": "disturbed", "100.1": ""}
    assert {row["h0_ul95"] for row in rows(folder, "injections")} == {source["h0_ul95"]}
    assert "Source &" in (folder / "results/directed.tex").read_text()
    front_page = (folder / "results/report/index.html").read_text()
    assert "sources/CasA/directed.html" in front_page

    # The line is louder, and disturbs another band. The signal still leads.
    first_box = re.search(r'(?s)id="candidates">.*?</ul>', front_page)[0]
    assert f"survivors/outlier_{signal['outlier']}.html" in first_box
    assert "disturbed" not in first_box
    assert re.search(r"signal +CasA, outlier \d +directed +99\.9(30|29)", said)
    assert re.search(r"& signal & \$99\.9(30|29)", (folder / "results/directed.tex").read_text())


def test_the_manuals_accreting_star_and_then_its_best_path(tmp_path):
    cli("run", "-d", configure(tmp_path, ACCRETING), check=True)
    (source,), (outlier,) = rows(tmp_path, "directed"), rows(tmp_path, "directed_outliers")
    assert outlier["survives"] == "True" and not source["flags"]
    assert float(outlier["frequency"]) == pytest.approx(100.03, abs=1e-6)
    assert float(outlier["asini"]) == pytest.approx(1.47, abs=1e-3)
    balance = float(source["h0_ul95_best"]) / float(source["torque_balance_ratio"])
    assert balance == pytest.approx(3.4e-26 * 6**0.5, rel=0.02, abs=0)
    latex = (tmp_path / "results/directed.tex").read_text()
    assert r"\mathrm{tb}" in latex and r"\mathrm{age}" not in latex

    wandering = ACCRETING.replace("wander: false", "wander: true").replace("[99.9,", "[100,")
    assert "expected depth" in cli("check", "-d", configure(tmp_path, wandering), check=True).stdout
    cli("run", "-d", tmp_path, check=True)
    figures = tmp_path.glob("results/report/sources/ScoX1/survivors/outlier_1_*.png")
    names = {path.stem.removeprefix("outlier_1_") for path in figures}
    assert names == {"growth", "spectrogram", "posterior"}  # a path has no ladder
    path = [float(row["frequency"]) for row in rows(tmp_path, "directed_paths")]
    assert path == pytest.approx([100.03] * 6, abs=1e-5)


def test_injection_3_by_each_rule_alone_and_once_its_data_have_gone(tmp_path, monkeypatch):
    folder = configure(tmp_path / "search", O1)
    for name in ("H1", "L1"):
        (folder / name).symlink_to(data("o1") / name)
    cli("run", "-d", folder, "results/directed.csv", check=True)
    (row,) = rows(folder, "directed")
    targeted = py5vec.detection(network_of(*o1("JPULSAR03"), trials=0)).two_f.value
    assert float(row["two_f"]) == pytest.approx(targeted, rel=0.02)
    assert abs(float(row["spin_down"])) < 1e-14
    assert row["survives"] == "True"
    assert float(row["frequency"]) == pytest.approx(108.8571594, abs=1e-8)
    for job in declared_jobs(folder):
        if job["rule"] in ("directed_sweep", "directed_outliers", "directed"):
            run_alone(job, folder, tmp_path / job["rule"], ["H1", "L1"])

    (folder / "H1").unlink()
    monkeypatch.chdir(folder)
    plan = CampaignPlanner(Survey()).plan
    assert "sources/Unknown/directed" in plan.done
    assert "out of reach" in plan.sources["Unknown"]["searches"]["directed"]["notes"][0]


def findings(folder, monkeypatch, text):
    monkeypatch.chdir(configure(folder, text))
    return [(said, is_fault) for _, said, is_fault in Checker(Survey()).findings()]


def test_makefakedatas_signal_is_found_in_strain_frames(tmp_path):
    frames = ("--outFrameDir=.", "--outFrChannels=H1:STRAIN", "--fmin=0", "--Band=64")
    make(tmp_path, *frames, "--sqrtSX=5e-22", f0=20.6, duration=43200)
    cli("run", "-d", configure(tmp_path, FRAMES), "results/directed_outliers.csv", check=True)
    (row,) = rows(tmp_path, "directed_outliers")
    assert row["survives"] == "True"
    assert abs(float(row["frequency"]) - 41.2) < 3 * float(row["frequency_std"]) < 0.5 / 43200
    assert abs(float(row["h0_mean"]) - SIGNAL.h0) < 3 * float(row["h0_std"]) < SIGNAL.h0


def test_check_gives_the_cost_and_refuses_too_large_a_search(tmp_path, monkeypatch):
    ((said, is_fault),) = findings(tmp_path, monkeypatch, EXAMPLE)
    assert not is_fault and "templates, in about" in said and "from -9.62e-09 to 0 Hz/s" in said
    depths = [float(line.split()[4]) for line in said.splitlines()[4:]]
    assert len(depths) == 5 and depths == sorted(depths)

    vast = EXAMPLE.replace("days: 10", "days: 300").replace("[99.8, 100.2]", "[20, 2000]")
    ((said, is_fault),) = findings(tmp_path, monkeypatch, vast.replace("days: 1\n", "days: 10\n"))
    assert is_fault and "limit" in said


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"23:23:27.94"', "23:23:27.94", "sources.CasA.ra is 84207.94. It must be hours, minutes"),
        ("age: 330", "age: 1e-9", "sources.CasA.age is 1e-09. So young a star .* in years"),
        ("age:", "aeg:", "Unknown key sources.CasA.aeg. Did you mean age?"),
        ("[99.8, 100.2]", "[100.2, 99.8]", "config.yaml: sources.CasA.frequency is .* lower first"),
        ("sources:", "inject: {h0: 1e-25, cosi: 0, psi: 0}\nsources:", "source's own block"),
    ],
)
def test_a_mistake_is_named(tmp_path, monkeypatch, old, new, said):
    with pytest.raises(InputError, match=said):
        findings(tmp_path, monkeypatch, EXAMPLE.replace(old, new))
