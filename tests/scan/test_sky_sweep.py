"""The sweep of the sky, against the definition of its sums and against LAL."""

import math
from functools import cache
from unittest import mock

import numpy as np
import pytest

import py5vec
from benchmarks.peers.fake_sky import lal_sums, make_sfts
from benchmarks.trials.sky import START, SkyTrials, tile_of, with_the_cap
from benchmarks.trials.sweeps import each
from py5vec.errors import InputError
from py5vec.inference.two_f import two_f, whitening
from py5vec.model.times import DAY
from py5vec.scan.axes.sky import SkyAxis
from py5vec.scan.box import pick
from py5vec.scan.segments import Segments
from py5vec.scan.sky import robust, sums
from py5vec.scan.sky.along import AlongTrack
from py5vec.scan.sky.coherent import RobustTwoF
from py5vec.scan.sky.data import SkyData
from py5vec.scan.sky.lattice import TileLattice
from py5vec.scan.sky.loss import kept_in_box, kept_in_tile
from py5vec.scan.sky.plan import plan_of, sky_templates
from py5vec.scan.sky.sweep import data_of, sweep_sky

pytestmark = pytest.mark.slow

PATCH = SkyAxis(2.0, 0.7, 0.15)
RANGES = {"frequency": (100, 100.012), "spin_down": (-2e-10, 0)}
ALL_THREE = ("H1", "L1", "V1")

# Each has its days, its segments, its mismatch, and how it differs from `PATCH` and `RANGES`.
CASES = {
    "a day a segment": (12, 12, 0.12, {}),
    "four levels": (60, 240, 0.3, {"spin_down": (-1e-9, 0), "sky": SkyAxis(2.0, 0.7, 0.19)}),
    "the least mismatch": (6, 6, 0.02, {}),
    "the most mismatch": (12, 12, 0.4, {}),
    "one segment": (3, 1, 0.2, {}),
    "two segments": (5, 2, 0.2, {}),
    "three segments": (6, 3, 0.2, {}),
    "gaps": (16, 16, 0.2, {"duty": 0.4}),
    "one detector": (12, 12, 0.2, {"detectors": ("L1",)}),
    "three detectors": (8, 8, 0.2, {"detectors": ALL_THREE}),
    "a held spin-down": (12, 12, 0.2, {"spin_down": (-1e-10, -1e-10)}),
    "a second spin-down": (12, 6, 0.2, {"second_spin_down": (0, 2e-16)}),
    "an early reference time": (12, 12, 0.2, {"reference": START - 60 * DAY, "dt": 12}),
    "20 Hz": (12, 12, 0.2, {"frequency": (20, 20.012), "sky": SkyAxis(2.0, 0.7, 0.5)}),
    "2000 Hz": (8, 8, 0.2, {"frequency": (2000, 2000.012), "sky": SkyAxis(2.0, 0.7, 0.01)}),
    "a tiny patch": (12, 12, 0.2, {"sky": SkyAxis(2.0, 0.7, 1e-6)}),
    "over a pole": (12, 12, 0.2, {"sky": SkyAxis(1.0, -1.5, 0.15)}),
    "across the ecliptic and 0h": (12, 12, 0.2, {"sky": SkyAxis(0.02, 0.0, 0.15)}),
}


def trials_of(days, **changes):
    return SkyTrials(days, **{"sky": PATCH, "dt": 20, **RANGES} | changes)


def four_stars(trials, rng):
    """Anywhere in the box, but 3 mHz apart. The sum of each is some 4,000 above the noise's."""
    stars = trials.sky.draw(trials.box, 4, rng)
    stars["frequency"] = min(trials.box["frequency"]) + 3e-3 * (
        np.arange(4) + rng.uniform(0.4, 0.6)
    )
    samples = sum(len(times) for times in trials.times.values())
    return stars, 1e-24 * math.sqrt(6e4 / samples)


def loudest_beside(peaks, star):
    is_beside = np.abs(peaks.templates["frequency"] - star["frequency"]) < 1.2e-3
    peak = np.argmax(peaks.two_f * is_beside)
    return peaks.two_f[peak], pick(peaks.templates, peak)


