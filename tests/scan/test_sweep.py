"""The sweep: against a plain sum over every template, and against LALSuite."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.peers.weave import Run
from benchmarks.trials.ingredients import START
from benchmarks.trials.sweeps import Data, each, exact_sum, plain_sums, plain_sweep, small_box
from py5vec.errors import InputError
from py5vec.model.target import Target
from py5vec.scan import cost, spacing
from py5vec.scan.axes import orbit as orbit_module
from py5vec.scan.axes import spin_downs
from py5vec.scan.axes.orbit import NODE, OrbitAxis, read_orbit
from py5vec.scan.axes.spin_downs import SPIN_DOWNS, SPIN_NAMES
from py5vec.scan.box import as_array, as_range, difference, from_array, pick
from py5vec.scan.lattice import Lattice, lattices_of, templates_in
from py5vec.scan.loss import losses
from py5vec.scan.paths.recovered import recovered_path
from py5vec.scan.scan import Scan
from py5vec.scan.segments import Segments
from py5vec.scan.sums import sweep as sweep_module
from py5vec.scan.sums.loudest import merge
from py5vec.scan.sums.resampling import SegmentSpectra, frequencies_needed
from py5vec.scan.sums.sweep import sweep
from py5vec.spectra.terms import carried

ORBIT = {
    "period": (68023, 68123),
    "asini": (0.02, 0.0235),
    "ascending_node_gps": (1.2999e9, 1.2999e9 + 500),
}
FEW_RADII = ORBIT | {"asini": (0.0205, 0.022)}  # which are all in one zone
SCO_X1 = {
    "period": (68023.86, 68023.96),
    "asini": (1.44, 3.25),
    "ascending_node_gps": (1078153577, 1078153775),
}
ROUND = OrbitAxis()
STEADY = {"first": 0, "second": 0}


@pytest.fixture(scope="module")
def data():
    return Data(seed=1, days=12)


@pytest.fixture(scope="module")
def noise(data):
    return data.band(louder=(1, 2))


def near(two_f):
    """Two sweeps cut the segments at different samples, and keep different tails of the spectrum.
    They differ in about 0.002 of the noise's power, which moves a sum by 2√(0.002 × 2F)."""
    return pytest.approx(two_f, abs=3.5 * 2 * (0.002 * float(np.mean(two_f))) ** 0.5)


def assert_as_plain(band, scan, box):
    """Each bin has the plain sum's loudest 2F, at a template where the plain sum has it too."""
    peaks, lattice = sweep(band, scan, box), Lattice(scan, box)
    sums, points = plain_sums(band, lattice)
    steps = np.array(lattice.frequencies)
    bins = steps // lattice.in_bin
    assert list(peaks.bins) == list(np.unique(bins))
    assert sums.size == templates_in(scan, box)
    others = lattice.templates(np.zeros(len(sums)), points)
    for bin_, two_f, template in zip(peaks.bins, peaks.two_f, each(peaks.templates), strict=True):
        (row,) = np.flatnonzero(np.all([others[name] == template[name] for name in points], axis=0))
        column = round(template["frequency"] / lattice.steps.frequency) - steps[0]
        assert bins[column] == bin_
        assert two_f == near(sums[row, column])
        assert two_f == near(sums[:, bins == bin_].max())
    return peaks


def errors_in_bins(scan, found, signal):
    """Of each term of the spin, in units of a segment's length."""
    errors = as_array(difference(found, signal), SPIN_NAMES)
    return np.abs(errors * scan.segments.length ** np.arange(1, 4))


@pytest.mark.parametrize(
    "count, levels, away, options",
    [
        (1, 2, 0, {"first": 30, "second": 20}),
        (3, 2, 0, {}),
        (11, 3, 0, {}),
        (11, 3, -14, {}),
        (11, 3, 0, {"second": 0}),
        (8, 2, 0, STEADY | {"spin_down": (-1e-9, -1e-9)}),
    ],
)
def test_each_bins_loudest_is_the_plain_sums(data, noise, count, levels, away, options):
    scan = data.scan(count, away, bin_size=32, mismatch=0.2)
    box = small_box(scan, **options)
    assert len(scan.steps(box).levels) == levels
    assert_as_plain(noise, scan, box)


def test_so_it_is_in_many_levels_of_unequal_groups(data, noise, monkeypatch):
    monkeypatch.setattr(spacing, "_trees", lambda count: [(1, 3, 6, 12, count)])
    scan = data.scan(29, bin_size=32, mismatch=0.31)  # whose steps no other test has cached
    box = small_box(scan, first=2, second=0.02)
    assert len(scan.steps(box).levels) == 5
    assert_as_plain(noise, scan, box)


