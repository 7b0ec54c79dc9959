"""Gated strain gives the h0 of ungated strain. `benchmarks/gates.py` tries more cases."""

from functools import cache

import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.trials.gates import (
    LENGTH,
    RATE,
    STAR,
    WINDOWS,
    Gates,
    h0_of,
    noise,
    sfts_by_library,
    sfts_by_program,
    signal,
)
from benchmarks.trials.ingredients import START
from py5vec.fivevectors.weights import weigh
from py5vec.loaders.gates.gate_search import FoundGates
from py5vec.loaders.joining import narrowed
from py5vec.loaders.request import Request
from py5vec.loaders.sft import sft_loader, transforms
from py5vec.model import intervals
from tests.fake_data import make_sfts
from tests.fake_sfdb import read_sfts, write_sfdb
from tests.strain_files import write_gwosc

pytestmark = pytest.mark.slow

SECONDS = 4 * 3600
WIDE, ONE_HZ = (10.0, 63.0), (44.5, 45.5)


@cache
def strain(coloured=False, loudness=4):
    """The signal has little of the power in the wide band, and most of it in one hertz."""
    return loudness * signal(SECONDS) + noise(SECONDS, coloured)


def load(files):
    return py5vec.load(files, STAR, "H1")


def amplitude(series):
    """Of its signal, over that of the ungated `strain`. Four hours tell no h0 from cos ι."""
    expected = py5vec.inject(series, STAR, py5vec.Signal(12e-23, 0.35, 0.7, 2.1)).data - series.data
    weighted = weigh(series)
    expected = expected[np.isin(series.times, weighted.series.times)]
    overlap = np.vdot(weighted.weights * expected, weighted.series.data)
    return abs(overlap) / np.vdot(weighted.weights * expected, expected).real


@pytest.mark.parametrize(
    ("gates", "window", "band", "coloured"),
    [
        (Gates(0.01, 1), "tukey", WIDE, False),
        (Gates(0.04, 0.5), "hann", WIDE, True),
        (Gates(0.12, 1), "tukey", WIDE, True),
        (Gates(0.12, 0.125, taper=0), "rectangular", WIDE, False),
        (Gates(0.12, 10, taper=4), "hann", WIDE, True),
        (Gates(0.12, 200), "rectangular", WIDE, False),
        (Gates(0.12, 10), "tukey", ONE_HZ, False),
    ],
    ids=str,
)
def test_gates_take_nothing_of_the_amplitude(tmp_path, gates, window, band, coloured):
    gated = strain(coloured) * gates.factor(SECONDS)
    series = load(sfts_by_library(tmp_path / "a.sft", gated, window, band))
    assert amplitude(series) == pytest.approx(1, abs=0.007)


@pytest.mark.parametrize(("seconds", "band"), [(1, (43.0, 47.0)), (4, ONE_HZ)])
def test_a_signal_far_above_the_noise_does_not_hide_short_gates(tmp_path, seconds, band):
    gated = (strain() - 0.99 * noise(SECONDS)) * Gates(0.12, seconds).factor(SECONDS)
    series = load(sfts_by_library(tmp_path / "a.sft", gated, band=band))
    assert amplitude(series) == pytest.approx(1, abs=0.007)


def test_gates_that_are_too_short_to_place_are_allowed_for(tmp_path):
    """Four hours give their share only to about 0.7%."""
    gated = strain() * Gates(0.12, 3).factor(SECONDS)
    series = load(sfts_by_library(tmp_path / "a.sft", gated, "hann", ONE_HZ))
    assert amplitude(series) == pytest.approx(1, abs=0.02)


def test_the_collaborations_program_and_its_files_of_one_sft(tmp_path):
    gated = strain() * Gates(0.12, 2).factor(SECONDS)
    assert amplitude(load(sfts_by_program(tmp_path / "sfts", gated))) == pytest.approx(1, abs=0.005)


