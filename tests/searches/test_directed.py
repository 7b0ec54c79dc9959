"""The directed search, from data to rows. The sweep itself has tests of its own."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest

import py5vec
from benchmarks.trials import directed as trials
from benchmarks.trials.directed import CAS_A, DAY, DAYS, SOURCE
from benchmarks.trials.ingredients import START
from benchmarks.trials.noise_sweeps import Sweeps
from py5vec.inference import astrophysics
from py5vec.model.times import YEAR
from py5vec.scan.noise.clumps import NullDistribution, measure
from py5vec.searches.directed.division import cells_of, in_jobs
from py5vec.searches.directed.forecast import forecast
from py5vec.searches.directed.search_cost import require_affordable
from py5vec.searches.directed.setup import Setup
from tests import fake_data
from tests.support import ROOT

SIGNAL = py5vec.Signal(5e-25, 0.6, 0.4, 1.0)


def survivors(result):
    found = [row for row in result.outlier_rows if row["survives"]]
    return sorted(found, key=lambda row: row["frequency"])


@pytest.mark.slow
def test_makefakedatas_signals_are_found_at_the_ends_of_the_ranges_and_at_a_seam(tmp_path):
    # The reference time is before the data, and 100 Hz is the edge between two jobs.
    reference, days = START - 2 * DAY, 4
    injected = [(99.9701, -7.9e-9), (100.0, -4e-9), (100.0299, -1e-11)]
    sky = py5vec.Source(**CAS_A, frequency=(1, 2)).target.position
    common = f"Alpha={sky.ra};Delta={sky.dec};refTime={reference};h0=8e-25;cosi=0.5;psi=0.3;phi0=1"
    signals = ",".join(f"{{{common};Freq={f};f1dot={first}}}" for f, first in injected)
    fake_data.make_sfts(
        tmp_path, signals, "--sqrtSX=1e-23,1e-23", "--fmin=99.9", "--Band=0.2", days=days
    )
    source = replace(
        SOURCE, frequency=(99.97, 100.03), spin_down=(-8e-9, 0), reference_gps=reference
    )
    files = {name: tmp_path / f"{name[0]}-*.sft" for name in ("H1", "L1")}
    result = py5vec.directed_search(source, files)
    assert len(result.outlier_rows) == 3 and not result.flags
    for row, (frequency, spin_down) in zip(survivors(result), injected, strict=True):
        assert abs(row["frequency"] - frequency) < 4 * row["frequency_std"] < 5e-6
        assert abs(row["spin_down"] - spin_down) < 4 * row["spin_down_std"]
        assert abs(row["h0_mean"] - 8e-25) < 4 * row["h0_std"]
    assert all(row["h0_ul95"] > 8e-25 for row in result.band_rows)


@pytest.mark.slow
def test_no_line_survives_and_a_signal_beside_them_does():
    rng = np.random.default_rng(3)
    source = replace(SOURCE, frequency=(100, 100.2))
    clean = trials.noise(rng, band=(99.95, 100.25))
    h1, l1 = trials.with_lines(clean, rng)
    result = py5vec.directed_search(source, trials.with_signal([h1, l1], SIGNAL, 100.045, -1e-9))
    (row,) = survivors(result)
    assert row["frequency"] == pytest.approx(100.045, abs=2e-6)
    assert 3 <= len(result.outlier_rows) < 15
    disturbed, beside = result.band_rows
    assert disturbed["flags"] == "disturbed" and 0.2 < disturbed["clean_fraction"] < 0.95
    assert disturbed["h0_ul95"] > SIGNAL.h0

    without = py5vec.directed_search(source, clean)
    assert not without.flags and not without.outlier_rows and not beside["flags"]
    assert result.row["threshold"] == pytest.approx(without.row["threshold"], rel=0.015)
    assert beside["h0_ul95"] == pytest.approx(without.band_rows[1]["h0_ul95"], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frequency", "spin_down", "flags"),
    [(100.04001, -1e-9, "out_of_range"), (100.02, 5e-11, "out_of_range"), (100.02, 0, "")],
)
def test_a_survivor_beyond_the_ranges_is_flagged(frequency, spin_down, flags):
    loud = replace(SIGNAL, h0=2e-24)
    data = trials.with_signal(trials.noise(np.random.default_rng(2)), loud, frequency, spin_down)
    result = py5vec.directed_search(SOURCE, data)
    (row,) = survivors(result)
    assert row["frequency"] == pytest.approx(frequency, abs=1e-6)
    assert row["flags"] == result.row["flags"] == flags


def test_a_line_so_loud_that_it_passes_for_noise_is_flagged_too():
    h1, l1 = trials.noise(np.random.default_rng(7))
    result = py5vec.directed_search(SOURCE, [trials.with_line(h1, 1e-20, 100.02), l1])
    assert "disturbed" in result.flags and not result.row["surviving"]


def test_a_listed_line_that_the_data_do_not_show_vetoes_nothing_and_takes_nothing_from_a_limit():
    loud = trials.with_signal(trials.noise(np.random.default_rng(2)), SIGNAL, 100.02, -1e-9)
    free = py5vec.directed_search(SOURCE, loud, lines={"H1": [100.09]})
    assert free.row["survives"] and not free.flags
    listed = py5vec.directed_search(SOURCE, loud, lines={"H1": [(100.012, 100.02)]})
    assert (listed.row["verdict"], listed.flags) == ("signal", ("listed_line",))
    assert listed.band_rows[0]["clean_fraction"] == 1


@pytest.mark.slow
def test_one_segment_is_coherent_and_its_limit_is_as_forecast_and_as_injections_say():
    series = trials.noise(np.random.default_rng(3))
    source = replace(SOURCE, spin_down=(-2e-10, 0), coherence_days=10)
    result = py5vec.directed_search(source, series)
    row = result.row
    assert row["segments"] == 1 and 1 <= row["two_f"] / row["mean_two_f_grid"] < 1.4
    seconds = {one.detector: one.t_eff for one in series}
    (expected,) = forecast(source, result.setups, seconds, py5vec.Prior())
    assert row["depth"] == pytest.approx(expected.depth, rel=0.06)
    assert row["templates"] == pytest.approx(expected.cost.templates, rel=0.1)

    assert py5vec.check_limits(result, count=50).injections[0]["verdict"] == "confirmed"
    (limit,) = result.limits
    for factor, verdict in ((0.5, "too low"), (2, "too high")):
        h0 = factor * limit.h0
        wrong = replace(result, rows=(row | {"h0_ul95": h0},), limits=(replace(limit, h0=h0),))
        assert py5vec.check_limits(wrong, count=50).injections[0]["verdict"] == verdict


@pytest.mark.slow
def test_a_few_whole_searches_of_noise_and_of_signals_above_and_below_the_limit():
    rng = np.random.default_rng(4)
    found = [trials.trial(rng, factor) for factor in (1.3, 1.3, 0.3, 0.3)]
    assert [one["survives"] for one in found] == [True, True, False, False]
    assert all(one["covered"] and one["p_value"] > 0.01 for one in found)


@pytest.mark.slow
def test_p_values_are_uniform_for_templates_that_come_in_clumps():
    rng = np.random.default_rng(8)
    source = replace(SOURCE, frequency=(100, 100.02))
    p_values = Sweeps(source, DAYS).p_values(500, rng)
    assert kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.slow
def test_the_threshold_of_a_far_larger_search_has_its_false_alarm_probability():
    sweeps = Sweeps(replace(SOURCE, frequency=(100, 100.01)), DAYS)
    stated, true, _ = sweeps.far_tail(quiet=30, loud=150, rng=np.random.default_rng(9))
    assert 0.6 < true / stated < 1.4


def test_the_fit_to_the_maxima_counts_independent_templates_and_ignores_lines():
    rng = np.random.default_rng(5)
    maxima = rng.chisquare(20, (2000, 500)).max(axis=1)
    law = NullDistribution(20)
    fitted = measure(maxima, 2000, law, templates=1e6, parameters=1)
    assert fitted.clumps == pytest.approx(1e6, rel=0.15)
    maxima[300:900] += 80
    assert measure(maxima, 2000, law, 1e6, 1).clumps == pytest.approx(1e6, rel=0.15)
    filled = measure(maxima + 12, 2000, law, 1e6, 1)
    assert filled.is_non_gaussian and filled.clumps == 1e6


def test_neighbouring_files_are_joined_and_a_band_beyond_them_fails_alone(tmp_path):
    rng = np.random.default_rng(6)
    for low in (99.875, 100.0):
        series = py5vec.simulate_band("H1", START, 4 * DAY, (low, low + 0.125), asd=1e-23, seed=6)
        series = replace(series, data=rng.permutation(series.data))
        # It drifts from one file's band into the other's.
        signal = replace(SIGNAL, h0=1e-24)
        (series,) = trials.with_signal([series], signal, 100.0042, -3e-9, reference=START + 2 * DAY)
        py5vec.write_bsd(series, tmp_path / f"{low}.mat")
    source = replace(SOURCE, frequency=(100, 100.15), reference_gps=START + 2 * DAY)
    result = py5vec.directed_search(source, {"H1": tmp_path / "*.mat"})
    (row,) = survivors(result)
    assert row["frequency"] == pytest.approx(100.0042, abs=2e-6)
    assert abs(row["h0_mean"] - 1e-24) < 3 * row["h0_std"]
    assert [band["flags"] for band in result.band_rows] == ["", "incomplete"]
    assert result.flags == ("incomplete",) and result.band_rows[1]["h0_ul95"] is None


def test_the_cells_of_cas_a_cover_its_ranges_and_fit_in_their_jobs():
    source = py5vec.Source(**CAS_A, frequency=(20, 976), age=330)
    setup = Setup.of(source, START, START + 180 * DAY)
    for batch in ((20.0, 21.0), (975.0, 976.0)):
        own = cells_of(source, setup, batch)
        top = [cell.box for cell in own if cell.box["frequency"][1] == batch[1]]
        assert top[0]["spin_down"][0] == pytest.approx(-batch[1] / (330 * YEAR), rel=1e-9, abs=0)
        assert [r["spin_down"][1] for r in top] == [*(r["spin_down"][0] for r in top[1:]), 0]
        for one in top:
            assert one["second_spin_down"][1] >= 7 * one["spin_down"][0] ** 2 / batch[1]
        assert max(cell.half_width for cell in own) <= setup.most_reach
        jobs = in_jobs(own, 2, hours=1)
        assert max(sum(cell.seconds(2) for cell in job) for job in jobs) < 1.1 * 3600
    with pytest.raises(py5vec.InputError, match="core-hours and 100,000 jobs"):
        require_affordable(replace(source, age=100), {source.frequency: setup}, 2)


def test_what_a_limit_says_of_the_star_is_as_published():
    assert astrophysics.age_limit(330 * YEAR, 3.3) == pytest.approx(1.2e-24, rel=0.02, abs=0)
    assert astrophysics.r_mode_amplitude(1e-24, 100, 1) == pytest.approx(0.028, rel=0.02)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"frequency": (101, 100)}, "the lower first"),
        ({"frequency": (100, 100)}, "between 1 and 4000 Hz"),
        ({"spin_down": (-2, 0)}, "Check the exponent"),
        ({"reference_gps": 58000}, "not an MJD"),
        ({"ra": 6.12}, "as text"),
        ({"dec": "+92:00:00"}, "degrees, minutes"),
        ({"mismatch": 12}, "mean loss"),
    ],
)
def test_a_wrong_key_is_named(change, said):
    with pytest.raises(py5vec.InputError, match=f"sources.CasA.{next(iter(change))} is .*{said}"):
        replace(SOURCE, **change)


def test_the_manuals_notebook():
    (code,) = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/directed.md").read_text())
    exec(code, names := {})
    assert names["result"].row["p_value"] > 0.01
    assert 15 < names["result"].row["depth"] < 25


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"age": 1e-300}, "age is 1e-300. So young a star could have a `spin_down`"),
        ({"age": 0.5}, "age is 0.5. So young a star could have a `second_spin_down`"),
        ({"orbit": {"period": [1e4, 1e30], "asini": 1, "ascending_node_gps": START}}, "exponent"),
    ],
)
def test_a_range_too_wide_to_count_is_refused_for_its_cause(keys, said):
    with pytest.raises(py5vec.InputError, match=said):
        py5vec.Source(**CAS_A, frequency=(100, 101), **keys)
