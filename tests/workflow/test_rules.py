"""The rules tell the whole truth, and a new search needs no change to the machinery."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import SMALL, configure, small_search, table
from benchmarks.trials.ingredients import BASIC, START, program
from py5vec.campaign import layout
from py5vec.campaign.steps import registry
from tests.strain_files import RATE, write_gwosc
from tests.support import ROOT, cli, copy_of_source, using

pytestmark = pytest.mark.slow

# Snakemake's own account of each job that it would run.
JOBS = """
import json, sys
from snakemake.cli import main
from snakemake.jobs import Job
def tell(job, *_, **__):
    about = {name: list(map(str, getattr(job, name))) for name in ("input", "output", "log")}
    print("JOB", json.dumps(about | {"rule": job.rule.name, "command": job.shellcmd}))
Job.log_info = tell
main(["--dry-run", "--forceall", "--snakefile", sys.argv[1]])
"""
# It writes down each rule's outputs by name, under the rule's log, without their constraints.
PATHS = r"""
import json, re, py5vec
include: py5vec.SNAKEFILE
def plain(paths):
    listed = [paths] if isinstance(paths, str) else paths
    return [re.sub(r"\{(\w+),[^}]*\}", r"{\1}", str(path)) for path in listed]
found = {
    plain(one.log)[0]: {name: plain(paths) for name, paths in one.output.items()}
    for one in workflow.rules
    if one.output
}
with open("paths.json", "w") as file:
    json.dump(found, file)
