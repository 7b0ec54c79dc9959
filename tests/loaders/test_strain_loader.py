import h5py
import lal
import lalframe
import numpy as np
import pytest
from scipy import signal

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec import InputError
from py5vec.loaders.request import Request
from py5vec.loaders.strain import gwf, strain_loader
from py5vec.loaders.strain.strain_loader import STRETCH
from tests.fake_data import assert_recovered
from tests.strain_files import RATE, make_frames, read_frames, write_frame, write_gwosc
from tests.support import data

# The data cross from one stretch into the next.
BEGIN = START // STRETCH * STRETCH - 9001


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    return folder, make_frames(folder, BEGIN, 5)


@pytest.mark.slow
def test_a_signal_in_frames_is_recovered_across_files(frames):
    folder, star = frames
    series = py5vec.load(folder / "*.gwf", star, "H1")
    assert_recovered(star, series)
    assert np.all(np.diff(series.times) == 60) and series.t_eff > 19800


@pytest.mark.slow
def test_a_lal_cache_gives_the_same(frames, tmp_path):
    folder, star = frames
    lines = [
        f"H H1 {p.stem.split('-')[2]} 4000 file://localhost{p}\n" for p in folder.glob("*.gwf")
    ]
    (tmp_path / "frames.lcf").write_text("".join(lines))
    listed = py5vec.load(tmp_path / "frames.lcf", star, "H1", channel="H1:TEST-STRAIN")
    assert np.array_equal(listed.data, py5vec.load(folder / "*.gwf", star, "H1").data)


def test_loud_low_frequency_noise_and_every_kind_of_gap(frames, tmp_path):
    folder, star = frames
    strain, rng, asd = read_frames(folder), np.random.default_rng(0), 2e-24
    spectrum = np.fft.rfft(rng.standard_normal(len(strain)) * asd * np.sqrt(RATE / 2))
    spectrum[np.fft.rfftfreq(len(strain), 1 / RATE) < 10] *= 1e4
    strain += np.fft.irfft(spectrum)
    quality = np.full(20000, 3)  # failing category 2 is no gap
    strain[3000 * RATE + 7 : 3500 * RATE] = np.nan
    strain[7000 * RATE : 7600 * RATE], quality[7000:7600] = 1e-15, 1
    strain[15000 * RATE : 15900 * RATE] = 1e-15
    for first in range(0, 20000, 4000):
        part = strain[first * RATE : (first + 4000) * RATE]
        write_gwosc(tmp_path, BEGIN + first, part, quality=quality[first : first + 4000])
    segments = BEGIN + np.array([[0, 15000], [15900, 20000]])
    series = py5vec.load(tmp_path / "*.hdf5", star, "H1", segments=segments)
    assert_recovered(star, series)
    vector = py5vec.five_vector(series, star)
    assert 17600 < vector.t_eff <= 18000 and vector.outliers == 0
    assert np.sqrt(2 * vector.t_eff / vector.total_weight) / asd == pytest.approx(1, abs=0.15)


def test_open_data_have_the_noise_level_that_welch_finds():
    (path,) = data("strain").glob("*.hdf5")
    (series,) = py5vec.read_strain([path], "H1", (100, 110))
    with h5py.File(path) as file:
        strain = file["strain/Strain"][()]
    f, welch = signal.welch(strain, 4096, nperseg=4 * 4096)
    samples = series.strain[~series.gaps]
    g, ours = signal.welch(
        samples, 1 / series.dt, nperseg=4 / series.dt, return_onesided=False, detrend=False
    )
    g = series.frequency + g % (1 / series.dt)
    theirs, ours = (
        welch[(f >= 100) & (f < 110)].mean() ** 0.5,
        (2 * ours[(g >= 100) & (g < 110)].mean()) ** 0.5,
    )
    print(ours, theirs, series.t_eff)
    assert series.t_eff > 24 and ours / theirs == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("detector", ["H1", "L1", "V1"])
def test_a_real_frame_gives_each_detector_its_own_channel(detector):
    (path,) = data("strain").glob("*.gwf")
    ((start, rate, samples),) = gwf.pieces(path, detector, None, 0, 2e9)
    name = {"H1": "H1:LDAS-STRAIN", "L1": "L1:LDAS-STRAIN", "V1": "V1:h_16384Hz"}[detector]
    assert (start, rate, len(samples)) == (968654552, 16384, 16384)
    assert np.array_equal(samples, next(gwf.pieces(path, detector, name, 0, 2e9))[2])


def test_the_mask_in_open_frames_becomes_gaps(tmp_path):
    frame = lalframe.FrameNew(START, 8, "TEST", 0, 0, 0)
    strain = lal.CreateREAL8TimeSeries(
        "H1:GWOSC-4KHZ_R1_STRAIN", START, 0, 1 / 16, lal.StrainUnit, 128
    )
    mask = lal.CreateINT4TimeSeries(
        "H1:GWOSC-4KHZ_R1_DQMASK", START, 0, 1, lal.DimensionlessUnit, 8
    )
    strain.data.data, mask.data.data = np.ones(128), np.array([127, 3, 1, 0, 3, 3, 2, 3], np.int32)
    lalframe.FrameAddREAL8TimeSeriesProcData(frame, strain)
    lalframe.FrameAddINT4TimeSeriesProcData(frame, mask)
    lalframe.FrameWrite(frame, str(tmp_path / "a.gwf"))
    ((_, _, samples),) = gwf.pieces(tmp_path / "a.gwf", "H1", None, 0, 2e9)
    assert np.flatnonzero(samples[::16] == 0).tolist() == [2, 3, 6]


