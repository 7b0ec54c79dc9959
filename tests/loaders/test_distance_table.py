import pytest

import py5vec
from py5vec.errors import collected_warnings
from py5vec.loaders.lists.distance_table import read_distances

HEADING = "pulsar,distance_kpc,distance_error_kpc,reference\n"


def read(tmp_path, text):
    (path := tmp_path / "d.csv").write_text(text, encoding="utf-8-sig")
    return {name: (one.kpc, one.error, one.source) for name, one in read_distances(path).items()}


@pytest.mark.parametrize(
    "text",
    [
        HEADING + "J0001-0203,2.5,0.25,Ours 2026\nB0004+05,4,,\nJ0006+0708,,,unknown\n",
        "Our distances\n\nPulsar;Distance (kpc);Distance error (kpc);Reference;DM\n"
        "PSR J0001–0203;2,5;0,25;Ours 2026;7\n;;;;\nb0004+05;4;NaN\n",
        "# pulsar distance_kpc distance_error_kpc reference\n"
        "0001-0203  2.5 0.25 Ours 2026\n# J0001-0203 9\nB0004+05 4 # guessed\n",
        "reference\tdistance_error_kpc\tdistance_kpc\tpulsar\n"
        '"Ours 2026"\t2.5e-1\t2.5\tJ0001-0203\n\t\t4\tB0004+05\n',
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    expected = {"0001-0203": (2.5, 0.1, "d.csv: Ours 2026"), "0004+05": (4, 0.2, "d.csv")}
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pulsar,distance_pc\nJ1,280\n", "no line names the columns"),
        ("pulsar,distance_kpc,distance_err_kpc\nJ1,2,1\n", "If it is distance_error_kpc"),
        ("pulsar,distance_kpc\nJ1,2,5\n", "line 2: 3 cells under 2 headings"),
        (HEADING + "J1,2,5\n", "no larger than the distance"),
        (HEADING + "J1,2 kpc\n", "'2 kpc' is not a number"),
        (HEADING + "J1,-2\n", "above 0"),
        (HEADING + ",2\n", "names no pulsar"),
        (HEADING + "J1,2\nj1,3\n", "line 3: j1 has a row already"),
        (HEADING, "holds no distances"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, text, cause):
    with pytest.raises(py5vec.InputError, match="d.csv") as refusal:
        read(tmp_path, text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize("name", ["TOTAL", "Grand total:", "Sum (2 pulsars)", "Average", ""])
def test_a_row_of_totals_is_ignored_and_said(tmp_path, name):
    with collected_warnings() as said:
        found = read(tmp_path, f"{HEADING}J0001-0203,2.5\nCrab,2\n{name},4.5,9\n")
    assert list(found) == ["0001-0203", "CRAB"]
    (warning,) = said
    assert f"d.csv, line 4: {name}" in warning


@pytest.mark.parametrize(("last", "count"), [("Σ,3.5", 2), ("Vela,0.3", 3), ("J0101+01,3.5", 3)])
def test_a_sum_is_known_under_any_word(tmp_path, last, count):
    text = f"pulsar,distance_kpc\nJ0202+02,2\nJ0303+03,1.5\n{last}\n"
    (path := tmp_path / "distances.csv").write_text(text, encoding="utf-8")
    assert len(read_distances(path)) == count
