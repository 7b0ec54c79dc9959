import shutil

import pytest

from benchmarks.trials.folders import add_pulsar, configure, small_search
from benchmarks.trials.ingredients import BASIC
from py5vec import Pulsar
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from tests.support import cli, data


@pytest.mark.slow
def test_every_fault_is_found_at_once_and_nothing_is_written(tmp_path):
    small_search(tmp_path, ["JA", "JB", "JC", "JD"])
    assert "none with faults" in cli("check", "-d", tmp_path, check=True).stdout
    (tmp_path / "pulsars/JA.par").write_text("PSRJ JA\nF0 fast\n")
    (tmp_path / "H1/JB.txt").unlink()
    (tmp_path / "L1/JB.txt").write_bytes(b"")
    (tmp_path / "L1/JC.txt").write_text("1300000000 1e-24\n1300000060 1e-24\n")
    add_pulsar(tmp_path, "JE")
    shutil.copy(tmp_path / "pulsars/JE.par", tmp_path / "pulsars/twin.par")
    said = cli("check", "-d", tmp_path, check=False).stdout
    for part in (
        "JA.par, line 2",
        "H1/JB.txt: no such",
        "L1/JB.txt: the file is empty",
        "L1/JC.txt",
        "JE.par and pulsars/twin.par",
    ):
        assert part in said
    assert "JD" not in said and not (tmp_path / "results").exists()


def test_even_an_unforeseen_fault_in_planning_stays_with_its_pulsar(tmp_path, monkeypatch):
    monkeypatch.chdir(small_search(tmp_path, ["JA", "JB"]))
    segments = Pulsar.segments
    monkeypatch.setattr(
        Pulsar, "segments", lambda p, **k: 1 / 0 if p.name == "JA" else segments(p, **k)
    )
    first, second = (
        p["searches"]["targeted"]["problem"]
        for p in CampaignPlanner(Survey()).plan.pulsars.values()
    )
    assert "JA.par: cannot be planned (ZeroDivisionError" in first and not second


def test_strain_that_is_too_short_is_found(tmp_path):
    configure(
        small_search(tmp_path, ["JA"]), f"pulsars: pulsars/*\ndata: {{H1: {data('strain')}/*.hdf5}}"
    )
    assert "hold 32 s of data" in cli("check", "-d", tmp_path, check=False).stdout


@pytest.mark.slow
def test_band_data_are_checked_for_band_detector_and_damage(demo, tmp_path):
    shutil.copytree(demo / "demo", tmp_path / "demo")
    (tmp_path / "demo/pulsars/far.par").write_text(f"{BASIC}F0 400")
    damaged = min((tmp_path / "demo/H1").glob("*_0108_*"))
    damaged.write_bytes(damaged.read_bytes()[:9999])
    configure(
        tmp_path,
        "pulsars: demo/pulsars/*\ndata: {H1: demo/H1/*}\n"
        "overrides: {J2145+0750: {data: {H1: demo/L1/*}}}",
    )
    said = cli("check", "-d", tmp_path, check=False).stdout
    assert "outside the band" in said and f"{damaged.name}: cannot be read" in said
    assert "L1, not H1" in said and "3 with faults" in said
