"""The cache of compiled code, on unlike processors and on a full disk."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

KERNEL = """
import numpy as np
from py5vec.compiling import compiled

@compiled
def double(values):
    values[0] *= 2

values = np.array([21.0])
double(values)
print(values[0], "compiled" if double.stats.cache_misses else "loaded")
"""
# Room for the index, and not for the code.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"


def run(folder, first="", **variables):
    if not (folder / "kernel.py").exists():
        (folder / "kernel.py").write_text(KERNEL)
    command = [sys.executable, "-B", "-c", f"{first}\nimport kernel"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def cached(folder):
    return {path: path.read_bytes() for path in folder.glob("cache/*/*")}


def test_unlike_processors_never_write_the_same_file(tmp_path):
    """Each starts from an empty cache, as two nodes do that compile at the same time."""
    assert run(tmp_path, NUMBA_CPU_NAME="generic") == ["42.0", "compiled"]
    generic = cached(tmp_path)
    for path in generic:
        path.unlink()
    assert run(tmp_path) == ["42.0", "compiled"]
    assert generic and generic.keys().isdisjoint(cached(tmp_path))
    for path, content in generic.items():
        path.write_bytes(content)
    assert run(tmp_path) == ["42.0", "loaded"]


def test_a_full_disk_costs_only_the_cache_and_leaves_no_old_code_in_use(tmp_path):
    assert run(tmp_path) == ["42.0", "compiled"]
    (tmp_path / "kernel.py").write_text(KERNEL.replace("*= 2", "*= 3"))
    assert run(tmp_path, FULL_DISK) == ["63.0", "compiled"]
    assert run(tmp_path) == ["63.0", "compiled"]
