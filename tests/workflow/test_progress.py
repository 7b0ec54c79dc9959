import contextlib
import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import sysconfig
import termios

import pytest

from benchmarks.trials.folders import small_search
from tests.support import ROOT, cli

pytestmark = pytest.mark.slow

CHATTER = re.compile(
    "Assuming unrestricted|Using |WorkflowError|Building DAG|Exiting because|jobid"
)
TABLE = "results/upper_limits.csv"


def test_a_terminal_gets_one_bar_with_the_time_left(tmp_path):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    command = [sys.executable, "-m", "py5vec", "run", "-d", small_search(tmp_path), TABLE]
    run, shown = subprocess.Popen(command, stdout=terminal, stderr=terminal), b""
    os.close(terminal)
    with contextlib.suppress(OSError):
        while part := os.read(screen, 4096):
            shown += part
    bar = shown.decode().partition("\n")[0]
    assert run.wait() == 0 and not CHATTER.search(shown.decode())
    assert len(re.findall(r"\r *\d+% \|[^\r]*\| \d+ of 11 jobs, \S+ gone, \d\d:\d\d left", bar)) > 2


def test_a_log_gets_plain_lines_and_snakemakes_own_only_on_request(tmp_path):
    (small_search(tmp_path) / "H1/J0001+01.txt").write_text("1 2 3\n4 5\n")
    said = cli("run", "-d", tmp_path, TABLE, check=False).stdout
    assert "11 jobs to run" in said and said.count("Failed: H1/J0001+01.txt, line 2") == 1
    assert not CHATTER.search(said) and "%" not in said and "error:" not in said
    (tmp_path / "pulsars/J0001+01.par").unlink()
    assert CHATTER.search(cli("run", "-d", tmp_path, TABLE, "--verbose", check=True).stdout)


def test_the_help_lists_the_usual_flags():
    said = cli("run", "--help", check=True).stdout
    assert all(flag in said for flag in ("--cores", "--dry-run", "--verbose", "--forceall"))


def test_snakemake_weighs_a_bounded_number_of_ready_jobs(tmp_path):
    small_search(tmp_path, [f"J{n}" for n in range(6)])
    said = cli(
        "run", "-d", tmp_path, "--cores=2", "--verbose", "--until", "load", check=True
    ).stdout
    assert "Ready subsampled jobs: 8 (out of 12)" in said
    assert len(list(tmp_path.rglob("loaded.h5"))) == 12


def test_finding_the_logger_plugin_imports_nothing_of_py5vec():
    code = (
        "import sys; from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry; "
        "print(LoggerPluginRegistry().is_installed('py5vec'), 'py5vec' in sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert said.split() == ["True", "False"]


def test_snakemake_runs_in_a_checkout_with_nothing_of_py5vec_installed(tmp_path):
    """-S leaves out the .pth file by which an editable py5vec and its plugin are found."""
    command = [sys.executable, "-S", "-m", "snakemake", "-s", ROOT / "Snakefile", "--dry-run"]
    done = subprocess.run(
        command,
        cwd=small_search(tmp_path, ["J1"]),
        env=os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_snakemakes_log_file_keeps_what_the_terminal_is_spared(tmp_path):
    said = cli("run", "-d", small_search(tmp_path, ["J1"]), "results/no.csv", check=False).stdout
    assert said.startswith("error: No rule to produce results/no.csv")
    (log,) = tmp_path.glob(".snakemake/log/*.log")
    assert "Building DAG" in log.read_text() and "Building DAG" not in said
