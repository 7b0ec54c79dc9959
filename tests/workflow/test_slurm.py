import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.trials.folders import SMALL, configure, rows, small_search, table
from benchmarks.trials.ingredients import program
from tests.support import ROOT, cli, need, need_module, undone_copy

pytestmark = pytest.mark.slow

SLURM = [
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
]


@pytest.fixture
def slurm():
    need_module("snakemake_executor_plugin_slurm")
    need(os.environ.get("PY5VEC_TEST_SLURM"), "`.ci/slurm start`, and PY5VEC_TEST_SLURM=1")


def queue(folder, states="all"):
    """(id, state, CPUs, megabytes, comment) of the jobs submitted from a folder."""
    lines = subprocess.check_output(
        ["squeue", "-h", "-t", states, "-S", "i", "-o", "%Z %i %T %C %m %k"], text=True
    )
    return [line.split()[1:] for line in lines.splitlines() if line.startswith(f"{folder} ")]


def test_the_demo_on_slurm_gives_the_local_table_though_a_job_is_cancelled(slurm, demo, tmp_path):
    undone_copy(demo, tmp_path, "pulsars/J2145*", "pulsars/J1826*", "sources/Remnant")
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(cli, "run", "-d", tmp_path, "--profile", "slurm", *SLURM, check=True)
        while not (any(tmp_path.glob("logs/**/heterodyne.log")) or run.done()):
            time.sleep(0.1)
        victim = queue(tmp_path, "running")[0]
        subprocess.run(["scancel", victim[0]], check=True)
        run.result()
    assert table(tmp_path) == table(demo)
    jobs = queue(tmp_path)
    assert sorted(job[1] for job in jobs) == ["CANCELLED"] + ["COMPLETED"] * (len(jobs) - 1)
    logs = [
        log for kind in ("pulsars", "sources") for log in tmp_path.glob(f"logs/{kind}/**/*.log")
    ]
    assert len(jobs) < 0.6 * len(logs)  # since short jobs are grouped
    for name in ("narrowband", "directed"):
        assert rows(tmp_path, name) == rows(demo, name)
    assert {job[2] for job in jobs} == {"1"}
    assert f"{2 * int(victim[3][:-1])}M" in [job[3] for job in jobs if job[4] == victim[4]]


def test_plain_snakemake_on_slurm_isolates_a_corrupt_file(slurm, tmp_path):
    small_search(tmp_path)
    (tmp_path / "H1/J0001+01.txt").write_text("1 2 3\n4 5\n")
    command = [
        program("snakemake"),
        "-s",
        ROOT / "Snakefile",
        "--profile",
        ROOT / "profiles/slurm",
        *SLURM,
    ]
    assert subprocess.run(
        [*command, "--retries", "1"], cwd=tmp_path, capture_output=True
    ).returncode
    found = table(tmp_path)
    assert "H1/J0001+01.txt, line 2" in found["J0001+01", "H1L1"]["reason"]
    assert found["J0002-02", "H1L1"]["status"] == "ok"


def test_slurms_reason_reaches_the_status(slurm, tmp_path):
    small_search(tmp_path, ["JA"])
    assert "can run py5vec" in cli("check", "-d", tmp_path, "--profile", "slurm", check=True).stdout
    flags = ["--profile", "slurm", *SLURM, "--retries", "0"]
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(cli, "run", "-d", tmp_path, *flags, check=False)
        while not (any(tmp_path.glob("logs/**/load.log")) or run.done()):
            time.sleep(0.05)
        subprocess.run(["scancel", queue(tmp_path, "running")[0][0]], check=True)
        run.result()
    said = cli("status", "-d", tmp_path).stdout
    assert "was cancelled" in said and (tmp_path / re.search(r"file is (\S+)\.", said)[1]).exists()


def test_a_run_after_a_kill_first_clears_slurms_queue(slurm, tmp_path):
    small_search(tmp_path, ["JA"])
    command = [sys.executable, "-m", "py5vec", "run", "-d", tmp_path, "--profile", "slurm", *SLURM]
    later = ["--default-resources", "slurm_extra='--begin=now+1hour'"]
    with subprocess.Popen([*command, *later], stderr=subprocess.DEVNULL) as run:
        while not queue(tmp_path, "pending"):
            assert run.poll() is None
            time.sleep(0.2)
        run.kill()
    said = cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True).stdout
    assert "Removing 1 jobs" in said and not queue(tmp_path, "pending")


