"""The directed sweep: against a plain sum over every template, and against LALSuite."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.peers.weave import Run
from benchmarks.trials.ingredients import START
from benchmarks.trials.sweeps import Data, plain_sums, plain_sweep
from py5vec.errors import InputError
from py5vec.model.target import Target
from py5vec.searches.directed import cost, loss, segments
from py5vec.searches.directed import steps as steps_module
from py5vec.searches.directed import sweep as sweep_module
from py5vec.searches.directed.path import best_path
from py5vec.searches.directed.peaks import merge
from py5vec.searches.directed.ranges import OrbitRanges, Ranges
from py5vec.searches.directed.sweep import sweep
from py5vec.searches.directed.tiling import Tiling
from py5vec.spectra.terms import carried

ORBIT = OrbitRanges(
    period=(68023, 68123), asini=(0.02, 0.0235), ascending_node_gps=(1.2999e9, 1.2999e9 + 500)
)
FEW_RADII = replace(ORBIT, asini=(0.0205, 0.022))  # which are all in one zone
SCO_X1 = OrbitRanges(
    period=(68023.86, 68023.96), asini=(1.44, 3.25), ascending_node_gps=(1078153577, 1078153775)
)


@pytest.fixture(scope="module")
def data():
    return Data(seed=1, days=12)


@pytest.fixture(scope="module")
def noise(data):
    return data.band(louder=(1, 2))


def box(tiling, away=0, first=3, second=0.3, **changes):
    """The spin-downs' widths and the reference time are in units of a segment's length."""
    length = tiling.length
    spins = {"spin_down": (-first / length**2, 0), "second_spin_down": (0, second / length**3)}
    ranges = Ranges(frequency=(100.0005, 100.002), reference_gps=tiling.middle + away * length)
    return replace(ranges, **spins | changes)


def near(two_f):
    """Two sweeps cut the segments at different samples, and keep different tails of the spectrum.
    They differ in about 0.002 of the noise's power, which moves a sum by 2√(0.002 × 2F)."""
    return pytest.approx(two_f, abs=3.5 * 2 * (0.002 * float(np.mean(two_f))) ** 0.5)


def assert_as_plain(band, tiling, ranges):
    """Each bin has the plain sum's loudest 2F, at a template where the plain sum has it too."""
    peaks = sweep(band, tiling, ranges)
    sums, lattice, points = plain_sums(band, tiling, ranges)
    steps = np.array(lattice.extent.frequencies)
    bins = steps // tiling.in_bin(ranges)
    assert list(peaks.bins) == list(tiling.bins(ranges)) == list(np.unique(bins))
    assert sums.size == tiling.templates(ranges)
    others = lattice.templates(np.zeros(len(points)), points)[:, 1:]
    for bin_, two_f, template in zip(peaks.bins, peaks.two_f, peaks.templates, strict=True):
        (row,) = np.flatnonzero((others == template[1:]).all(axis=1))
        column = round(template[0] / lattice.steps.frequency) - steps[0]
        assert bins[column] == bin_
        assert two_f == near(sums[row, column])
        assert two_f == near(sums[:, bins == bin_].max())
    return peaks


@pytest.mark.parametrize(
    "count, levels, options",
    [
        (1, 2, {"first": 30, "second": 20}),
        (3, 2, {}),
        (11, 3, {}),
        (11, 3, {"away": -14}),
        (11, 3, {"second": 0}),
        (8, 2, {"first": 0, "second": 0, "spin_down": (-1e-9, -1e-9)}),
    ],
)
def test_each_bins_loudest_is_the_plain_sums(data, noise, count, levels, options):
    tiling = data.tiling(count, bin_size=32, mismatch=0.2)
    ranges = box(tiling, **options)
    assert len(tiling.steps(ranges).levels) == levels
    assert_as_plain(noise, tiling, ranges)


def test_so_it_is_in_many_levels_of_unequal_groups(data, noise, monkeypatch):
    monkeypatch.setattr(steps_module, "_trees", lambda count: [(1, 3, 6, 12, count)])
    tiling = data.tiling(29, bin_size=32, mismatch=0.31)  # whose steps no other test has cached
    ranges = box(tiling, first=2, second=0.02)
    assert len(tiling.steps(ranges).levels) == 5
    assert_as_plain(noise, tiling, ranges)


@pytest.mark.parametrize("wander, eccentricity", [(False, 0), (False, 0.5), (True, 0)])
def test_orbits_and_paths_give_the_plain_sums_loudest(data, noise, wander, eccentricity):
    tiling = data.tiling(6, bin_size=32, wander=wander)
    orbit = replace(FEW_RADII, eccentricity=eccentricity, periastron=1.0)
    assert_as_plain(noise, tiling, box(tiling, first=0, second=0, orbit=orbit))


