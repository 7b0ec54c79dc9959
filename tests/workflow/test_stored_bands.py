"""Searches of the bands that were extracted, once the strain is gone."""

import shutil

import pytest

from benchmarks.trials import glitchy_strain
from benchmarks.trials.folders import configure, rows, table
from benchmarks.trials.ingredients import BASIC, START
from py5vec.campaign.jobs.plan import Plan
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps.gates import gates_of
from py5vec.campaign.steps.registry import searches
from py5vec.loaders.strain.strain_loader import STRETCH
from py5vec.reporting.gates_figure import plot_gates
from tests.strain_files import write_gwosc
from tests.support import bytes_written, changed, cli, dates, forecast_in

pytestmark = pytest.mark.slow

RATE, SECONDS = 128, 2 * STRETCH // 3
BEGIN = START // STRETCH * STRETCH + STRETCH // 2  # so that the data are of two stretches
GLITCHES = range(2000, SECONDS, 4000)
DATA = "data: {H1: strain/*}\ninference: {nested: none}\n"
SOURCE = """sources:
  Wide: {ra: "05:34:31.97", dec: "+22:00:52.1", frequency: [%s], spin_down: 0, coherence_days: 0.25}
"""
FIRST = DATA + "pulsars: JA.par\n" + SOURCE % "40.95, 41.05"
EVERY_SEARCH = """pulsars: [JA.par, JB.par]
population: {}
candidates: list.csv
overrides:
  JB:
    searches: [targeted, marginalised, narrowband, transient, wandering, two_harmonics,
               polarisations]
    narrowband: {frequency: 0.002}
    transient: {duration: [0.2, 0.4], start: [59290.8, 59291]}
    wandering: {coherence_days: 0.1}
"""
TABLES = {name: search.tables[0].name for name, search in searches().items()}


def write_par(folder, name, f0):
    text = BASIC.replace("J0000+0000", name) + f"F0 {f0} 1 1e-7\n"
    (folder / f"{name}.par").write_text(text)


@pytest.fixture(scope="module")
def extracted(tmp_path_factory):
    """A pulsar and a source were searched in strain with glitches, which was then deleted."""
    folder = configure(tmp_path_factory.mktemp("extracted"), FIRST)
    (folder / "strain").mkdir()
    strain = glitchy_strain.steep_noise(SECONDS, RATE)
    for time in GLITCHES:
        glitchy_strain.add_glitch(strain, RATE, time, 1000, frequency=42.0)
    path = write_gwosc(folder / "strain", BEGIN, strain, RATE)
    path.rename(path.with_name("its_name_gives_no_times.hdf5"))
    write_par(folder, "JA", 10.26)
    (folder / "check.txt").write_text(cli("check", "-d", folder, check=True).stdout)
    cli("run", "-d", folder, check=True)
    shutil.rmtree(folder / "strain")
    return folder


@pytest.fixture
def folder(extracted, tmp_path):
    return shutil.copytree(extracted, tmp_path / "search")


def test_the_disk_was_forecast(extracted):
    forecast = forecast_in((extracted / "check.txt").read_text())
    assert forecast == pytest.approx(bytes_written(extracted), rel=0.25)


def test_the_front_page_shows_when_the_strain_was_gated(extracted, monkeypatch):
    monkeypatch.chdir(extracted)
    assert 'src="gates.png"' in (extracted / "results/report/index.html").read_text()
    assert (extracted / "results/report/gates.png").exists()
    gates, starts = gates_of(Plan.read())
    assert gates["H1"].mean(axis=1) - BEGIN == pytest.approx(list(GLITCHES), abs=1)
    (line,) = plot_gates(gates, starts).axes[0].lines
    assert len(line.get_xdata()) == len(GLITCHES)


def test_nothing_is_redone_and_check_finds_no_fault(folder):
    before = dates(folder, "results/[ps]*/**/*.h5") | dates(folder, "results/sources/**/*.json")
    assert "the stored bands are used" in cli("check", "-d", folder, check=True).stdout
    cli("run", "-d", folder, "results/upper_limits.csv", "results/directed.csv", check=True)
    assert not changed(before, {name: (folder / name).stat().st_mtime_ns for name in before})
    assert "the stored bands are used" in rows(folder, "directed")[0]["warnings"]


def test_every_kind_of_search_can_be_added_and_says_what_was_gated(folder):
    write_par(folder, "JB", 20.51)  # within the source's band, and its first harmonic within JA's
    heading = "name,alpha,delta,frequency,spin_down,reference_gps,frequency_error\n"
    (folder / "list.csv").write_text(f"{heading}C1,1.5,0.5,41.1,0,{BEGIN},2e-5\n")
    configure(folder, DATA + SOURCE % "41.0, 41.1" + EVERY_SEARCH)
    bands = dates(folder, "results/strain/**/*.h5")
    cli("run", "-d", folder, check=True)
    assert dates(folder, "results/strain/**/*.h5") == bands
    assert rows(folder, "population")
    gated = float(table(folder)["JA", "H1"]["gated_fraction"])
    assert gated == pytest.approx(len(GLITCHES) * 5 / SECONDS, rel=0.3)  # about 5 s each
    for name in TABLES.values():
        row = rows(folder, name)[-1]
        assert row["status"] == "ok", name
        assert float(row["gated_fraction"]) == pytest.approx(gated, rel=0.1), name


def problems(folder, monkeypatch, text):
    monkeypatch.chdir(configure(folder, text))
    targets = CampaignPlanner(Survey()).plan.targets.values()
    return {one["name"]: own["problem"] for one in targets for own in one["searches"].values()}


def test_what_the_bands_do_not_hold_is_refused_alone(folder, monkeypatch):
    write_par(folder, "JB", 15)
    found = problems(folder, monkeypatch, DATA + "pulsars: '*.par'\n" + SOURCE % "41, 45")
    assert found["JA"] is None
    assert "results/strain/ lacks 29.9375 to 30.0625 Hz" in found["JB"]
    assert "Supply the strain again" in found["Wide"]


def test_bands_that_lack_a_stretch_or_were_cut_otherwise_do_not_serve(folder, monkeypatch):
    ungated = FIRST.replace("strain/*", "{files: strain/*, gates: false}")
    assert all(problems(folder, monkeypatch, ungated).values())
    min(folder.glob("results/strain/**/*.h5")).unlink()
    found = problems(folder, monkeypatch, FIRST)
    assert "Supply the strain again" in found["Wide"]
    assert found["JA"] is None  # its series is stored


def test_a_narrowed_search_does_not_extract_what_was_only_planned(tmp_path, monkeypatch):
    (tmp_path / "strain").mkdir()
    write_gwosc(tmp_path / "strain", BEGIN, glitchy_strain.steep_noise(30_000, 64), 64)
    counts = []
    for band in ("12, 22", "12, 20"):
        monkeypatch.chdir(configure(tmp_path, DATA + SOURCE % band))
        (batches,) = CampaignPlanner(Survey()).save().batches.values()
        counts.append([len(bands) for bands in batches.values()])
    assert counts == [[10], [8]]
