"""Every search's result shows, tabulates, draws and saves itself."""

import functools
import json
import pickle
import re
import subprocess
import sys
from dataclasses import dataclass

import h5py
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import BASIC, START, pulsar
from py5vec.results import file
from py5vec.searches.result import COMMON_COLUMNS, Result, Table
from tests.support import ROOT, pixels

DAYS = 4
SIGNAL = py5vec.Signal(h0=1.2e-24, cosi=0.3, psi=0.4, phi0=1.0)
PULSAR = pulsar("DIST 1\n", f0=50.06)
FREQUENCY = 2 * PULSAR.frequency(START)
LOUDEST = Table("loudest", [*COMMON_COLUMNS, "power"], shown={"power": ("Power", ".1f")})
ROW = {"pulsar": "JA", "detectors": "H1", "power": 12.345}


@functools.cache
def bands(harmonic=2):
    low = np.floor(FREQUENCY * harmonic / 2 * 8) / 8 - 0.125
    noise = [
        py5vec.simulate_band(name, START, DAYS * 86400, (low, low + 0.375), asd=1e-23, seed=seed)
        for seed, name in enumerate(["H1", "L1"], start=2 * harmonic)
    ]
    return [py5vec.inject(one, PULSAR, SIGNAL) for one in noise] if harmonic == 2 else noise


@functools.cache
def series(harmonic=2):
    return [
        py5vec.heterodyne(one, py5vec.make_demodulator(PULSAR, one.detector), harmonic=harmonic)
        for one in bands(harmonic)
    ]


def source():
    ra, dec = (re.search(rf"{name} +(\S+)", BASIC)[1] for name in ("RAJ", "DECJ"))
    frequency = (FREQUENCY - 0.005, FREQUENCY + 0.005)
    return py5vec.Source(
        name="Remnant", ra=ra, dec=dec, frequency=frequency, spin_down=(-1e-10, 1e-10), distance=1
    )


def candidate(offset):
    alpha, delta = PULSAR.position.ra, PULSAR.position.dec
    values = {"frequency": FREQUENCY + offset, "spin_down": 0.0, "alpha": alpha, "delta": delta}
    return py5vec.Candidate("listed", START, values, {"frequency": 1e-4, "spin_down": 1e-10})


def log_uniform():
    import bilby

    return {"h0": bilby.prior.LogUniform(1e-28, 1e-22)}


SEARCHES = {
    "targeted": lambda: py5vec.targeted_search(PULSAR, series()),
    "log_uniform": lambda: py5vec.targeted_search(PULSAR, series(), prior=log_uniform()),
    "marginalised": lambda: py5vec.marginalised_search(PULSAR, series()),
    "two_harmonics": lambda: py5vec.two_harmonics_search(PULSAR, [*series(1), *series()]),
    "polarisations": lambda: py5vec.polarisations_search(PULSAR, series()),
    "narrowband": lambda: py5vec.narrowband_search(PULSAR, series(), frequency=1e-3),
    "transient": lambda: py5vec.transient_search(
        PULSAR, series(), start=(59290.5, 59291), duration=(0.5, 2)
    ),
    "skipped": lambda: py5vec.transient_search(PULSAR, series()),
    "wandering": lambda: py5vec.wandering_search(
        PULSAR, series(), frequency=1e-3, coherence_days=0.5
    ),
    "population": lambda: py5vec.population_search([found("targeted")]),
    "transient_off_model": lambda: py5vec.transient_search(
        PULSAR, series(), start=(59290.5, 59291), duration=(1, 2), offsets={"frequency": 1e-4}
    ),
    "directed": lambda: py5vec.directed_search(source(), bands()),
    "follow_up": lambda: py5vec.follow_up(candidate(0.0), bands()),
    "noise_followed_up": lambda: py5vec.follow_up(candidate(0.02), bands()),
    "check_limits": lambda: py5vec.check_limits(found("targeted"), count=20),
    "own": lambda: Result(LOUDEST.rows([ROW])),
}


