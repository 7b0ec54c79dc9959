from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import py5vec
from benchmarks.trials.ingredients import pulsar, white
from py5vec import InputError
from py5vec.loaders.bsd import bsd_loader
from py5vec.loaders.request import Request
from tests.support import data


def write(path, y, **cont):
    cont = {"t0": 60000.0, "inifr": 100.0, "bandw": 0.5, "ant": "virgo"} | cont
    savemat(path, {"note": "x", "gd": {"y": y, "dx": 2.0, "n": len(y), "cont": cont}})
    return path


@pytest.mark.parametrize(
    "name", ["H_C00_20230524_0234_0235_SIM.mat", "L_C00_20230528_0234_0235_SIM.mat"]
)
def test_v7_and_v73_objects(name):
    series = py5vec.read_bsd(data("bsd") / name)
    start, asd = {"H": (1369000000, 1e-23), "L": (1369349184, 2e-23)}[name[0]]
    assert (series.detector, series.start, series.band) == (f"{name[0]}1", start, (234.25, 234.75))
    assert 0.6 < series.t_eff / series.t_obs < 0.85
    level = np.sqrt(2 * series.dt * np.mean(np.abs(series.strain[~series.gaps]) ** 2))
    assert level / asd == pytest.approx(1, abs=0.02)


def test_gaps_come_from_flags_zeros_and_nan(tmp_path):
    y = white(np.random.default_rng(0), 20, 1e-3)
    y[[2, 15]] = 0, np.nan
    series = py5vec.read_bsd(write(tmp_path / "a.mat", y, tfstr={"zeros": [[10.0, 14.0]]}))
    assert np.flatnonzero(series.gaps).tolist() == [2, 5, 6, 7, 15]


@pytest.mark.parametrize(
    ("stored", "scale"), [(1e20, None), (1, None), (1e10, 1e-10), (1e10, 1e10), (1e20, 1e20)]
)
def test_units_are_told_apart_and_logged(tmp_path, caplog, stored, scale):
    strain = white(np.random.default_rng(0), 20)
    series = py5vec.read_bsd(write(tmp_path / "a.mat", strain * stored), scale=scale)
    np.testing.assert_allclose(series.strain, strain, rtol=1e-5)
    assert "strain = sample" in caplog.text


def test_faults(tmp_path):
    good = write(tmp_path / "good.mat", white(np.random.default_rng(0), 2000))
    (tmp_path / "cut.mat").write_bytes(good.read_bytes()[:9000])
    for path, detector, cause in (
        (good, "H1", "V1, not H1"),
        (tmp_path / "cut.mat", "V1", "corrupt"),
        (tmp_path / "none.mat", "V1", "no such"),
        (write(tmp_path / "gps.mat", np.ones(3, complex), t0=1.3e9), "V1", "MJD"),
        (data("gd-spectrum.mat"), "V1", "not a BSD"),
    ):
        with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
            py5vec.load(path, pulsar(), detector)


def test_only_the_files_of_a_pulsars_band_are_opened():
    names = [Path(f"L_C02_20210304_{f:04}_{f + 10:04}_O3.mat") for f in range(10, 1000, 10)]

    def bands(f0):
        return [path.name[15:19] for path in bsd_loader.select(names, Request(pulsar(f0=f0), "L1"))]

    assert bands(52.5) == ["0100"] and bands(55.0) == ["0100", "0110"]
    with pytest.raises(InputError, match="by their names"):
        bands(700.0)


def test_a_file_that_snag_has_corrected_is_refused(tmp_path):
    from scipy.io import savemat

    cont = {"t0": 59290.0, "inifr": 100.0, "bandw": 1.0, "ant": "ligoh"}
    for earlier, refused in (("cut_bsd", False), ("bsd_dopp_sd", True)):
        history = {"oper": {"op": "cut_bsd", "oper": {"op": earlier}}}
        savemat(
            tmp_path / "a.mat", {"a": {"y": np.full(99, 1e-3j), "dx": 1.0, "cont": cont | history}}
        )
        with pytest.raises(py5vec.InputError, match="bsd_dopp_sd") if refused else nullcontext():
            assert py5vec.read_bsd(tmp_path / "a.mat").t_eff == 99


def bands_cut_from_transforms(folder, star, edges):
    """BSD files of a unit signal, cut from transforms of 1024 s as Snag cuts them."""
    start, length, rate = 1_300_000_000, 1024, 2
    elapsed = np.arange(20 * length * rate) / rate
    cycles = py5vec.make_demodulator(star, "H1").phase(start + elapsed, harmonic=2)
    strain = 1e-22 * np.exp(2j * np.pi * (cycles - edges[0] * elapsed))
    spectra = np.fft.fft(strain.reshape(20, -1), norm="forward")
    for number, low in enumerate(edges[:-1]):
        own = np.fft.ifft(spectra[:, number * length :][:, :length], norm="forward").ravel()
        series = py5vec.BandlimitedComplexDataTimeseries(
            detector="H1", data=own, start=start, dt=1, frequency=low, band=(low, low + 1)
        )
        py5vec.write_bsd(series, folder / f"{number}.mat")


def test_a_signal_at_a_bands_edge_keeps_its_amplitude_or_is_refused(tmp_path):
    star = pulsar(f0=50.0052)  # the Earth's motion brings it to 0.5 mHz above 100 Hz
    bands_cut_from_transforms(tmp_path, star, (99, 100, 101))
    joined = py5vec.load(tmp_path / "*.mat", star, "H1")
    assert joined.t_eff > 20400
    assert abs(joined.data.mean()) / 1e-22 == pytest.approx(1, abs=0.003)
    with pytest.raises(InputError, match="1.mat: .*less 5 mHz at each edge.*Add the files"):
        py5vec.load(tmp_path / "1.mat", star, "H1")


def test_a_signal_just_clear_of_a_bands_edge_needs_no_other_file(tmp_path):
    star = pulsar(f0=50.0079)  # 6 mHz above
    bands_cut_from_transforms(tmp_path, star, (99, 100, 101))
    alone = py5vec.load(tmp_path / "1.mat", star, "H1")
    assert alone.t_eff > 20400
    assert abs(alone.data.mean()) / 1e-22 == pytest.approx(1, abs=0.01)
