"""The examples of `py5vec init`, on Makefakedata's signals in glitchy strain."""

import math
import subprocess

import lalframe
import pytest
import yaml

from benchmarks.trials.folders import table
from benchmarks.trials.glitchy_strain import ASD, add_glitch
from benchmarks.trials.gwosc_server import publish
from benchmarks.trials.ingredients import ephemeris_flags, program
from tests.support import ROOT, cli
from tests.test_manual import blocks, run_commands

pytestmark = pytest.mark.slow

RATE, SECONDS = 512, 1280
NOISE = 1e-25  # per √Hz: a fortieth of O4a's, so that hours show the injections at their true h0
MIDNIGHT = 1384732818  # that begins 23 November 2023
# Four files in that day, and one in the next week.
STARTS = [MIDNIGHT + offset for offset in (2000, 2000 + SECONDS, 30000, 60000, 620000)]
# In LAL's own terms, in which the phase and the frequency are the wave's.
INJECTIONS = {
    "JPULSAR03": {"h0": 1.29797e-25, "cosi": -0.0806655, "psi": 0.4442803, "phi0": 5.53}
    | {"Alpha": 3.113188712, "Delta": -0.583578803, "refTime": 751680013}
    | {"Freq": 108.8571594, "f1dot": -1.46e-17},
    "JPULSAR16": {"h0": 1.5863e-25, "cosi": 0.7249585, "psi": 0.9424073, "phi0": 0}
    | {"Alpha": math.radians(19.97916437), "Delta": -0.272973858, "refTime": 1230336018}
    | {"Freq": 234.567, "orbitasini": 2.35, "orbitPeriod": 83941.2, "orbitEcc": 0}
    | {"orbitArgp": math.radians(70.7350776), "orbitTp": 1230336018},
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    sources = [";".join(f"{k}={v}" for k, v in one.items()) for one in INJECTIONS.values()]
    for seed, start in enumerate(STARTS, 1):
        subprocess.run(
            [
                program("lalpulsar_Makefakedata_v5"),
                *("--IFOs=H1,L1", f"--sqrtSX={NOISE},{NOISE}", f"--randSeed={seed}"),
                *(f"--startTime={start}", f"--duration={SECONDS}", f"--Tsft={SECONDS}"),
                *("--fmin=0", f"--Band={RATE // 2}", "--outFrameDir=."),
                "--outFrChannels=H1:STRAIN,L1:STRAIN",
                "--injectionSources=" + ",".join(f"{{{one}}}" for one in sources),
                *ephemeris_flags(),
            ],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        for detector in ("H1", "L1"):
            (frame,) = folder.glob(f"*{detector}*.gwf")
            opened = lalframe.FrFileOpenURL(str(frame))
            strain = lalframe.FrFileReadREAL8TimeSeries(opened, f"{detector}:STRAIN", 0).data.data
            frame.unlink()
            for time, snr, frequency in ((300, 3000, 105), (700, 300, 60), (1100, 10000, 200)):
                add_glitch(strain, RATE, time, snr * NOISE / ASD, frequency)
            publish(folder, detector, start, strain, RATE)
    return folder


def assert_recovered(rows, days):
    assert list(rows) == [(name, one) for name in INJECTIONS for one in ("H1", "L1", "H1L1")]
    for (name, detectors), row in rows.items():
        true = INJECTIONS[name]
        assert row["hardware_injection"] == name
        assert float(row["hardware_h0"]) == pytest.approx(true["h0"])
        assert float(row["gated_fraction"]) > 0
        for parameter in ("h0", "cosi"):
            error = abs(float(row[f"{parameter}_mean"]) - true[parameter])
            assert error < 3 * float(row[f"{parameter}_std"]), (name, detectors, parameter)
        assert float(row["h0_std"]) < true["h0"] / 4
        assert float(row["t_eff_days"]) == pytest.approx(days * len(detectors) / 2, rel=0.15)


def test_one_day(gwosc_server, published, tmp_path):
    gwosc_server.folder = published
    run_commands(blocks("open-data.md", "sh")[0], tmp_path)
    assert_recovered(table(tmp_path / "first-try"), 4 * SECONDS / 86400)
    assert list(gwosc_server.copies.values()) == [1] * 8


def test_the_papers_analysis(gwosc_server, published, tmp_path):
    gwosc_server.folder, search = published, tmp_path / "paper"
    cli("init", search, "--example", "paper", check=True)
    cli("run", "-d", search, check=True)
    gaussian, student_t = table(search), table(search, "variants/student_t/upper_limits")
    assert_recovered(gaussian, 5 * SECONDS / 86400)
    assert_recovered(student_t, 5 * SECONDS / 86400)
    assert {row["likelihood"] for row in gaussian.values()} == {"gaussian"}
    assert {row["likelihood"] for row in student_t.values()} == {"student_t"}
    assert list(gwosc_server.copies.values()) == [1] * 10
    for name in ("JPULSAR03", "JPULSAR16", "JPULSAR16@student_t"):
        figures = {path.stem for path in (search / "results/report/pulsars" / name).glob("*.png")}
        assert figures >= {"spectrum", "offsource", "statistics", "corner"}


def test_the_manual_shows_the_example_as_it_is():
    written = (ROOT / "config/examples/one-day.yaml").read_text()
    assert yaml.safe_load(blocks("open-data.md", "yaml")[0]) == yaml.safe_load(written)
