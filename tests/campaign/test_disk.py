"""What `check` forecasts of the disk against what a run writes, and a run that cannot fit."""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.trials.folders import configure, small_search
from benchmarks.trials.ingredients import START
from py5vec.campaign.launching.disk import disk_forecasts, jobs_to_run
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from tests.strain_files import write_gwosc
from tests.support import bytes_written, cli, forecast_in

WIDE = """data: {H1: strain/*}
sources:
  Wide: {ra: "05:34:31.97", dec: "+22:00:52.1", frequency: [20, 40], spin_down: 0}
"""


def forecast_here():
    plan = CampaignPlanner(Survey()).plan
    (forecast,) = disk_forecasts(plan, jobs_to_run(plan))
    return forecast


@pytest.mark.slow
def test_the_forecast_of_the_demo_is_what_it_wrote(demo, tmp_path, monkeypatch):
    shutil.copytree(demo / "config", tmp_path / "config")
    (tmp_path / "demo").symlink_to(demo / "demo")
    monkeypatch.chdir(tmp_path)
    assert forecast_here().kept == pytest.approx(bytes_written(demo), rel=0.2)


@pytest.mark.slow
def test_so_is_that_of_heterodyned_data_and_what_is_done_costs_nothing(tmp_path):
    small_search(tmp_path, ["JA"])
    before = forecast_in(cli("check", "-d", tmp_path, check=True).stdout)
    cli("run", "-d", tmp_path, check=True)
    assert before == pytest.approx(bytes_written(tmp_path), rel=0.3)
    assert forecast_in(cli("check", "-d", tmp_path, check=True).stdout) < before / 5


@pytest.fixture
def wide(tmp_path, monkeypatch):
    """Only the name of its file is read, which promises a day."""
    (tmp_path / "strain").mkdir()
    path = write_gwosc(tmp_path / "strain", START, [1e-22] * 256)
    path.rename(path.with_name(f"H-H1_X-{START}-86400.hdf5"))
    monkeypatch.chdir(configure(tmp_path, WIDE))
    return tmp_path


def with_free(monkeypatch, free):
    usage = shutil.disk_usage(".")._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)


def test_a_wide_search_of_strain_is_mostly_bands_and_needs_just_that_room(wide, monkeypatch):
    forecast = forecast_here()
    assert 7.4 < forecast.bands / (20 * 86400) < 8.5
    with_free(monkeypatch, 1.01 * forecast.most)
    assert forecast_here().fault is None
    with_free(monkeypatch, 0.99 * forecast.most)
    assert "make results/strain a link" in forecast_here().fault


def test_scratch_counts_only_for_the_jobs_that_run_at_once(wide, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    plan = CampaignPlanner(Survey()).plan
    keys = jobs_to_run(plan)
    for key in keys[:5]:
        plan.jobs[key]["disk"] |= {"scratch": 1e9, "download": 3e9}
    (forecast,) = disk_forecasts(plan, keys)
    assert forecast.most == forecast.kept + 2e9
    assert "download 15.0 GB" in forecast.text


@pytest.mark.slow
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_run_that_cannot_fit_is_refused_before_it_starts(tmp_path, command):
    small_search(tmp_path, ["JA"])
    program = (
        "import shutil, runpy; usage = shutil.disk_usage('.')._replace(free=500_000); "
        "shutil.disk_usage = lambda _: usage; runpy.run_module('py5vec', run_name='__main__')"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, command], cwd=tmp_path, text=True, capture_output=True
    )
    assert done.returncode
    assert "only 500.0 kB are free. Free some" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "results/pulsars").exists()
