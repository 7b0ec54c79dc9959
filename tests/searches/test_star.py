import numpy as np
import pytest

import py5vec
from benchmarks.trials.ingredients import START, pulsar
from py5vec.inference import astrophysics
from py5vec.searches.assessment.spin import Spin
from py5vec.searches.assessment.star import star_columns
from tests.support import data, need_module


@pytest.fixture(scope="module")
def listed():
    """Each entry as a par file without distance, its star, and psrqpy's row."""
    need_module("psrqpy")
    import psrqpy

    path = data("catalogue/psrcat-excerpt.db")
    rows = psrqpy.QueryATNF(loadfromdb=str(path)).catalogue.to_dict("records")
    text = "PSRJ {PSRJ}\nRAJ {RAJ}\nDECJ {DECJ}\nF0 {F0!r}\nF1 {F1!r}\nPEPOCH 59290\nUNITS TDB"
    pulsars = {row["PSRJ"]: py5vec.Pulsar.from_text(text.format(**row)) for row in rows}
    stars = py5vec.read_stars(path, pulsars.values())
    return {row["PSRJ"]: (pulsars[row["PSRJ"]], stars[row["PSRJ"]], row) for row in rows}


def columns(star, known):
    return star_columns(star, Spin.near(star, START), 1e-26, 2, known)


def test_the_shklovskii_term_is_that_of_the_catalogues_p1_i(listed):
    checked = 0
    for star, known, row in listed.values():
        if np.isfinite(row["P1_I"]) and not known.cluster:
            ours = columns(star, known)
            p1 = -ours["f1_shklovskii"] * row["P0"] ** 2 * row["DIST"] / ours["distance_kpc"]
            assert p1 == pytest.approx(row["P1"] - row["P1_I"], rel=2e-3, abs=0), star.name
            checked += 1
    assert checked >= 12


def test_distances_clusters_and_a_negative_spin_down(listed, caplog):
    found = {name: columns(star, known) for name, (star, known, _) in listed.items()}
    assert [found[n]["distance_kpc"] for n in ("J0534+2200", "J0835-4510")] == [2.0, 0.28]
    near = found["J0437-4715"]
    assert near["h0_spin_down"] / near["h0_spin_down_intrinsic"] == pytest.approx(2.04, abs=0.03)
    assert all(row["distance_source"].startswith("catalogue ") for row in found.values() if row)
    clusters = {name for name, row in found.items() if row.get("spin_down_method") == "cluster"}
    assert clusters == {"J0024-7204C", "J0024-7204D", "J0024-7204F", "J1824-2452A"}
    assert found["J1024-0719"]["spin_down_method"] == "negative" and "is negative" in caplog.text
    assert (
        "h0_spin_down_intrinsic" not in found["J1024-0719"] and found["J1024-0719"]["h0_spin_down"]
    )


def test_galactic_coordinates_are_astropys_and_the_planar_term_a_difference_of_pulls():
    from astropy.coordinates import SkyCoord

    place = pulsar().position
    theirs = SkyCoord(place.ra, place.dec, unit="rad").galactic
    assert place.galactic == pytest.approx((theirs.l.rad, theirs.b.rad), abs=1e-6)
    sun = np.array([-astrophysics.SUN_RADIUS, 0])
    for longitude, distance in ((0.9, 5.0), (3.0, 2.0), (0.1, 11.0)):
        towards = np.array([np.cos(longitude), np.sin(longitude)])
        far, near = (-x / (x @ x) for x in (sun + distance * towards, sun))
        expected = (far - near) @ towards * astrophysics.SUN_SPEED**2 / 3.0857e19 / 2.9979e8
        assert astrophysics.galactic(longitude, 0, distance) == pytest.approx(
            expected, rel=1e-3, abs=0
        )
    # Verbiest et al. (2008) give −2.3e-14 for the orbit of J0437−4715, of 5.741 days.
    ours = astrophysics.galactic(*np.radians([253.39, -41.96]), 0.157) * 5.741 * 86400
    assert ours == pytest.approx(-2.3e-14, rel=0.3, abs=0)