def test_pruning_misses_no_bins_loudest(data, noise, monkeypatch):
    """The running sum adds the same counts as the levels do, and prunes nothing."""
    tiling = data.tiling(12, bin_size=32)
    ranges = box(tiling, frequency=(99.997, 100.003), second=0.1)
    pruned = sweep(noise, tiling, ranges)
    monkeypatch.setattr(sweep_module.levels, "SumInLevels", sweep_module.RunningSum)
    assert pruned.two_f == pytest.approx(sweep(noise, tiling, ranges).two_f, rel=3e-3)
    assert len(pruned.bins) > 15


@pytest.mark.parametrize(
    "options", [{}, {"away": 8}, {"first": 0, "second": 0, "orbit": FEW_RADII}]
)
def test_no_division_of_the_work_leaves_a_seam(data, noise, monkeypatch, options):
    tiling = data.tiling(9, bin_size=32)
    ranges = box(tiling, **{"first": 8, "frequency": (99.997, 100.003)} | options)
    whole = sweep(noise, tiling, ranges)
    cut = 0.37 * ranges.spin_down[0]
    jobs = [
        replace(ranges, frequency=frequency, spin_down=spin_down)
        for frequency in [(99.997, 100.0011), (100.0011, 100.003)]
        for spin_down in {(ranges.spin_down[0], cut), (cut, 0)}
    ]
    divided = [merge([sweep(noise, tiling, job) for job in jobs])]
    monkeypatch.setattr(cost, "_MOST_DRIFT", 5)
    monkeypatch.setattr(cost, "_LONGEST_CHUNK", 600)
    monkeypatch.setattr(sweep_module, "_MOST_BINS", 4000)
    divided.append(sweep(noise, tiling, ranges))
    for peaks in divided:
        assert list(peaks.bins) == list(whole.bins)
        assert peaks.two_f == near(whole.two_f)


def test_a_band_of_many_pieces_and_chunks_is_summed_whole(data, noise, monkeypatch):
    tiling = data.tiling(4, mismatch=0.05)
    ranges = box(tiling, frequency=(99.9965, 100.0035), first=1, second=0)
    monkeypatch.setattr(cost, "_LONGEST_CHUNK", 4096)
    assert len(tiling.indices(ranges)[0]) > 3 * 2048
    peaks = assert_as_plain(noise, tiling, ranges)
    plain = plain_sweep(noise, tiling, ranges)
    assert peaks.two_f.mean() == pytest.approx(plain.two_f.mean(), rel=0.005)


@pytest.mark.parametrize("h0", [3e-24, 1e-22])
def test_a_loud_signal_overflows_nothing(data, h0):
    tiling = data.tiling(12, bin_size=32)
    ranges = box(tiling, second=0.05)
    signal = loss.draw_signals(ranges, 1, np.random.default_rng(2))
    band = data.band(signal, tiling.middle, h0)
    peaks, plain = sweep(band, tiling, ranges), plain_sweep(band, tiling, ranges)
    assert peaks.two_f.max() == pytest.approx(plain.two_f.max(), rel=0.005)
    assert peaks.two_f == pytest.approx(plain.two_f, rel=0.1)  # its sidelobes depend on the cuts
    assert peaks.two_f.max() > 2000  # and the first pass counts only to 1,360
    error = peaks.templates[np.argmax(peaks.two_f)] - signal[0]
    assert np.all(np.abs(error * tiling.length ** np.arange(1, 4)) < 0.5)


@pytest.mark.slow
def test_noise_is_chi_squared_through_gaps_and_in_unlike_detectors():
    minutes = 1.3e9 + 60.0 * np.arange(10 * 1440)
    day = (minutes - minutes[0]) / 86400
    few_minutes, an_hour = np.abs(day - 3.5) < 0.002, np.abs(day - 5.5) < 0.02
    h1 = minutes[(day < 2.4) | few_minutes | an_hour | (day > 6.002)]
    data = Data(3, 0, [h1, minutes[day > 6.2]])
    band, tiling = data.band(louder=(1, 3)), data.tiling(10)
    freedom = segments.degrees_of_freedom(band, tiling)
    assert list(freedom) == [4, 4, 4, 0, 0, 2, 4, 4, 4, 4]
    held = box(tiling, first=0, second=0)
    one = [replace(held, frequency=(f, f)) for f in np.linspace(99.9965, 100.0035, 120)]
    sums = [sweep(band, tiling, ranges).two_f[0] for ranges in one]
    assert stats.kstest(sums, stats.chi2(freedom.sum()).cdf).pvalue > 0.01
    assert stats.kstest(sums, stats.chi2(40).cdf).pvalue < 1e-6