def predicted_for(star, data, box):
    plan = plan_of(data.scan, box)
    tile = tile_of(star, plan.tiles(data.scan.sky, box))
    alone = {name: np.array([value]) for name, value in star.items()}
    return kept_in_tile(data, TileLattice(data, plan, tile), alone).item()


@cache
def shares_kept(case):
    """For some stars: of their own sums, what the sweep finds, what its templates have by the
    definition, and what it is predicted to keep."""
    days, segments, mismatch, changes = CASES[case]
    trials, rng = trials_of(days, **changes), np.random.default_rng(1)
    stars, h0 = four_stars(trials, rng)
    series = trials.series(1, each(stars), h0)
    scan = trials.scan(band := trials.band(series), segments, mismatch)
    data = data_of(band, scan, trials.box)
    with with_the_cap(2e4 / data.has_data.sum()):
        peaks = sweep_sky(data, trials.box).peaks

    def excess(template):
        return AlongTrack(data, template).fits().total.excess

    noise, found = 4 * data.has_data.sum(), []
    for star in each(stars):
        loudest, template = loudest_beside(peaks, star)
        found.append(np.array([loudest - noise, excess(template)]) / excess(star))
    return *np.transpose(found), [predicted_for(one, data, trials.box) for one in each(stars)]


@pytest.mark.parametrize("case", CASES)
def test_stars_are_found_with_no_more_than_the_planned_loss(case):
    swept, at_templates, predicted = shares_kept(case)
    mismatch = CASES[case][2]
    assert swept.max() < 1.02
    assert swept.min() > 1 - 2 * mismatch
    # A reported template is on the top's grid, and the sum is of its segments' nearest.
    assert at_templates.mean() > 1 - 2 * mismatch
    assert swept.mean() == pytest.approx(np.mean(predicted), abs=0.015 + mismatch / 6)


def test_the_predicted_loss_is_the_measured_one_on_average():
    swept, _, predicted = zip(*map(shares_kept, CASES), strict=True)
    errors = np.subtract(swept, predicted)
    assert -0.01 < errors.mean() < 0.025  # a limit is safe if the sweep keeps a little more


@pytest.mark.parametrize("mismatch", [0.02, 0.12, 0.4])
def test_the_mismatch_is_the_mean_loss_over_the_whole_sky(mismatch):
    trials = SkyTrials(60, dt=600, frequency=(100, 100.1), spin_down=(-1e-9, 0))
    scan = trials.scan(band := trials.band(trials.series(1)), 60, mismatch)
    kept = kept_in_box(SkyData(band, scan, (0, 1e-4)), trials.box, 48, np.random.default_rng(0))
    assert 1 - kept.mean() == pytest.approx(mismatch, rel=0.15)


def seen_on_day(day, star, trials):
    """Its frequency at the Earth."""
    gps = np.array([START + day * DAY])
    emitted = star["frequency"] + star["spin_down"] * (gps - trials.reference)
    return (emitted * (1 - trials.axes.receding(star, gps, 0.0))).item()


@cache
def with_a_line():
    """Noise, and a line in H1 whose 2F is several hundred in the segments where it is met."""
    trials = trials_of(8)
    series = trials.series(2, lines=[("H1", seen_on_day(3.5, trials.middle, trials), 2e-25)])
    scan = trials.scan(band := trials.band(series), 8, 0.02)
    return trials, series, data_of(band, scan, trials.box)


def test_sums_are_those_of_the_definition():
    trials, series, data = with_a_line()
    with with_the_cap(cap := 20):  # which the line passes
        peaks = sweep_sky(data, trials.box).peaks
    exact = [trials.exact_sum(series, data.scan, one, cap) for one in each(peaks.templates)]
    plain = [trials.exact_sum(series, data.scan, one) for one in each(peaks.templates)]
    # The loudest of a bin is one that the grids' rounding happened to raise.
    assert 1 < np.median(peaks.two_f / exact) < 1.06
    assert np.abs(peaks.two_f / exact - 1).max() < 0.2
    assert np.max(plain / peaks.two_f) > 1.3


