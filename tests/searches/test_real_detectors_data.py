"""Searches of data with what real detectors have: bursts, lines, damage and a wrong sign."""

import json
import weakref
from dataclasses import replace
from functools import partial

import lal
import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.trials import directed as trials
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import START, corrected, pulsar, white
from benchmarks.trials.sweeps import exact_sum
from py5vec.fivevectors.weights import weigh
from py5vec.loaders.bursts import PEAK, without_bursts
from py5vec.model.target import Target
from py5vec.scan.cost import sweep_seconds
from py5vec.searches.directed.data import as_reader
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.stored import as_record, from_record
from py5vec.searches.directed.swept import CellSummary, sweep_or_fail
from py5vec.searches.directed.wrong_sign import coarse_scan
from py5vec.searches.follow_up.data import band_of, series_of
from py5vec.spectra.loud_signal import find_loud_signal
from py5vec.spectra.prepare import make_bands
from tests.strain_files import RATE, write_gwosc
from tests.support import cli

DAYS, T_SFT = 10, 1800
MIDDLE = START + DAYS * DAY // 2
FREQUENCY, SPIN_DOWN = 100.03, -3e-10
SOURCE = replace(trials.SOURCE, frequency=(100, 100.1), spin_down=(-1e-9, 0), reference_gps=MIDDLE)


def noise(band=(99.85, 100.25), seed=0, days=DAYS, detectors=("H1", "L1"), **options):
    return [
        py5vec.simulate_band(name, START, days * DAY, band, asd=1e-23, seed=3 * seed + n, **options)
        for n, name in enumerate(detectors)
    ]


def with_signal(data, h0, cosi=0.3):
    signal = py5vec.Signal(h0, cosi, 0.4, 1.0)
    return trials.with_signal(data, signal, FREQUENCY, SPIN_DOWN, reference=MIDDLE)


def with_bursts(series, loudness=100):
    """Eight an hour, of two seconds each."""
    rng = np.random.default_rng(list(series.detector.encode()))
    firsts = rng.integers(len(series.data) - 20, size=round(8 * series.t_obs / 3600))
    places = (firsts[:, None] + np.arange(max(1, round(2 / series.dt)))).ravel()
    sigma = loudness * 1e-23 / np.sqrt(series.dt) / 2
    data = series.strain
    data[places] += sigma * rng.standard_normal(2 * len(places)).view(complex)
    return replace(series, data=data)


def write_sfts(folder, series, damaged=()):
    """Those numbered `damaged` are NaN."""
    size = round(T_SFT / series.dt)
    rows = series.strain.reshape(-1, size)
    sfts = lalpulsar.CreateSFTVector(len(rows), size)
    for number, (sft, row) in enumerate(zip(sfts.data, rows, strict=True)):
        sft.name, sft.f0, sft.deltaF = series.detector, series.frequency, 1 / T_SFT
        sft.epoch = lal.LIGOTimeGPS(START + number * T_SFT)
        turn = np.exp(2j * np.pi * (series.frequency * number * T_SFT % 1))
        spectrum = np.fft.fft(row) * series.dt * turn * (np.nan if number in damaged else 1)
        sft.data.data[:] = spectrum
    path = folder / f"{series.detector}.sft"
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(path), "rectangular", 0, "")
    return path


def as_sfts(folder, data):
    return {one.detector: write_sfts(folder, one) for one in data}


def candidate():
    place = Target(**CAS_A).position
    values = {"frequency": FREQUENCY, "spin_down": SPIN_DOWN, "alpha": place.ra, "delta": place.dec}
    return py5vec.Candidate("star", MIDDLE, values, {"frequency": 2e-5, "spin_down": 2e-11})


def removed_from_listed(data):
    """The share of the data that the follow-up of a listed candidate leaves out."""
    band = band_of(candidate(), [series_of(candidate(), [one]) for one in data])
    removed = sum(vector.t_removed for vector in band.vectors)
    return removed / (removed + sum(vector.t_eff for vector in band.vectors))


