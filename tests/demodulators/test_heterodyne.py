import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec import InputError
from py5vec.demodulators.nodes import fit_panels
from py5vec.loaders.request import Request
from py5vec.loaders.sft import sft_loader
from py5vec.model import intervals
from tests.fake_data import assert_recovered, make
from tests.support import ROOT, data, fitted, need_module

TIGHT = "BINARY DD\nA1 1.5\nPB 0.06\nT0 59290\nOM 40\nECC 0.8"


def tone(star, offset=0.0, *, band=(99.5, 100.5), start=START, duration=20000, harmonic=2.0):
    """A line of unit amplitude that follows the pulsar, its phase computed at every sample."""
    dt = 1 / (band[1] - band[0])
    elapsed = np.arange(0, duration, dt)
    cycles = py5vec.make_demodulator(star, "H1").phase(start + elapsed, harmonic=harmonic)
    frequency = np.gradient(cycles, dt) + offset
    inside = (frequency >= band[0]) & (frequency < band[1])
    values = np.exp(2j * np.pi * (cycles + (offset - band[0]) * elapsed)) * inside + 1e-9
    return py5vec.BandlimitedComplexDataTimeseries(
        detector="H1", data=values, start=start, dt=dt, frequency=band[0], band=band
    )


def run(star, blocks, **options):
    return py5vec.heterodyne(blocks, py5vec.make_demodulator(star, "H1"), **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tolerance"), [("lal", 0.02), ("cwinpy", 0.02), ("snag", 0.02), ("pint", 0.05)]
)
def test_the_reference_binary_is_recovered(name, tolerance):
    if name in ("cwinpy", "pint"):
        need_module(name)
    star = py5vec.Pulsar.read(data("bsd/J0119-1538.par"))
    series = [
        py5vec.load(data("bsd") / f"{d[0]}*.mat", star, d, demodulator=name) for d in ("H1", "L1")
    ]
    signal, two_f = fitted(star, series)
    assert two_f == pytest.approx(3725, rel=tolerance)
    assert signal.h0 / 2.05e-24 == pytest.approx(1, abs=0.01)
    assert [signal.cosi, signal.psi, signal.phi0] == pytest.approx([0.438, 0.945, 1.295], abs=0.007)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lal", "snag"])
def test_a_tight_eccentric_orbit_above_a_kilohertz(tmp_path, name):
    flags = ("--outSFTdir=.", "--fmin=1396", "--Band=8", "--Tsft=1024", "--sqrtSX=1e-24")
    star = make(tmp_path, *flags, "--sourceDeltaT=0.5", f0=700.0, orbit=(1.0, 7200.0, 0.6, 1.0))
    table = py5vec.simulate_band("H1", START, 90000, (1, 1.001), asd=1).ephemeris
    blocks = sft_loader.read(list(tmp_path.glob("*.sft")), Request(star, "H1"))
    blocks = [replace(block, ephemeris=table) for block in blocks]
    series = py5vec.heterodyne(blocks, py5vec.make_demodulator(star, "H1", name))
    # With ERFA's Earth in place of a real table, snag's phase is off by a constant.
    assert_recovered(star, series, phase=0.03 if name == "lal" else 0.2)


@pytest.mark.parametrize("extra", ["", TIGHT, "GLEP_1 59291\nGLPH_1 0.3\nGLF0_1 1e-4"])
def test_interpolation_is_good_to_a_milliradian_between_the_checks(extra):
    demodulator = py5vec.make_demodulator(pulsar(extra, 900.0), "H1")
    panels = fit_panels(demodulator, 2.0, np.array([[START, START + 3e5]]), 7.5)
    times = START + np.sort(np.random.default_rng(0).integers(0, 3e5 * 64, 30000)) / 64
    times = times[~intervals.contains(panels.rough, times)]
    error = (panels.evaluate(times) - demodulator.phase(times, harmonic=2) + 0.5) % 1 - 0.5
    assert len(times) > 29900 and 2 * np.pi * np.abs(error).max() < 1e-3


