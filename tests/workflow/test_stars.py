"""The numbers beside the limit, from the configuration to the tables and the pages."""

import re

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import SMALL, add_pulsar, configure, rows, table
from benchmarks.trials.ingredients import BASIC, START
from py5vec.campaign.steps import registry
from tests.support import cli

CATALOGUE = (
    "PSRB B0531+21\nPSRJ J0534+2200\nDIST_A 2.0 1\n@\nPSRJ J0001+0100\nDIST_A 0.30 1\n@\n"
    "PSRJ J0002+0200\nDIST_A ref\nDIST_DM 1.5\n@\nPSRB B0001+03\nPSRJ J0003+0300\nDIST_DM 1\n@\n"
)
CONFIG = """catalogue: psrcat.db
distances: ours.csv
population: {distribution: exponential}
overrides:
  J0001+0100: {distance: 300}
  B0001+03: {cluster: true}
"""


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stars")
    names = ("J0534+2200", "B0531+21", "J0001+0100", "J0002+0200", "J0003+0300")
    for seed, name in enumerate(names):
        add_pulsar(
            folder, name, seed, "F1 -1e-15\nPMRA 40\nPMDEC 30\n" if seed < 2 else "F1 -1e-13"
        )
    (folder / "psrcat.db").write_text(CATALOGUE)
    (folder / "ours.csv").write_text("pulsar,distance_kpc,distance_error_kpc\nB0001+03,1.2,0.06\n")
    cli("run", "-d", configure(folder, SMALL + CONFIG), check=True)
    return folder


@pytest.mark.slow
def test_each_source_of_a_distance_reaches_the_table(searched):
    found = {name: row for (name, detectors), row in table(searched).items() if detectors == "H1L1"}
    assert {name: row["flags"] for name, row in found.items() if row["flags"]} == {
        "J0001+0100": "distance"
    }
    columns = ("distance_kpc", "distance_error_kpc", "distance_source", "spin_down_method")
    assert [found["J0003+0300"][key] for key in columns] == ["1.2", "0.06", "ours.csv", "cluster"]
    assert "psrcat.db, line 9: DIST_A has 'ref'" in found["J0002+0200"]["warnings"]
    assert "psrcat.db" not in found["J0003+0300"]["warnings"]
    assert "will be flagged distance" in cli("check", "-d", searched, check=True).stdout


def test_a_star_under_two_names_counts_once(searched):
    left = {row["pulsar"]: row["left_out"] for row in rows(searched, "population_pulsars")}
    assert left["B0531+21"] == "the same star as J0534+2200" and not left["J0534+2200"]
    assert "are one star" in table(searched)["B0531+21", "H1L1"]["warnings"]


def test_a_heading_means_one_column_on_every_page(searched):
    tables = [one for search in registry.searches().values() for one in search.tables]
    shown = [column for one in tables for column in one.shown.values()]
    pairs = {(one.heading, one.name) for one in (*shown, *tables[0].columns.values())}
    pairs = {pair for pair in pairs if not pair[1].startswith("veto_")}
    headings = [heading for heading, _ in pairs]
    assert len(pairs) > 40 and sorted(headings) == sorted(set(headings))
    row = table(searched)["J0003+0300", "H1L1"]
    page = (searched / "results/report/pulsars/J0003+0300/index.html").read_text()
    shown = float(re.search(r"Spin-down ratio</td><td[^>]*>([^<]+)", page)[1])
    assert shown == pytest.approx(float(row["spin_down_ratio_intrinsic"]), rel=0.01)
    assert shown != pytest.approx(float(row["spin_down_ratio"]), rel=0.1)


def test_check_says_how_much_of_the_band_the_lines_cover(tmp_path):
    add_pulsar(tmp_path, "J1")
    (tmp_path / "notches.txt").write_text("90 100 Scattering\n")
    (tmp_path / "more.csv").write_text("100.005,Unknown\n300,Unknown\n")
    text = SMALL + "lines: {H1: [notches.txt, more.csv]}\n"
    said = cli("check", "-d", configure(tmp_path, text), check=True).stdout
    assert "99.9897 to 100.0103 Hz, in H1 2 lines cover 50.0%; L1 has no list" in said
    (tmp_path / "more.csv").write_text("100,005\n")
    assert "more.csv, line 1" in cli("check", "-d", tmp_path, check=False).stdout


def test_text_files_that_may_be_of_another_harmonic_get_a_warning(tmp_path):
    add_pulsar(tmp_path, "J1")
    (tmp_path / "L1/J1.txt").rename(tmp_path / "L1/J1-1.txt")
    text = SMALL.replace("L1/{pulsar}", "L1/{pulsar}-{harmonic}") + "harmonic: 1\n"
    cli("run", "-d", configure(tmp_path, text), "results/upper_limits.csv", check=True)
    said = table(tmp_path)["J1", "H1L1"]["warnings"]
    assert "H1/J1.txt: does not record its harmonic" in said and "L1/" not in said


def crab(start, more=""):
    """A par file that was fitted to the run that begins then."""
    mjd, spin = 44244 + start / 86400, 29.6 - 3.7e-10 * (start - START)
    text = BASIC.replace("59290", f"{mjd:.5f}") + f"F0 {spin!r}\nF1 -3.7e-10\nDIST 2\n{more}"
    return py5vec.Pulsar.from_text(text + f"START {mjd - 1:.0f}\nFINISH {mjd + 200:.0f}\n")


def noise_under(star, start, days, seed):
    from dataclasses import replace

    from benchmarks.trials.ingredients import corrected, white

    times = start + np.arange(0, days * 86400, 60.0)
    return replace(corrected(times, white(np.random.default_rng(seed), len(times))), par=star.text)


@pytest.mark.parametrize("longer", [0, 1])
def test_the_spin_is_from_a_model_that_was_fitted_there(longer):
    starts = START, START + 4 * 365 * 86400
    first, second = crab(starts[0], "F5 -1e-38\n"), crab(starts[1])
    assert first.frequency(np.mean(starts), derivative=1) < -5e-9
    series = [
        noise_under(model, start, 2 + (n == longer), n)
        for n, (model, start) in enumerate(zip((first, second), starts, strict=True))
    ]
    row = py5vec.targeted_search(first, series).row
    assert row["spin_epoch_gps"] == pytest.approx(starts[longer] + 1.5 * 86400, abs=60)
    spin = 29.6 - 3.7e-10 * (row["spin_epoch_gps"] - START)
    assert (row["f_gw"], row["f_spin"]) == pytest.approx((2 * spin, spin), rel=1e-8)
    assert row["f1_intrinsic"] == pytest.approx(-3.7e-10, rel=1e-3, abs=0)
    assert row["h0_spin_down_intrinsic"] == pytest.approx(1.42e-24, rel=0.01, abs=0)


def test_data_beyond_the_fit_get_the_spin_at_its_end():
    star = crab(START, "F5 -1e-41\n")
    row = py5vec.targeted_search(star, [noise_under(star, START + 4e8, 2, 0)]).row
    assert row["spin_epoch_gps"] == pytest.approx(START + 200 * 86400, abs=86400)
    assert row["f1_observed"] == pytest.approx(-3.7e-10, rel=1e-3, abs=0)
