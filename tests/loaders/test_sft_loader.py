import struct
import subprocess

import lalpulsar
import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, ephemeris_flags, program, pulsar
from py5vec import InputError
from py5vec.loaders.request import Request
from py5vec.loaders.sft import sft_loader
from tests.fake_data import assert_recovered, make
from tests.support import data, fitted

SFTS = ("--outSFTdir=.", "--fmin=99.5", "--Band=1", "--Tsft=1800", "--sqrtSX=1e-24")


def reference(kind):
    star = py5vec.Pulsar.read(data("bsd/J0119-1538.par"))
    return star, *fitted(
        star, [py5vec.load(data(kind) / f"{d[0]}*", star, d) for d in ("H1", "L1")]
    )


def test_the_same_data_give_the_same_answer_as_bsd_files():
    (_, sft, sft_two_f), (_, bsd, bsd_two_f) = reference("sft"), reference("bsd")
    assert sft_two_f == pytest.approx(bsd_two_f, rel=0.003)
    np.testing.assert_allclose(sft.amplitudes, bsd.amplitudes, rtol=0.003)


def lals_two_f(folder, star, *flags):
    epoch, sky = float(star.epoch("PEPOCH")), star.position
    subprocess.run(
        [
            program("lalpulsar_ComputeFstatistic_v2"),
            *("--DataFiles=*.sft", "--outputFstat=out", "--FstatMethod=DemodGeneric"),
            *(f"--Alpha={sky.ra}", f"--Delta={sky.dec}", f"--refTime={epoch}"),
            *(f"--Freq={2 * star.value('F0')}", f"--f1dot={2 * star.value('F1')}"),
            *ephemeris_flags(),
            *flags,
        ],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return np.loadtxt(folder / "out", comments="%")[6]


def quarter(path, target):
    """The same data as SFTs a quarter as long."""
    whole = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(path), None), -1, -1)
    short = lalpulsar.CreateSFTVector(4 * whole.length, whole.data[0].data.length // 4)
    for index, sft in enumerate(whole.data):
        for k, samples in enumerate(np.fft.ifft(sft.data.data.astype(complex)).reshape(4, -1)):
            part = short.data[4 * index + k]
            part.name, part.f0, part.deltaF = sft.name, sft.f0, 4 * sft.deltaF
            part.epoch, part.data.data = (
                sft.epoch + 256 * k,
                np.fft.fft(samples).astype(np.complex64),
            )
    lalpulsar.WriteSFTVector2NamedFile(short, str(target), "rectangular", 0, "quartered")


@pytest.mark.slow
def test_two_f_of_the_reference_binary_is_that_of_lals_f_statistic(tmp_path):
    """LAL needs SFTs under 556 s for this orbit, so it is given the same data cut shorter. That
    leaves too few bins for its running median, so the noisier file is left out."""
    star, files = reference("sft")[0], sorted(data("sft").glob("[HL]-2[34][138]*"))
    for path in files:
        quarter(path, tmp_path / f"{path.name[:5]}.sft")
    orbit = (
        "--orbitasini=2.35",
        "--orbitPeriod=83941.2",
        "--orbitTp=1368000000",
        "--orbitArgp=1.2345",
    )
    theirs = lals_two_f(
        tmp_path, star, *orbit, "--assumeSqrtSX=1e-23,1e-23", "--Dterms=22", "--RngMedWindow=11"
    )
    _, ours = fitted(star, [py5vec.load(files[:2], star, "H1"), py5vec.load(files[2], star, "L1")])
    print(ours, theirs)
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.slow
def test_two_f_of_an_isolated_pulsar_is_that_of_lals_f_statistic(tmp_path):
    star = make(tmp_path, *SFTS, h0=1e-25, duration=10 * 86400)
    theirs = lals_two_f(tmp_path, star, "--assumeSqrtSX=1e-24", "--Dterms=256")
    _, ours = fitted(star, [py5vec.load(tmp_path / "*.sft", star, "H1")])
    print(ours, theirs)
    assert ours == pytest.approx(theirs, rel=0.03) and ours > 300


@pytest.mark.slow
@pytest.mark.parametrize(
    ("window", "overlap", "kept"),
    [
        (("rectangular",), 0, 1),
        (("rectangular",), 700, 1),
        (("hann",), 900, 1),
        (("hann",), 0, 0.86),
        (("tukey", 0.001), 0, 1),
        (("tukey", 0.5), 450, 1),
    ],
)
def test_windows_and_overlaps_keep_amplitude_phase_and_noise(tmp_path, window, overlap, kept):
    named = [
        f"--SFTWindow{key}={value}" for key, value in zip(("Type", "Param"), window, strict=False)
    ]
    star = make(tmp_path, *SFTS, *named, f"--SFToverlap={overlap}")
    series = py5vec.load(tmp_path / "*.sft", star, "H1")
    assert_recovered(star, series)
    assert series.t_eff / 86400 == pytest.approx(kept, abs=0.03)
    make(tmp_path, *SFTS, *named, f"--SFToverlap={overlap}", h0=0.0)
    noise = py5vec.five_vector(py5vec.load(tmp_path / "*.sft", star, "H1"), star)
    asd = np.sqrt(2 * noise.t_eff / noise.total_weight)
    assert asd / 1e-24 == pytest.approx(1, abs=0.07)


def test_bands_split_at_the_signal_are_joined(tmp_path):
    star = make(tmp_path, *SFTS)
    (whole,) = tmp_path.glob("*.sft")
    (split := tmp_path / "odd [name]; here").mkdir()
    for index, edges in enumerate([(99.5, 100 - 18 / 1800), (100 - 18 / 1800, 100.4)]):
        part = lalpulsar.LoadSFTs(lalpulsar.SFTdataFind(str(whole), None), *edges)
        lalpulsar.WriteSFTVector2NamedFile(part, str(split / f"{index}"), "rectangular", 0, "x")
    assert_recovered(star, py5vec.load(list(split.iterdir()), star, "H1"), 0.005)


def relabel(path, version, monkeypatch):
    """Blank the window in every header, which spoils the checksums."""
    monkeypatch.setattr(sft_loader, "CHECKSUM_BINS", 0)
    raw, at = bytearray(path.read_bytes()), 0
    while at < len(raw):
        bins, comment = (struct.unpack_from("<i", raw, at + offset)[0] for offset in (28, 44))
        struct.pack_into("<d", raw, at, version)
        struct.pack_into("<H", raw, at + 42, 0)
        at += 48 + comment + 8 * bins
    path.write_bytes(raw)


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_an_unknown_window_is_refused_until_it_is_named(tmp_path, monkeypatch, version):
    star = make(tmp_path, *SFTS, "--SFTWindowType=hann")
    relabel(path := next(tmp_path.glob("*.sft")), version, monkeypatch)
    with pytest.raises(InputError, match="window.*'unknown'"):
        py5vec.load(path, star, "H1")
    assert_recovered(star, py5vec.load(path, star, "H1", window="hann"))


def test_only_the_needed_band_is_read_and_faults_are_clear(tmp_path, monkeypatch, caplog):
    star = make(
        tmp_path, "--outSFTdir=.", "--fmin=90", "--Band=20", "--sqrtSX=1e-24", duration=7200
    )
    (path,) = tmp_path.glob("*.sft")
    (series,) = sft_loader.read([path], Request(star, "H1"))
    assert series.start == START and np.ptp(series.band) < 0.4
    raw = path.read_bytes()
    (tmp_path / "cut").write_bytes(raw[:-100])
    (tmp_path / "flipped").write_bytes(raw[:5000] + b"1234" + raw[5004:])
    for name, source, detector, cause in (
        (path.name, star, "L1", "H1, not L1"),
        (path.name, pulsar(f0=70.0), "H1", "band"),
        ("cut", star, "H1", "truncated"),
        ("flipped", star, "H1", "checksum"),
    ):
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            py5vec.load(tmp_path / name, source, detector)
    relabel(path, 2, monkeypatch)
    assert py5vec.load(path, star, "H1").t_eff == 7200 and "rectangular is taken" in caplog.text