def test_the_fits_along_a_track_are_those_of_the_definition():
    trials = trials_of(8, duty=0.7)
    stars, h0 = four_stars(trials, np.random.default_rng(3))
    series = trials.series(3, each(stars), h0 / 3)
    scan = trials.scan(band := trials.band(series), 8)
    data = data_of(band, scan, trials.box)
    along = [AlongTrack(data, one).fits().total.value for one in each(stars)]
    assert along == pytest.approx(
        [trials.exact_sum(series, scan, one) for one in each(stars)], 0.05
    )


def test_a_line_is_met_where_a_track_comes_to_it_and_a_star_is_no_line():
    trials = trials_of(12, spin_down=(-2e-9, 0))
    star = trials.middle | {"frequency": 100.003}
    quiet = trials.series(4, [star], 3e-25)
    scan = trials.scan(band := trials.band(quiet), 12)
    assert not AlongTrack(data_of(band, scan, trials.box), star).meets_a_line().any()

    band = trials.band(
        trials.series(4, [star], 3e-25, [("L1", seen_on_day(3.5, star, trials), 3e-25)])
    )
    in_H1, in_L1 = AlongTrack(data_of(band, scan, trials.box), star).meets_a_line().T
    assert in_L1[3]
    assert not in_L1[6:].any()
    assert not in_H1.any()


@pytest.mark.parametrize("detectors", [1, 2, 3])
def test_the_compiled_statistic_is_the_defined_one(detectors):
    rng, nodes, edge, cap = np.random.default_rng(5), 8, 32, 30.0
    count = nodes * robust.NODE
    y = rng.standard_normal((detectors, 2, count + edge, 2)) @ [1, 1j]
    y *= 10 ** rng.uniform(-0.5, 1.5, (detectors, 1, count + edge))
    M = rng.uniform([1, -0.5, 1], [2, 0.5, 2], (detectors, nodes, 3)).transpose(2, 0, 1)
    M = np.concatenate([M, M.sum(axis=1, keepdims=True)], axis=1)
    own, of_each = np.moveaxis(y[..., edge:], 1, 0), np.repeat(M, robust.NODE, axis=-1)
    network, alone = two_f(own.sum(axis=1), of_each[:, -1]), two_f(own, of_each[:, :-1])

    W = math.sqrt(2) * whitening(M).reshape(4, -1, nodes).T
    counts, pairs = np.zeros(count, np.uint16), y.astype(np.complex64).view(np.float32)
    robust.count_robustly(counts, pairs, edge, np.ascontiguousarray(W, np.float32), cap, 0.01)
    assert 0.01 * counts == pytest.approx(robust.robust_two_f(network, alone, cap), abs=0.01)
    assert 0.1 < np.mean(network > cap) < 0.9


def test_a_line_in_one_detector_counts_for_little_and_a_star_keeps_growing():
    def statistic(network, *alone):
        return robust.robust_two_f(np.array(network), np.array(alone), cap=30.0)

    assert statistic(25.0, 20.0, 9.0) == 25
    assert statistic(500.0, 1000.0, 4.0) == 4
    assert 30 < statistic(100.0, 50.0, 50.0) < statistic(1000.0, 500.0, 500.0) < 60


def swept_tile(case):
    """The lattice of a tile of noise, its loudest sums, and each segment's rows."""
    days, segments, mismatch, changes = CASES[case]
    trials = trials_of(days, **changes | {"frequency": (100, 100.002)})
    scan = trials.scan(band := trials.band(trials.series(6)), segments, mismatch)
    data, plan = data_of(band, scan, trials.box), plan_of(scan, trials.box)
    lattice = TileLattice(data, plan, plan.tiles(trials.sky, trials.box)[0])
    coherent, made = RobustTwoF(data), {}

    def fill(rows, segment, moves, first):
        RobustTwoF.fill(coherent, rows, segment, moves, first)
        made[segment] = rows.copy(), moves, first

    steps, in_bin = lattice.frequencies, 32 * plan.oversampling
    to_beat = np.zeros(math.ceil(len(steps) / in_bin), np.uint16)
    loudest = sums.LoudestInTile.above(to_beat, 0, len(steps), in_bin)
    with mock.patch.object(coherent, "fill", fill):
        sums.TileSums(coherent, data.has_data).search(lattice, loudest, steps.start)
    return lattice, loudest, made


