"""Long work shows a bar to a person, and can be interrupted."""

import signal
import sys

import numpy as np
import pytest

import py5vec
from py5vec import progress
from tests.support import drawn_network


@pytest.fixture
def notebook(monkeypatch):
    import tqdm.auto  # noqa: F401  before it could take this for a real notebook

    monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr(progress, "_is_hidden", False)
    monkeypatch.setattr(progress, "PATIENCE", 0)


def shown(capsys):
    assert list(progress.with_bar([5, 6, 7], "Sweeping")) == [5, 6, 7]
    return capsys.readouterr().err


def test_long_work_in_a_notebook_shows_a_bar(notebook, capsys):
    assert "Sweeping:  33%" in shown(capsys)


def test_short_work_shows_none(notebook, capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 60)
    assert shown(capsys) == ""


def test_a_job_shows_none(notebook, capsys):
    progress.hide()
    assert shown(capsys) == ""


def test_a_script_whose_output_is_a_file_shows_none(notebook, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel")
    assert shown(capsys) == ""


@pytest.mark.slow
def test_interrupted_sampling_leaves_the_notebook_as_it_was(notebook, capsys):
    class Interrupted(py5vec.PhaseMarginalisedLikelihood):
        calls = 0

        def log_likelihood(self, parameters=None):
            self.calls += 1
            if self.calls == 500:
                signal.raise_signal(signal.SIGINT)
            return super().log_likelihood(parameters)

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        py5vec.sample(Interrupted(drawn_network(np.random.default_rng(0), 5)[0]), nlive=100)
    assert signal.getsignal(signal.SIGINT) is before
    assert "Nested sampling" in capsys.readouterr().err
