"""Lists of candidates: our own table as people type it, and a list of LAL's there and back."""

import math
import subprocess

import pytest

import py5vec
from benchmarks.trials.ingredients import START, program, pulsar
from py5vec.candidates import exports
from tests import fake_data
from tests.support import cli, need_module

HEADING = "name,alpha,delta,frequency,spin_down,reference_gps,frequency_error,alpha_error"
ROW = "C1,1.25,-0.5,100.125,-1.5e-10,1300000000,2.5e-5,"
EPOCH, PLACE = float(pulsar().epoch("PEPOCH")), pulsar().position


def read(tmp_path, text, **options):
    (path := tmp_path / "candidates.csv").write_bytes(
        text if isinstance(text, bytes) else text.encode()
    )
    return py5vec.read_candidates(path, **options)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADING}\n{ROW}",
        f"# O4\n\n{HEADING.upper()},note\r\n{ROW},loud\r\n\r\n".encode("utf-16"),
        f"{HEADING}\n{ROW}".replace(",", ";").replace(".", ","),
        f"{HEADING}\n{ROW}-".replace(",", "   "),
    ],
)
def test_a_table_as_it_is_typed_or_saved(tmp_path, text):
    values = {"frequency": 100.125, "spin_down": -1.5e-10, "alpha": 1.25, "delta": -0.5}
    found = read(tmp_path, text)
    assert found.candidates == [py5vec.Candidate("C1", 1.3e9, values, {"frequency": 2.5e-5})]
    assert not found.faults


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("C2,83.6,22.0,100,0,1300000000", "alpha is 83.6"),
        ("C2,1,1,100,0,59290", "reference_gps is 59290"),
        ("C2,1,1,100,,1300000000", "no spin_down"),
        ("C2,1,1,#REF!,0,1300000000", "not a number"),
        ("C2,1,1,100,0,1300000000,nan", "not a number"),
        ("C2,1,1,100,0,1300000000,-1e-5", "half-width"),
        ("C2,1,1,100,0,1300000000,0,5", "in radians"),
        ("C2,1,1,100,5,0,1300000000,0,0.1", "9 cells under 8"),
        ("c1,1,1,100,0,1300000000", "listed already"),
        (",1,1,100,0,1300000000", "a name"),
    ],
)
def test_a_bad_row_costs_only_itself(tmp_path, row, said):
    found = read(tmp_path, f"{HEADING}\n{ROW}\n{row}\n")
    (fault,) = found.faults.values()
    assert [one.name for one in found.candidates] == ["C1"]
    assert "candidates.csv, line 3" in fault and said in fault


def test_a_node_that_is_an_mjd_is_refused(tmp_path):
    text = f"{HEADING},period,asini,ascending_node_gps\n{ROW},68023.9,2,1299000000\n"
    found = read(tmp_path, f"{text}C2,1,1,100,0,1300000000,,,68023.9,2,59290.3\n")
    (fault,) = found.faults.values()
    assert len(found.candidates) == 1 and "ascending_node_gps is 59290.3" in fault


@pytest.mark.parametrize("column", ["f2dot", "f0_error", "delta_eror"])
def test_a_column_that_would_be_lost_is_refused(tmp_path, column):
    with pytest.raises(py5vec.InputError, match=f"unknown column {column}"):
        read(tmp_path, f"{HEADING},{column}\n{ROW},1e-3\n")


def test_a_half_width_under_another_name_is_not_lost_in_silence(tmp_path):
    assert not read(tmp_path, f"{HEADING},comment\n{ROW},loud\n").notes
    text = f"{HEADING},comment\n{ROW},loud\n".replace("frequency_error", "df")
    unread, no_box = read(tmp_path, text).notes
    assert "not read: df. " in unread and "gives no half-width" in no_box


@pytest.mark.parametrize(
    ("cells", "said"),
    [("68023.9,,1299000000,", "no asini"), ("68023.9,2,1299000000,0.3", "no periastron")],
)
def test_part_of_an_orbit_is_refused(tmp_path, cells, said):
    heading = f"{HEADING},period,asini,ascending_node_gps,eccentricity"
    (fault,) = read(tmp_path, f"{heading}\n{ROW},{cells}\n").faults.values()
    assert said in fault