def test_files_of_adjacent_bands_are_joined_to_show_short_gates(tmp_path):
    whole = sfts_by_library(tmp_path / "whole", strain() * Gates(0.12, 1).factor(SECONDS))
    catalogue = lalpulsar.SFTdataFind(str(whole), None)
    for low in range(37, 53):
        part = lalpulsar.LoadSFTs(catalogue, low + 0.5, low + 1.5)
        lalpulsar.WriteSFTVector2NamedFile(part, str(tmp_path / f"{low}.sft"), "tukey", 0.001, "")
    assert amplitude(load(tmp_path / "*.sft")) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("gates", "band", "is_counted"),
    [(Gates(0.12, 0.5), WIDE, False), (Gates(0.12, 0.25, taper=0), ONE_HZ, True)],
    ids=["seen in the band", "counted by the headers"],
)
def test_sfdb_files(tmp_path, gates, band, is_counted):
    factor = gates.factor(SECONDS)
    sfts = read_sfts(sfts_by_library(tmp_path / "a.sft", strain() * factor, "sfdb", band))
    is_zero = (factor == 0).reshape(SECONDS, RATE)
    zeros = {start: is_zero[start - START :][:LENGTH].sum() / RATE for start in sfts[2]}
    path = write_sfdb(tmp_path / "a.SFDB09", sfts, 5, top=64, zeros=zeros if is_counted else None)
    assert amplitude(load(path)) == pytest.approx(1, abs=0.005)


def test_short_gates_in_strain_files(tmp_path):
    gated = strain() * Gates(0.04, 0.5).factor(SECONDS)
    series = load(write_gwosc(tmp_path, START, gated, rate=RATE))
    assert amplitude(series) == pytest.approx(1, abs=0.005)
    assert series.t_eff > 0.99 * SECONDS


@pytest.fixture
def found(monkeypatch):
    """Gains what each search for gates finds."""
    searches, search = [], transforms.find_gates

    def recorded(*arguments):
        searches.append(search(*arguments))
        return searches[-1]

    monkeypatch.setattr(transforms, "find_gates", recorded)
    return searches


@pytest.mark.parametrize(
    ("seconds", "band", "tolerance"), [(0.5, WIDE, 0.003), (8, ONE_HZ, 0.01), (3.5, ONE_HZ, 0.02)]
)
def test_noise_alone_shows_what_gates_take(tmp_path, found, seconds, band, tolerance):
    gates = Gates(0.12, seconds)
    factor = gates.factor(SECONDS)
    load(sfts_by_library(tmp_path / "a.sft", noise(SECONDS) * factor, band=band))
    (seen,) = found
    left = (1 - intervals.duration(seen.times) / SECONDS) * (1 - seen.blurred_share)
    assert left == pytest.approx(factor.mean(), rel=tolerance)


def test_the_weights_know_the_noise_and_gates_are_not_counted_as_removed(tmp_path):
    def searched(factor):
        series = load(sfts_by_library(tmp_path / "a.sft", noise(SECONDS) * factor))
        return py5vec.targeted_search(STAR, [series], trials=0).row

    whole = searched(1)
    for seconds in (0.5, 300):
        row = searched(Gates(0.12, seconds, taper=0).factor(SECONDS))
        weight, whole_weight = (one["t_eff_days"] / one["noise_asd"] ** 2 for one in (row, whole))
        assert weight / whole_weight == pytest.approx(0.88, abs=0.07)
        assert row["removed_fraction"] == 0