"""


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def declared_jobs(folder):
    command = [sys.executable, "-c", JOBS, ROOT / "Snakefile"]
    lines = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    return [json.loads(line[4:]) for line in lines if line.startswith("JOB")]


def run_alone(job, search, folder, raw):
    """Run a job beside only its declared inputs and the raw data. It writes just its outputs."""
    for name in (*job["input"], *job["log"]):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    for name in job["input"]:
        (shutil.copytree if (search / name).is_dir() else shutil.copy)(search / name, folder / name)
    for name in raw:
        (folder / name).symlink_to(search / name)
    before = files_in(folder)
    status = subprocess.run(job["command"], shell=True, cwd=folder).returncode
    assert not status, (folder / job["log"][0]).read_text()
    inside = {f"{name}/{file}" for name in job["output"] for file in files_in(folder / name)}
    files = {name for name in job["output"] if not (folder / name).is_dir()}
    assert files_in(folder) - before == {*files, *inside, *job["log"]}
    for name in job["output"]:
        if name.endswith((".csv", ".html", "/result.json")):
            assert (folder / name).read_text() == (search / name).read_text(), name


def test_each_rule_runs_with_only_its_declared_inputs(tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    (search / "pulsars/JS.par").write_text(BASIC.replace("J0000+0000", "JS") + "F0 31")
    write_gwosc(search / "H1", START, 1e-22 * np.random.default_rng(0).standard_normal(4096 * RATE))
    (search / "segments.txt").write_text(f"{START} {START + 4000}")
    text = SMALL + "overrides:\n  JA:\n    inference: {nested: network, nlive: 50}\n"
    text += "    searches: [targeted, marginalised]\n"
    text += "  JS: {data: {H1: {files: H1/*.hdf5, segments: segments.txt}, L1: null}}"
    cli("run", "-d", configure(search, text), check=True)
    jobs = {job["rule"]: job for job in declared_jobs(search) if job["command"]}
    assert jobs.keys() == {
        *("extract", "load", "heterodyne", "five_vectors", "infer", "infer_2", "sample", "page"),
        *("table", "figures", "paper", "overview", "pulsar_page"),
        *("marginalised", "marginalised_page", "marginalised_table"),
    }
    assert sum(name.endswith("five_vectors.h5") for name in jobs["sample"]["input"]) == 2
    for rule, job in jobs.items():
        run_alone(job, search, tmp_path / rule, ["H1", "L1"])


def test_so_does_each_rule_of_the_other_searches(demo, tmp_path):
    search = shutil.copytree(demo, tmp_path / "search", symlinks=True)
    jobs = {job["rule"]: job for job in declared_jobs(search) if job["command"]}
    of_pulsars = {name for name, search in registry.searches().items() if not search.sources}
    others = of_pulsars - {"targeted", "marginalised"}
    for rule in {*others, *(f"{name}_page" for name in others), "spectra", "sweep", "population"}:
        run_alone(jobs[rule], search, tmp_path / rule, [])


def test_the_lints_are_only_those_that_the_manual_explains(tmp_path):
    command = [program("snakemake"), "-s", ROOT / "Snakefile", "--lint"]
    done = subprocess.run(command, cwd=small_search(tmp_path), capture_output=True, text=True)
    titles = set(re.findall(r"(?m)^ +\* (.*):$", done.stdout + done.stderr))
    assert titles == {"Specify a conda environment or container for each rule."}
    assert "conda environment or container" in (ROOT / "docs/extending.md").read_text()


def test_each_rules_paths_are_those_of_its_step(tmp_path):
    """A rule for each job, as a summary has, shows its paths with their wildcards filled in."""
    folder = small_search(tmp_path, ["J1"])
    configure(folder, SMALL + "population:\ninjections: {count: 10}\nvariants: {other: {seed: 1}}")
    (folder / "paths.smk").write_text(PATHS)
    cli("run", "-d", folder, "--snakefile", "paths.smk", "--list-rules", check=True)
    written = json.loads((folder / "paths.json").read_text())
    jobs = json.loads((folder / layout.PLAN).read_text())["jobs"]
    expected = {key: job["outputs"] for key, job in jobs.items() if layout.is_summary(key)}
    for step in registry.steps().values():
        if not layout.is_summary(step.key_pattern):
            expected[step.key_pattern] = {name: [path] for name, path in step.outputs.items()}
    (samples,) = expected["pulsars/{pulsar}/infer"]["samples"]
    each_set = [samples.replace("{detectors}", name) for name in ("H1", "L1", "H1L1")]
    expected["pulsars/{pulsar}/infer"]["samples"] = each_set
    assert written == {str(layout.log_file(key)): paths for key, paths in expected.items()}


def test_every_step_has_its_rule(tmp_path):
    further = "population:\ninjections: {count: 10}\nsources: {S: {sky: all, frequency: [60, 61]}}"
    folder = configure(small_search(tmp_path), SMALL + further)
    rules = cli("run", "-d", folder, "--list-rules", check=True).stdout
    assert set(registry.steps()) <= set(re.findall(r"(?m)^\w+", rules))


def test_the_manuals_toy_search_plugs_in(tmp_path):
    tree, manual = copy_of_source(tmp_path / "tree"), (ROOT / "docs/extending.md").read_text()
    added = re.findall(r"(?ms)^`([\w/.]+)`[^\n]*\n\n```\w+\n(.*?)^```", manual)
    assert len(added) == 5
    for name, content in added:
        assert not (tree / name).exists()
        (tree / name).parent.mkdir(exist_ok=True)
        (tree / name).write_text(content)
    search = small_search(tmp_path / "search", ["JA", "JB", "JC"])
    text = SMALL + "searches: [targeted, loudest]\nloudest: {threshold: 5}\n"
    text += "overrides: {JB: {loudest: {threshold: 1000}}, JC: {searches: [targeted]}}"
    cli("run", "-d", configure(search, text), "results/loudest.csv", env=using(tree), check=True)
    rows = table(search, "loudest")
    assert not (search / "results/upper_limits.csv").exists()
    assert {key: row["flags"] for key, row in rows.items()} == {
        ("JA", "H1L1"): "non_gaussian",
        ("JB", "H1L1"): "",
    }
    assert 6 < float(rows["JA", "H1L1"]["power"]) < 16
    opened = py5vec.open_run(search).tables["loudest"]
    assert opened["power"][0] == float(rows["JA", "H1L1"]["power"])
    # A crash in one search costs the others nothing.
    module = tree / "py5vec/searches/loudest/__init__.py"
    module.write_text(module.read_text().replace("> threshold", "> 1 / (threshold - 6)"))
    configure(search, text.replace("threshold: 5", "threshold: 6"))
    assert "FAILED JA (loudest)" in cli("run", "-d", search, env=using(tree), check=False).stdout
    assert [row["status"] for row in table(search, "loudest").values()] == ["failed", "ok"]
    assert {row["status"] for row in table(search).values()} == {"ok"}
    assert "Loudest sample" in (search / "results/report/index.html").read_text()
    assert "the power is exponential" in (search / "results/report/loudest.html").read_text()