@pytest.mark.slow
def test_a_segment_has_the_noise_level_that_its_track_meets(data, noise):
    def with_a_step(spectrum):
        nodes = np.array([-1, 0.0009, 0.0011, 1])
        scales = np.array([1, 1, 0.1, 0.1]) * spectrum.scales.mean()
        offsets = (np.arange(len(spectrum.values)) - spectrum.place_of(0)) / noise.period
        values = spectrum.values * np.sqrt(np.interp(offsets, nodes, scales / scales[0]))
        return replace(spectrum, values=values, nodes=nodes, scales=scales)

    band = replace(noise, spectra=tuple(map(with_a_step, noise.spectra)))
    tiling = data.tiling(2, bin_size=32)
    ranges = box(tiling, first=0, second=0, spin_down=(-2e-9, -2e-9))
    peaks = sweep(band, tiling, ranges)
    exact = [segments.two_f(band, tiling, one, tiling.middle).sum() for one in peaks.templates]
    assert peaks.two_f == pytest.approx(exact, rel=0.06)
    assert peaks.two_f.mean() == pytest.approx(sweep(noise, tiling, ranges).two_f.mean(), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"away": 9}, {"first": 0, "second": 0, "orbit": ORBIT}])
def test_a_signal_loses_what_is_predicted(data, options):
    tiling = data.tiling(8, mismatch=0.2)
    ranges = box(tiling, **options)
    for signal in loss.draw_signals(ranges, 4, np.random.default_rng(4)):
        orbit = ranges.orbit_of(signal)
        band = data.band([signal[:3]], ranges.reference_gps, 1e-23, orbit=orbit)
        best = segments.two_f(band, tiling, signal, ranges.reference_gps, orbit).sum()
        (predicted,) = loss.losses(tiling, ranges, signal[None], band=band)
        assert 1 - sweep(band, tiling, ranges).two_f.max() / best == pytest.approx(
            predicted, abs=0.03
        )


@pytest.mark.parametrize("mismatch", [0.04, 0.12])
@pytest.mark.parametrize(
    "count, orbit", [(1, None), (3, None), (18, None), (36, None), (20, SCO_X1)]
)
def test_the_mean_loss_is_the_mismatch_that_was_asked_for(mismatch, count, orbit):
    tiling = Tiling(START, START + count * 432000, 432000, mismatch)
    spins = {"first": 0, "second": 0} if orbit else {"first": 100, "second": 200}
    ranges = box(tiling, away=0.3 * count, orbit=orbit, **spins)
    lost = loss.losses(tiling, ranges, loss.draw_signals(ranges, 150, np.random.default_rng(5)))
    assert 0.85 * mismatch < lost.mean() < 1.12 * mismatch


def test_the_best_path_follows_a_wandering_spin(data):
    straight, wandering = (data.tiling(12, wander=wander) for wander in (False, True))
    ranges = box(straight, first=0, second=0, orbit=ORBIT)
    signal = loss.draw_signals(ranges, 1, np.random.default_rng(6))[0]
    moves = 0.8 * np.array([0, 1, 1, 1, -1, 1, 1, -1, -1, -1, -1, -1]) / straight.length
    offsets = np.cumsum(moves) - moves.sum()
    cycles = np.append(0, np.cumsum(offsets * straight.length))

    def wander(times):
        return np.interp(times, straight.edges - straight.middle, cycles)

    band = data.band(
        [signal[:3]], straight.middle, 3e-24, orbit=ranges.orbit_of(signal), extra=wander
    )
    peaks = sweep(band, wandering, ranges)
    assert peaks.two_f.max() > 1.25 * sweep(band, straight, ranges).two_f.max()
    template = peaks.templates[np.argmax(peaks.two_f)]
    path, two_f = best_path(band, wandering, ranges, template)
    assert np.abs(template[0] + path - signal[0] - offsets).max() < 0.7 / straight.length
    assert two_f.sum() == pytest.approx(peaks.two_f.max(), rel=0.05)


def test_zones_of_an_orbit_cover_its_ranges(data, noise):
    tiling = data.tiling(6, bin_size=32)
    ranges = box(tiling, first=0, second=0, orbit=replace(ORBIT, asini=(0, 0.004)))
    zones = tiling.zones(ranges)
    assert len(zones) > 5
    edges = [0, *(zone.orbit.asini[1] for zone in zones)]
    assert [zone.orbit.asini[0] for zone in zones] == edges[:-1] and edges[-1] == 0.004
    plain = plain_sweep(noise, tiling, ranges)
    assert sweep(noise, tiling, ranges).two_f == near(plain.two_f)