@pytest.mark.parametrize("case", ["a day a segment", "gaps", "two segments", "four levels"])
def test_pruning_changes_no_result(case):
    """Every template's sum is made from the segments' rows, with no levels and no bounds."""
    lattice, loudest, made = swept_tile(case)
    _, top = lattice.runs.find(np.arange(lattice.runs.size))
    steps = lattice.frequencies
    totals = np.zeros((len(top), len(steps)), np.uint16)
    for segment, (rows, moves, first) in made.items():
        there, shifts = lattice.in_segment(top, segment)
        which = np.linalg.norm(there[:, None] - moves, axis=-1).argmin(axis=1)
        windows = np.lib.stride_tricks.sliding_window_view(rows, len(steps), axis=1)
        totals += windows[which, steps.start + shifts.astype(int) - first]
    assert len(lattice.plan.groups) == 3 + (case == "four levels")
    in_bins = np.maximum.reduceat(totals.max(axis=0), np.arange(0, len(steps), loudest.in_bin))
    assert loudest.counts.tolist() == in_bins.tolist()
    assert totals[loudest.points, loudest.frequencies].tolist() == in_bins.tolist()


def test_a_sweep_in_chunks_and_pieces_finds_the_same():
    trials = trials_of(6, frequency=(100, 100.05), dt=10)
    scan = trials.scan(band := trials.band(trials.series(7)), 6, 0.12)
    data = data_of(band, scan, trials.box)
    whole = sweep_sky(data, trials.box).peaks
    with mock.patch.object(sums, "MOST_COHERENT_COUNTS", 1):
        in_chunks = sweep_sky(data, trials.box).peaks
    assert in_chunks.bins.tolist() == whole.bins.tolist()
    assert in_chunks.two_f == pytest.approx(whole.two_f, rel=0.01)


@pytest.mark.parametrize("mismatch", [0.02, 0.4])
def test_every_bin_keeps_its_loudest_though_many_templates_are_alike(mismatch):
    trials = SkyTrials(3, frequency=(20, 20.01), spin_down=(-1e-11, 0), dt=30)
    scan = trials.scan(band := trials.band(trials.series(8)), 3, mismatch)
    bins = sweep_sky(data_of(band, scan, trials.box), trials.box).peaks.bins
    low, high = (int(end // scan.bin_width) for end in trials.box["frequency"])
    assert set(range(low, high + 1)) <= set(bins.tolist())


def test_the_forecast_counts_the_templates():
    trials = trials_of(48, spin_down=(-1e-9, 0), frequency=(100, 100.002))
    scan = trials.scan(band := trials.band(trials.series(9)), 48)
    swept = sweep_sky(data_of(band, scan, trials.box), trials.box)
    frequencies = 0.002 * scan.segments.length * swept.oversampling
    assert 1 / 1.6 < sky_templates(scan, trials.box) / (swept.points * frequencies) < 1.6


def test_data_that_never_measure_both_polarisations_are_refused():
    trials = trials_of(4)
    scan = trials.scan(band := trials.band(trials.series(1)), 4)
    only_one = mock.patch.object(Segments, "degrees_of_freedom", return_value=np.full(4, 2))
    with only_one, pytest.raises(InputError, match="Raise `coherence_days`"):
        data_of(band, scan, trials.box)


def test_a_star_in_makefakedatas_sfts_has_lals_two_f(tmp_path):
    """Its place is not that of the band's model."""
    star = {"frequency": 100.004, "spin_down": -5e-11, "second_spin_down": 0.0}
    star |= {"alpha": 2.1, "delta": 0.6}
    trials = trials_of(6)
    files = make_sfts(tmp_path, 6, (99.93, 100.08), [star | {"h0": 1e-24}], sft_seconds=900)
    series = [py5vec.load(one, trials.model, name, half_width=0.02) for name, one in files.items()]
    scan = trials.scan(band := trials.band(series), 6, 0.02)
    data = data_of(band, scan, trials.box)
    with with_the_cap(1000):
        swept, _ = loudest_beside(sweep_sky(data, trials.box).peaks, star)
    (of_lal,) = lal_sums(tmp_path, 6, DAY, [star])
    assert swept == pytest.approx(of_lal, rel=0.05)
    assert AlongTrack(data, star).fits().total.value == pytest.approx(of_lal, rel=0.05)