def disturbed_noise():
    """Loud glitches, minutes of far louder noise, and noise that is loud for seconds at a time."""
    rng, samples = np.random.default_rng(3), noise(SECONDS).copy()
    samples[rng.integers(len(samples) // 2, size=60)] = 1e-17
    samples[3000 * RATE : 3900 * RATE] *= 30
    samples[len(samples) // 2 :] *= np.repeat(rng.choice([1, 3], SECONDS // 8), 4 * RATE)
    return samples


def scattered_light():
    """Noise that is ten times as loud for a third of the time, in arches of ten seconds."""
    is_loud = np.random.default_rng(4).random(SECONDS // 10) < 1 / 3
    return noise(SECONDS) * np.repeat(1 + 9 * is_loud, 10 * RATE)


def line_that_stops():
    times = np.arange(SECONDS * RATE) / RATE
    return noise(SECONDS) + 1e-21 * np.cos(2 * np.pi * 45.1 * times) * (times % 1000 > 100)


@pytest.mark.parametrize("band", [WIDE, ONE_HZ, (40.5, 45.5)], ids=str)
def test_ungated_data_are_not_changed_by_one_bit(tmp_path, monkeypatch, band):
    kinds = [strain(), strain(coloured=True, loudness=0), signal(SECONDS), disturbed_noise()]
    kinds += [scattered_light(), line_that_stops()]
    windows = ["tukey", "hann", "rectangular", "tukey", "tukey", "tukey"]
    paths = [
        sfts_by_library(tmp_path / f"{number}.sft", samples, window, band)
        for number, (samples, window) in enumerate(zip(kinds, windows, strict=True))
    ]
    with_search = [load(path).data for path in paths]
    monkeypatch.setattr(transforms, "find_gates", lambda *_: FoundGates(intervals.NOTHING, 0, 64))
    for path, data in zip(paths, with_search, strict=True):
        assert np.array_equal(data, load(path).data), path.name


def test_a_band_that_may_hide_gates_is_said_to(tmp_path):
    gated = strain() * Gates(0.04, 3).factor(SECONDS)
    (said,) = load(sfts_by_library(tmp_path / "a.sft", gated, band=ONE_HZ)).warnings
    assert "too short to place" in said
    assert "gates of under 3 s cannot be measured" in said
    named = (
        tmp_path
        / "H-8_H1_1800SFT_O4RUN+R1+CGDSCALIBSTRAINCLEANGATEDG02+WTKEY5-1300000000-14400.sft"
    )
    (said,) = load(sfts_by_library(named, strain(), band=ONE_HZ)).warnings
    assert "made from gated strain" in said
    assert load(sfts_by_library(named, strain(), band=WIDE)).warnings == ()


@pytest.mark.parametrize("seconds", [1, 8, 30])
def test_the_amplitude_holds_when_the_band_is_narrowed_for_a_follow_up(tmp_path, seconds):
    path = sfts_by_library(tmp_path / "a.sft", strain() * Gates(0.12, seconds).factor(SECONDS))
    (band,) = sft_loader.read([path], Request(STAR, "H1", half_width=1))
    narrow = narrowed(band, 44.99, 45.01, intervals.EVERYTHING)
    assert narrow.dt > 8
    series = py5vec.heterodyne(narrow, py5vec.make_demodulator(STAR, "H1"))
    assert amplitude(series) == pytest.approx(1, abs=0.007)


def gate_sfts(path, gates):
    """In the file's own band, which is far wider than a gate spreads a signal."""
    sfts = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(path), None), -1, -1)
    factor = gates.factor(sfts.length * LENGTH, sfts.data[0].data.length // LENGTH)
    for sft, own in zip(sfts.data, factor.reshape(sfts.length, -1), strict=True):
        samples = np.fft.ifft(sft.data.data.astype(complex))
        sft.data.data = np.fft.fft(samples * own).astype(np.complex64)
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(path), "rectangular", 0, "")


def test_every_search_has_the_h0_of_ungated_data(tmp_path):
    star = f"{{Alpha=1.5;Delta=0.5;refTime={START};Freq=45;h0=2e-23;cosi=0.2;psi=0.4}}"
    make_sfts(tmp_path, star, "--sqrtSX=1e-23", "--fmin=41", "--Band=8", days=1)
    (path,) = tmp_path.glob("H*.sft")
    values = {"alpha": 1.5, "delta": 0.5, "frequency": 45.0, "spin_down": 0.0}
    candidate = py5vec.Candidate("C", START, values, {"frequency": 2e-5})
    source = py5vec.Source(
        name="S",
        ra="05:43:46.48062",
        dec="+28:38:52.4031",
        frequency=(44.99, 45.09),
        spin_down=(-1e-11, 1e-11),
        coherence_days=0.25,
    )

    def each_h0():
        wide = py5vec.load(path, STAR, "H1", half_width=0.1)
        narrowband = py5vec.narrowband_search(STAR, [wide], frequency=0.09, spin_down=1e-12)
        bands = list(sft_loader.read([path], Request(STAR, "H1")))
        return {
            "known pulsar": h0_of(load(path)),
            "narrowband": narrowband.outlier_rows[0]["h0_mean"],
            "directed": py5vec.directed_search(source, {"H1": path}).outlier_rows[0]["h0_mean"],
            "follow-up": py5vec.follow_up(candidate, bands).row["h0_mean"],
        }

    ungated = each_h0()
    gate_sfts(path, Gates(0.12, 2))
    gated = each_h0()
    assert gated == pytest.approx(ungated, rel=0.01, abs=0)


@pytest.mark.parametrize("beta", [0.001, 0.01, 0.02])
def test_a_taper_too_short_to_be_noticed_costs_under_one_percent(tmp_path, monkeypatch, beta):
    """As in SFTs of version 2, which name no window and are then taken as rectangular."""
    monkeypatch.setitem(WINDOWS, "short", ("tukey", beta, 0))
    path = sfts_by_library(tmp_path / "a.sft", strain(), "short")
    sfts = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(path), None), -1, -1)
    lalpulsar.WriteSFTVector2NamedFile(sfts, str(path), "rectangular", 0, "")
    assert amplitude(load(path)) == pytest.approx(1, abs=0.008)
