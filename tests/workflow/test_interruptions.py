"""A killed run or a full disk leaves nothing that is later taken for complete."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from benchmarks.trials.folders import SMALL, configure, small_search, table
from tests.support import cli, need

pytestmark = pytest.mark.slow

WITH_SAMPLING = SMALL.replace("none", "network\n  nlive: 60")
TABLE = "results/upper_limits.csv"


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = configure(small_search(tmp_path_factory.mktemp("reference")), WITH_SAMPLING)
    cli("run", "-d", folder, TABLE, check=True)
    return folder


@contextlib.contextmanager
def killed_at(folder, pattern, target=TABLE):
    """Start a run, freeze it once a file appears, yield, then kill it and all its jobs."""
    command = [sys.executable, "-m", "py5vec", "run", "-d", folder, "--cores", "2", target]
    run = subprocess.Popen(
        command,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        start_new_session=True,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        while not any(folder.glob(pattern)):
            assert run.poll() is None
            time.sleep(0.005)
        os.killpg(run.pid, signal.SIGSTOP)
        yield run
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()


def test_killed_again_and_again_it_still_finishes_with_the_same_table(reference, tmp_path):
    configure(small_search(tmp_path), WITH_SAMPLING)
    for moment in (
        "results/jobs/inputs/*.json",
        "logs/pulsars/*/*/0/load.log",
        "results/pulsars/*/*/0/five_vectors.h5",
        "results/pulsars/*/H1/quadrature_result.json",
    ):
        with killed_at(tmp_path, moment):
            pass
        assert not (tmp_path / TABLE).exists()
    with killed_at(tmp_path, "logs/pulsars/*/H1L1/sample.log"):
        assert "another run" in cli("run", "-d", tmp_path, check=False).stdout
    assert "stale lock" in cli("run", "-d", tmp_path, TABLE, check=True).stdout
    assert table(tmp_path) == table(reference) and not list(tmp_path.rglob(".partial*"))


def alive_in_session(leader):
    """The processes that a run started, but for those that only wait to be reaped."""
    alive = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, _, _, session = path.read_text().rpartition(")")[2].split()[:4]
            if int(session) == leader and state != "Z":
                alive.append(path.parent.name)
    return alive


@pytest.mark.parametrize("cold", ["", "1"], ids=["forked", "afresh"])
def test_a_job_stops_when_the_run_alone_is_killed(reference, tmp_path, monkeypatch, cold):
    need(Path("/proc/self/stat").exists(), "Linux's /proc")
    monkeypatch.setenv("PY5VEC_COLD_JOBS", cold)
    folder = shutil.copytree(reference, tmp_path / "copy", ignore=shutil.ignore_patterns("logs"))
    configure(folder, WITH_SAMPLING.replace("60", "20000"))  # which takes many minutes
    with killed_at(folder, "logs/pulsars/*/H1L1/sample.log") as run:
        os.killpg(run.pid, signal.SIGCONT)
        while not any(log.stat().st_size for log in folder.glob("logs/**/sample.log")):
            assert run.poll() is None
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGCONT)  # a job that was being forked may have missed the first
        run.kill()
        deadline = time.monotonic() + 20
        while alive_in_session(run.pid) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not alive_in_session(run.pid)


def test_control_c_leaves_pulsars_waiting_not_failed(tmp_path):
    configure(small_search(tmp_path), SMALL.replace("none", "network"))
    with killed_at(tmp_path, "logs/pulsars/*/H1L1/sample.log") as run:
        os.killpg(run.pid, signal.SIGINT)
        os.killpg(run.pid, signal.SIGCONT)
        assert run.wait(60) == 130
    assert cli("status", "-d", tmp_path).stdout.split()[::2] == ["waiting"] * 2


def test_a_kill_after_a_change_leaves_no_stale_row_as_ok(reference, tmp_path):
    folder = shutil.copytree(reference, tmp_path / "copy", ignore=shutil.ignore_patterns("logs"))
    configure(folder, WITH_SAMPLING + "overrides: {J0001+01: {method: published}}")
    with killed_at(folder, "logs/pulsars/*/*/0/five_vectors.log"):
        pass
    assert {name for (name, _), row in table(folder).items() if row["status"] == "ok"} == {
        "J0002-02"
    }


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path]
    need(
        shutil.which("mount") and not subprocess.run(mount, capture_output=True).returncode,
        "a tmpfs mount",
    )
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(disk, but_kilobytes=0):
    (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - 1024 * but_kilobytes))


# As if something else had filled the disk once the run had begun.
WITH_NO_FORECAST = """
import runpy
from py5vec.campaign.launching import disk
disk.require_room = lambda *_: None
runpy.run_module("py5vec", run_name="__main__")
"""


@pytest.mark.parametrize("kilobytes", [40, 400, 1300])
def test_a_full_disk(reference, small_disk, kilobytes):
    configure(small_search(small_disk), WITH_SAMPLING)
    fill(small_disk, kilobytes)
    command = [sys.executable, "-c", WITH_NO_FORECAST, "run", "-d", small_disk, TABLE]
    done = subprocess.run(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert "No space left" in done.stdout and "Traceback" not in done.stdout
    if (small_disk / TABLE).exists():
        assert "failed" in {row["status"] for row in table(small_disk).values()}
    (small_disk / "filler").unlink()
    cli("run", "-d", small_disk, TABLE, check=True)
    assert table(small_disk) == table(reference)


def test_no_room_for_snakemakes_log_costs_nothing(small_disk, tmp_path_factory):
    folder = small_search(tmp_path_factory.mktemp("search"), ["J0001+01"])
    fill(small_disk)
    (folder / ".snakemake").mkdir()
    (folder / ".snakemake/log").symlink_to(small_disk)
    assert "Logging error" not in cli("run", "-d", folder, TABLE, check=True).stdout
    assert [log.stat().st_size for log in small_disk.glob("*.log")] == [0]


def test_no_room_for_snakemakes_lock_is_said_plainly(small_disk):
    cli("run", "-d", small_search(small_disk, ["J0001+01"]), "--dry-run", check=True)
    fill(small_disk)
    said = cli("run", "-d", small_disk, TABLE, check=False).stdout
    assert "No space left on device. Free some" in said and "targets" not in said
