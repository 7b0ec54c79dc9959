"""From one run to the paper's table: variants, accepted flags, and the star's figures."""

import shutil

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows
from benchmarks.trials.ingredients import BASIC, START
from py5vec.campaign.configuration.config import Config
from py5vec.inference import astrophysics
from py5vec.searches.assessment.spin import Spin
from py5vec.searches.assessment.star import star_columns
from tests.support import changed, cli, dates

MAIN = """pulsars: pulsars/*.par
data: {H1: H1/*.mat, V1: {files: V1/*.mat, optional: true}}
inference: {nested: none}
population: {distribution: exponential}
"""
RESTRICTED = "inference: {priors: {psi: {mean: 2.18, sigma: 0.002}}}"
VARIANTS = f"""variants:
  restricted: {{{RESTRICTED}}}
  dipole: {{searches: [polarisations], harmonic: 1}}
overrides:
  JA: {{searches: [targeted, two_harmonics]}}
  JB: {{variants: {{dipole: null}}}}
"""


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "pulsars").mkdir()
    for name, extra in (("JA", "F0 50.06\nF1 -1e-12"), ("JB", "F0 50.08\nF1 -1e-12 1 1e-9")):
        text = BASIC.replace("J0000+0000", name) + f"{extra}\nDIST 2\n"
        (folder / f"pulsars/{name}.par").write_text(text)
    for low in (50, 100):
        band = py5vec.simulate_band("H1", START, 2 * 86400, (low, low + 0.25), asd=1e-23, seed=low)
        py5vec.write_bsd(band, folder / f"H1/band{low}.mat")
    cli("run", "-d", configure(folder, MAIN + VARIANTS), "results/paper.csv", *TABLES, check=True)
    return folder


TABLES = [
    "results/population.csv",
    "results/upper_limits.csv",
    "results/variants/restricted/upper_limits.csv",
    "results/variants/dipole/polarisations.csv",
]


@pytest.mark.slow
def test_a_variant_equals_a_separate_run_and_heterodynes_nothing_twice(searched, tmp_path):
    made = sorted(path.parts[-4:-1] for path in searched.glob("results/**/heterodyned.h5"))
    assert made == [("JA", "H1", "0"), ("JA", "H1", "0-harmonic1"), ("JB", "H1", "0")]
    assert len(list(searched.glob("results/**/five_vectors.h5"))) == 3
    for name in ("pulsars", "H1"):
        (tmp_path / name).symlink_to(searched / name)
    text = MAIN.replace("inference: {", RESTRICTED[:-1] + ", ")
    cli("run", "-d", configure(tmp_path, text), "results/upper_limits.csv", check=True)
    assert rows(searched, "variants/restricted/upper_limits") == rows(tmp_path, "upper_limits")
    assert rows(searched, "upper_limits") != rows(tmp_path, "upper_limits")


def test_the_paper_has_each_pulsar_once_with_every_limit(searched):
    first, second = rows(searched, "paper")
    for column, table, own in (
        ("h0_ul95", "upper_limits", "h0_ul95"),
        ("f1_intrinsic", "upper_limits", "f1_intrinsic"),
        ("restricted_h0_ul95", "variants/restricted/upper_limits", "h0_ul95"),
        ("dipole_h_vector_ul95", "variants/dipole/polarisations", "h_vector_ul95"),
    ):
        assert first[column] == rows(searched, table)[0][own] != ""
    assert (
        float(first["q21_ul95"]) > 0 and second["c21_ul95"] == second["dipole_h_vector_ul95"] == ""
    )
    assert float(first["depth"]) * float(first["h0_ul95"]) == pytest.approx(1e-23, rel=0.04, abs=0)
    assert "timing" in second["flags"] and "targeted of restricted: timing" in second["flagged_in"]
    assert "Optional V1" in first["absent"] and not rows(searched, "upper_limits")[0]["warnings"]


def test_an_accepted_flag_stays_in_sight_and_its_row_counts_again(searched, tmp_path):
    folder = shutil.copytree(searched, tmp_path / "search")
    assert rows(folder, "population")[0]["pulsars"] == "1"
    before = dates(folder)
    accepted = VARIANTS.replace("JB: {", "JB: {accept: {timing: 'fitted | across, all'}, ")
    cli("run", "-d", configure(folder, MAIN + accepted), "results/paper.csv", *TABLES, check=True)
    assert not changed(before, dates(folder)) and rows(folder, "population")[0]["pulsars"] == "2"
    for table in ("paper", "upper_limits"):
        row = rows(folder, table)[-1]
        assert (row["flags"], row["accepted"]) == ("timing", "timing: fitted / across, all")