@pytest.mark.parametrize(
    ("strain", "state_name", "rate", "dtype"),
    [
        ("H1:GDS-CALIB_STRAIN_CLEAN", "H1:GDS-CALIB_STATE_VECTOR", 16, np.uint32),
        ("L1:DCS-CALIB_STRAIN_C01", "L1:DCS-CALIB_STATE_VECTOR_C01", 16, np.uint32),
        ("V1:Hrec_hoft_16384Hz", "V1:DQ_ANALYSIS_STATE_VECTOR", 1, np.float32),
    ],
)
def test_frames_are_searched_only_in_observing_mode(tmp_path, strain, state_name, rate, dtype):
    state = np.full(1200 * rate, 0b111100111, dtype)
    state[300 * rate : 400 * rate] = 0b101  # locked, but not meant for observing
    state[400 * rate : 500 * rate] = 0b110  # not calibrated
    state[700 * rate : 800 * rate] = 0b111  # with hardware injections, which veto nothing
    state[901 * rate - 1] = 0
    path = write_frame(tmp_path / "a.gwf", strain, state_name, state)
    ((_, _, samples),) = gwf.pieces(path, strain[:2], None, 0, 2e9)
    assert np.flatnonzero(samples[::RATE] == 0).tolist() == [*range(300, 500), 900]
    assert 780 <= py5vec.load(path, pulsar(), strain[:2]).t_eff <= 960


@pytest.mark.parametrize(
    "strain", ["H1:GDS-CALIB_STRAIN", "V1:Hrec_hoft_16384Hz", "K1:DAC-STRAIN_C20"]
)
def test_a_collaborations_frames_without_a_state_vector_need_segments(tmp_path, strain):
    path, detector = write_frame(tmp_path / "a.gwf", strain), strain[:2]
    with pytest.raises(InputError, match="a.gwf: .*not observing.*`segments`"):
        py5vec.load(path, pulsar(), detector)
    with pytest.raises(InputError, match="a.gwf: .*not observing.*`segments`"):
        strain_loader.contents(path, Request(pulsar(), detector))
    segments = np.array([[START, START + 600]])
    assert 480 <= py5vec.load(path, pulsar(), detector, segments=segments).t_eff <= 600


def test_a_band_near_half_the_sampling_rate_is_refused_if_the_strain_was_resampled(tmp_path):
    fast = 1e-22 * np.random.default_rng(0).standard_normal(1200 * 2 * RATE)
    star = pulsar(f0=0.22 * RATE)
    assert py5vec.load(write_gwosc(tmp_path, START, fast[::2]), star, "H1").t_eff > 1000
    for resampled in (signal.resample_poly(fast, 1, 2), signal.decimate(fast, 2)):
        path = write_gwosc(tmp_path, START, resampled)
        with pytest.raises(InputError, match="resampling weakens above 102.4 Hz"):
            py5vec.load(path, star, "H1")
        assert py5vec.load(path, pulsar(f0=0.19 * RATE), "H1").t_eff > 1000


def test_the_roll_off_of_open_data_and_an_absurd_band_are_refused():
    with pytest.raises(InputError, match="higher sampling rate"):
        py5vec.load(data("strain") / "*.hdf5", pulsar(f0=925.0), "H1")
    with pytest.raises(InputError, match="test.par.*Check F0"):
        py5vec.load(data("strain") / "*.hdf5", pulsar("F1 -4e-4"), "H1")


def test_faults(frames, tmp_path):
    frame = min(frames[0].glob("*.gwf"))
    (cut_frame := tmp_path / frame.name).write_bytes(frame.read_bytes()[:100_000])
    noise = np.random.default_rng(0).standard_normal(RATE * 400) * 1e-22
    slow, fast = (
        write_gwosc(tmp_path, START, noise),
        write_gwosc(tmp_path, START + 400, noise, 2 * RATE),
    )
    later = write_gwosc(tmp_path, START + 3 * STRETCH, noise, 2 * RATE)
    (cut := tmp_path / "cut.hdf5").write_bytes(slow.read_bytes()[:50_000])
    (misnamed := tmp_path / "H-H1-1200000000-400.hdf5").write_bytes(slow.read_bytes())
    for files, detector, options, cause in (
        ([cut_frame], "H1", {}, "truncated"),
        ([cut], "H1", {}, "truncated"),
        ([frame], "H1", {"channel": "H1:OTHER"}, "no channel H1:OTHER.*H1:TEST-STRAIN"),
        ([frame], "L1", {}, "of detector L1"),
        ([slow], "L1", {}, "H1, not L1"),
        ([slow, fast], "H1", {}, "256 Hz.*512 Hz"),
        ([slow, later], "H1", {}, "256 Hz.*512 Hz"),
        ([misnamed], "H1", {}, "times in its name"),
        ([slow], "H1", {"scale": 2}, "does not apply"),
    ):
        with pytest.raises(InputError, match=f"{files[0].name}.*{cause}"):
            py5vec.load(files, pulsar(), detector, **options)
    with pytest.raises(InputError, match="higher sampling rate"):
        py5vec.load(slow, pulsar(f0=200.0), "H1")
