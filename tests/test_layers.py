import ast
import subprocess
import sys

import py5vec
from tests.support import ROOT

LAYERS = [
    "errors", "textfile", "storage", "compiling", "model", "loaders", "demodulators", "loading",
    "fivevectors", "inference", "spectra", "searches", "simulation", "reporting", "campaign", "cli",
    "__main__",
]  # fmt: skip


def test_a_layer_imports_only_from_those_above_it():
    checked = 0
    for path in (ROOT / "py5vec").rglob("*.py"):
        layer = path.relative_to(ROOT / "py5vec").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("py5vec"):
                names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                for name in set(names) - {"__version__"}:
                    assert LAYERS.index(name) <= LAYERS.index(layer), (path, name)
                    checked += 1
    assert checked > 200


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for name in py5vec.__all__:
        assert getattr(py5vec, name).__doc__, name
        assert f"`{name}" in manual, name


def test_light_jobs_import_nothing_heavy():
    code = (
        "import sys, py5vec.campaign.running.runner as r, py5vec.loading, "
        "py5vec.searches.targeted.search; r.registry.steps(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"astropy", "bilby", "cwinpy", "matplotlib", "numba", "pandas", "pint", "snakemake"}
    assert not heavy & set(loaded)
