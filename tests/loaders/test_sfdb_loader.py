"""SFDB files, and the SFTs that LAL's converter makes of them."""

import subprocess
import tracemalloc
from functools import cache

import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, table
from benchmarks.trials.ingredients import BASIC, START, program, pulsar
from py5vec import InputError
from py5vec.errors import NoData
from py5vec.loaders.request import Request
from py5vec.loaders.sft import sfdb_loader, sft_loader
from tests.fake_data import make
from tests.fake_sfdb import WINDOWS, convert, read_sfts, write_sfdb
from tests.support import cli, fitted

SFTS = ("--outSFTdir=.", "--fmin=99.5", "--Band=1", "--Tsft=1800", "--SFToverlap=900")
H0 = 1e-24
STAR = pulsar()


@pytest.fixture(scope="module")
def sft_file(tmp_path_factory):
    """Makefakedata's SFTs for a `wink`: one day of the same noise and signal for each."""

    @cache
    def made(wink):
        folder = tmp_path_factory.mktemp("sfts")
        make(folder, *SFTS, "--sqrtSX=1e-24", *WINDOWS[wink][0], h0=H0)
        return next(folder.glob("*.sft"))

    return made


@pytest.fixture
def sfdb(sft_file, tmp_path):
    def written(wink_of_data=5, name="a.SFDB09", records=slice(None), **changes):
        first_bin, length, spectra = read_sfts(sft_file(wink_of_data))
        chosen = dict(list(spectra.items())[records])
        return write_sfdb(tmp_path / name, (first_bin, length, chosen), wink_of_data, **changes)

    return written


def measured(files, **options):
    """h0 and 2F."""
    signal, two_f = fitted(STAR, [py5vec.load(files, STAR, "H1", **options)])
    return signal.h0, two_f


def close_to(values, rel=1e-4):
    return pytest.approx(values, rel=rel, abs=0)