def run_workflow(folder):
    """The rows of the source and of the listed candidate, from the SFTs in the folder."""
    values = candidate().values | {"name": "star", "reference_gps": MIDDLE, "frequency_error": 2e-5}
    (folder / "list.csv").write_text(f"{','.join(values)}\n{','.join(map(str, values.values()))}\n")
    source = CAS_A | {"frequency": [100.02, 100.04], "spin_down": [-1e-9, 0], "coherence_days": 1}
    sources = {source.pop("name"): source}
    settings = {"candidates": "list.csv", "sources": sources}
    settings["data"] = {"H1": "H1.sft", "L1": "L1.sft"}
    cli("run", "-d", configure(folder, json.dumps(settings)), check=True)
    return rows(folder, "directed")[0], rows(folder, "follow_up")[0]


# Bursts


@pytest.fixture(scope="module")
def star_in_noise():
    """The data, and the star's 2F in them."""
    data = with_signal(noise((99.5, 100.5)), 1e-24)
    return data, py5vec.follow_up(candidate(), data).row["two_f"]


@pytest.mark.slow
@pytest.mark.parametrize("route", ["series", "files", "listed"])
def test_bursts_cost_a_follow_up_little_more_than_their_time(route, star_in_noise, tmp_path):
    clean, two_f = star_in_noise
    data = [with_bursts(one) for one in clean]
    if route == "listed":
        row = py5vec.follow_up(candidate(), data).row
        row["removed_fraction"] = removed_from_listed(data)
    else:
        result = py5vec.directed_search(
            SOURCE, data if route == "series" else as_sfts(tmp_path, data)
        )
        (row,) = result.outlier_rows
        row = result.row | row
    assert row["survives"]
    assert row["two_f"] == pytest.approx(two_f, rel=0.2 if route == "files" else 0.04)
    assert row["h0_mean"] == pytest.approx(1e-24, rel=0.12)
    assert 0.004 < row["removed_fraction"] < 0.08


@pytest.mark.slow
def test_the_workflow_removes_bursts_and_reports_damage(star_in_noise, tmp_path):
    (h1, l1), two_f = star_in_noise
    write_sfts(tmp_path, with_bursts(h1))
    write_sfts(tmp_path, with_bursts(l1), damaged=range(100, 124))
    source, listed = run_workflow(tmp_path)
    for row in (source, listed):
        assert row["survives"] == "True"
        assert float(row["two_f"]) > 0.75 * two_f
        assert "24 of 480 SFTs" in row["warnings"]
    assert 0.05 < float(source["removed_fraction"]) < 0.11


def test_removing_bursts_takes_nothing_from_an_amplitude():
    clean = with_signal(noise(days=4), 1e-23)
    data = [with_bursts(one, 300) for one in clean]
    assert removed_from_listed(data) > 0.015
    assert py5vec.follow_up(candidate(), data).row["h0_mean"] == pytest.approx(1e-23, rel=0.01)


@pytest.mark.parametrize(("power", "is_gated"), [(0.7 * PEAK, False), (1.4 * PEAK, True)])
def test_a_sample_is_a_burst_only_above_the_threshold(power, is_gated):
    series = noise(days=1)[0]
    data = series.data.astype(np.complex64)
    data[5000] = np.sqrt(power) * series.data.std()
    gaps = without_bursts(replace(series, data=data)).gaps
    assert np.flatnonzero(gaps).tolist() == ([4999, 5000, 5001] if is_gated else [])


def test_no_loud_signal_or_line_or_louder_day_is_taken_for_bursts():
    series = noise(days=3)[0]
    is_second_day = (series.times - START) // DAY == 1
    line = trials.with_line(series, 1e-20, 100.1)
    for loud in (
        with_signal([series], 1e-19, cosi=0)[0],
        line,
        trials.with_line(line, 1e-20, 100.101),
        replace(line, data=np.where(is_second_day, line.data, series.data)),
        replace(series, data=series.data * np.where(is_second_day, 30, 1)),
    ):
        assert without_bursts(loud) is loud


def test_bursts_are_found_once_for_a_series_and_not_kept_after_it():
    series = with_bursts(noise(days=1)[0])
    gated = weakref.ref(without_bursts(series))
    assert without_bursts(series) is gated()
    del series
    assert gated() is None


