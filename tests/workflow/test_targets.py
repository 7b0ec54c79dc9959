"""A job works on a target and a band, and a target need not have a par file."""

import os
import re
import shutil

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows, small_search
from benchmarks.trials.ingredients import START, corrected, pulsar, white
from py5vec.scan.grid import Grid
from py5vec.searches.data import as_bands
from py5vec.searches.narrowband.sweep import frequencies_read, sweep
from py5vec.spectra.band import read_bands, write_bands
from tests.support import ROOT, changed, cli, copy_of_source, dates, using

pytestmark = pytest.mark.slow

STEPS = """
import numpy as np

from py5vec import storage
from py5vec.campaign.jobs.search import Search, Sources
from py5vec.campaign.jobs.step import step
from py5vec.campaign.steps.offsets import add_spectra, read_spectra
from py5vec.model.target import FrequencyBand, Target
from py5vec.searches.narrowband.sweep import sweep
from py5vec.searches.result import Table
from py5vec.scan.grid import Grid

TABLE = Table("blind", ["source", "detectors", "status", "reason", "frequency", "two_f"])


@step(place="{target}", outputs={"peak": "results/{target}/peak.json"})
def band_power(job):
    (band,) = read_spectra(job)
    peaks = sweep(band, grid := Grid(band.span, (0.01, 0, 0)))
    best = np.argmax(peaks.two_f)
    offset = peaks.templates["frequency"][best] * grid.step.frequency
    frequency = 2 * job.pulsar.value("F0") + offset
    row = {"frequency": frequency, "two_f": peaks.two_f[best], "detectors": "H1"}
    storage.write_record(job.output("peak"), "peak", {"row": row, "provenance": job.provenance})


@step(place="sources/{source}", outputs={"result": "results/sources/{source}/blind.json"})
def blind(job):
    assert job.target.model is None and job.target.position.dec > 0
    found = [storage.read_record(path, "peak")["row"] for path in job.paths("peak")]
    job.write_result([max(found, key=lambda row: row["two_f"])])
"""
RULES = """
use rule any_step as band_power with:
    input:
        **planned(
            job="results/jobs/{target}/band_power.json",
            par="results/jobs/inputs/{par}.json",
            spectra="results/{target}/spectra.h5",
        ),
    output:
        peak="results/{target}/peak.json",
    log:
        "logs/{target}/band_power.log",

use rule any_step as blind with:
    input:
        **planned(
            job="results/jobs/sources/{source}/blind.json",
            peak="results/sources/{source}/{band}/peak.json",
        ),
    output:
        result="results/sources/{source}/blind.json",
    log:
        "logs/sources/{source}/blind.log",
"""
CONFIG = "data: {{H1: band.mat}}\nblind: {{name: Remnant, ra: '{}', dec: '+22:00:52.1', bands: {}}}"


def test_a_source_is_searched_band_by_band_and_poses_as_no_pulsar(tmp_path):
    tree, manual = copy_of_source(tmp_path / "tree"), (ROOT / "docs/extending.md").read_text()
    declared = re.search(r"(?ms)^```python\n(def read\(block.*?)^```", manual)[1]
    (tree / "py5vec/campaign/steps/searches/blind.py").write_text(f"{STEPS}\n\n{declared}")
    (tree / "workflow/schemas/searches/blind.yaml").write_text("type: object")
    (tree / "workflow/rules/searches/blind.smk").write_text(RULES)
    folder = configure(tmp_path / "search", CONFIG.format("05:34:31.97", [100.08, 100.1]))
    noise = py5vec.simulate_band("H1", START, 86400, (100, 100.25), asd=1e-23)
    signal = py5vec.Signal(2e-24, 0.3, 0.4, 0)
    py5vec.write_bsd(py5vec.inject(noise, pulsar(f0=50.0565), signal), folder / "band.mat")

    cli("check", "-d", folder, env=using(tree), check=True)
    cli("run", "-d", folder, env=using(tree), check=True)
    (row,) = rows(folder, "blind")
    assert row["source"] == "Remnant" and float(row["two_f"]) > 100
    assert float(row["frequency"]) == pytest.approx(100.113, abs=5e-6)
    assert not (folder / "results/pulsars").exists()
    assert not (folder / "results/report/pulsars").exists()
    assert "Remnant" in (folder / "results/report/index.html").read_text()

    before = dates(folder, "results/sources/**/*.h5")
    configure(folder, CONFIG.format("05:34:31.97", [100.08, 100.1, 100.12]))
    cli("run", "-d", folder, "--pulsar", "Remnant", env=using(tree), check=True)
    redone = changed(before, dates(folder, "results/sources/**/*.h5"))
    assert {name.split("/")[3] for name in redone} == {"100.12-100.14"}

    configure(folder, CONFIG.format("25:00:00", [100.08]))
    assert "FAILED Remnant" in cli("run", "-d", folder, env=using(tree), check=False).stdout
    assert "RAJ is '25:00:00'" in rows(folder, "blind")[0]["reason"]


def test_a_share_of_a_sweep_needs_only_its_own_part_of_the_spectra(tmp_path):
    times = START + np.arange(0, 30 * 86400, 5.0)
    series = corrected(times, white(np.random.default_rng(0), len(times)), dt=5.0)
    (band,) = as_bands(pulsar(), [series], None)
    grid = Grid(band.span, (0.05, 3 / band.span**2, 0))
    for part in (0, 7, 19):
        write_bands(tmp_path / "cut.h5", [band.cut(*frequencies_read(band, grid, part, 20))], {})
        (cut,) = read_bands(tmp_path / "cut.h5")
        assert len(cut.spectra[0].values) < len(band.spectra[0].values) / 8
        assert (
            sweep(cut, grid, part, 20).two_f.tolist() == sweep(band, grid, part, 20).two_f.tolist()
        )


def test_a_copy_with_disordered_dates_redoes_only_what_is_stale_and_redates_nothing(tmp_path):
    cli(
        "run",
        "-d",
        first := small_search(tmp_path / "first"),
        "results/upper_limits.csv",
        check=True,
    )
    folder = shutil.copytree(first, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    with (folder / "pulsars/J0001+01.par").open("a") as file:
        file.write("DIST 2\n")
    cli("run", "-d", folder, "--dry-run", check=True)  # which writes the new job files
    rng = np.random.default_rng(0)
    for path in folder.glob("results/**/*.*"):
        os.utime(path, (when := 1.6e9 + rng.uniform(0, 1e6), when))
    before = dates(folder)
    cli("run", "-d", folder, "results/upper_limits.csv", check=True)
    assert {name.split("/")[2] for name in changed(before, dates(folder))} == {"J0001+01"}
    assert rows(folder, "upper_limits")[0]["distance_kpc"] == "2"