def test_lal_reads_the_files_that_these_tests_write(sfdb, sft_file):
    first_bin, _, spectra = read_sfts(sft_file(5))
    for lavesp in ({}, {"lavesp": 0}):
        path = sfdb(records=slice(3), **lavesp)
        theirs = lalpulsar.ReadSFDB(99.5, 100.4, str(path), None, None)
        last = theirs.data[0].data[2]
        assert (last.name, int(last.epoch), first_bin) == ("H1", START + 1800, 99.5 * 1800)
        np.testing.assert_allclose(last.data.data, spectra[START + 1800][:1621], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("wink", WINDOWS)
def test_an_sfdb_file_gives_the_two_f_of_its_sfts(sfdb, sft_file, wink):
    h0, two_f = measured(sfdb(wink))
    assert (h0, two_f) == close_to(measured(sft_file(wink)))
    assert (h0, two_f) == close_to(measured(sft_file(0)), 0.01)
    assert h0 == close_to(H0, 0.03)


@pytest.mark.parametrize(
    "variant", [{"lavesp": 0}, {"from_zero": False}, {"marker": 2.0}, {"name": "no ending"}]
)
def test_other_layouts_give_the_same(sfdb, sft_file, variant):
    assert measured(sfdb(**variant)) == close_to(measured(sft_file(5)))


def test_the_rome_writers_inexact_normw_does_not_reach_the_amplitude(sfdb, sft_file):
    assert measured(sfdb(1, normw=np.sqrt(3))) == close_to(measured(sft_file(1)))
    assert measured(sfdb(3, normw=1)) == close_to(measured(sft_file(3)))
    with pytest.raises(InputError, match="a.SFDB09: normw is 2.41.*scale.*not known"):
        measured(sfdb(5, normw=2 * WINDOWS[5][1]))


def test_listed_files_join_and_segments_and_nanoseconds_count(sfdb, sft_file, tmp_path):
    sfdb(name="H1:a.SFDB09", records=slice(40, None))
    sfdb(name="H1:b.SFDB09", records=slice(40))
    (tmp_path / "list").write_text(f"{tmp_path}/H1:a.SFDB09\n{tmp_path}/H1:b.SFDB09\n")
    segments = np.array([[START + 10_000, START + 70_000]])
    expected = measured(sft_file(5), segments=segments)
    assert measured(tmp_path / "list", segments=segments) == close_to(expected)
    (late,) = sfdb_loader.read([sfdb(gps_nsec=250_000_000)], Request(STAR, "H1"))
    assert late.start == START + 0.25


def test_zero_filled_stretches_become_gaps(sft_file, tmp_path):
    first_bin, length, spectra = read_sfts(sft_file(5))
    rng = np.random.default_rng(1)
    starts = START + np.arange(2000, 84000, 3000)
    ends = starts + rng.uniform(40, 2000, len(starts))
    for start, spectrum in spectra.items():
        times = start + length * np.arange(len(spectrum))[:, None] / len(spectrum)
        is_zero = np.any((starts <= times) & (times < ends), axis=1)
        spectra[start] = np.fft.fft(np.where(is_zero, 0, np.fft.ifft(spectrum)))
    path = write_sfdb(tmp_path / "a.SFDB09", (first_bin, length, spectra), 5)
    (whole,) = sft_loader.read([sft_file(5)], Request(STAR, "H1"))
    (series,) = sfdb_loader.read([path], Request(STAR, "H1"))
    assert whole.t_eff - series.t_eff == close_to(np.sum(ends - starts), 0.01)
    assert measured(path)[0] == close_to(H0, 0.03)


def test_memory_does_not_grow_with_the_files_band(sfdb):
    peaks = []
    for top in (128, 128, 2048):  # the first reading fills caches
        path = sfdb(records=slice(8), top=top)
        tracemalloc.start()
        (series,) = sfdb_loader.read([path], Request(STAR, "H1"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert 0.28 < np.ptp(series.band) < 0.4
    assert peaks[2] == close_to(peaks[1], 0.1) and peaks[2] < 1e6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"det": 3}, "L1, not H1"),
        ({"det": 0}, "detector has the number 0"),
        ({"nsamples": 2**31 - 1}, "record 1 ends at byte 17,"),
        ({"nsamples": -1}, "nsamples = -1"),
        ({"nsamples": 230_000}, "record 2 has"),
        ({"lavesp": 0, "red": 0}, "red = 0"),
        ({"tbase": np.nan}, "tbase = nan"),
        ({"tbase": 900}, "deltanu"),
        ({"frinit": 10.0}, "frinit = 10"),
        ({"gps_sec": 5}, "gps_sec = 5"),
        ({"einstein": 0}, "einstein = 0"),
        ({"einstein": 1}, "not plausible"),
        ({"wink": 2}, "'hamming'.*cannot be undone"),
        ({"wink": 9}, "wink = 9.*cannot be undone"),
        ({"wink": 0, "normw": 1}, "contradict the window rectangular.*near tukey:0.[45]"),
        ({"wink": 1, "normw": np.sqrt(3)}, "contradict the window hann.*near tukey:0.[45]"),
    ],
)
def test_a_wrong_header_is_refused_by_reading_and_by_checking(sfdb, changes, cause):
    path = sfdb(records=slice(8), **changes)
    with pytest.raises(InputError, match=f"a.SFDB09: .*{cause}"):
        py5vec.load(path, STAR, "H1")
    with pytest.raises(InputError, match=f"a.SFDB09: .*{cause}"):
        sfdb_loader.contents(path, Request(STAR, "H1"))


