import fcntl
import logging
import os
import socket
import subprocess
from types import SimpleNamespace

# The matrices here are tiny, so threads only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A test that imports GWpy would change the fonts of every later test's figures.
os.environ["GWPY_RCPARAMS"] = "0"
# No test may reach GWOSC. Without the fixture `gwosc_server` it finds this port, which is held
# here and never listens.
_no_server = socket.socket()
_no_server.bind(("127.0.0.1", 0))
os.environ["GWOSC_SERVER_URL"] = f"http://127.0.0.1:{_no_server.getsockname()[1]}"

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.support")

_lenient_approx = pytest.approx


def _strict_approx(expected, rel=None, abs=None, nan_ok=False):
    """`pytest.approx`, with no absolute tolerance unless one is given.

    Its own default is 1e-12, which makes every strain equal to every other, and to zero.
    """
    if abs is None:
        abs = 0
        rel = 1e-6 if rel is None else rel  # pytest's default, which it drops once abs is given
    return _lenient_approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)


pytest.approx = _strict_approx


@pytest.fixture(autouse=True)
def _log_everything(caplog):
    caplog.set_level(logging.INFO, "py5vec")


@pytest.fixture
def gwosc_server(tmp_path, monkeypatch):
    """The server of open data, for this process and its commands. No other host can be asked."""
    from benchmarks.trials.gwosc_server import OpenDataServer
    from py5vec.loaders.open_data import archive, retries

    with OpenDataServer(tmp_path / "published") as server:
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(retries, "FIRST_WAIT", 0.001)
        archive.forget_answers()
        yield server
    assert not server.strays, "another host was asked"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, run once as `init` writes it but with few live points. Do not change it."""
    from tests.support import cli

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo"
    with folder.with_suffix(".lock").open("w") as lock:  # the workers share it
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "output.txt").exists():
            cli("init", folder, check=True)
            config = folder / "config/config.yaml"
            config.write_text(config.read_text().replace("  nested:", "  nlive: 100\n  nested:"))
            done = cli("run", "--directory", folder, "--cores", 2, afresh=True, check=True)
            (folder / "output.txt").write_text(done.stdout)
    return folder


FORMATS = {1: "8567940", 2: "079a52c"}  # the commit of the first release that wrote each format
BEFORE_VERDICTS = "f5eaeba"  # the last release whose rows had none
RELEASES = [*FORMATS.values(), "981dd66", BEFORE_VERDICTS]


def _unpacked(commit, folder):
    from tests.support import ROOT, need

    packed = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    need(not packed.returncode, "the repository's history")
    subprocess.run(["tar", "-x"], input=packed.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """An earlier release's source `tree`."""
    return SimpleNamespace(tree=_unpacked(request.param, tmp_path_factory.mktemp("release")))


@pytest.fixture(scope="session")
def before_verdicts(tmp_path_factory):
    """That release's source tree."""
    return _unpacked(BEFORE_VERDICTS, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session", params=FORMATS, ids=FORMATS.values())
def writer(request, tmp_path_factory):
    """The source `tree` of a release, and the `format` that it wrote."""
    tree = _unpacked(FORMATS[request.param], tmp_path_factory.mktemp("writer"))
    return SimpleNamespace(tree=tree, format=request.param)