def test_variants_outlive_their_data_and_go_when_they_are_removed(searched, tmp_path):
    folder = shutil.copytree(searched, tmp_path / "search")
    shutil.rmtree(folder / "H1")
    cli("run", "-d", folder, "results/paper.csv", *TABLES, check=True)
    for column in ("status", "restricted_h0_ul95", "dipole_h_vector_ul95"):
        assert rows(folder, "paper")[0][column] == rows(searched, "paper")[0][column]
    cli("run", "-d", configure(folder, MAIN), "results/paper.csv", check=True)
    assert not list(folder.glob("results/variants/*/*"))
    assert "restricted_h0_ul95" not in rows(folder, "paper")[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("accept: {timng: reviewed}", "Did you mean timing?"),
        ("accept: {timing: ' '}", "the reason, in words"),
        ("variants: {a/b: {seed: 1}}", "cannot name a folder"),
        ("variants: {narrowband: {seed: 1}}", "the name of a search"),
        ("variants: {a: {harmonik: 1}}", "variants.a.harmonik. Did you mean harmonic?"),
        ("variants: {a: {method: published, searches: [polarisations]}}", "variants.a: "),
    ],
)
def test_a_faulty_variant_or_acceptance_is_refused(tmp_path, text, cause):
    with pytest.raises(py5vec.InputError, match="config.yaml") as refusal:
        Config.read(configure(tmp_path, MAIN + text) / "config/config.yaml")
    assert cause in str(refusal.value)


def test_j0437s_figures_are_those_of_the_o4a_paper():
    """arXiv:2501.01495 has a spin-down limit of 7.95e-27, and 8.8e-9 for a limit of 7.2e-27."""
    star = py5vec.Pulsar.from_text(
        "PSRJ J0437-4715\nRAJ 04:37:15.9\nDECJ -47:15:09\nF0 173.6879\nF1 -1.728e-15\n"
        "PEPOCH 59290\nPMRA 121.44\nPMDEC -71.48\nDIST 0.15679\nUNITS TDB"
    )
    row = star_columns(star, Spin.near(star, START), 7.2e-27, 2, None)
    assert row["h0_spin_down_intrinsic"] == pytest.approx(7.95e-27, rel=0.02, abs=0)
    assert row["ellipticity_ul95"] == pytest.approx(8.8e-9, rel=0.02, abs=0)
    assert row["ellipticity_spin_down"] == pytest.approx(8.8e-9 * 7.95 / 7.2, rel=0.03, abs=0)
    assert row["spin_down_power_share"] == pytest.approx((7.2 / 7.95) ** 2, rel=0.04)


def test_q21_radiates_as_q22_does():
    """By the quadrupole formula any moment's luminosity is one constant times ω⁶ Q²."""
    spin, kpc, c21 = 30.0, 2.0, 1e-26
    q21, angular = astrophysics.quadrupole_21(c21, spin, kpc), 2 * np.pi * spin
    q22 = astrophysics.mass_quadrupole(astrophysics.ellipticity(2 * 1e-26, spin, kpc))
    cosi = np.linspace(-1, 1, 2001)
    sini = np.sqrt(1 - cosi**2)
    flux_21 = angular**2 * np.mean((c21 / 2 * sini * cosi) ** 2 + (c21 / 2 * sini) ** 2)
    flux_22 = (2 * angular) ** 2 * np.mean((1e-26 * (1 + cosi**2)) ** 2 + (2e-26 * cosi) ** 2)
    assert flux_21 / (angular**6 * q21**2) == pytest.approx(
        flux_22 / ((2 * angular) ** 6 * q22**2), rel=0.01, abs=0
    )


@pytest.mark.slow
def test_the_demos_signals_are_below_their_spin_down_limits(demo):
    found = [row for row in rows(demo, "upper_limits") if float(row["two_f"]) > 30]
    assert len(found) > 6
    assert all(float(row["h0_mean"]) < float(row["h0_spin_down_intrinsic"]) for row in found)
