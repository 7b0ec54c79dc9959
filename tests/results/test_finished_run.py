"""`open_run`, on the demo's folder."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import py5vec
from py5vec.reporting.table import read_csv, write_csv
from py5vec.searches.targeted.table import TABLE

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(demo, tmp_path_factory):
    """Its results alone, moved elsewhere and without their series."""
    folder = tmp_path_factory.mktemp("moved")
    unneeded = shutil.ignore_patterns("report", "heterodyned.h5", "loaded.h5", "weights.h5")
    shutil.copytree(demo / "results", folder / "results", ignore=unneeded)
    return py5vec.open_run(folder)


def test_its_tables_are_the_csv_files(run, demo):
    files = sorted(demo.glob("results/*.csv"))
    assert list(run.tables) == [path.stem for path in files]
    for path in files:
        expected, found = pd.read_csv(path, float_precision="round_trip"), run.tables[path.stem]
        assert list(found.columns) == list(expected.columns)
        numbers = expected.dropna(axis=1, how="all").select_dtypes("number").columns
        assert np.array_equal(found[numbers].astype(float), expected[numbers], equal_nan=True)


def test_every_result_prints_and_is_saved_and_read_back_equal(run, tmp_path):
    names = [*run.pulsars, *run.sources, *run.candidates]
    results = [run.result(name, search) for name in names for search in run.searches(name)]
    results += [*run.survivors.values(), run.population]
    assert len({result.search for result in results}) == 10
    for result in results:
        result.save(tmp_path / "result.h5")
        assert py5vec.read_result(tmp_path / "result.h5") == result
        assert pickle.loads(pickle.dumps(result)) == result
        assert result.figures
        assert len(repr(result)) < 1500


FIGURES = [
    ("J1153-3326", "targeted", "statistics", "pulsars/J1153-3326/statistics.png"),
    ("J1826-0830", "narrowband", None, "pulsars/J1826-0830/narrowband_band.png"),
    ("J0900-4400", "transient", None, "pulsars/J0900-4400/transient_windows.png"),
    ("signal", None, "ladder", "sources/*/survivors/signal_ladder.png"),
]
DRAWING = f"""
import sys, py5vec
from py5vec.results.figures.style import save
run = py5vec.open_run(sys.argv[1])
for name, search, figure, _ in {FIGURES}:
    save(run.result(name, search).plot(figure), f"{{sys.argv[2]}}/{{name}}.png")
"""


def test_a_plot_is_the_reports_figure(demo, tmp_path):
    """They are drawn in a new interpreter, since GWpy restyles Matplotlib when it is imported."""
    subprocess.run([sys.executable, "-c", DRAWING, demo, tmp_path], check=True)
    for name, _, _, picture in FIGURES:
        (path,) = demo.glob(f"results/report/{picture}")
        assert np.array_equal(Image.open(tmp_path / f"{name}.png"), Image.open(path)), name


def test_a_survivor_has_its_posterior_and_its_par_file(run):
    of_sources = [f"{name}, outlier 1" for name in ("Accretor", "Anywhere", "Remnant")]
    assert list(run.survivors) == [*of_sources, "signal"]
    survivor = run.survivors["Remnant, outlier 1"]
    assert survivor.samples["h0"].mean() == pytest.approx(survivor.row["h0_mean"], rel=1e-3)
    assert survivor.best.value("frequency") == survivor.row["frequency"]
    assert py5vec.Pulsar.from_text(survivor.par).value("F0") == pytest.approx(37.316, abs=1e-3)


def test_its_pulsars_give_its_population_again(run):
    again = py5vec.population_search(run.pulsars.values())
    expected = run.population.row["mean_ellipticity_ul95"]
    assert again.row["mean_ellipticity_ul95"] == pytest.approx(expected, rel=1e-6)


def test_it_imports_no_snakemake(run):
    code = "import sys, py5vec; r = py5vec.open_run(sys.argv[1]); repr(r.result('Remnant'))"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)", run.folder]
    loaded = subprocess.check_output(command, text=True).split()
    assert not {"snakemake", "pandas", "matplotlib"} & set(loaded)


def test_the_tables_alone_still_give_the_rows(demo, tmp_path):
    (tmp_path / "results").mkdir()
    shutil.copy(demo / "results/upper_limits.csv", tmp_path / "results")
    result = py5vec.open_run(tmp_path).pulsars["J1153-3326"]
    assert result.row["h0_mean"] == pytest.approx(3e-25, rel=0.2)
    with pytest.raises(py5vec.InputError, match="a file may be missing"):
        result.plot()


def test_a_wrong_folder_name_or_search_is_explained(run, tmp_path):
    with pytest.raises(py5vec.InputError, match="has no tables"):
        py5vec.open_run(tmp_path)
    with pytest.raises(py5vec.InputError, match="no result for J0.*J1153-3326"):
        run.result("J0")
    with pytest.raises(py5vec.InputError, match="Use targeted or transient"):
        run.result("J0900-4400", "narrowband")


def test_a_name_that_looks_like_a_number_or_a_formula_is_read_as_it_was(tmp_path):
    rows = TABLE.whole([{"pulsar": name, "two_f": 4.0} for name in ("1987", "=J1", "NA", "True")])
    write_csv(TABLE, rows, tmp_path / "a.csv")
    assert read_csv(tmp_path / "a.csv", TABLE.own.values()) == rows