@pytest.mark.parametrize("wander, eccentricity", [(False, 0), (False, 0.5), (True, 0)])
def test_orbits_and_paths_give_the_plain_sums_loudest(data, noise, wander, eccentricity):
    scan = data.scan(6, further=[OrbitAxis(eccentricity, 1.0)], bin_size=32, wander=wander)
    assert_as_plain(noise, scan, small_box(scan, **STEADY, **FEW_RADII))


@pytest.mark.parametrize(
    "axes, ranges",
    [((ROUND,), FEW_RADII), (SPIN_DOWNS[:1], {"spin_down": (-3e-10, 0)})],
    ids=["an orbit alone", "one spin-down"],
)
def test_a_scan_needs_only_the_axes_that_it_searches(data, noise, axes, ranges):
    whole = data.scan(6, 0, [axis for axis in axes if axis not in SPIN_DOWNS], bin_size=32)
    found = {}
    for scan in (whole, replace(whole, axes=axes)):
        box = scan.box(frequency=(100.0005, 100.002), **ranges)
        signals = box.draw(100, np.random.default_rng(0))
        found[scan] = assert_as_plain(noise, scan, box).two_f, losses(scan, box, signals).mean()
    (two_f, lost), (with_fewer, lost_with_fewer) = found.values()
    assert with_fewer == pytest.approx(two_f, rel=1e-3)
    assert lost_with_fewer == pytest.approx(lost, rel=0.25)


def test_pruning_misses_no_bins_loudest(data, noise, monkeypatch):
    """The running sum adds the same counts as the levels do, and prunes nothing."""
    scan = data.scan(12, bin_size=32)
    box = small_box(scan, frequency=(99.997, 100.003), second=0.1)
    pruned = sweep(noise, scan, box)
    monkeypatch.setattr(sweep_module, "SumInLevels", sweep_module.RunningSum)
    assert pruned.two_f == pytest.approx(sweep(noise, scan, box).two_f, rel=3e-3)
    assert len(pruned.bins) > 15


@pytest.mark.parametrize(
    "away, further, options", [(0, [], {}), (8, [], {}), (0, [ROUND], STEADY | FEW_RADII)]
)
def test_no_division_of_the_work_leaves_a_seam(data, noise, monkeypatch, away, further, options):
    scan = data.scan(9, away, further, bin_size=32)
    box = small_box(scan, **{"first": 8, "frequency": (99.997, 100.003)} | options)
    whole = sweep(noise, scan, box)
    steepest, _ = box["spin_down"]
    jobs = [
        box.with_ranges(frequency=frequency, spin_down=spin_down)
        for frequency in [(99.997, 100.0011), (100.0011, 100.003)]
        for spin_down in {(steepest, 0.37 * steepest), (0.37 * steepest, 0)}
    ]
    divided = [merge([sweep(noise, scan, job) for job in jobs])]
    monkeypatch.setattr(spin_downs, "TILE_DRIFT", 5)
    monkeypatch.setattr(orbit_module, "TILE_DRIFT", 5)
    monkeypatch.setattr(cost, "_LONGEST_CHUNK", 600)
    monkeypatch.setattr(sweep_module, "_MOST_BINS", 4000)
    divided.append(sweep(noise, scan, box))
    for peaks in divided:
        assert list(peaks.bins) == list(whole.bins)
        assert peaks.two_f == near(whole.two_f)


def test_a_band_of_many_pieces_and_chunks_is_summed_whole(data, noise, monkeypatch):
    scan = data.scan(4, mismatch=0.05)
    box = small_box(scan, frequency=(99.9965, 100.0035), first=1, second=0)
    monkeypatch.setattr(cost, "_LONGEST_CHUNK", 4096)
    assert len(Lattice(scan, box).frequencies) > 3 * 2048
    peaks = assert_as_plain(noise, scan, box)
    plain = plain_sweep(noise, scan, box)
    assert peaks.two_f.mean() == pytest.approx(plain.two_f.mean(), rel=0.005)


@pytest.mark.parametrize("h0", [3e-24, 1e-22])
def test_a_loud_signal_overflows_nothing(data, h0):
    scan = data.scan(12, bin_size=32)
    box = small_box(scan, second=0.05)
    (signal,) = each(box.draw(1, np.random.default_rng(2)))
    band = data.band([signal], scan.reference_gps, h0)
    peaks, plain = sweep(band, scan, box), plain_sweep(band, scan, box)
    assert peaks.two_f.max() == pytest.approx(plain.two_f.max(), rel=0.005)
    assert peaks.two_f == pytest.approx(plain.two_f, rel=0.1)  # its sidelobes depend on the cuts
    assert peaks.two_f.max() > 2000  # and the first pass counts only to 1,360
    assert errors_in_bins(scan, peaks.loudest_template, signal).max() < 0.5