# Damaged data


def test_sfts_that_are_nan_are_said_and_counted_by_each_kind_of_search(tmp_path):
    h1, l1 = noise(days=2)
    files = {"H1": write_sfts(tmp_path, h1), "L1": write_sfts(tmp_path, l1, range(0, 96, 4))}
    star = candidate().pulsar
    series = [py5vec.load(path, star, name, half_width=0.01) for name, path in files.items()]
    series[1].write(tmp_path / "L1.h5")
    series[1] = py5vec.load(tmp_path / "L1.h5", star, "L1")
    known = py5vec.targeted_search(star, series, trials=0)
    source = py5vec.directed_search(SOURCE, files)
    for result in (known, source, py5vec.follow_up(candidate(), series)):
        (said,) = (text for text in result.warnings if "NaN" in text)
        assert "L1: 12 hours" in said
        assert "24 of 96 SFTs" in said
    for result in (known, source):
        assert result.row["removed_fraction"] == pytest.approx(1 / 8, rel=0.02)


def test_damage_outside_the_segments_or_made_good_by_another_file_is_not_counted(tmp_path):
    series, star = noise(days=1)[0], candidate().pulsar
    sound = write_sfts(tmp_path, series).rename(tmp_path / "sound.sft")
    damaged = write_sfts(tmp_path, series, range(10))
    later = np.array([[START + 10 * T_SFT, START + DAY]])
    assert py5vec.load(damaged, star, "H1").left_out
    assert not py5vec.load(damaged, star, "H1", segments=later).left_out
    assert not py5vec.load([damaged, sound], star, "H1").left_out


def test_sfts_that_are_all_nan_are_refused(tmp_path):
    path = write_sfts(tmp_path, noise(days=1)[0], range(48))
    with pytest.raises(py5vec.InputError, match="all 48 SFTs are NaN"):
        py5vec.load(path, candidate().pulsar, "H1")


