"""Directed searches of data whose segments are mostly empty."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import START, ephemeris_flags, program
from benchmarks.trials.sweeps import Data, small_box
from py5vec.scan.loss import losses
from py5vec.scan.sums.resampling import SegmentSpectra
from py5vec.searches.directed.division import cells_of
from py5vec.searches.directed.search_cost import require_affordable
from py5vec.searches.directed.setup import Setup
from tests.fake_data import make_sfts
from tests.scan.test_sweep import assert_as_plain
from tests.support import cli

LATER = START + 365 * DAY
RUNS = np.array([[START, START + 8 * DAY], [LATER, LATER + 8 * DAY]], float)
SOURCE = py5vec.Source(**CAS_A, frequency=(100, 100.1), spin_down=(-1e-9, 0), coherence_days=0.5)
CONFIG = f"""
data: {{H1: H-*.sft, L1: L-*.sft}}
sources:
  CasA: {{ra: "{CAS_A["ra"]}", dec: "{CAS_A["dec"]}", frequency: [100.0, 100.01],
         spin_down: [-2e-11, 0], coherence_days: 0.5, reference_gps: {START}}}
"""


def setup_of(source, stretches=RUNS):
    return Setup.of(source, stretches[0, 0], stretches[-1, 1], lambda: stretches)


def test_only_segments_with_data_count_towards_the_limit():
    segments = setup_of(SOURCE).segments
    assert segments.count == 746
    assert len(segments.with_data) == 32
    require_affordable(SOURCE, {SOURCE.frequency: setup_of(SOURCE)}, 2)

    filled = np.array([[START, START + 200 * DAY], [LATER, LATER + 100 * DAY]], float)
    with pytest.raises(py5vec.InputError, match="make 600 segments"):
        require_affordable(SOURCE, {SOURCE.frequency: setup_of(SOURCE, filled)}, 2)


def test_a_path_must_cross_the_empty_segments():
    wandering = replace(SOURCE, wander=True)
    with pytest.raises(py5vec.InputError, match="746 segments.* With `wander` the empty ones"):
        require_affordable(wandering, {SOURCE.frequency: setup_of(wandering)}, 2)


def test_a_span_of_few_segments_is_planned_whatever_its_gaps():
    """So a finished sweep keeps its fingerprint."""
    source = replace(SOURCE, coherence_days=1)
    assert setup_of(source) == Setup.of(source, RUNS[0, 0], RUNS[-1, 1])


def test_the_templates_lose_the_mismatch_though_the_data_lie_at_the_ends():
    setup = setup_of(SOURCE)
    scan, box = setup.scan, cells_of(SOURCE, setup, SOURCE.frequency)[0].box
    weights = np.isin(np.arange(scan.segments.count), scan.segments.with_data)
    lost = losses(scan, box, box.draw(200, np.random.default_rng(0)), weights)
    assert 0.7 * 0.12 < lost.mean() < 1.1 * 0.12  # the default mismatch


@pytest.mark.parametrize("first", [2, 0], ids=["in levels", "running"])
def test_a_sweep_keeps_no_empty_segment_and_gives_the_plain_sum(first):
    times = np.arange(0, 12 * DAY, 60.0)
    times = START + times[(times < 2 * DAY) | (times > 10 * DAY)]
    data = Data(seed=1, days=12, times=[times, times])
    band, scan = data.band(), data.scan(12, bin_size=32, mismatch=0.2)
    box = small_box(scan, first=first, second=0)
    assert_as_plain(band, scan, box)
    assert len(SegmentSpectra(band, scan, (0, 1e-3))._cuts) == 4


@pytest.mark.slow
def test_a_signal_in_two_runs_a_year_apart_has_lals_two_f(tmp_path):
    sky = SOURCE.target.position
    place = {"Alpha": sky.ra, "Delta": sky.dec, "refTime": START, "Freq": 100.004, "f1dot": -1e-11}
    signal = ";".join(f"{key}={value}" for key, value in place.items())
    signal = f"{{{signal};h0=5e-25;cosi=0.5;psi=0.3}}"
    for seed, start in enumerate((START, LATER), 1):
        flags = "--sqrtSX=1e-23,1e-23", "--fmin=99.9", "--Band=0.2"
        make_sfts(tmp_path, signal, *flags, days=8, start=start, seed=seed)
    options = [f"--{key}={value}" for key, value in place.items()]
    options += ["--DataFiles=*.sft", "--outputFstat=lal.txt", "--assumeSqrtSX=1e-23,1e-23"]
    options += ["--FstatMethod=DemodGeneric", "--Dterms=64", *ephemeris_flags()]
    command = [program("lalpulsar_ComputeFstatistic_v2"), *options]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lals_two_f = np.loadtxt(tmp_path / "lal.txt", comments="%")[6]

    cli("check", "-d", configure(tmp_path, CONFIG), check=True)
    cli("run", "-d", tmp_path, "results/directed.csv", check=True)
    (row,) = rows(tmp_path, "directed")
    assert row["verdict"] == "signal"
    assert row["segments"] == "32"
    assert float(row["two_f"]) == pytest.approx(lals_two_f, rel=0.04)
    assert float(row["frequency"]) == pytest.approx(100.004, abs=2e-7)
    assert row["flags"] == "ambiguous"  # the phase may slip by whole cycles across the gap