def test_each_way_to_the_intrinsic_spin_down():
    entry = py5vec.Star(distance=3.0, distance_source="catalogue DM", cluster=True)
    for extra, given, expected in (
        ("DIST 1.2", py5vec.Star(distance=1.0, cluster=False), (1, "configuration", "galactic")),
        ("PX 0.5 1 0.01", py5vec.Star(intrinsic_spin_down=-1e-16), (2, "par file PX", "given")),
        ("", py5vec.Star(), (3, "catalogue DM", "cluster")),
    ):
        star = pulsar(f"F1 -1e-14\n{extra}")
        row = columns(star, given.completed(star, entry))
        assert (row["distance_kpc"], row["distance_source"], row["spin_down_method"]) == expected
    assert 50 / (-2 * row["f1_intrinsic"]) == pytest.approx(3.156e16, rel=1e-3)


def test_a_catalogue_as_people_save_it_and_a_file_that_is_none(tmp_path):
    text = "# mine\r\npsrj\tJ0000+0000\r\nPSRB B2357-00\r\n\r\nF0 50\r\nDIST_DM 1.5 ref\r\n@--\r\n"
    (path := tmp_path / "psrcat.db").write_text(text, encoding="utf-16")
    other = py5vec.Pulsar.from_text(pulsar().text.replace("PSRJ J0000+0000", "PSR 2357-00"))
    assert [one.distance for one in py5vec.read_stars(path, [pulsar(), other]).values()] == [
        1.5
    ] * 2
    path.write_text("name,distance\nJ0000+0000,1\n")
    with pytest.raises(py5vec.InputError, match="not the ATNF catalogue"):
        py5vec.read_stars(path, [pulsar()])


@pytest.mark.parametrize(
    ("extra", "method", "said"),
    [
        ("F1 -1e-15\nASSOC GC", "cluster", ""),  # as psrqpy writes it
        ("F1 -1e-15\nASSOC GCRT:1", "galactic", ""),
        ("F1 -3e-14\nASSOC GC:M28", "cluster", "38 times that assumed"),
        ("F1 -2e-16\nPMRA 3 1 0.1\nPMDEC -17 1 37", "corrected", "limit is uncertain"),
        ("F1 -2e-16\nPMRA 0.1 1 3\nPMDEC -20 1 3", "corrected", ""),
        ("F1 -1e-15\nPMRA 89\nPMDEC 1", "corrected", "limit is uncertain"),
        ("F1 -1e-15\nPMRA 30", "corrected", "only one component"),
    ],
)
def test_a_doubtful_intrinsic_spin_down_says_so(caplog, extra, method, said):
    assert columns(pulsar(f"DIST 1\n{extra}"), None)["spin_down_method"] == method
    assert said in caplog.text and bool(said) == bool(caplog.text)


def test_the_intrinsic_spin_downs_uncertainty_is_the_scatter_of_its_inputs():
    rng, par = np.random.default_rng(0), "F1 -1e-15\nPX {} 1 0.05\nPMRA {} 1 2\nPMDEC {} 1 1"
    drawn = rng.normal([1, 40, 30], [0.05, 2, 1], (400, 3))
    scatter = np.std([columns(pulsar(par.format(*one)), None)["f1_intrinsic"] for one in drawn])
    stated = columns(pulsar(par.format(1, 40, 30)), None)["f1_intrinsic_error"]
    assert stated == pytest.approx(scatter, rel=0.1, abs=0)


def test_one_component_of_the_catalogues_proper_motion_is_corrected_for(tmp_path, caplog):
    (path := tmp_path / "psrcat.db").write_text("PSRJ J0000+0000\nPMRA 30.0 5\nDIST_DM 1\n@\n")
    star = pulsar("F1 -1e-15")
    row = columns(star, py5vec.read_stars(path, [star])[star.name])
    assert row["f1_shklovskii"] == pytest.approx(-50 * 2.43e-21 * 30**2, rel=1e-3, abs=0)
    assert "only one component" in caplog.text
