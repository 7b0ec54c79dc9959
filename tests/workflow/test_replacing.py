"""A product is replaced only once its successor exists, and a change that is undone is free."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

from benchmarks.trials.folders import SMALL, configure, rows, small_search, table
from py5vec.campaign import layout
from py5vec.campaign.launching import replacing
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.campaign.steps import registry
from tests.support import cli, dates
from tests.workflow.test_sources import EXAMPLE

pytestmark = pytest.mark.slow

TABLE = "results/upper_limits.csv"
OF_SOURCES = ["results/directed.csv", "results/follow_up.csv"]
FAILING = """
import py5vec
include: py5vec.SNAKEFILE
shell.prefix("exit 1; ")
"""
# The worst moment for a kill: Snakemake has begun every job, and so has removed all their outputs.
KILLED = """
import os, signal, py5vec
include: py5vec.SNAKEFILE
onstart:
    for job in workflow.dag.needrun_jobs():
        workflow.async_run(job.remove_existing_output())
        job.register()
    os.kill(os.getpid(), signal.SIGKILL)
"""


def products(folder):
    paths = [*folder.glob("results/pulsars/**/*"), *folder.glob("results/sources/**/*")]
    return {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
        if path.is_file()
    }


def jobs_run_by(folder, *arguments, check=True):
    """The logs that a run writes, but for those of the summaries and of refusals."""
    before = dates(folder, "logs/*/*/**/*.log")
    cli("run", "-d", folder, *arguments, check=check)
    after = dates(folder, "logs/*/*/**/*.log")
    written = {name for name in after if after[name] != before.get(name)}
    return {name for name in written if "summary" not in name and "refuse" not in name}


def run_with(folder, snakefile, *arguments):
    (folder / "mine.smk").write_text(snakefile)
    return cli("run", "-d", folder, "--snakefile", "mine.smk", *arguments, check=False).stdout


def test_no_search_loses_a_product_to_a_kill_a_failure_or_a_change_without_its_data(demo, tmp_path):
    folder = shutil.copytree(demo, tmp_path / "search", symlinks=True)
    settings = (folder / layout.CONFIG).read_text()
    with_another_prior = settings.replace("amplitude_max: 1e-21", "amplitude_max: 1e-22")
    first, outliers = products(folder), rows(folder, "directed_outliers")
    planned = json.loads((folder / layout.PLAN).read_text())["jobs"]
    assert {f"summary/{name}/table" for name in registry.searches()} <= planned.keys()

    configure(folder, with_another_prior)
    run_with(folder, KILLED, "--forceall", "all")
    assert not products(folder)
    cli("run", "-d", folder, "--dry-run", check=True)
    assert products(folder) == first

    assert "jobs to run" in run_with(folder, FAILING, *OF_SOURCES)
    assert products(folder) == first

    for detector in ("H1", "L1", "V1"):
        shutil.rmtree(folder / "demo" / detector)
    assert not jobs_run_by(folder, *OF_SOURCES, check=False)
    assert products(folder) == first
    for name in ("directed", "follow_up"):
        for row in rows(folder, name):
            assert "Supply them again, or undo the change" in row["reason"]

    configure(folder, settings)
    tables = [f"results/{search.tables[0].name}.csv" for search in registry.searches().values()]
    assert not jobs_run_by(folder, *tables)
    assert products(folder) == first
    assert [row["two_f"] for row in rows(folder, "directed_outliers")] == [
        row["two_f"] for row in outliers
    ]

    redone = jobs_run_by(folder, "--forceall", *OF_SOURCES)
    assert {Path(name).stem for name in redone} == {"directed"}  # which reads no data
    assert products(folder).keys() == first.keys()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = small_search(tmp_path_factory.mktemp("finished"), ["J1"])
    cli("run", "-d", folder, TABLE, check=True)
    return folder


@pytest.fixture
def search(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "search")


def test_a_change_that_was_run_is_undone_without_a_job_or_the_data(search):
    first, limit = products(search), table(search)["J1", "H1"]["h0_ul95"]
    par = search / "pulsars/J1.par"
    model = par.read_text()
    par.write_text(model + "F1 -1e-12\n")
    configure(search, SMALL + "overrides: {J1: {data: {L1: null}}}")
    assert jobs_run_by(search, TABLE)
    assert not (search / "results/pulsars/J1/H1L1/quadrature_result.json").exists()

    shutil.rmtree(search / "H1")
    par.write_text(model)
    assert not jobs_run_by(configure(search), TABLE)
    assert products(search) == first
    assert table(search)["J1", "H1"]["h0_ul95"] == limit


def test_a_forced_job_that_fails_leaves_its_product_current(search):
    first = products(search)
    data = search / "H1/J1.txt"
    was = data.stat()
    data.write_bytes(b"x" * was.st_size)
    os.utime(data, ns=(was.st_atime_ns, was.st_mtime_ns))
    assert jobs_run_by(search, "--forcerun", "load", "--until", "load", check=False)
    assert products(search).keys() == first.keys()
    assert "done    J1" in cli("status", "-d", search).stdout


def test_products_are_copied_where_there_are_no_hard_links(search, monkeypatch):
    def refuse(*_):
        raise PermissionError

    first = products(search)
    monkeypatch.chdir(search)
    monkeypatch.setattr(os, "link", refuse)
    plan = CampaignPlanner(Survey()).plan
    replacing.set_aside(plan, plan.jobs)
    shutil.rmtree("results/pulsars")
    replacing.settle()
    assert products(search) == first


def test_a_source_keeps_its_bands_through_a_change_of_range_that_is_undone(tmp_path, monkeypatch):
    def bands_searched(frequencies):
        configure(tmp_path, EXAMPLE.replace("[99.8, 100.2]", frequencies))
        plan = CampaignPlanner(Survey()).save()
        blocks = [plan.outputs(key)[0] for key in plan.jobs if key.endswith("/directed_outliers")]
        for block in blocks:
            block.parent.mkdir(parents=True, exist_ok=True)
            block.touch()
        return [block.parent.name for block in blocks]

    monkeypatch.chdir(tmp_path)
    first = bands_searched("[99.8, 100.2]")
    assert bands_searched("[99.9, 100.05]") != first
    assert bands_searched("[99.8, 100.2]") == first
