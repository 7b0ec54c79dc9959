from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, corrected, lal_signal, pulsar
from py5vec.loaders.request import Request
from py5vec.loaders.sft import sft_loader
from py5vec.simulation.validation import coverage
from tests.fake_data import SIGNAL, make
from tests.support import o1


def test_an_injection_in_a_band_is_the_one_makefakedata_makes(tmp_path):
    flags = ("--outSFTdir=.", "--fmin=99", "--Band=2", "--Tsft=1800")
    star = make(tmp_path, *flags, orbit=(2.0, 86400.0, 0.2, 1.0), duration=36000)
    (theirs,) = sft_loader.read(list(tmp_path.glob("*.sft")), Request(star, "H1"))
    ours = py5vec.inject(replace(theirs, data=np.full(len(theirs.data), 1e-40 + 0j)), star, SIGNAL)
    assert abs(np.vdot(ours.data, theirs.data) / np.vdot(ours.data, ours.data) - 1) < 0.005


def test_an_injection_from_a_par_file_in_a_corrected_series():
    star, times = pulsar("H0 1e-24\nIOTA 1\nPSI 0.3\nPHI0 0.5"), START + 60.0 * np.arange(2000)
    series = py5vec.inject(corrected(times, np.full(2000, 1e-40 + 0j)), star)
    expected = lal_signal(times, "H1", star, py5vec.Signal(1e-24, np.cos(1), 0.3, 1.0))
    assert np.abs(series.data - expected).max() < 1e-29


def test_a_written_bsd_reads_back(tmp_path):
    segments = START + np.array([[100, 900], [2000, 3000]])
    series = py5vec.simulate_band("K1", START, 4000, (60, 62), asd=1e-23, segments=segments)
    py5vec.write_bsd(series, tmp_path / "a.mat")
    read = py5vec.read_bsd(tmp_path / "a.mat")
    assert (read.detector, read.band) == ("K1", (60, 62)) and np.array_equal(
        read.stretches, segments
    )
    np.testing.assert_allclose(read.strain, series.strain, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["gaussian", "real"])
def test_the_exact_method_covers_under_real_gaps(noise):
    star, series = o1("JPULSAR08")
    result = coverage(series, star, noise=noise, method="exact", injections=120, seed=1)
    assert min(result.ks_p_values.values()) > 0.005
    assert result.limit_coverage == pytest.approx(0.95, abs=0.05)