@pytest.mark.parametrize("value", [np.nan, np.inf, 0])
def test_band_samples_that_are_not_finite_are_counted_and_zeros_are_not(value):
    series = noise(days=2)[0]
    data = series.data.copy()
    data[: len(data) // 4] = value
    series = replace(series, data=data)
    result = py5vec.follow_up(candidate(), [series])
    assert removed_from_listed([series]) == pytest.approx(0.25 if value else 0, abs=0.002)
    assert any("17280 of 69120 samples" in text for text in result.warnings) == bool(value)


@pytest.mark.parametrize("from_file", [False, True])
def test_heterodyned_samples_that_are_nan_are_counted_once_across_a_glitch(from_file, tmp_path):
    times, values = START + 60.0 * np.arange(4000), white(np.random.default_rng(0), 4000)
    values[1000:2000] = np.nan
    series = corrected(times, values)
    if from_file:
        np.savetxt(tmp_path / "H1.txt", np.column_stack([times, values.real, values.imag]))
        series = py5vec.load(tmp_path / "H1.txt", pulsar(), "H1")
    result = py5vec.targeted_search(pulsar(), [series], trials=0, glitches=[times[1500]])
    assert result.row["removed_fraction"] == pytest.approx(0.25, rel=0.002)
    assert any("NaN" in text and " 1000 " in text for text in result.warnings)


@pytest.mark.parametrize("is_flagged", [False, True])
def test_nan_strain_is_damage_unless_the_file_says_that_there_are_no_data(is_flagged, tmp_path):
    strain = 1e-21 * np.random.default_rng(0).standard_normal(4000 * RATE)
    strain[1000 * RATE : 2000 * RATE] = np.nan
    quality = np.full(4000, 7)
    quality[1000:2000] = 0 if is_flagged else 7
    series = py5vec.load(write_gwosc(tmp_path, START, strain, quality=quality), pulsar(f0=30), "H1")
    result = py5vec.targeted_search(pulsar(f0=30), [series], trials=0)
    assert result.row["removed_fraction"] == pytest.approx(0 if is_flagged else 0.25, abs=0.02)
    assert any("1000 s of strain" in text for text in result.warnings) != is_flagged


# Very loud signals

TEMPLATE = {"frequency": FREQUENCY, "spin_down": SPIN_DOWN, "second_spin_down": 0.0}


def cell_and_reader(data, source=SOURCE):
    read, _, stretches = as_reader(data, source)
    span = stretches[0, 0], stretches[-1, 1]
    (cell,) = cells_of(source, Setup.of(source, *span), source.frequency)
    return cell, read


def band_near_the_star(data, offset, semicoherent):
    cell, read = cell_and_reader(data)
    cell = cell.at(TEMPLATE | {"frequency": FREQUENCY + offset})
    loaders = [(0, partial(replace, one)) for one in read(cell.model, cell.half_width)]
    (band,) = make_bands(cell.model, loaders, semicoherent=semicoherent)
    return cell, band


@pytest.mark.slow
@pytest.mark.parametrize(("lock", "gap"), [(1e7, 0), (30000, 12000), (1800, 1800), (400, 100)])
@pytest.mark.parametrize(("offset", "semicoherent"), [(0, True), (3e-6, False), (6e-5, True)])
def test_a_very_loud_signal_has_the_two_f_that_the_noise_without_it_predicts(
    lock, gap, offset, semicoherent
):
    lengths = np.random.default_rng(1).exponential([lock, gap], (3000, 2)) + 60
    locks = START + np.append(0, np.cumsum(lengths))[:-1].reshape(-1, 2).round()
    data = noise((99.95, 100.1), segments=locks)
    _, quiet = band_near_the_star(data, offset, semicoherent)
    cell, loud = band_near_the_star(with_signal(data, 2e-22), offset, semicoherent)

    plus, mixed, cross = quiet.M(-offset)
    amplitudes = py5vec.Signal(2e-22, 0.3, 0.4, 1.0).amplitudes
    predicted = 2 * np.real(amplitudes.conj() @ [[plus, mixed], [mixed, cross]] @ amplitudes)
    two_f = exact_sum(loud, cell.scan(loud), TEMPLATE)
    # Thousands of gaps make the level of the spectrum itself less certain.
    assert two_f == pytest.approx(predicted, rel=0.05 if lock < 1000 else 0.03)
    for ours, without in zip(loud.vectors, quiet.vectors, strict=True):
        assert ours.total_weight == pytest.approx(without.total_weight, rel=0.03)
        assert not ours.flags


def test_outliers_a_line_and_louder_days_are_measured_beneath_a_very_loud_signal():
    rng, times = np.random.default_rng(2), START + 60.0 * np.arange(8000)
    values = white(rng, len(times)) * np.where(times < times[3000], 3, 1)
    values += 1e-24 * np.exp(2j * np.pi * 3e-3 * times)
    values[100::400] *= 1000
    signal = 5e-23 * np.exp(2j * np.pi * 2e-5 * times)
    (quiet,), (loud,) = (
        make_bands(pulsar(), [(0, partial(corrected, times, one))])
        for one in (values, values + signal)
    )
    assert loud.weight(2e-5) == pytest.approx(quiet.weight(2e-5), rel=0.05)
    assert loud.vectors[0].outliers == pytest.approx(20, abs=2)


@pytest.mark.parametrize(
    ("power", "frequency", "is_found"),
    [(0, 0, False), (0.1, 0, False), (0.3, 0, True), (100, 1e-4, True), (100, 1 / 900, False)],
)
def test_only_a_loud_signal_near_the_template_is_taken_out(power, frequency, is_found):
    times = START + 60.0 * np.arange(14400)
    signal = 1e-24 * np.sqrt(power) * np.exp(2j * np.pi * frequency * times)
    series = corrected(times, white(np.random.default_rng(0), len(times)) + signal)
    assert bool(find_loud_signal(series)) == is_found


# Lines are not dead data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("amplitude", "frequency"),
    [(2e-24, 100.05), (6e-24, 100.05), (2e-23, 100.037), (1e-22, 100.02)],
)
def test_a_steady_line_makes_no_data_look_dead(amplitude, frequency, caplog):
    h1, l1 = noise()
    result = py5vec.directed_search(SOURCE, [trials.with_line(h1, amplitude, frequency), l1])
    assert "dead" not in caplog.text
    assert "too_quiet" not in result.flags