@pytest.mark.slow
def test_noise_is_chi_squared_through_gaps_and_in_unlike_detectors():
    minutes = 1.3e9 + 60.0 * np.arange(10 * 1440)
    day = (minutes - minutes[0]) / 86400
    few_minutes, an_hour = np.abs(day - 3.5) < 0.002, np.abs(day - 5.5) < 0.02
    h1 = minutes[(day < 2.4) | few_minutes | an_hour | (day > 6.002)]
    data = Data(3, 0, [h1, minutes[day > 6.2]])
    band, scan = data.band(louder=(1, 3)), data.scan(10)
    freedom = scan.segments.degrees_of_freedom(band)
    assert list(freedom) == [4, 4, 4, 0, 0, 2, 4, 4, 4, 4]
    held = small_box(scan, first=0, second=0)
    one = [held.with_ranges(frequency=(f, f)) for f in np.linspace(99.9965, 100.0035, 120)]
    sums = [sweep(band, scan, box).two_f[0] for box in one]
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
    scan = data.scan(2, bin_size=32)
    box = small_box(scan, first=0, second=0, spin_down=(-2e-9, -2e-9))
    peaks = sweep(band, scan, box)
    exact = [exact_sum(band, scan, one) for one in each(peaks.templates)]
    assert peaks.two_f == pytest.approx(exact, rel=0.06)
    assert peaks.two_f.mean() == pytest.approx(sweep(noise, scan, box).two_f.mean(), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("away, axis", [(0, None), (9, None), (0, ROUND)])
def test_a_signal_loses_what_is_predicted(data, away, axis):
    scan = data.scan(8, away, [axis] if axis else [], mismatch=0.2)
    box = small_box(scan, **(STEADY | ORBIT if axis else {}))
    signals = box.draw(4, np.random.default_rng(4))
    for number, signal in enumerate(each(signals)):
        band = data.band([signal], scan.reference_gps, 1e-23, orbit=axis and axis.orbit(signal))
        (predicted,) = losses(scan, box, pick(signals, [number]), band=band)
        lost = 1 - sweep(band, scan, box).two_f.max() / exact_sum(band, scan, signal)
        assert lost == pytest.approx(predicted, abs=0.03)


@pytest.mark.parametrize("mismatch", [0.04, 0.12])
@pytest.mark.parametrize("count, orbits", [(1, {}), (3, {}), (18, {}), (36, {}), (20, SCO_X1)])
def test_the_mean_loss_is_the_mismatch_that_was_asked_for(mismatch, count, orbits):
    segments = Segments(START, START + count * 432000, 432000)
    axes = (*SPIN_DOWNS, ROUND) if orbits else SPIN_DOWNS
    scan = Scan(segments, segments.middle + 0.3 * segments.span, axes, mismatch)
    box = small_box(scan, **(STEADY | orbits if orbits else {"first": 100, "second": 200}))
    lost = losses(scan, box, box.draw(150, np.random.default_rng(5)))
    assert 0.85 * mismatch < lost.mean() < 1.12 * mismatch


def test_the_best_path_follows_a_wandering_spin(data):
    straight, wandering = (data.scan(12, 0, [ROUND], wander=wander) for wander in (False, True))
    box, segments = small_box(straight, **STEADY, **ORBIT), straight.segments
    (signal,) = each(box.draw(1, np.random.default_rng(6)))
    moves = 0.8 * np.array([0, 1, 1, 1, -1, 1, 1, -1, -1, -1, -1, -1]) / segments.length
    offsets = np.cumsum(moves) - moves.sum()
    cycles = np.append(0, np.cumsum(offsets * segments.length))

    def wander(times):
        return np.interp(times, segments.edges() - segments.middle, cycles)

    band = data.band([signal], segments.middle, 3e-24, orbit=ROUND.orbit(signal), extra=wander)
    peaks = sweep(band, wandering, box)
    assert peaks.two_f.max() > 1.25 * sweep(band, straight, box).two_f.max()
    spectra = SegmentSpectra(band, wandering, frequencies_needed(band, wandering, box))
    path, two_f = recovered_path(spectra, box, peaks.loudest_template)
    errors = peaks.loudest_template["frequency"] + path - signal["frequency"] - offsets
    assert np.abs(errors).max() < 0.7 / segments.length
    assert two_f.sum() == pytest.approx(peaks.two_f.max(), rel=0.05)


def test_zones_of_an_orbit_cover_its_ranges(data, noise):
    scan = data.scan(6, 0, [ROUND], bin_size=32)
    box = small_box(scan, **STEADY, **ORBIT | {"asini": (0, 0.004)})
    lows, highs = zip(*(one.box["asini"] for one in lattices_of(scan, box)), strict=True)
    assert len(lows) > 5
    assert (*lows, 0.004) == (0, *highs)
    assert sweep(noise, scan, box).two_f == near(plain_sweep(noise, scan, box).two_f)


@pytest.mark.slow
def test_weave_agrees_template_by_template(tmp_path):
    run = Run(tmp_path, 6, 2 * 86400)
    spins = {"spin_down": (-1.03e-9, -1e-9), "second_spin_down": (0, 2e-17)}
    box = run.box(frequency=(60, 60.0001), **spins)
    signal = {"frequency": 60.00005, "spin_down": -1.01e-9, "second_spin_down": 1e-17}
    run.make_sfts(box, [signal], h0=1.5e-24)
    flags = (
        "--semi-max-mismatch=0.3",
        "--interpolation=FALSE",
        "--toplist-limit=30",
        "--Fstat-Dterms=32",
    )
    _, templates, mean_two_f = run.weave(box, *flags)
    band, scan = run.band(box), run.scan()
    assert mean_two_f[-1] < 0.6 * mean_two_f[0]
    assert run.swept_at(band, templates) == pytest.approx(mean_two_f, rel=0.02)

    assert errors_in_bins(scan, sweep(band, scan, box).loudest_template, signal).max() < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("eccentricity", [0, 0.3])
def test_makefakedatas_binary_is_found_at_its_orbit(tmp_path, eccentricity):
    axis, place = OrbitAxis(eccentricity, 2.0), Target("ScoX1", "16:19:55.07", "-15:38:24.8")
    run = Run(tmp_path, 3, 86400, place, sft_seconds=300, orbit_axis=axis)
    box = run.box(frequency=(60, 60.005), **SCO_X1 | {"asini": (1.98, 2.02)})
    signals = from_array([[60.0031, 0, 0, 68023.947, 2.011, 1078153750]], box.ranges)
    (signal,) = each(signals)
    run.make_sfts(box, [signal], h0=1e-24)
    band, scan = run.band(box), run.scan()
    exact = exact_sum(band, scan, signal)
    assert exact == pytest.approx(run.lal_two_f(box, [signal])[0], rel=0.03)

    peaks = sweep(band, scan, box)
    (predicted,) = losses(scan, box, signals, band=band)
    assert peaks.two_f.max() / exact == pytest.approx(1 - predicted, abs=0.05)
    error, steps = difference(peaks.loudest_template, signal), scan.steps(box).levels[0].steps
    assert abs(error["frequency"]) < 0.5 / scan.segments.length
    assert abs(error["asini"]) < steps["asini"]
    turns = round((run.middle - signal[NODE]) / signal["period"])
    assert abs(error[NODE] + turns * error["period"]) < steps[NODE]


def test_a_band_that_is_too_narrow_or_not_finite_is_refused(data, noise):
    scan = data.scan(6)
    with pytest.raises(InputError, match="the data hold"):
        sweep(noise, scan, small_box(scan, frequency=(100.004, 100.006)))
    first, second = noise.spectra
    spoilt = replace(noise, spectra=(first, replace(second, values=second.values * np.nan)))
    with pytest.raises(InputError, match="finite"):
        sweep(spoilt, scan, small_box(scan))


@pytest.mark.parametrize(
    "make, says",
    [
        (lambda: as_range("frequency", (101, 100)), "the lower first"),
        (lambda: Segments(0, 10, 0), "coherence"),
        (lambda: Scan(Segments(0, 10, 1), 0, bin_size=50), "multiple of 32"),
        (lambda: read_orbit(SCO_X1 | {"period": 400}), "speed of light"),
        (lambda: read_orbit(SCO_X1 | {"eccentricity": 1, "periastron": 0}), "eccentricity"),
    ],
)
def test_bad_ranges_and_scans_are_refused(make, says):
    with pytest.raises(InputError, match=says):
        make()


def test_templates_are_carried_to_another_reference_time():
    assert carried(np.array([100, -1e-3, 2e-6]), 1000) == pytest.approx([100, 1e-3, 2e-6])


def test_planning_needs_no_compiler():
    code = "import sys, py5vec.searches.directed.swept; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