def test_the_options_fill_only_what_the_table_lacks(tmp_path):
    (one,) = read(tmp_path, f"{HEADING}\n{ROW}", errors={"frequency": 1, "alpha": 0.01}).candidates
    assert one.errors == {"frequency": 2.5e-5, "alpha": 0.01}


@pytest.fixture(scope="module")
def sfts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sfts")
    flags = "--sqrtSX=1e-23", "--fmin=99.85", "--Band=0.3", "--outSFTdir=."
    fake_data.make(folder, *flags, duration=2 * 86400, h0=1.5e-24, more={"f1dot": -1e-10})
    return folder


def lal(folder, name, *flags, ephemeris=True):
    flags += tuple(fake_data.ephemeris_flags()) * ephemeris
    subprocess.run(
        [program(f"lalpulsar_{name}"), *flags], cwd=folder, check=True, capture_output=True
    )


def assert_in_its_box(path, searched=("frequency", "spin_down")):
    """The signal that Makefakedata made is within the loudest candidate's box."""
    one = py5vec.read_candidates(path).candidates[0]
    true = {"frequency": 100 - 1e-10 * (one.reference_gps - EPOCH), "spin_down": -1e-10}
    assert {name for name, error in one.errors.items() if error} == set(searched)
    for name, value in (true | {"alpha": PLACE.ra, "delta": PLACE.dec}).items():
        assert abs(one.value(name) - value) <= one.error(name) + 1e-12 * abs(value), name
    assert one.error("frequency") < 1e-4
    return one


SEARCH = f"--refTime={EPOCH}", "--Freq=99.9999", "--FreqBand=2e-4", "--dFreq=2e-6"
SEARCH += "--f1dot=-2e-10", "--f1dotBand=2e-10", "--df1dot=3e-11"


@pytest.mark.slow
def test_lals_coherent_list_is_followed_up_and_both_exports_give_its_2f_back(sfts):
    need_module("pyfstat")
    place = f"--Alpha={PLACE.ra!r}", f"--Delta={PLACE.dec!r}", "--DataFiles=*.sft"
    outputs = "--outputFstat=top.txt", "--outputLoudest=loudest.txt", "--NumCandidatesToKeep=20"
    lal(sfts, "ComputeFstatistic_v2", *place, *SEARCH, *outputs)
    assert_in_its_box(sfts / "loudest.txt")
    candidate = assert_in_its_box(sfts / "top.txt")
    assert len(py5vec.read_candidates(sfts / "top.txt").candidates) < 5
    result = py5vec.follow_up(candidate, [py5vec.load(sfts / "*.sft", candidate.pulsar, "H1")])
    assert result.row["survives"]

    (sfts / "a.lal").write_text(exports.lal_text(result.best, result.row["two_f"]))
    lal(
        sfts,
        "ComputeFstatistic_v2",
        "@a.lal",
        "--DataFiles=*.sft",
        "--outputFstat=back.txt",
        ephemeris=False,
    )
    in_lal = float((sfts / "back.txt").read_text().split()[-2])
    assert in_lal == pytest.approx(result.row["two_f"], rel=0.08)  # LAL measures the noise roughly
    (sfts / "a.pyfstat").write_text(exports.pyfstat_text(result.best, result.row["two_f"]))
    said = cli("crosscheck", sfts / "a.pyfstat", sfts / "*.sft", check=True).stdout
    assert float(said.split()[-3]) == pytest.approx(in_lal, rel=0.01)


@pytest.mark.slow
def test_lal_takes_an_orbit_whose_periastron_is_negative(sfts):
    values = {"frequency": 100, "spin_down": 0, "alpha": PLACE.ra, "delta": PLACE.dec}
    values |= {"period": 1e6, "asini": 0.1, "ascending_node_gps": START, "eccentricity": 0.1}
    two_f = []
    for name, periastron in (("below", -0.1), ("above", math.tau - 0.1)):
        best = py5vec.Candidate("C", EPOCH, values | {"periastron": periastron})
        (sfts / f"{name}.lal").write_text(exports.lal_text(best, 0))
        options = f"@{name}.lal", "--DataFiles=*.sft", f"--outputFstat={name}.txt"
        lal(sfts, "ComputeFstatistic_v2", *options, ephemeris=False)
        two_f.append(float((sfts / f"{name}.txt").read_text().split()[-2]))
    assert two_f[0] == pytest.approx(two_f[1], rel=1e-3)