@pytest.mark.parametrize(("factor", "dead"), [(1, 0), (0.05, 600)])
def test_a_line_that_stops_leaves_dead_data_only_if_the_noise_stops_too(factor, dead):
    times = START + 60.0 * np.arange(8000)
    values = white(np.random.default_rng(0), len(times))
    line = 1e-23 * np.exp(2j * np.pi * 2e-3 * times)
    line[3000:3600] = 0
    values[3000:3600] *= factor
    assert weigh(corrected(times, values + line)).dead == pytest.approx(dead, rel=0.1)


# A wrong sign


def with_wrong_sign(data, detector="L1"):
    return [replace(one, data=-one.data) if one.detector == detector else one for one in data]


def summary_of(data, source=SOURCE):
    return sweep_or_fail(*cell_and_reader(data, source)).summary


def test_a_signal_that_cancels_between_the_detectors_flags_the_search():
    result = py5vec.directed_search(SOURCE, with_wrong_sign(with_signal(noise(), 5e-25)))
    assert "incoherent" in result.flags
    assert "incoherent" in result.band_rows[0]["flags"]
    assert any("wrong sign" in text for text in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"wander": True}, {"spin_down": (-3e-8, 0)}], ids=["small", "paths", "coarse"]
)
def test_a_cancelled_signal_has_the_excess_that_the_right_sign_gives(changes):
    data, source = with_signal(noise(), 5e-25), replace(SOURCE, **changes)
    right = summary_of(data, source)
    assert right.cancelled == {}
    frequency, excess = summary_of(with_wrong_sign(data), source).cancelled.values()
    assert frequency == pytest.approx(FREQUENCY, abs=1e-4)
    assert excess == pytest.approx(right.loudest - right.null.mean, rel=0.03)


def test_a_louder_line_does_not_hide_a_cancelled_signal():
    h1, l1 = with_wrong_sign(with_signal(noise(), 5e-25))
    frequency, _ = summary_of([trials.with_line(h1, 5e-24, 100.07), l1]).cancelled.values()
    assert frequency == pytest.approx(FREQUENCY, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_the_one_of_three_detectors_that_has_the_wrong_sign_is_named(detector):
    data = with_signal(noise(detectors=("H1", "L1", "V1")), 8e-25)
    (warning,) = summary_of(with_wrong_sign(data, detector)).warnings
    assert f"the sign of {detector} is reversed" in warning


@pytest.mark.slow
def test_no_line_or_faint_signal_or_signal_in_one_detector_passes_for_a_wrong_sign():
    h1, l1 = noise()
    common_line = [trials.with_line(one, 2e-24, 100.045) for one in (h1, l1)]
    for data in (
        [h1, l1],
        [common_line[0], l1],
        common_line,
        with_wrong_sign(common_line),
        [*with_signal([h1], 2e-24), l1],
        with_wrong_sign(with_signal([h1, l1], 2e-25)),
    ):
        summary = summary_of(data)
        assert summary.cancelled == {}
        assert "incoherent" not in summary.columns["flags"]


def test_a_large_sweep_takes_a_tenth_longer_at_most():
    source = replace(SOURCE, spin_down=(-1e-7, 0), second_spin_down=(0, 1e-15), coherence_days=5)
    cell, read = cell_and_reader(noise((99.8, 100.3)), source)
    scan = coarse_scan(cell, cell.spectra(read), detectors=2, sweeps=1)
    assert cell.sweep_seconds > 10
    assert sweep_seconds(scan, cell.box) < 0.11 * cell.sweep_seconds


def test_a_stored_sweep_opens_with_or_without_what_cancelled():
    record = as_record(summary_of(with_wrong_sign(with_signal(noise(), 5e-25))))
    assert len(from_record(CellSummary, record).cancelled) == 2
    del record["cancelled"]
    assert from_record(CellSummary, record).cancelled == {}
