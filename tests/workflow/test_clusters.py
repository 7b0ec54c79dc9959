import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support import (
    ROOT,
    SMALL,
    add_pulsar,
    cli,
    configure,
    need,
    need_module,
    program,
    small_search,
    table,
)

SLURM = [
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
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
    for name in ("config", "demo"):
        shutil.copytree(demo / name, tmp_path / name)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(cli, "run", "-d", tmp_path, "--profile", "slurm", *SLURM, check=True)
        while not (any(tmp_path.glob("logs/**/heterodyne.log")) or run.done()):
            time.sleep(0.1)
        victim = queue(tmp_path, "running")[0]
        subprocess.run(["scancel", victim[0]], check=True)
        run.result()
    assert table(tmp_path) == table(demo)
    jobs = queue(tmp_path)
    assert sorted(job[1] for job in jobs) == ["CANCELLED"] + ["COMPLETED"] * 8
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
    rows = table(tmp_path)
    assert "H1/J0001+01.txt, line 2" in rows["J0001+01", "H1L1"]["reason"]
    assert rows["J0002-02", "H1L1"]["status"] == "ok"


def htcondor(folder):
    need_module("snakemake_executor_plugin_htcondor")
    command = [sys.executable, Path(__file__).with_name("schedd.py"), "run", "-d", folder]
    command += ["--profile", "htcondor", "--seconds-between-status-checks", "1", "--retries", "1"]
    return subprocess.run(
        command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=600
    )


def test_htcondor_says_so_before_submitting_when_it_cannot(tmp_path):
    done = htcondor(small_search(tmp_path))
    assert done.returncode and "accounting_group is missing" in done.stdout
    spaced = configure(small_search(tmp_path / "a b"), SMALL + "htcondor: {accounting_group: none}")
    done = htcondor(spaced)
    assert done.returncode and "spaces" in done.stdout and "Traceback" not in done.stdout
    assert not list(tmp_path.rglob("submitted.jsonl"))


def test_htcondor_jobs_carry_the_account_and_run_in_an_empty_environment(tmp_path):
    text = SMALL.replace("none", "network\n  nlive: 60")
    text += "htcondor: {accounting_group: ligo.dev.o4.cw, accounting_group_user: a.user}"
    pool = configure(small_search(tmp_path / "pool", ["J0001+01"]), text)
    add_pulsar(pool, "JBAD")
    (pool / "H1/JBAD.txt").write_text("1 2 3\n4 5\n")
    local = shutil.copytree(pool, tmp_path / "local")
    done = htcondor(pool)
    cli("run", "-d", local, check=False)
    assert done.returncode == 1, done.stdout
    # An empty environment can select another BLAS kernel, whose rounding sends dynesty elsewhere.
    for key, row in table(local).items():
        exact = {name: cell for name, cell in row.items() if not name.startswith("nested_")}
        assert exact.items() <= table(pool)[key].items()
    assert table(pool)["J0001+01", "H1L1"]["nested_agrees"] == "True"
    ads = [json.loads(line) for line in (pool / "submitted.jsonl").read_text().splitlines()]
    assert len(ads) == 4  # the good pulsar, its sampling, and the bad pulsar twice
    for ad in ads:
        assert (ad["AcctGroup"], ad["AcctGroupUser"]) == ("ligo.dev.o4.cw", "a.user")
        assert ad["AccountingGroup"] == "ligo.dev.o4.cw.a.user"
        assert ad["RequestCpus"] == 1 and ad["TransferExecutable"] == 0 and ad["RequestDisk"] > 1e5
    first, second = (ad["RequestMemory"] for ad in ads if "JBAD" in ad["Args"])
    assert second == 2 * first > 1000