@pytest.mark.parametrize("harmonic", [2.0, 4 / 3])
def test_the_signal_is_kept_whole_even_beside_gaps(harmonic):
    star = pulsar(f0=100 / harmonic)
    first, second = (tone(star, start=START + s, harmonic=harmonic) for s in (0, 2_000_003))
    first = replace(first, gaps=np.arange(20000) % 3100 < 777)
    series = run(star, [first, second], harmonic=harmonic)
    assert np.abs(series.data - 1).max() < 2e-3
    assert series.t_eff == pytest.approx(first.t_eff + second.t_eff, rel=0.01)


@pytest.mark.parametrize(
    "offset", [1 / 120, -0.009, 1 / 60, 1 / 30, 0.125, -1 / 7.5, 0.139, 0.26, 0.4]
)
def test_a_line_outside_the_output_band_is_suppressed_by_60_db(offset):
    series = run(pulsar(), tone(pulsar(), offset))
    assert np.abs(series.data[12:-12]).max() < 1e-3


def test_white_noise_keeps_its_density():
    noise = py5vec.simulate_band("H1", START, 3e6, (99.9, 100.1), asd=3e-24)
    vector = py5vec.five_vector(run(pulsar(), noise), pulsar())
    assert np.sqrt(2 * vector.t_eff / vector.total_weight) / 3e-24 == pytest.approx(1, abs=0.015)
    assert np.mean(np.abs(vector.offsource) ** 2) / vector.total_weight == pytest.approx(
        1, abs=0.03
    )


def test_a_signal_that_crosses_a_band_edge_is_followed(caplog):
    star = pulsar("BINARY BT\nA1 1\nPB 0.1\nT0 59290")
    low, high = (tone(star, band=band) for band in ((99, 100), (100, 101)))
    series = run(star, [low, high])
    assert series.t_eff == pytest.approx(20000, abs=60) and abs(series.data.mean() - 1) < 0.005
    assert "left out" not in caplog.text
    half = run(star, low)
    assert half.t_eff < 13000 and abs(half.data.mean() - 1) < 0.005 and "left out" in caplog.text


def test_overlapping_files_count_once_and_segments_restrict():
    early, late = tone(pulsar()), tone(pulsar(), start=START + 12001, band=(99.75, 100.25))
    series = run(pulsar(), [replace(early, data=3 * early.data), late])
    assert series.t_eff == pytest.approx(32000, abs=60)
    np.testing.assert_allclose(series.data[series.times < START + 19000], 3, atol=0.01)
    cut = run(pulsar(), early, segments=START + np.array([[1000, 4000], [9000, 9600]]))
    assert cut.t_eff == 3600


def test_a_pulsar_outside_the_band_is_refused():
    with pytest.raises(InputError, match="outside the band"):
        run(pulsar(f0=60.0), tone(pulsar()))


@pytest.mark.slow
def test_compiled_code_is_cached_when_the_package_and_home_cannot_be_written(tmp_path):
    # A file where each folder would go stops even root from writing there.
    shutil.copytree(
        ROOT / "py5vec", tmp_path / "py5vec", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("py5vec/demodulators/__pycache__", "home"):
        (tmp_path / name).touch()
    code = (
        "import py5vec as p; from py5vec.demodulators.kernel import rotate_and_spread as k\n"
        "s = p.Pulsar.from_text('PSR X\\nF0 50\\nPEPOCH 59000\\nRAJ 1:00\\nDECJ 1:00')\n"
        f"b = p.simulate_band('H1', {START}, 900, (99, 101), asd=1)\n"
        "p.heterodyne(b, p.make_demodulator(s, 'H1'))\n"
        "print(len(k.stats.cache_misses) > 0)"
    )
    env = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "PATH": os.defpath}
    compiled = [
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env) for _ in "12"
    ]
    assert compiled == [b"True\n", b"False\n"] and list(tmp_path.glob("py5vec-numba-*/*/*.nbi"))
