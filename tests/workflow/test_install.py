"""The package works away from its checkout."""

import runpy
import shutil
import subprocess
import sys
import sysconfig

import pytest
import yaml

import py5vec
from benchmarks.trials.folders import SMALL, configure, small_search, table
from py5vec.campaign.clusters.identity import identity
from tests.support import ROOT, need, using
from tests.workflow.test_own_rules import INCLUDING, KEYS

pytestmark = pytest.mark.slow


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
    assert len(list(tmp_path.glob("env/lib/*/site-packages/snakemake_*_plugin_py5vec*"))) == 3
    if source == "wheel":  # git has only what is committed
        assert list(tmp_path.glob("env/lib/*/site-packages/py5vec/py.typed"))
        assert list(tmp_path.glob("env/lib/*/site-packages/py5vec/__init__.pyi"))
        assert call(python, "-m", "py5vec.campaign.clusters.identity").strip() == identity()
    call("env/bin/py5vec", "init", "search")
    assert (tmp_path / "search/config/config.yaml").read_text().startswith("# A py5vec analysis")
    small_search(tmp_path / "search", ["J1"])
    own_rules = []
    if source == "wheel":
        configure(tmp_path / "search", SMALL + KEYS)
        (tmp_path / "mine.smk").write_text(INCLUDING)
        own_rules = ["--snakefile", "mine.smk"]
    call("env/bin/py5vec", "run", "--directory", "search", "--profile", "local", *own_rules)
    assert (tmp_path / "search/results/deepest.csv").exists() == bool(own_rules)
    assert table(tmp_path / "search")["J1", "H1L1"]["status"] == "ok"
    assert (tmp_path / "search/results/report/pulsars/J1/corner.png").exists()


def test_an_editable_install_exposes_the_plugins(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    python = tmp_path / "bin/python"
    install = ["install", "--quiet", "--no-deps", "--editable", ROOT]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    code = "import pkgutil; print(*(module.name for module in pkgutil.iter_modules()))"
    found = subprocess.check_output([python, "-c", code], cwd=tmp_path, text=True).split()
    assert "py5vec" in found
    assert "snakemake_executor_plugin_py5vec_htcondor" in found
    assert "snakemake_executor_plugin_py5vec_slurm" in found
    assert "snakemake_logger_plugin_py5vec" in found


def test_the_version_is_not_that_of_an_earlier_release(release):
    earlier = runpy.run_path(release.tree / "py5vec/__init__.py")["__version__"]
    assert py5vec.__version__ != earlier


def test_the_citation_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == py5vec.__version__


def test_snakemake_discovers_the_executors_without_importing_py5vec():
    code = """
import sys
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry
print(*ExecutorPluginRegistry().get_registered_plugins(), *sys.modules)
"""
    found = subprocess.check_output([sys.executable, "-c", code], env=using(ROOT), text=True)
    assert {"py5vec-slurm", "py5vec-htcondor"} <= set(found.split())
    assert "py5vec" not in found.split()
