import numpy as np
import pytest
from astropy import coordinates, time, units

from benchmarks.trials.ingredients import BASIC, pulsar
from py5vec import InputError, Pulsar
from py5vec.model.times import gps_from_utc, utc_from_gps

ORBIT = "BINARY BT\nA1 1\nPB 1\nT0 59000\n"


def test_spellings_of_one_model_agree():
    clean = pulsar(f"F1 -1.5e-12\n{ORBIT}ECC 0.1\nA1DOT 2e-12")
    typed = Pulsar.from_text(
        "C a comment\n\n  psr J0000+0000 # name\nra\t05:34:31.97 1 0.01\nDEC = 22:00:52.1\n"
        "pepoch,59290\nunits tdb\nF0 5.0D1 1 3D-9\nF1 -1.5d-12 0\nJUMP -fe L 0.1\nDMX_0001 0.1\n"
        f"{ORBIT.lower()}E .1\nXDOT 2"
    )
    assert (typed.name, typed.binary, typed.terms) == (clean.name, "BT", clean.terms)


def test_a_declination_just_south_of_the_equator_keeps_its_sign():
    star = Pulsar.from_text(BASIC.replace("+22:00:52.1", "-00:30") + "F0 1")
    assert np.degrees(star.position.dec) == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ("F1 -1,5e-12", "line 8.*F1"),
        ("F1 -1.5 e-12", "F1"),
        ("F1 nan", "F1"),
        ("F0 51", "twice"),
        ("GLF9_1 1e-6", "GLF9_1 is not a timing term"),
        ("A1 2", "BINARY line"),
        ("BINARY XYZ", "XYZ"),
        ("BINARY BT\nA1 1\nPB 1", "T0"),
        (ORBIT + "EPS1 1e-5", "no term EPS1"),
        (ORBIT + "ECC 1.2", "below 1"),
        ("GLF0_1 1e-6", "GLEP_1"),
        ("GLEP_1 59000\nGLF0D_1 1e-6", "GLTD_1"),
        (ORBIT.replace("BT", "T2") + "SINI KIN", "needs KIN"),
        ("WAVE1 1 2", "WAVE_OM"),
        ("PMELONG 3", "different frames"),
        ("POSEPOCH 1300000000", "MJD"),
    ],
)
def test_faults_are_refused_by_name(extra, cause):
    with pytest.raises(InputError, match=f"test.par.*{cause}"):
        pulsar(extra)


def test_ecliptic_position_and_motion_match_astropy():
    star = Pulsar.from_text(
        "PSR X\nF0 1\nPEPOCH 55000\nELONG 256.7\nELAT 30.7\nPMELONG 5\nPMELAT -3"
    )
    rate = units.mas / units.yr
    expected = coordinates.SkyCoord(
        256.7 * units.deg, 30.7 * units.deg, pm_lon_coslat=5 * rate, pm_lat=-3 * rate,
        frame="barycentricmeanecliptic",
    ).icrs  # fmt: skip
    sky = star.position
    assert [sky.ra, sky.dec] == pytest.approx([expected.ra.rad, expected.dec.rad], abs=2e-7)
    motion = [m.to_value("rad/s") for m in (expected.pm_ra_cosdec, expected.pm_dec)]
    np.testing.assert_allclose([sky.pm_ra, sky.pm_dec], motion, rtol=1e-5)


@pytest.mark.parametrize("gps", [1126259446, 1167264016, 1167264019, 1369000000])
def test_utc_matches_astropy_round_a_leap_second(gps):
    date = time.Time(gps, format="gps").utc.datetime
    mjd = (date - date.replace(1858, 11, 17, 0, 0, 0, 0)).total_seconds() / 86400
    assert utc_from_gps(gps) == pytest.approx(mjd, abs=1e-10)
    assert gps_from_utc(mjd) == pytest.approx(gps, abs=1e-5)


def test_segments_leave_out_a_window_round_each_glitch():
    star = pulsar("GLEP_2 59300\nGLEP_1 59295")
    first, second = star.glitches
    assert second - first == 5 * 86400
    expected = [[-np.inf, first - 10], [first + 20, second - 10], [second + 20, np.inf]]
    assert star.segments(exclude=(10, 20)).tolist() == expected
    assert len(star.segments(exclude=(0, 6 * 86400))) == 2


@pytest.mark.parametrize(
    ("extra", "kpc"), [("DIST 2\nPX 4", 2), ("PX 4 1 0.1", 0.25), ("PX 4 1 3.0", None), ("", None)]
)
def test_distance(extra, kpc):
    assert pulsar(extra).distance == kpc


@pytest.mark.parametrize(
    ("marks", "units"),
    [
        ("", "TCB"),
        ("EPHVER 2", "TDB"),
        ("TEMPO1", "TDB"),
        ("NPRNT 0", "TDB"),
        ("NPRNT 0\nEPHVER 5", "TCB"),
    ],
)
def test_units_follow_the_program_that_wrote_the_file(marks, units):
    typed, stated = (
        Pulsar.from_text(BASIC.replace("UNITS TDB", x) + "F0 50") for x in (marks, f"UNITS {units}")
    )
    assert typed.terms == stated.terms


@pytest.mark.parametrize(
    ("typed", "name", "value"),
    [
        (ORBIT + "FB2 1e-26", "FB0", 1 / 86400),
        (ORBIT.replace("BT", "T2") + "KIN 30\nSINI KIN", "SINI", 0.5),
        (ORBIT.replace("BT", "T2") + "H3 4e-7 1 nan\nH4 3e-7", "STIGMA", 0.75),
    ],
)
def test_other_programs_forms_of_an_orbit(typed, name, value):
    assert pulsar(typed).value(name) == pytest.approx(value)


def test_defaults_and_validity_are_logged(caplog):
    star = Pulsar.from_text("PSR X\nF0 1\nPEPOCH 55000\nRAJ 1:00\nDECJ 1:00\nFINISH 56000")
    star.report_defaults()
    star.report_validity(9e8, 9.1e8)
    assert "TCB" in caplog.text and "DE405" in caplog.text and "FINISH" not in caplog.text
    star.report_validity(9e8, 1.2e9)
    assert "FINISH" in caplog.text


def test_a_file_that_pint_wrote_is_in_tdb_and_a_fit_to_gamma_rays_is_harmless():
    plain = pulsar("F1 -1e-15")
    unstated = plain.text.replace("UNITS TDB\n", "")
    header = "# Created: 2026-01-01\n# PINT_version: 1.1\n# Format: pint\n"
    for text in (header + unstated, plain.text + "\nLATHTEST 311.5\nLATAMP -9.5 1.1\n"):
        assert Pulsar.from_text(text).timing_key == plain.timing_key
    assert Pulsar.from_text("# not by PINT\n" + unstated).timing_key != plain.timing_key
