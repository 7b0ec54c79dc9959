"""Comparisons of numbers as small as a strain can fail."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from tests.support import ROOT, need


@pytest.mark.parametrize("kind", [float, np.atleast_1d, lambda x: [x], lambda x: {"h0": x}])
def test_approx_tells_strains_apart(kind):
    expected = pytest.approx(kind(1e-24), rel=0.03)
    assert kind(1.02e-24) == expected
    assert kind(1.04e-24) != expected
    assert kind(0.0) != expected


def test_approx_keeps_its_relative_default_and_a_given_absolute_tolerance():
    assert pytest.approx(1e-24) == 1.0000001e-24
    assert pytest.approx(1e-24) != 1.00001e-24
    assert pytest.approx(1e-24, abs=2e-24) == 0


@pytest.mark.parametrize(
    ("function", "refused"),
    [("allclose", True), ("isclose", True), ("testing.assert_allclose", False)],
)
def test_the_linter_refuses_numpys_lenient_comparisons(function, refused):
    need(find_spec("ruff"), "ruff")
    code = f"import numpy as np\n\nnp.{function}(0, 1e-24)\n"
    command = [sys.executable, "-m", "ruff", "check", "--stdin-filename", "tests/test_new.py"]
    done = subprocess.run(command, input=code, cwd=ROOT, capture_output=True, text=True)
    assert ("TID251" in done.stdout) == refused


def test_no_file_uses_them():
    need(find_spec("ruff"), "ruff")
    command = [sys.executable, "-m", "ruff", "check", "--no-cache", "--select", "TID251"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