# Slurm's own program, but for its first calls. `faults` are what each of those does in its place.
FAULTY = """#!/bin/sh
real={real}
echo >> "$0.calls"
case $(wc -l < "$0.calls") in
{faults}
*) exec $real "$@";;
esac
"""
TOO_MANY = (
    "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; "
    "echo 'sbatch: error: Batch job submission failed: Job violates accounting/QOS policy' >&2; "
    "exit 1"
)
NO_ANSWER = "echo 'error: Socket timed out on send/recv operation' >&2; exit 1"
ONCE = ["results/upper_limits.csv", "--profile", "slurm", *SLURM[2:], "--retries", "0"]


def with_faults(folder, **faults):
    """The environment in which Slurm's programs have these faults, and py5vec hardly waits."""
    folder.mkdir()
    for name, calls in faults.items():
        cases = [f"{number}) {action};;" for number, action in enumerate(calls, 1)]
        (folder / name).write_text(FAULTY.format(real=shutil.which(name), faults="\n".join(cases)))
        (folder / name).chmod(0o755)
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path, "PY5VEC_BACKOFF_SECONDS": "0.01"}


def test_a_mistyped_account_is_reported_at_once_and_costs_no_product(slurm, tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    cli("run", "-d", search, "results/upper_limits.csv", check=True)
    products = sorted(search.glob("results/pulsars/**/*.h5"))
    configure(search, SMALL + "method: published")
    environment = with_faults(tmp_path / "bin", sacctmgr=["echo ligo"])
    account = ("--default-resources", "slurm_account=lgio")
    said = cli("run", "-d", search, *ONCE, *account, env=environment, check=False).stdout
    assert "error: Invalid account lgio: Slurm lists yours as ligo" in said
    assert not queue(search)
    assert sorted(search.glob("results/pulsars/**/*.h5")) == products


def test_a_limit_on_jobs_and_a_silent_controller_cost_no_retry(slurm, tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    obeyed_in_silence = f'$real "$@" > /dev/null; {NO_ANSWER}'
    environment = with_faults(
        tmp_path / "bin", sbatch=[TOO_MANY] * 4 + [obeyed_in_silence], squeue=[NO_ANSWER] * 2
    )
    said = cli("run", "-d", search, *ONCE, env=environment, check=True).stdout
    assert said.count("QOSMaxSubmitJobPerUserLimit") == 1
    assert said.count("Socket timed out") == 1
    assert table(search)["JA", "H1L1"]["status"] == "ok"
    assert len(queue(search)) == 1


def test_a_preempted_job_is_submitted_again_and_costs_no_retry(slurm, tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    until_preempted = '$real "$@" --wrap="sleep 600"'
    environment = with_faults(tmp_path / "bin", sbatch=[until_preempted])
    spare = ("--default-resources", "slurm_partition=spare")
    urgent = ["sbatch", "--partition=urgent", "--exclusive", "--output=/dev/null", "--wrap=true"]
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(cli, "run", "-d", search, *ONCE, *spare, env=environment, check=True)
        while not (queue(search, "running") or run.done()):
            time.sleep(0.2)
        subprocess.run(urgent, cwd=tmp_path, check=True)
        said = run.result().stdout
    first, second = queue(search)
    assert "Slurm preempted the job" in said
    assert (first[1], second[1]) == ("PREEMPTED", "COMPLETED")
    assert second[3] == first[3]  # megabytes, which a retry would double
    assert table(search)["JA", "H1L1"]["status"] == "ok"


def test_a_users_own_rule_runs_on_a_node(slurm, tmp_path):
    small_search(tmp_path, ["JA"])
    rule = 'rule mine:\n    output: "mine.txt"\n    shell: "echo $SLURM_JOB_ID > {output}"\n'
    (tmp_path / "mine.smk").write_text(f'include: "{ROOT}/Snakefile"\n{rule}')
    command = [program("snakemake"), "mine.txt", "-s", "mine.smk", *SLURM]
    command += ["--profile", ROOT / "profiles/slurm"]
    subprocess.run(command, cwd=tmp_path, check=True)
    ((number, *_),) = queue(tmp_path)
    assert (tmp_path / "mine.txt").read_text().strip() == number


def test_an_exception_in_the_executors_thread_ends_the_run(slurm, tmp_path):
    search = small_search(tmp_path / "search", ["JA"])
    (tmp_path / "file").touch()
    logs = ("--slurm-logdir", tmp_path / "file/logs")
    said = cli("run", "-d", search, *ONCE, *logs, check=False).stdout
    assert "Not a directory. Mend that" in said