def test_damage_an_absent_band_and_another_window_are_refused(sfdb, tmp_path):
    path = sfdb(records=slice(2), from_zero=False)
    raw = path.read_bytes()
    other = sfdb(1, name="b", records=slice(2, 4), from_zero=False).read_bytes()
    signal_bin = len(raw) - 8 * 28 * 1800
    for damaged, cause in (
        (raw[:-1], "record 2 ends.*truncated"),
        (raw + raw[:50], "inside the header of record 3"),
        (raw + other, "record 3 differs"),
        (raw[:signal_bin] + b"\xff" * 8 + raw[signal_bin + 8 :], "NaN"),
    ):
        (tmp_path / "bad").write_bytes(damaged)
        with pytest.raises(InputError, match=f"bad: .*{cause}"):
            py5vec.load(tmp_path / "bad", STAR, "H1")
    with pytest.raises(NoData, match="a.SFDB09: .*do not have the band"):
        py5vec.load(path, pulsar(f0=70.0), "H1")
    with pytest.raises(InputError, match="names the window tukey:0.5, but `window` is hann"):
        py5vec.load(path, STAR, "H1", window="hann")
    assert py5vec.load(path, STAR, "H1", window="tukey:0.5").t_eff > 2000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("beyond_bin", "is_shifted"),
    [(0, False), (1, False), (0.3, False), (0.5, True), (0.7, True), (1 - 1e-7, True)],
)
def test_converted_sfts_get_their_true_frequencies(
    sfdb, sft_file, tmp_path, caplog, beyond_bin, is_shifted
):
    converted = convert(sfdb(), tmp_path / "sfts", fmin=(179280 + beyond_bin) / 1800)
    assert measured(converted, window="tukey:0.5") == close_to(measured(sft_file(5)))
    assert ("one bin too high" in caplog.text) == is_shifted


def test_converted_sfts_need_their_true_window(sfdb, tmp_path):
    converted = convert(sfdb(), tmp_path / "tukey", fmin=99.6)
    with pytest.raises(InputError, match="SFDB files loses it.*tukey:0.5"):
        measured(converted)
    for wrong in ("rectangular", "hann", "tukey:0.3"):
        with pytest.raises(InputError, match=f"contradict the window {wrong}.*near tukey:0.5"):
            measured(converted, window=wrong)


@pytest.mark.parametrize(("wink", "normw", "window"), [(1, 3**0.5, "hann"), (3, 1, "tukey:0.1")])
def test_converted_sfts_lose_the_writers_inexact_normw(
    sfdb, sft_file, tmp_path, wink, normw, window
):
    converted = convert(sfdb(wink, normw=normw), tmp_path / "sfts", fmin=99.6)
    assert measured(converted, window=window) == close_to(measured(sft_file(wink)))


def test_converted_sfts_that_were_cut_are_refused_only_if_shifted(sfdb, sft_file, tmp_path):
    def cut(name, beyond_bin):
        whole = convert(sfdb(), tmp_path / name, fmin=99.6 + beyond_bin / 1800)
        band = ("-fs", "99.7", "-fe", "100.3", "-fb", "0.6")
        command = [program("lalpulsar_splitSFTs"), *band, "-n", whole.parent, "--", whole]
        subprocess.run(command, check=True)
        whole.unlink()
        return whole.parent / "*.sft"

    assert measured(cut("sound", 0.3), window="tukey:0.5") == close_to(measured(sft_file(5)))
    with pytest.raises(InputError, match="between two bins.*changed since"):
        measured(cut("shifted", 0.7), window="tukey:0.5")


@pytest.mark.slow
def test_a_search_of_sfdb_files_is_checked_and_run(sfdb, sft_file, tmp_path):
    (tmp_path / "a.par").write_text(BASIC + "F0 50")
    configure(tmp_path, "pulsars: a.par\ninference: {nested: none}\ndata: {H1: '*.SFDB09'}")
    sfdb(name="a.SFDB09", records=slice(50))
    sfdb(name="b.SFDB09", records=slice(50, None), wink=0, normw=1)
    assert "b.SFDB09: the data contradict" in cli("check", "-d", tmp_path, check=False).stdout
    sfdb(name="b.SFDB09", records=slice(50, None))
    cli("check", "-d", tmp_path, check=True)
    cli("run", "-d", tmp_path, "results/upper_limits.csv", check=True)
    (row,) = table(tmp_path).values()
    assert float(row["two_f"]) == close_to(measured(sft_file(5))[1], 0.01)
