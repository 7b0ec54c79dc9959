"""Searches of data with what real detectors have: bursts, lines, damage and a wrong sign."""

import json
import weakref
from dataclasses import replace

import lal
import lalpulsar
import numpy as np
import pytest

import py5vec
from py5vec.loaders.bursts import PEAK, without_bursts
from py5vec.model.target import Target
from py5vec.searches.follow_up.data import band_of, series_of
from tests.strain_files import RATE, write_gwosc
from tests.support import START, cli, configure, corrected, pulsar, rows, white
from tests.trials import directed as trials
from tests.trials.directed import CAS_A, DAY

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