@pytest.mark.slow
def test_weave_agrees_template_by_template(tmp_path):
    run = Run(tmp_path, 6, 2 * 86400)
    spins = {"spin_down": (-1.03e-9, -1e-9), "second_spin_down": (0, 2e-17)}
    ranges = Ranges(frequency=(60, 60.0001), reference_gps=run.middle, **spins)
    signal = np.array([60.00005, -1.01e-9, 1e-17])
    run.make_sfts(ranges, [signal], h0=1.5e-24)
    flags = (
        "--semi-max-mismatch=0.3",
        "--interpolation=FALSE",
        "--toplist-limit=30",
        "--Fstat-Dterms=32",
    )
    _, templates, mean_two_f = run.weave(ranges, *flags)
    band, tiling = run.band(ranges), run.tiling()
    assert mean_two_f[-1] < 0.6 * mean_two_f[0]
    assert run.swept_at(band, templates) == pytest.approx(mean_two_f, rel=0.02)

    peaks = sweep(band, tiling, ranges)
    error = peaks.templates[np.argmax(peaks.two_f)] - signal
    assert np.all(np.abs(error * tiling.length ** np.arange(1, 4)) < 0.4)


@pytest.mark.slow
@pytest.mark.parametrize("eccentricity", [0, 0.3])
def test_makefakedatas_binary_is_found_at_its_orbit(tmp_path, eccentricity):
    run = Run(tmp_path, 3, 86400, Target("ScoX1", "16:19:55.07", "-15:38:24.8"), sft_seconds=300)
    orbit = replace(SCO_X1, asini=(1.98, 2.02), eccentricity=eccentricity, periastron=2.0)
    ranges = Ranges(frequency=(60, 60.005), reference_gps=run.middle, orbit=orbit)
    signal = np.array([60.0031, 0, 0, 68023.947, 2.011, 1078153750])
    run.make_sfts(ranges, [signal], h0=1e-24)
    band, tiling = run.band(ranges), run.tiling()
    exact = segments.two_f(band, tiling, signal, run.middle, ranges.orbit_of(signal)).sum()
    assert exact == pytest.approx(run.lal_two_f(ranges, [signal])[0], rel=0.03)

    peaks = sweep(band, tiling, ranges)
    predicted = loss.losses(tiling, ranges, signal[None], band=band)[0]
    assert peaks.two_f.max() / exact == pytest.approx(1 - predicted, abs=0.05)
    error = peaks.templates[np.argmax(peaks.two_f)] - signal
    *_, asini_step, node_step = tiling.steps(ranges).levels[0].steps
    assert abs(error[0]) < 0.5 / tiling.length and abs(error[4]) < asini_step
    assert abs(error[5] + orbit.turns_to(run.middle) * error[3]) < node_step


def test_a_band_that_is_too_narrow_or_not_finite_is_refused(data, noise):
    tiling = data.tiling(6)
    with pytest.raises(InputError, match="the data hold"):
        sweep(noise, tiling, box(tiling, frequency=(100.004, 100.006)))
    first, second = noise.spectra
    spoilt = replace(noise, spectra=(first, replace(second, values=second.values * np.nan)))
    with pytest.raises(InputError, match="finite"):
        sweep(spoilt, tiling, box(tiling))


@pytest.mark.parametrize(
    "make, says",
    [
        (lambda: Ranges(frequency=(101, 100), reference_gps=0), "the lower first"),
        (lambda: Ranges(frequency=(0, 100), reference_gps=0), "above 0"),
        (lambda: Tiling(0, 10, 1, mismatch=0.9), "mean loss"),
        (lambda: Tiling(0, 10, 0), "coherence"),
        (lambda: Tiling(0, 10, 1, bin_size=50), "multiple of 32"),
        (lambda: replace(SCO_X1, period=(0.78, 0.79)), "speed of light"),
        (lambda: replace(SCO_X1, eccentricity=1), "eccentricity"),
    ],
)
def test_bad_ranges_and_tilings_are_refused(make, says):
    with pytest.raises(InputError, match=says):
        make()


def test_templates_are_carried_to_another_reference_time():
    assert carried(np.array([100, -1e-3, 2e-6]), 1000) == pytest.approx([100, 1e-3, 2e-6])


def test_planning_needs_no_compiler():
    code = "import sys, py5vec.searches.directed.loss; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
