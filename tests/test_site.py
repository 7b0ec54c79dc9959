"""The notebooks run and find what they say, and the site's check of its links can fail."""

import json
import runpy
import subprocess
import sys

import pytest

from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "docs/notebooks").glob("*.ipynb"))


def outcome(name, expression):
    """Run a notebook, which must draw and must not warn, and give an expression's value after."""
    executed = runpy.run_path(ROOT / "docs/notebooks/running.py")["executed"]
    code = f"import json; print(json.dumps({expression}))"
    notebook = executed(ROOT / f"docs/notebooks/{name}.ipynb", code)
    *shown, last = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in shown) == 2
    assert [one.text for one in shown if "warning" in one.get("text", "").lower()] == []
    return json.loads(last.text)


@pytest.mark.slow
def test_the_known_pulsar():
    quiet, log_uniform, saved, h0 = outcome(
        "known-pulsar", "[quiet.row, log_uniform.row, saved.row, signal.h0]"
    )
    assert quiet["verdict"] == "noise"
    assert log_uniform["h0_ul95"] < quiet["h0_ul95"]
    assert saved["verdict"] == "signal"
    assert saved["h0_mean"] == pytest.approx(h0, rel=0.2)


@pytest.mark.slow
def test_the_remnant():
    (outlier,), limits = outcome(
        "remnant", "[saved.outlier_rows, [row['h0_ul95'] for row in saved.band_rows]]"
    )
    assert outlier["verdict"] == "signal"
    assert outlier["frequency"] == pytest.approx(99.93, abs=1e-6)
    assert max(limits) == limits[1]  # the band of the wave


@pytest.mark.slow
def test_the_follow_up():
    rejected, saved, truth = outcome("follow-up", "[rejected.row, saved.row, truth]")
    assert rejected["verdict"] == "noise"
    assert saved["verdict"] == "signal"
    for name, true_value in truth.items():
        assert saved[name] == pytest.approx(true_value, abs=3 * saved[f"{name}_std"])


@pytest.mark.slow
def test_lal_makes_no_files_for_its_printing_in_a_notebook():
    """Setting that gives what it was before."""
    code = "import py5vec, lal, lalpulsar; print(lal.swig_redirect_standard_output_error(False))"
    command = [sys.executable, "-m", "IPython", "--HistoryManager.enabled=False", "-c", code]
    assert subprocess.check_output(command, text=True).strip().endswith(("0", "False"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs(path):
    assert [cell for cell in json.loads(path.read_text())["cells"] if cell.get("outputs")] == []


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="b.html#there"></a><a href="#"></a><a href="https://example.org"></a>', None),
        ('<a href="c.html"></a>', "c.html leads to no file"),
        ('<img src="c.png">', "c.png leads to no file"),
        ('<a href="b.html#here"></a>', "b.html#here leads to no anchor"),
        ('<a href="#there"></a>', "#there leads to no anchor"),
        (
            '<script src="//example.org/a.js"></script>',
            "loads //example.org/a.js from another host",
        ),
        ('<link href="https://example.org/a">', "loads https://example.org/a from another host"),
    ],
)
def test_the_check_of_links(tmp_path, html, fault):
    (tmp_path / "a.html").write_text(html)
    (tmp_path / "b.html").write_text('<p id="there"></p>')
    faults = runpy.run_path(ROOT / "docs/site/links.py")["faults"]
    assert list(faults(tmp_path)) == ([f"a.html: {fault}"] if fault else [])


def test_the_check_of_links_sees_a_font_from_another_host(tmp_path):
    (tmp_path / "a.html").write_text("")
    (tmp_path / "a.css").write_text("@font-face {src: url('https://example.org/a.woff')}")
    faults = runpy.run_path(ROOT / "docs/site/links.py")["faults"]
    assert list(faults(tmp_path)) == ["a.css: loads https://example.org/a.woff from another host"]
