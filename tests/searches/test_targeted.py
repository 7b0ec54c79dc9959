import logging

import numpy as np
import pytest
from scipy import stats

import py5vec
from benchmarks.trials.folders import SMALL, configure, small_search, table
from benchmarks.trials.ingredients import BASIC
from benchmarks.trials.models import (
    LINE_FLAGS,
    disturbed,
    lals_overlaps,
    ln_ratios,
    mass_below,
    sensitivity,
    triaxial_amplitudes,
    with_amplitudes,
)
from benchmarks.trials.offsets import PULSAR, Trials
from py5vec.reporting.table import _cell
from tests.support import cli


@pytest.mark.slow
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
        cells = {column: _cell(cell, is_exact=False) for column, cell in row.items()}
        assert dict.fromkeys(written, "") | cells == written  # the workflow adds only empty cells


def test_collecting_warnings_does_not_hide_them_from_a_notebook(monkeypatch, capsys):
    monkeypatch.setattr(logging.getLogger("py5vec"), "propagate", False)
    with py5vec.errors.collected_warnings() as said:
        py5vec.errors.warn("look")
    assert said == ["look"] and capsys.readouterr().err == "look\n"


def test_no_data_is_an_input_error():
    with pytest.raises(py5vec.InputError, match="needs data"):
        py5vec.targeted_search(py5vec.Pulsar.from_text(BASIC + "F0 50"), [])


@pytest.mark.parametrize("snr", [0, 6])
def test_the_rows_limits_and_p_value_are_those_of_plain_sums_over_the_samples(snr):
    trials, rng = Trials(1, 6), np.random.default_rng(0)
    signal = py5vec.Signal(snr * sensitivity(trials), 0.3, 0.6, 1.0)
    series = with_amplitudes(trials, signal.amplitudes)
    row = py5vec.targeted_search(PULSAR, series).row
    y, M = lals_overlaps(series)
    y, M = y[:2], M[:2, :2]

    two_f = 2 * (y.conj() @ np.linalg.solve(M, y)).real
    assert row["two_f"] == pytest.approx(two_f, rel=0.03)
    assert row["p_value"] == pytest.approx(stats.chi2(4).sf(row["two_f"]), rel=1e-6, abs=0)
    assert row["p_value_empirical"] == pytest.approx(row["p_value"], abs=0.04)

    units = triaxial_amplitudes(rng, 400_000)
    h0 = rng.uniform(0, 25 * sensitivity(trials), len(units))
    logs = ln_ratios(h0[:, None] * units, y, M)
    assert mass_below(row["h0_ul95"], h0, logs) == pytest.approx(0.95, abs=0.01)

    def recovered(h0):
        """The share of signals whose 2F exceeds the observed one, or the median of noise."""
        snr_squared = 2 * h0**2 * np.sum(units[:5000].conj() * (units[:5000] @ M), axis=1).real
        return stats.ncx2(4, snr_squared).sf(max(two_f, stats.chi2(4).median())).mean()

    assert recovered(row["h0_ul95_frequentist"]) == pytest.approx(0.95, abs=0.015)
    assert recovered(row["h0_ul95_frequentist"] * 2 / 3) < 0.88


@pytest.mark.slow
@pytest.mark.parametrize("flag", LINE_FLAGS)
def test_each_disturbance_raises_its_flag(flag):
    series = Trials(2, 10).noise()
    assert not py5vec.targeted_search(PULSAR, series).flags
    assert flag in py5vec.targeted_search(PULSAR, disturbed(series, flag)).flags
