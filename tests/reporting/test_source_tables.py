"""The LaTeX of a source's set-up and outliers."""

import re

import pytest

from py5vec.reporting.latex import write_latex
from py5vec.results.column import COUNT, TEXT
from py5vec.searches.directed.table import OUTLIERS, SETUP
from tests.reporting.test_latex import CLASSES, compiled

ABOUT = {"pulsar": "G266.2-1.2", "source": "G266.2-1.2", "status": "ok", "detectors": "H1L1V1"}


def full_row(table):
    """With a long number in every column that LaTeX has."""
    row = {}
    for name, column in table.latex.items():
        if column.form != TEXT:
            row[name] = 123456 if column.form == COUNT else -1.234567e-19
            row[name] = 1300000000.5 if column.form.endswith("f") else row[name]
    return row | ABOUT | {"verdict": "line", "flags": "vetoed"}


@pytest.mark.slow
@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("count", [0, 70])
def test_they_fit_the_page_with_every_column_or_with_no_row(tmp_path, kind, count):
    for table in (SETUP, OUTLIERS):
        write_latex(table, [full_row(table)] * count, tmp_path / f"{table.name}.tex")
    log, _ = compiled(tmp_path, kind, ["directed_setup.tex", "directed_outliers.tex"])
    assert not re.findall(r"Overfull.*|Missing character.*", log)


def test_an_outlier_in_a_band_that_one_detector_lacks_is_printed(tmp_path):
    rows = [ABOUT | {"detectors": "H1", "frequency": 51.5}, ABOUT | {"frequency": 100.5}]
    write_latex(OUTLIERS, rows, tmp_path / "table.tex")
    assert "51.5" in (tmp_path / "table.tex").read_text()