@functools.cache
def found(search):
    return SEARCHES[search]()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")

    @functools.cache
    def read_back(search):
        found(search).save(folder / f"{search}.h5")
        return py5vec.read_result(folder / f"{search}.h5")

    return read_back


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
def test_a_result_is_read_back_equal_and_looks_the_same(saved, search):
    result, back = found(search), saved(search)
    assert back == result
    assert back.rows == result.rows
    assert back.table.equals(result.table)
    assert repr(back) == repr(result)
    assert back._repr_html_() == result._repr_html_()
    assert len(repr(result).splitlines()) <= 14
    assert back.figures == result.figures
    for name in result.figures or [None]:
        assert np.array_equal(pixels(back.plot(name)), pixels(result.plot(name)))


@pytest.mark.slow
@pytest.mark.parametrize("search", SEARCHES)
def test_a_result_can_be_sent_to_another_process(saved, search):
    assert pickle.loads(pickle.dumps(found(search))) == saved(search)
    assert pickle.loads(pickle.dumps(saved(search))) == saved(search)


@pytest.mark.slow
def test_a_search_of_files_can_be_sent_too(tmp_path):
    files = {one.detector: str(tmp_path / f"{one.detector}.mat") for one in bands()}
    for one in bands():
        py5vec.write_bsd(one, files[one.detector])
    result = py5vec.directed_search(source(), files)
    assert pickle.loads(pickle.dumps(result)).rows == result.rows


@pytest.mark.slow
def test_a_saved_posterior_answers_as_the_searchs_own(saved):
    own, back = found("targeted").posteriors["H1L1"], saved("targeted").posteriors["H1L1"]
    assert back.upper_limit() == found("targeted").row["h0_ul95"]
    assert np.array_equal(back.samples()["h0"], own.samples()["h0"])
    for name in own.parameters:
        assert back.interval(name, 0.68) == pytest.approx(
            own.interval(name, 0.68), abs=0.01 * own.std(name)
        )
    assert py5vec.posterior(back.network).ln_bayes == pytest.approx(own.ln_bayes)
    own, back = found("marginalised").posterior, saved("marginalised").posterior
    assert back.cdf(own.h0_mean + own.h0_std) == pytest.approx(
        own.cdf(own.h0_mean + own.h0_std), abs=1e-3
    )


@pytest.mark.slow
def test_a_saved_result_has_what_the_manual_lists(saved):
    own, back = found("narrowband").outliers[0], saved("narrowband").outliers[0]
    assert (back.verdict, back.vetoes, back.par) == (own.verdict, own.vetoes, own.par)
    assert np.array_equal(back.posterior()[0]["h0"], found("narrowband").samples[0]["h0"])
    assert np.array_equal(saved("transient").maps[0]["two_f"], found("transient").maps[0]["two_f"])
    assert saved("follow_up").best == found("follow_up").best
    assert saved("directed").outliers[0].follow_up == found("directed").survivors[1]
    point = {"c21": 1e-25, "c22": 6e-25, "cosi": 0.3, "psi": 0.4}
    own, back = (one.bilby_likelihood() for one in (found("two_harmonics"), saved("two_harmonics")))
    assert back.log_likelihood(point) == pytest.approx(own.log_likelihood(point), rel=1e-12)
    assert py5vec.population_search([saved("targeted")]) == found("population")


@pytest.mark.slow
def test_what_needs_the_data_is_refused_in_words(saved):
    with pytest.raises(py5vec.InputError, match="needs the data"):
        py5vec.check_limits(saved("targeted"))
    with pytest.raises(py5vec.InputError, match="needs the data"):
        saved("narrowband").outliers[0].likelihood()
    with pytest.raises(py5vec.InputError, match="corner, offsource"):
        saved("targeted").plot("spectrum")


@dataclass(frozen=True, eq=False)
class OwnResult(Result):
    spectrum: object


def test_results_differ_if_a_cell_or_an_array_does(tmp_path):
    result = OwnResult(LOUDEST.rows([ROW]), np.array([1e-25, np.nan]))
    result.save(tmp_path / "own.h5")
    back = py5vec.read_result(tmp_path / "own.h5")
    assert back == result
    assert back != OwnResult(result.rows, np.array([1.0000001e-25, np.nan]))
    assert back != OwnResult(LOUDEST.rows([ROW | {"power": 12.346}]), result.spectrum)


def test_what_cannot_be_saved_is_named_and_leaves_no_file(tmp_path):
    with pytest.raises(py5vec.InputError, match="spectrum is a set"):
        OwnResult(LOUDEST.rows([ROW]), {1}).save(tmp_path / "own.h5")
    assert not list(tmp_path.iterdir())


