"""Each use of Snakemake's internals, tried on a toy workflow; and that there are no others."""

import ast
import json
import os
import re
import subprocess
import sys

import pytest

from py5vec.campaign.launching.internals import date_of, marks_of_incomplete_outputs
from tests.support import ROOT, need_module

INTERNALS = ROOT / "py5vec/campaign/launching/internals.py"
# It writes down what py5vec is told. One job's product exists already.
SNAKEFILE = """
import dataclasses, json, pathlib
from py5vec.campaign.launching import internals

engine = internals.Engine(workflow)
seen = {"config_file": str(engine.config_file()), "locks_while_read": len(internals.lock_files())}
with open("processes.txt", "a") as file:
    print(engine.is_main_process(), file=file)

engine.add_handler("onstart", lambda: seen.update(handlers=["ours"]))

onstart:
    seen["handlers"].append("theirs")
    seen["resources"] = sorted(engine.resource_names())
    seen["has_rate_limit"] = workflow.scheduler.job_rate_limiter is not None
    seen["executor"] = engine.executor()
    seen["jobs"] = [dataclasses.asdict(job) for job in engine.pending_jobs()]
    seen["locks"] = len(internals.lock_files())
    pathlib.Path("seen.json").write_text(json.dumps(seen))

rule all:
    input: "old.txt", "new.txt"

rule write:
    output: "{name}.txt"
    log: "logs/{name}/write.log"
    run:  # for which Snakemake reads this file again, in another process
        pathlib.Path(output[0]).touch()

rule here:
    localrule: True
    resources: screens=1
    shell: "true"

rule fail:
    resources: licences=1, gpu=1
    shell: "false"
"""
KILLED = """
import os, signal
rule begun:
    output: "{path}"
    shell: "true"
onstart:
    for job in workflow.dag.needrun_jobs():
        job.register()
    os.kill(os.getpid(), signal.SIGKILL)
"""
COMMAND = """
import sys
from py5vec.campaign.launching.internals import run_snakemake
sys.exit(run_snakemake(sys.argv[2:], quiet=sys.argv[1] == "quiet"))
"""


