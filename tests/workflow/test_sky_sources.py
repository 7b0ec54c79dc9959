"""Searches of the sky through the workflow."""

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import START
from py5vec.errors import InputError
from py5vec.model.sky import unit_vectors
from tests.fake_data import make, make_sfts
from tests.support import changed, cli, dates
from tests.workflow.test_sources import OF_BLOCKS, findings

pytestmark = pytest.mark.slow

KEYS = {
    "sky": "all",
    "frequency": [100, 100.02],
    "spin_down": [-1e-10, 0],
    "reference_gps": START,
    "coherence_days": 1,
    "mismatch": 0.3,
    "job_hours": 1e-4,
}
SFTS = "data: {H1: H-*.sft, L1: L-*.sft}\nsources: {Anywhere: %s}\n"
SIMULATED = """
data:
  H1: {simulate: {noise: 1e-23, start: 1300000000, days: 4}}
  L1: {simulate: {noise: 1e-23, start: 1300000000, days: 4}}
sources:
  Patch:
    ra: "00:04:00"
    dec: "+60:00:00"
    radius_deg: 10
    frequency: [200, 200.02]
    spin_down: [-1e-10, 0]
    coherence_days: 1
    inject: {h0: 1e-24, cosi: 0.5, psi: 0.4, frequency: 200.01, ra: "23:30:00", dec: "+56:00:00"}
"""


def assert_is_at(row, alpha, delta):
    found = unit_vectors(np.array([float(row["alpha"]), float(row["delta"])]))
    error = np.hypot(float(row["alpha_std"]), float(row["delta_std"]))
    assert np.linalg.norm(found - unit_vectors(np.array([alpha, delta]))) < 4 * error < 0.1


def test_makefakedatas_star_in_several_jobs_as_from_python_and_then_a_wider_range(tmp_path):
    star = f"{{Alpha=4.1;Delta=0.6;Freq=100.01;f1dot=-5e-11;refTime={START};h0=1.5e-24;cosi=0.4}}"
    make_sfts(tmp_path, star, "--fmin=99.95", "--Band=0.14", "--sqrtSX=1e-23,1e-23", days=4)
    cli("run", "-d", configure(tmp_path, SFTS % KEYS), "results/directed_bands.csv", check=True)
    sweeps = sorted(tmp_path.glob("results/sources/Anywhere/*/sweep/*.h5"))
    assert len(sweeps) > 2

    files = {name: str(tmp_path / f"{name[0]}-*.sft") for name in ("H1", "L1")}
    result = py5vec.directed_search(py5vec.Source(name="Anywhere", **KEYS), files)
    (band,) = rows(tmp_path, "directed_bands")
    for name in ("h0_ul95", "h0_ul95_worst_place", "threshold", "mean_two_f_grid"):
        assert float(band[name]) == pytest.approx(result.band_rows[0][name], rel=1e-5, abs=0)

    sweeps[1].unlink()
    before = dates(tmp_path, OF_BLOCKS)
    configure(tmp_path, SFTS % (KEYS | {"frequency": [100, 100.025]}))
    cli("run", "-d", tmp_path, str(sweeps[1].relative_to(tmp_path)), check=True)
    cli("run", "-d", tmp_path, "results/directed_outliers.csv", check=True)
    redone = changed(before, dates(tmp_path, OF_BLOCKS))
    assert {name for name in redone if "/100-100.02/sweep" in name} == {
        str(sweeps[1].relative_to(tmp_path))
    }
    (outlier,) = rows(tmp_path, "directed_outliers")
    assert outlier["verdict"] == "signal"
    assert_is_at(outlier, 4.1, 0.6)


def test_an_injection_away_from_the_middle_of_a_patch_and_its_page(tmp_path):
    cli("run", "-d", configure(tmp_path, SIMULATED), check=True)
    (outlier,) = rows(tmp_path, "directed_outliers")
    assert outlier["verdict"] == "signal"
    assert_is_at(outlier, np.radians(352.5), np.radians(56))
    assert abs(float(outlier["h0_mean"]) - 1e-24) < 3 * float(outlier["h0_std"]) < 5e-25
    page = (tmp_path / "results/report/sources/Patch/directed.html").read_text()
    assert "directed_sky.png" in page
    assert "directed_reach.png" in page


def test_makefakedatas_star_in_the_bands_that_are_cut_from_strain(tmp_path):
    frames = ("--outFrameDir=.", "--outFrChannels=H1:STRAIN", "--fmin=0", "--Band=64")
    star = make(tmp_path, *frames, "--sqrtSX=5e-22", f0=20.6, duration=86400).position
    source = "{Anywhere: {sky: all, frequency: [41.18, 41.22]}}"
    configure(tmp_path, f'data: {{H1: "*.gwf"}}\nsources: {source}')
    cli("run", "-d", tmp_path, "results/directed_outliers.csv", check=True)
    (outlier,) = rows(tmp_path, "directed_outliers")
    assert outlier["verdict"] == "signal"
    assert abs(float(outlier["alpha"]) - star.ra) < 4 * float(outlier["alpha_std"]) < 0.5


def test_check_gives_the_cost_and_depth_of_a_search_beyond_the_limits(tmp_path, monkeypatch):
    vast = SIMULATED.replace("days: 4", "days: 300").partition("  Patch:")[0]
    vast += "  Vast: {sky: all, frequency: [1990, 2000], spin_down: [-1e-8, 0], coherence_days: 10}"
    ((said, is_fault),) = findings(tmp_path, monkeypatch, vast)
    assert is_fault
    for words in ("The limits are", "templates, in about", "TB of disk", "expected depth"):
        assert words in said


PLACE = '    ra: "00:04:00"\n    dec: "+60:00:00"\n'


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("radius_deg: 10", "sky: all", "Patch.sky is 'all'. Leave out `ra`, `dec`"),
        ("radius_deg: 10", "sky: north", "Patch.sky is 'north'. It must be all"),
        ("radius_deg: 10", "radius_deg: 200", "radius_deg is 200. It must be .* up to 180"),
        (PLACE, "", "Patch has no place. Give `ra` and `dec`, or `sky: all`"),
        ("    radius_deg: 10\n", "", "Patch.inject has a place, and the source has only its own"),
        (', dec: "+56:00:00"', "", "Patch.inject needs `ra` and `dec`"),
        ('"+56:00:00"', '"+96:00:00"', "Patch.inject.dec is '.96:00:00'. Give degrees"),
    ],
)
def test_a_mistake_is_named(tmp_path, monkeypatch, old, new, said):
    with pytest.raises(InputError, match=said):
        findings(tmp_path, monkeypatch, SIMULATED.replace(old, new))