def test_a_summary_is_short_but_hides_no_signal_and_no_flag():
    table = Table("many", [*COMMON_COLUMNS, "power", "verdict"], shown={"power": ("Power", ".1f")})
    rows = [ROW | {"verdict": "noise"}] * 500
    rows[250] = ROW | {"power": 777.0, "verdict": "signal"}
    rows[300] = ROW | {"flags": "timing"}
    result = OwnResult(table.rows(rows, [f"<b>Warning {n}" for n in range(50)]), np.zeros(10**5))
    assert len(repr(result)) < 1000
    assert "777.0  signal" in repr(result)
    assert "flagged timing" in repr(result)
    assert "&lt;b&gt;Warning 0" in result._repr_html_()


def test_the_table_has_numbers_and_their_units():
    frame = Result(Table("own", ["pulsar", "f_gw", "h0_ul95"]).rows([ROW | {"f_gw": 2.5}])).table
    assert frame["h0_ul95"].dtype == float
    assert frame.attrs["units"] == {"f_gw": "Hz"}


def write_by_hand(path, contents, **header):
    """As docs/result-files.md describes it."""
    column = {"$type": "column", "meaning": "", "unit": "", "label": ""}
    columns = [column | {"name": "pulsar", "form": ""}, column | {"name": "power", "form": ".1f"}]
    layout = {"$type": "layout", "name": "own", "title": "Own", "columns": columns}
    layout |= {"shown": ["power"], "printed": ["power"]}
    rows = {"$type": "rows", "layout": layout, "rows": [{"pulsar": "JA", "power": 2.5}]}
    record = {"kind": "saved result", "format_version": 2, "py5vec_version": "0.5.0", "search": ""}
    with h5py.File(path, "w") as written:
        written["py5vec"] = json.dumps(record | {"contents": {"rows": rows} | contents} | header)
        written["contents/spectrum"] = [1.0, 2.0]
    return path


def test_a_file_in_the_documented_form_opens(tmp_path):
    path = write_by_hand(tmp_path / "a.h5", {"spectrum": {"$array": "contents/spectrum"}})
    result = py5vec.read_result(path)
    assert result.row["power"] == 2.5
    assert result.spectrum.tolist() == [1.0, 2.0]


@pytest.mark.slow
def test_every_type_is_stored_with_the_fields_that_the_manual_gives(saved):
    def stored(node):
        if isinstance(node, dict) and "$type" in node:
            yield node["$type"], frozenset(node) - {"$type"}
        if isinstance(node, dict | list):
            for item in node.values() if isinstance(node, dict) else node:
                yield from stored(item)

    trees = [file.Packed({"rows": one.rows} | one.contents()).tree for one in map(saved, SEARCHES)]
    page = (ROOT / "docs/result-files.md").read_text().partition("| `$type` |")[2]
    listed = re.findall(r"(?m)^\| `(\w+)` \| (.*?) \|", page.partition("\n\n")[0])
    documented = {(name, frozenset(re.findall(r"`(\w+)`", fields))) for name, fields in listed}
    assert set(stored(trees)) == documented


@pytest.mark.parametrize(
    "contents, header, message",
    [
        ({}, {"format_version": 99}, "newer format"),
        ({}, {"kind": "5-vector"}, "not a py5vec saved result"),
        ({"spectrum": {"$type": "pathlib.Path"}}, {}, "unknown type"),
        ({"spectrum": {"$array": "contents/absent"}}, {}, "truncated or corrupt"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained(tmp_path, contents, header, message):
    with pytest.raises(py5vec.InputError, match=f"a.h5: .*{message}"):
        py5vec.read_result(write_by_hand(tmp_path / "a.h5", contents, **header))


def test_a_file_that_is_cut_short_is_explained(tmp_path):
    path = write_by_hand(tmp_path / "a.h5", {})
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(py5vec.InputError, match="truncated or corrupt"):
        py5vec.read_result(path)


def test_reading_and_printing_load_neither_pandas_nor_matplotlib(tmp_path):
    code = "import sys, py5vec; r = py5vec.read_result(sys.argv[1]); repr(r); print(*sys.modules)"
    command = [sys.executable, "-c", code, write_by_hand(tmp_path / "a.h5", {})]
    assert not {"pandas", "matplotlib"} & set(subprocess.check_output(command, text=True).split())
