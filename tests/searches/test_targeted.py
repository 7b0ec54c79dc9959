import logging

import pytest

import py5vec
from py5vec.reporting.table import _cell
from tests.support import BASIC, SMALL, cli, configure, small_search, table


def test_a_notebook_gets_the_workflows_rows_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(small_search(tmp_path, ["J1"]))
    with (tmp_path / "pulsars/J1.par").open("a") as file:
        file.write("F1 -1e-13\nDIST 1\nGLEP_1 59292\n")
    with (tmp_path / "H1/J1.txt").open("a") as file:
        file.write("1301000000 nan nan\n")
    configure(tmp_path, SMALL.replace("none", "network\n  nlive: 50\n  amplitude_max: 1e-25"))
    cli("run", "results/upper_limits.csv", check=True)
    star = py5vec.Pulsar.read("pulsars/J1.par")
    series = [py5vec.load(f"{name}/J1.txt", star, name) for name in ("H1", "L1")]
    prior = py5vec.Prior(amplitude_max=1e-25)
    result = py5vec.targeted_search(star, series, prior=prior, nested="network", nlive=50)
    assert "prior_limited" in result.flags and "NaN" in result.warnings[0]
    assert result.posteriors["H1L1"].upper_limit() == result.row["h0_ul95"]
    for row, written in zip(result.rows, table(tmp_path).values(), strict=True):
        assert {column: _cell(cell) for column, cell in row.items()} == written


def test_collecting_warnings_does_not_hide_them_from_a_notebook(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("py5vec"), "propagate", False)
    with py5vec.errors.collected_warnings() as said:
        logging.getLogger("py5vec.loading").warning("look")
    assert said == ["look"] and capsys.readouterr().err == "look\n"


def test_no_data_is_an_input_error():
    with pytest.raises(py5vec.InputError, match="needs data"):
        py5vec.targeted_search(py5vec.Pulsar.from_text(BASIC + "F0 50"), [])
