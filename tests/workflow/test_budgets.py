"""A source with `core_hours`, whose two ranges of frequency have different set-ups."""

import re

import pytest

from benchmarks.trials.folders import configure, rows
from py5vec.campaign.commands.noise_samples import sample_noise
from py5vec.cli import _survey
from tests.fake_data import make_sfts
from tests.support import cli

pytestmark = pytest.mark.slow

CONFIG = """
data:
  H1: {simulate: {noise: 1e-23, start: 1300000000, days: 12}}
  L1: {simulate: {noise: 2e-23, start: 1300000000, days: 12}}
sources:
  Young:
    ra: "23:23:27.94"
    dec: "+58:48:42.4"
    age: 30
    distance: 3.3
    frequency: [99.95, 100.05]
    core_hours: 0.0036
    variants: {old: {age: 3000}}
    inject: {h0: 5e-25, cosi: 0.3, psi: 0.4, frequency: 100.02, spin_down: -3e-9}
"""
OTHER = '  Other: {ra: "01:00:00", dec: "+10:00:00", frequency: [50, 250], age: 300}\n'


def test_the_run_has_the_setups_that_check_shows(tmp_path):
    said = cli("check", "-d", configure(tmp_path, CONFIG), check=True).stdout
    shown = re.findall(r"^ +[\d.]+ to [\d.]+ +([\d.]+) +([\d.]+) ", said, re.MULTILINE)
    assert len(set(shown)) == 2
    assert said.count("chosen") == 1 and "beats that from 99.95 to 100.05 Hz" in said

    cli("run", "-d", tmp_path, check=True)
    setups = rows(tmp_path, "directed_setup")
    swept = [(f"{float(row['coherence_days']):.3g}", row["mismatch"]) for row in setups]
    assert swept == shown
    assert 0.7 * 0.0036 < sum(float(row["sweep_core_hours"]) for row in setups) < 1.05 * 0.0036
    (outlier,) = rows(tmp_path, "directed_outliers")
    assert outlier["verdict"] == "signal"
    assert float(outlier["frequency"]) == pytest.approx(100.02, abs=1e-6)
    (row,) = rows(tmp_path, "directed")
    assert not row["coherence_days"]
    assert [row[key] for key in ("segments", "threshold")] == [
        setups[1][key] for key in ("segments", "threshold")
    ]
    assert len(rows(tmp_path, "variants/old/directed_setup")) == 2


def test_check_adds_up_the_sources(tmp_path):
    said = cli("check", "-d", configure(tmp_path, CONFIG + OTHER), check=True).stdout
    each = re.findall(r"in about ([\d.]+) core-hours and", said)
    (total,) = re.findall(r"The 2 sources take about ([\d.]+) core-hours in all", said)
    assert float(total) == pytest.approx(sum(map(float, each)), rel=0.05)


@pytest.mark.parametrize("has_files", [False, True])
def test_a_sample_of_the_noise_has_its_level(tmp_path, monkeypatch, has_files):
    config = CONFIG
    if has_files:
        star = "{Alpha=4.1;Delta=0.6;Freq=100.01;refTime=1300000000;h0=1e-22;cosi=0.4}"
        make_sfts(tmp_path, star, "--fmin=99.7", "--Band=0.6", "--sqrtSX=1e-23,2e-23", days=2)
        config = "data: {H1: H-*.sft, L1: L-*.sft}\n" + CONFIG[CONFIG.index("sources") :]
    monkeypatch.chdir(tmp_path)
    samples = sample_noise(_survey(configure(tmp_path, config)).sources[0])
    assert list(samples) == pytest.approx([99.975, 100.025])
    for asds in samples.values():
        assert asds == pytest.approx({"H1": 1e-23, "L1": 2e-23}, rel=0.2, abs=0)
