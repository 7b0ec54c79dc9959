"""The rules of a band's upper limit, each on a quiet cell in which one thing is changed."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.inference.two_f import as_matrices
from py5vec.scan.noise.clumps import NullDistribution, SearchNoise, measure
from py5vec.searches.directed.batch import FollowedBatch
from py5vec.searches.directed.limits import band_limits
from py5vec.searches.directed.outliers.outlier import Outlier
from py5vec.searches.directed.search import summarise
from py5vec.searches.directed.swept import LOUD_BINS, NO_BINS

BAND = (100.0, 100.02)
LOUD = np.array([(100.015, 100.0153, 200.0)], LOUD_BINS)


@cache
def quiet_search():
    source = py5vec.Source(**CAS_A, frequency=BAND, spin_down=0, coherence_days=1)
    data = py5vec.simulate_band("H1", START, 2 * DAY, (99.95, 100.07), asd=1e-23, seed=1)
    return py5vec.directed_search(source, [data])


def quiet_cell():
    return quiet_search().limits[0].cells[0]


def limit_of(cells, outliers=(), unexamined=NO_BINS):
    batch = FollowedBatch(BAND, cells, [], list(outliers), NO_BINS, unexamined)
    noise = SearchNoise([quiet_cell().sweep_noise])
    (limit,) = band_limits([batch], outliers, noise, py5vec.Prior(), seed=0)
    return limit


def outlier(verdict):
    cell, columns = quiet_cell(), {"h0_mean": 1e-24, "h0_std": 1e-25}
    given = 200.0, cell.segments, cell.null, {"frequency": 100.015}, LOUD, np.ones(1)
    return Outlier(*given, verdict=verdict, columns=columns)


def noisy_cell():
    return replace(quiet_cell(), noisy_intervals=[[100.0, 100.005]])


@pytest.mark.parametrize(
    ("verdict", "clean"), [("noise", 0.75), (None, 0.75), ("unexplained", 1), ("signal", 1)]
)
def test_tenfold_noise_is_excluded_unless_a_star_may_have_raised_it(verdict, clean):
    assert limit_of([noisy_cell()], [outlier(verdict)]).clean_fraction == clean


def test_tenfold_noise_is_excluded_beside_an_unexamined_peak():
    limit = limit_of([noisy_cell()], unexamined=LOUD)
    assert limit.clean_fraction == 0.75
    assert limit.to_exceed == 200


def test_tenfold_noise_is_kept_beside_a_signal_that_cancels():
    cell = replace(noisy_cell(), cancelled={"frequency": 100.003, "excess": 500.0})
    assert limit_of([cell]).clean_fraction == 1


@pytest.mark.parametrize(
    "change",
    [{"noise_factors": np.repeat([0.25, 1.25], [10, 30])}, {"kept": np.full(40, 0.5)}],
    ids=["uneven noise", "coarse templates"],
)
def test_the_limit_holds_in_a_cell_that_has_more_weight_and_yet_misses_more(change):
    cell = quiet_cell()
    sensitivity = replace(cell.sensitivity, M=1.05 * cell.sensitivity.M, **change)
    worse = replace(cell, sensitivity=sensitivity)
    limit = limit_of([cell, worse])
    assert limit.h0 == limit_of([worse]).h0
    assert limit.h0 > 1.1 * limit_of([cell]).h0
    assert limit.worst_cell == 1


def test_louder_noise_never_lowers_the_threshold():
    maxima = np.random.default_rng(0).chisquare(144, (300, 500)).max(axis=1)
    levels = np.linspace(1, 1.08, 17)
    sweeps = [measure(level * maxima, 300, NullDistribution(144), 1.5e5, 1) for level in levels]
    assert not sweeps[0].is_non_gaussian
    assert sweeps[-1].is_non_gaussian
    thresholds = [SearchNoise([one]).threshold(0.01) for one in sweeps]
    assert thresholds == sorted(thresholds)


@pytest.mark.parametrize(("is_non_gaussian", "said"), [(True, "too low"), (False, "too high")])
def test_the_warning_says_which_way_an_unmeasured_p_value_errs(is_non_gaussian, said):
    quiet, cell = quiet_search(), quiet_cell()
    noise = replace(cell.sweep_noise, is_unmeasured=True, is_non_gaussian=is_non_gaussian)
    loudest = replace(outlier("noise"), sum_two_f=cell.loudest)
    batch = FollowedBatch(BAND, [replace(cell, sweep_noise=noise)], [], [loudest], NO_BINS, NO_BINS)
    result = summarise(quiet.source, quiet.setups, [batch], quiet.read, prior=quiet.prior, seed=0)
    (warning,) = (text for text in result.warnings if "p-value" in text)
    assert said in warning


@pytest.mark.parametrize(("limit", "share"), [("h0_ul95", 0.95), ("h0_ul90", 0.9)])
def test_a_limit_is_where_its_share_of_signals_exceed_the_threshold(limit, share):
    """By SciPy's noncentral χ², for signals whose amplitudes are written out here."""
    from scipy import stats

    band, h0 = quiet_search().limits[0], quiet_search().band_rows[0][limit]
    sensitivity, rng = quiet_cell().sensitivity, np.random.default_rng(5)
    cos_iota, psi = rng.uniform(-1, 1, 40_000), rng.uniform(0, np.pi, 40_000)
    plus, cross = (1 + cos_iota**2) / 2, cos_iota
    first = (plus * np.cos(2 * psi)) ** 2 + (cross * np.sin(2 * psi)) ** 2
    second = (plus * np.sin(2 * psi)) ** 2 + (cross * np.cos(2 * psi)) ** 2
    mixed = (plus**2 - cross**2) * np.sin(2 * psi) * np.cos(2 * psi)
    M = as_matrices(sensitivity.M).real
    power = 2 * h0**2 * (M[0, 0] * first + M[1, 1] * second + 2 * M[0, 1] * mixed)
    power *= rng.choice(sensitivity.kept, 40_000) * rng.choice(sensitivity.noise_factors, 40_000)
    found = stats.ncx2.sf(band.to_exceed, quiet_cell().dof, power).mean()
    assert found == pytest.approx(share, abs=0.01)


def test_the_limit_at_90_per_cent_lies_above_a_signal_too():
    loud = replace(outlier("signal"), columns={"h0_mean": 1e-21, "h0_std": 1e-23})
    assert limit_of([quiet_cell()], [loud]).h0_at_90 > 1e-21