def snakemake(folder, loudness, *words):
    (folder / "Snakefile").write_text(SNAKEFILE)
    (folder / "profiles/default").mkdir(parents=True, exist_ok=True)
    (folder / "profiles/default/config.yaml").write_text("cores: 1")
    command = [sys.executable, "-c", COMMAND, loudness, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toy")
    (folder / "old.txt").touch()
    (folder / "other.yaml").write_text("seed: 1")
    done = snakemake(folder, "quiet", "--configfile", "other.yaml", "--resources", "licences=2")
    assert done.returncode == 0, done.stderr
    seen = json.loads((folder / "seen.json").read_text())
    return seen | {"folder": folder, "stderr": done.stderr}


@pytest.mark.slow
def test_the_main_process_is_told_from_a_jobs(toy):
    assert (toy["folder"] / "processes.txt").read_text().split() == ["True", "False"]


def test_the_configuration_file_is_the_one_named(toy):
    assert toy["folder"] / toy["config_file"] == toy["folder"] / "other.yaml"


def test_the_executor_is_named(toy):
    assert toy["executor"] == "local"


def test_only_the_jobs_to_be_run_are_pending_under_the_numbers_of_the_log(toy):
    (job,) = toy["jobs"]
    assert job["key"] == "new/write"
    assert f"Finished jobid: {job['number']} (Rule: write)" in toy["stderr"]


def test_snakemakes_locks_are_found_but_come_too_late_to_guard_planning(toy):
    assert toy["locks"] > 0
    assert toy["locks_while_read"] == 0


def test_our_handler_outlasts_a_later_one_and_runs_before_it(toy):
    assert toy["handlers"] == ["ours", "theirs"]


def test_the_marks_of_a_killed_job_are_found_however_long_its_path(tmp_path, monkeypatch):
    path = "/".join(["a" * 100] * 3)
    (tmp_path / "killed.smk").write_text(KILLED.format(path=path))
    snakemake(tmp_path, "quiet", "--snakefile", "killed.smk")
    monkeypatch.chdir(tmp_path)
    assert list(map(str, marks_of_incomplete_outputs())) == [path]


def test_a_folder_is_dated_as_snakemake_dates_it(tmp_path):
    import asyncio

    from snakemake.io import IOFile

    (stamp := tmp_path / ".snakemake_timestamp").touch()
    os.utime(stamp, (1000, 1000))
    theirs = asyncio.run(IOFile(str(tmp_path), rule=None).mtime_uncached()).local()
    assert date_of(tmp_path) == theirs * 10**9 == 1000 * 10**9


def test_profiles_are_read_and_announced_only_on_request(toy, tmp_path):
    assert "Using workflow specific profile" not in toy["stderr"]
    done = snakemake(tmp_path, "loud", "fail")
    assert "Using workflow specific profile" in done.stderr
    assert done.returncode == 1
    assert json.loads((tmp_path / "seen.json").read_text())["config_file"] == "None"


@pytest.mark.slow
def test_a_local_run_has_no_limit_on_its_rate_but_the_users_own(toy, tmp_path):
    assert not toy["has_rate_limit"]
    snakemake(tmp_path, "quiet", "fail", "--max-jobs-per-timespan", "5/1s")
    assert json.loads((tmp_path / "seen.json").read_text())["has_rate_limit"]


def test_a_refused_flag_costs_one_line(tmp_path):
    done = snakemake(tmp_path, "quiet", "--no-such-flag")
    (line,) = done.stderr.splitlines()
    assert "--no-such-flag" in line
    assert done.returncode == 2


def test_an_error_before_the_workflow_is_read_has_no_traceback(tmp_path):
    done = snakemake(tmp_path, "quiet", "--report-after-run")
    assert "requires the --report option" in done.stderr
    assert "Traceback" not in done.stderr
    assert done.returncode == 1


def test_the_resources_are_those_of_the_rules_that_snakemake_does_not_ration(toy):
    assert "gpu" in toy["resources"]
    assert "licences" not in toy["resources"]
    assert "screens" not in toy["resources"]


# It prints the options that the executor would be made with, in place of making it.
EXECUTOR = """
import pkgutil, sys, types
name, program = sys.argv[1:3]
# As if Snakemake's own HTCondor plugin were not installed.
listed = [m for m in pkgutil.iter_modules() if m.name != "snakemake_executor_plugin_htcondor"]
pkgutil.iter_modules = lambda *_: listed

def show(workflow, logger):
    print(workflow.executor_plugin.name, workflow.executor_settings)
    sys.exit()

sys.modules[f"py5vec.campaign.clusters.{name}_executor"] = types.SimpleNamespace(
    SlurmExecutor=show, HTCondorExecutor=show
)
sys.argv = sys.argv[2:]
if program == "snakemake":
    from snakemake.cli import main
    main()
else:
    from py5vec.campaign.launching.internals import run_snakemake
    run_snakemake(sys.argv[1:], quiet=True)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "executor", "option", "expected"),
    [
        ("py5vec", "htcondor", "htcondor-held-timeout: 7", "held_timeout=7"),
        ("py5vec", "slurm", "slurm-jobname-prefix: mine", "jobname_prefix='mine'"),
        ("snakemake", "py5vec-slurm", "slurm-requeue: true", "requeue=True"),
    ],
)
def test_the_stock_plugins_names_reach_our_executors(tmp_path, program, executor, option, expected):
    scheduler = executor.removeprefix("py5vec-")
    if scheduler == "slurm":
        need_module("snakemake_executor_plugin_slurm")
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/config.yaml").write_text(f"executor: {executor}\njobs: 1\n{option}")
    command = [sys.executable, "-c", EXECUTOR, scheduler, program, "--profile", "own", "-d", "away"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith(f"py5vec-{scheduler} "), done.stderr
    assert expected in done.stdout


def other_sources():
    paths = [*(ROOT / "py5vec").rglob("*.py"), *(ROOT / "workflow/scripts").glob("*.py")]
    paths += ROOT.glob("workflow/plugins/*/*.py")
    return [path for path in paths if path != INTERNALS]


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_other_module_imports_snakemake():
    """The packages of its plugin interfaces are documented, and have other names."""
    found = {
        (path.name, name)
        for path in other_sources()
        for name in imported_names(path)
        if name.partition(".")[0] == "snakemake"
    }
    assert found <= {("rules.py", "snakemake.io.ancient")}
    assert "snakemake.cli.parse_args" in imported_names(INTERNALS)


def test_no_other_module_is_handed_the_workflow_object():
    uses = []
    for path in [ROOT / "Snakefile", *(ROOT / "workflow/rules").rglob("*.smk")]:
        code = re.sub(r'"[^"\n]*"|#.*', "", path.read_text())
        uses += re.findall(r"[\w.]*\(?\bworkflow\b.?", code)
    assert uses == ["Engine(workflow)"]
    for path in other_sources():
        assert not re.search(r"\._workflow\b", path.read_text()), path
