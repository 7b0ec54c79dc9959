"""Directed searches whose bands have data in different numbers of segments."""

from dataclasses import replace
from functools import cache

import pytest
from scipy.stats import chi2

import py5vec
from benchmarks.trials.directed import CAS_A, DAY, with_signal
from py5vec.scan.noise.clumps import FALSE_ALARM, NullDistribution, SearchNoise, SweepNoise
from py5vec.searches.directed.batch import follow_batch
from py5vec.searches.directed.cell import HARMONIC
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.outliers.following import FollowUp
from py5vec.searches.directed.search import summarise
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.swept import sweep_or_fail
from tests.support import START

EDGE = 100.1  # of two bands. The lower has 2 days of data, and the upper has 12
SOURCE = py5vec.Source(**CAS_A, frequency=(100.08, 100.12), spin_down=0, coherence_days=0.5)
SHORT = py5vec.simulate_band("H1", START, 2 * DAY, (100.03, 100.17), asd=1e-23, seed=1)
LONG = py5vec.simulate_band("H1", START, 12 * DAY, (100.03, 100.17), asd=1e-23, seed=2)


def search(short, long):
    (read_short, _, _), (read_long, _, stretches) = (
        as_reader(one, SOURCE) for one in (short, long)
    )

    def read(model, half_width):
        is_below = HARMONIC * model.value("F0") < EDGE
        return (read_short if is_below else read_long)(model, half_width)

    setup = Setup.of(SOURCE, stretches[0, 0], stretches[-1, 1])
    swept = [sweep_or_fail(cell, read) for cell in cells_of(SOURCE, setup, SOURCE.frequency)]
    batch = follow_batch(SOURCE.frequency, swept, FollowUp(read, (0, 0), {}, py5vec.Prior(), 0))
    return summarise(SOURCE, {SOURCE.frequency: setup}, [batch], read, prior=py5vec.Prior(), seed=0)


@cache
def of_noise():
    return search([SHORT], [LONG])


def test_independent_templates_of_two_laws_share_the_false_alarms_equally():
    laws, templates = [NullDistribution(8), NullDistribution(400)], 1e6
    noise = SearchNoise([SweepNoise(law, templates, templates, law.mean) for law in laws])
    thresholds = [noise.threshold_for(law) for law in laws]
    alarms = templates * chi2.sf(thresholds, [8, 400])
    assert alarms == pytest.approx([FALSE_ALARM / 2] * 2, rel=0.01)
    assert noise.p_value_of(thresholds[0], laws[0]) == pytest.approx(FALSE_ALARM, rel=1e-3)


def test_a_short_band_is_nearly_as_sensitive_as_when_it_is_searched_alone():
    short, long = of_noise().band_rows
    alone = py5vec.directed_search(replace(SOURCE, frequency=(100.08, EDGE)), [SHORT]).row
    assert (short["segments"], long["segments"]) == (4, 24)
    assert 1 < short["threshold"] / alone["threshold"] < 1.08
    assert 1 < short["h0_ul95"] / alone["h0_ul95"] < 1.08
    assert of_noise().flags == ()
    assert of_noise().row["warnings"] == ""
    assert of_noise().row["p_value"] == min(short["p_value"], long["p_value"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "verdict"), [(1, "confirmed"), (0.5, "too low"), (2, "too high")]
)
def test_injections_in_the_short_band_confirm_its_limit_and_no_other(factor, verdict):
    result = of_noise()
    h0 = factor * result.limits[0].h0
    result = replace(
        result, rows=(result.row | {"h0_ul95": h0},), limits=(replace(result.limits[0], h0=h0),)
    )
    assert py5vec.check_limits(result, count=50).injections[0]["verdict"] == verdict


@pytest.mark.slow
def test_a_signal_whose_sum_is_under_the_long_bands_noise_is_found_in_the_short_band():
    signal = py5vec.Signal(5e-25, 0.8, 0.3, 1.0)
    result = search(with_signal([SHORT], signal, 100.09), [LONG])
    short, long = result.band_rows
    assert 4 * short["mean_two_f_grid"] < 24 * long["mean_two_f_grid"]
    assert result.row["verdict"] == "signal"
    assert result.row["frequency"] == pytest.approx(100.09, abs=3e-6)
    assert result.row["p_value"] < 1e-6
    assert short["h0_ul95"] > signal.h0
    assert long["h0_ul95"] == pytest.approx(of_noise().band_rows[1]["h0_ul95"], rel=0.01, abs=0)
