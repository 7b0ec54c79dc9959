import csv
import subprocess

import numpy as np
import pytest

import py5vec
from benchmarks.trials.forecast import simulated_limits
from benchmarks.trials.ingredients import BASIC, START, ephemeris_flags, program, pulsar
from tests.support import cli, data, need_module


@pytest.mark.slow
@pytest.mark.parametrize(("network", "ifos"), [("H1,L1", "H1,L1"), ("ET", "E1,E2,E3")])
def test_the_signal_to_noise_ratio_is_lals(network, ifos):
    star = pulsar("H0 1e-24\nCOSIOTA 0.2\nPSI 0.6")
    signal = {"Alpha": star.position.ra, "Delta": star.position.dec, "h0": 1e-24, "cosi": 0.2}
    flags = {**signal, "psi": 0.6, "Freq": 100, "IFOs": ifos, "Tsft": 1800, "minStartTime": START}
    flags |= {"duration": 30 * 86400, "assumeSqrtSX": ",".join(["1e-23"] * len(ifos.split(",")))}
    command = [program("lalpulsar_PredictFstat"), *(f"--{k}={v}" for k, v in flags.items())]
    two_f = float(subprocess.check_output([*command, *ephemeris_flags()], text=True).split()[-1])
    (row,) = py5vec.forecast([star], network, 1e-23, days=60, duty=0.5)
    assert row["snr"] == pytest.approx(np.sqrt(two_f - 4), rel=0.005)


@pytest.mark.slow
def test_the_limit_and_its_spread_are_those_of_simulated_searches():
    """`benchmarks/forecast.py` holds it to 5% with more."""
    limits = simulated_limits(pulsar(), ["H1"], days=3, count=80)
    (row,) = py5vec.forecast([pulsar()], "H1", 1e-23, days=3)
    assert np.median(limits) / row["h0_ul95"] == pytest.approx(1, abs=0.08)
    inside = np.mean((row["h0_ul95_lo90"] < limits) & (limits < row["h0_ul95_hi90"]))
    assert 0.8 < inside < 0.98


def test_the_days_that_reach_the_spin_down_limit_do():
    star = pulsar("F1 -1e-16\nDIST 1")
    (first,) = py5vec.forecast(star, "CE", "CE", days=10)
    (then,) = py5vec.forecast([star], ["CE"], ["CE"], days=first["days_to_spin_down_limit"])
    assert first["spin_down_ratio_intrinsic"] > 1.1
    assert then["spin_down_ratio_intrinsic"] == pytest.approx(1)


def test_a_detector_whose_curve_ends_is_left_out_and_none_is_an_error():
    slow = pulsar(f0=3)
    assert py5vec.forecast([slow], "ET,H1", ["ET-D", "O4"], days=9)[0]["detectors"] == "E1E2E3"
    rows = py5vec.forecast([slow, pulsar()], "H1", "O4", days=9)
    assert [row["status"] for row in rows] == ["skipped", "ok"]
    with pytest.raises(py5vec.InputError, match="at 6 Hz, is outside this noise curve"):
        py5vec.forecast([slow], "H1", "O4", days=9)


@pytest.mark.parametrize(
    ("start", "said"),
    [(60000, "looks like an MJD.* GPS 1361318418"), (2027, "GPS time"), (float("nan"), "GPS time")],
)
def test_a_start_that_is_no_gps_time_is_refused(start, said):
    with pytest.raises(py5vec.InputError, match=said):
        py5vec.forecast([pulsar()], "H1", "O4", days=9, start=start)


@pytest.mark.slow
def test_the_command_compares_networks_over_the_catalogue(tmp_path):
    need_module("psrqpy")
    from psrqpy import QueryATNF

    path = data("catalogue/psrcat-excerpt.db")
    networks = [
        "--detectors=H1,L1",
        "--noise=1e-23",
        "--detectors=ET",
        "--noise=ET-D",
        "--days=365",
    ]
    cli("forecast", "--catalogue", path, *networks, "--output", tmp_path / "out", check=True)
    with (tmp_path / "out/forecast.csv").open() as file:
        rows = list(csv.DictReader(file))
    listed = QueryATNF(loadfromdb=str(path)).catalogue.set_index("JNAME")
    assert [row["detectors"] for row in rows] == ["H1L1"] * len(listed) + ["E1E2E3"] * len(listed)
    for row in rows[: len(listed)]:
        assert float(row["f_gw"]) == pytest.approx(2 * listed.F0[row["pulsar"]], rel=1e-8)
        spin_down = np.nan_to_num(listed.F1[row["pulsar"]])
        assert float(row["f1_observed"]) == pytest.approx(spin_down, rel=1e-6, abs=0)
        # Dupuis and Woan's average over the sky.
        assert float(row["h0_ul95"]) / (
            10.8e-23 / np.sqrt(2 * 0.85 * 365 * 86400)
        ) == pytest.approx(1, abs=0.25)
    assert (tmp_path / "out/forecast.png").exists() and (tmp_path / "out/forecast.pdf").exists()


@pytest.mark.slow
def test_the_command_takes_par_files_and_explains_slips(tmp_path):
    (tmp_path / "a.par").write_text(BASIC + "F0 50")
    command = ["forecast", "--pulsars", "*.par", "--detectors", "H1", "--days", "9"]
    assert "1 pulsars" in cli(*command, "--noise", "A+", cwd=tmp_path, check=True).stdout
    assert "power spectrum" in cli(*command, "--noise", "1e-46", cwd=tmp_path, check=False).stdout
    assert "0.85" in cli(*command, "--noise=O4", "--duty=85", cwd=tmp_path, check=False).stdout
