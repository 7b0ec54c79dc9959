"""The package works away from its checkout."""

import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT, need, small_search, table


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_run_from_an_installed_package(tmp_path, source, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    need(shutil.which("git") and (ROOT / ".git").exists(), "git and a checkout")

    def call(*command):
        return subprocess.run(
            command, cwd=tmp_path, check=True, text=True, stdout=subprocess.PIPE
        ).stdout

    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        (target,) = tmp_path.glob("*.whl")
    # The dependencies are borrowed; this environment's own .pth files are not followed.
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    python = tmp_path / "env/bin/python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", target)
    (next(tmp_path.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    assert call(python, "-c", "import py5vec; print(py5vec.__file__)").startswith(str(tmp_path))
    call("env/bin/py5vec", "init", "search")
    assert (tmp_path / "search/config/config.yaml").read_text().startswith("# A py5vec analysis")
    small_search(tmp_path / "search", ["J1"])
    call("env/bin/py5vec", "run", "--directory", "search", "--profile", "local")
    assert table(tmp_path / "search")["J1", "H1L1"]["status"] == "ok"
    assert (tmp_path / "search/results/report/pulsars/J1/corner.png").exists()
