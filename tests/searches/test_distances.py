"""Which distance is taken, with what uncertainty, and when it is flagged."""

import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec.loaders.lists.atnf import Catalogue
from py5vec.searches.assessment.spin import Spin
from py5vec.searches.assessment.star import star_columns
from tests.support import data, need_module

CLUSTER = "PSRJ J0000+0000A\nDIST_A 7.0 2 ref\nASSOC XRS:[x],GC:M99(NGC 9999)[ref]\n@\n"


@pytest.fixture
def row_of(tmp_path):
    def row(entry="", par="", others="", **given):
        (path := tmp_path / "psrcat.db").write_text(f"{others}PSRJ J0000+0000\n{entry}\n@---\n")
        star = pulsar(f"F1 -1e-14\n{par}")
        known = py5vec.Star(**given).completed(star, Catalogue(path).star(star))
        return star_columns(star, Spin.near(star, START), 1e-26, 2, known)

    return row


@pytest.mark.parametrize(
    ("entry", "par", "kpc", "error", "source", "flag"),
    [
        ("PX 0.50 2 ref\nDIST_DM 1.8", "PX 15 1 4", 2, 0.08, "catalogue parallax", "distance"),
        ("DIST_DM 1.8", "PX 15 1 4", 1.8, 0.72, "catalogue DM", "distance"),
        ("DIST_DM 1.8", "PX 3.4", 1.8, 0.72, "catalogue DM", ""),
        ("DIST_A 1.8 1", "PX 3.4 1", 1.8, 0.1, "catalogue association", "distance"),
        ("PX 0.50 5 ref", "PX 0.4 1 0.01", 2.5, 0.0625, "par file PX", ""),
        ("PX 0.50 1 ref", "PX 0.4 1 0.01", 2, 0.04, "catalogue parallax", "distance"),
        ("DIST_DM 1.8", "PX 0.4 1 0.2", 1.8, 0.72, "catalogue DM", ""),
        ("DIST_DM 1.8", "DIST 3", 3, 0.6, "par file DIST", ""),
        ("PX 0.40 1", "DIST 3", 2.5, 0.0625, "catalogue parallax", ""),
        ("PX 0.40 1", "DIST 2.60(1)", 2.6, 0.01, "par file DIST", ""),
        ("DIST_A 3.1 2\nDIST_AMN 0.5\nDIST_AMX 1.1", "", 3.1, 0.2, "catalogue association", ""),
        ("DIST_A 3.0\nDIST_AMN 2.5\nDIST_AMX 3.5", "", 3, 0.5, "catalogue association", ""),
        ("DIST_A 3.0 1\nPX 1.00 2", "", 3, 0.1, "catalogue association", "distance"),
        ("DIST_DM 4\nDIST_AMN 1\nDIST_AMX 2", "", 2, 0.8, "catalogue limits", ""),
        ("DIST_DM 25.000\nDIST_DM1 2\nASSOC GC:NGC9999", "", 7, 0.2, "catalogue cluster", ""),
        ("DIST_DM 3\nASSOC GC:M99", "DIST 25", 7, 0.2, "catalogue cluster", ""),
        ("DIST_DM 25.000\nDIST_DM1 2", "", 2, 0.8, "catalogue DM, NE2001", ""),
    ],
)
def test_the_best_founded_is_taken(row_of, entry, par, kpc, error, source, flag):
    row = row_of(entry, par, CLUSTER)
    assert (row["distance_kpc"], row["distance_error_kpc"]) == pytest.approx((kpc, error))
    assert (row["distance_source"], row["flags"]) == (source, flag)


def test_a_given_distance_is_kept_and_checked_from_both_sides(row_of, caplog):
    for kpc, flag in (
        (0.15, "distance"),
        (0.2, ""),
        (0.5, ""),
        (0.6, "distance"),
        (300, "distance"),
    ):
        row = row_of("DIST_A 0.30 1", distance=kpc)
        assert (row["distance_kpc"], row["flags"]) == (kpc, flag)
    assert "against 0.3 ± 0.01 kpc (catalogue association)" in caplog.text
    assert [row_of(distance=kpc)["flags"] for kpc in (62, 300)] == ["", "distance"]
    assert row_of("DIST_A 0.300 1", distance=0.31, distance_error=0)["flags"] == ""
    assert row_of("DIST_DM 2", distance_error=0.1)["distance_error_kpc"] == 0.2


def test_what_is_poorly_founded_says_so(row_of, caplog):
    assert row_of(par="PX 2")["distance_error_kpc"] == 0.25 and "no uncertainty" in caplog.text
    assert "distance_kpc" not in row_of("DIST_DM 25.000\nDIST_DM1 50.000")
    assert "runs out of Galaxy" in caplog.text


@pytest.mark.parametrize("slip", ["DIST_A ref+20", "PX 1.2.3 4", "PMRA", "PSRJ J0000+0000B"])
def test_a_slip_costs_its_own_entry_alone(row_of, caplog, tmp_path, slip):
    assert row_of("DIST_DM 2", others=f"PSRJ J9\n{slip}\n@\n")["distance_kpc"] == 2
    assert not caplog.text
    row_of(slip)
    assert "psrcat.db, line 2" in caplog.text and "entry of J0000+0000" in caplog.text


def test_the_excerpts_values_and_errors_are_psrqpys_and_none_is_flagged():
    need_module("psrqpy")
    import psrqpy

    catalogue = Catalogue(path := data("catalogue/psrcat-excerpt.db"))
    theirs = psrqpy.utils.get_catalogue(path_to_db=str(path), pandas=True).to_dict("records")
    compared = 0
    for entry, row in zip(catalogue.entries, theirs, strict=True):
        for key in ("PX", "PMRA", "PMELAT", "DIST_A"):
            if found := entry.measured(key):
                error = row[f"{key}_ERR"] if row[f"{key}_ERR"] > 0 else 0
                assert found == pytest.approx((row[key], error)), (entry.names, key)
                compared += 1
        star, known = pulsar("F1 -1e-14"), catalogue.star_of(entry)
        assert not star_columns(star, Spin.near(star, START), 1e-26, 2, known)["flags"], entry.names
    assert compared > 50


@pytest.mark.slow
def test_the_population_takes_each_distances_own_uncertainty():
    from py5vec.searches.members import Member
    from tests.support import blank_vectors

    results = [
        py5vec.targeted_search(pulsar(f"PX 1 1 {error}"), blank_vectors()) for error in (0.01, 0.3)
    ]
    assert [Member.of(one).distance_error for one in results] == pytest.approx([0.01, 0.3])
    sharp, vague = (py5vec.population_search([one]).row["mean_ellipticity_ul95"] for one in results)
    assert sharp < vague < 1.2 * sharp
