import numpy as np
import pytest

import py5vec
from py5vec.candidates.known_lines import EDGES, TIMES, during, known_lines
from py5vec.errors import collected_warnings
from py5vec.loaders.lists.line_list import ALWAYS, read_line_list

HEADINGS = (
    "Spacing [Hz],Type (0:line; 1:comb; 2:scaling),Offset,First, Last, Left, Right, Comments\n"
)
ROWS = [
    (35.7, 0, 0, 1, 1, 0.001, 0.003),
    (0.99999, 1, 0.5, 0, 40, 0.0005, 0.0005),
    (11.1, 2, 0, 3, 9, 0.002, 0.001),
    (2.0, 2, -1.5, 1, 6, 0.004, 0.004),  # here O4's rule is the wider
]


def written(tmp_path, text, **options):
    (path := tmp_path / "lines.csv").write_text(text, **options)
    return path


def identified(tmp_path, title="", rows=ROWS, headings=HEADINGS, tail="60 Hz mains, 5% of it"):
    body = "".join(",".join(map(str, row)) + f",{tail}\n" for row in rows)
    return written(tmp_path, f"# {title}\n# two\n# three\n{headings}{body}")


def by_lal(path, run):
    from lalpulsar.lineFileParser import LineFileParser

    parser = LineFileParser()
    parser.parse_identified_lines_csv(path, run, include_type_3=True)
    return np.column_stack([parser.lines_left_side, parser.lines_right_side])


@pytest.mark.parametrize("run", ["O1", "O3", "O4"])
def test_a_list_that_names_its_run_expands_as_lal_does(tmp_path, run):
    path = identified(tmp_path, f"git tag: {run}a-H1-v2")
    assert read_line_list(path)[:, EDGES] == pytest.approx(by_lal(path, run), rel=1e-14, abs=0)


def test_o4_is_known_by_its_broad_bands_or_its_column_of_times(tmp_path):
    path = identified(tmp_path, rows=[*ROWS, (500, 3, 0, 1, 1, 10, 15)])
    assert read_line_list(path)[:, EDGES] == pytest.approx(by_lal(path, "O4"), rel=1e-14, abs=0)
    headings = HEADINGS.replace("Comments", "Segments known present, Comments")
    path = identified(tmp_path, headings=headings, tail="1368975618-1370097052,Fan")
    assert read_line_list(path)[:, EDGES] == pytest.approx(by_lal(path, "O4"), rel=1e-14, abs=0)


@pytest.mark.parametrize("title", ["no run", "O3 and O4"])
def test_a_list_that_does_not_say_gets_the_wider_rule(tmp_path, title):
    path = identified(tmp_path, title)
    old, new = by_lal(path, "O3"), by_lal(path, "O4")
    assert (old[:, 1] > new[:, 1]).any() and (new[:, 1] > old[:, 1]).any()
    wider = np.column_stack([np.minimum(old, new)[:, 0], np.maximum(old, new)[:, 1]])
    assert read_line_list(path)[:, EDGES] == pytest.approx(wider, rel=1e-14, abs=0)


def test_unidentified_lines_are_lals(tmp_path):
    from lalpulsar.lineFileParser import LineFileParser

    path = written(tmp_path, "#\n#\n#\nFrequency [Hz], Comments\n12.5,Weak\n19.25,\n77.1,2\n")
    (parser := LineFileParser()).parse_unidentified_lines_csv(path)
    assert read_line_list(path)[:, EDGES].T.tolist() == [parser.lines_left_side.tolist()] * 2


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        ("% O1\n16\t1\t0.0\t1 \t2\t0.5\t0.25\t% a comb\n", [[15.5, 16.25], [31.5, 32.25]]),
        ("16 0 0 1 1 0.5 0.25 1 Hz comb's sideband\n", [[15.5, 16.25]]),
        ("16;0;0;1;1;0,5;0,25;Fan, 2 blades\n", [[15.5, 16.25]]),
        ('"16,5",0,0,1,1,"0,5","0,25",Fan\n', [[16, 16.75]]),
        ("0  ,  20  ,  Seismic\n59.5  ,  60.5  ,  60 Hz mains\n", [[0, 20], [59.5, 60.5]]),
        ("59.5 60.5 Mains\n", [[59.5, 60.5]]),
        ("30.5\n40 0.25  # broad\n\n50\n", [[30.5, 30.5], [39.75, 40.25], [50, 50]]),
        ("f,half-width\n60,1\n120.5,0.5\n,\n", [[59, 61], [120, 121]]),
        ("59,5 60,5\n", [[59.5, 60.5]]),
        ("30.5\t2 fans\n40 0.5\tPump\n", [[30.5, 30.5], [39.5, 40.5]]),
        ('30.5,"Fan,\nor pump"\n40.5,0.5 Hz comb\n', [[30.5, 30.5], [40.5, 40.5]]),
        ("27,5;Pump\n47,25;\n", [[27.5, 27.5], [47.25, 47.25]]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_form(tmp_path, text, bands, encoding):
    path = written(tmp_path, text.replace("\n", "\r\n"), encoding=encoding)
    assert read_line_list(path)[:, EDGES].tolist() == bands


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("31,4\n52,2\n", "line 1: the comma"),
        ("28.5\n52,2\n", "line 2: the comma"),
        ("28.5,0.1\n1,083.7\n", "line 2: the comma"),
        ("n/a,0,0,1,1,0.1,0.1,Fan of the pump\n40,0,0,1,1,0.1,0.1\n", "line 1: 'n/a'"),
        (",0.1\n40,0.1\n", "lack a first number"),
        ("Frequency (kHz),Comments\n1.08,Fan\n", "in kHz"),
        ("Frequency,Full width\n100.5,3\n", "'full width', is not known"),
        ("freq snr\n100.5 8\n", "'snr', is not known"),
        ("30.5,0.1 Fan\n", "'0.1 Fan' is not a number"),
        ("NaN\n30\n", "line 1: 'NaN' is not a number"),
        ("30\nNaN\n", "line 2: 'NaN' is not a number"),
        ("3O.5\n30\n", "line 1"),
        ("about 30.5,Fan\n40,\n", "line 1"),
        ("Frequency,Comments\n40,\n,Fan\n", "line 3"),
        ("Frequency,Half-width\n40,0.1\n,0.2\n", "line 3"),
        ("1.083,725;Fan\n1.153,125;Fan\n", "is not a number"),
        ("30.5,O.1 \n40.5,0.1x\n", "line 2"),
        ("1.2 kHz\n", "'kHz' is not a number"),
        ("30.5 ± 0.1\n", "is not a number"),
        ("30.1 29.9\n", "is not a line"),
        ("30 0.1 0.2\n", "is not a line"),
        ("-30\n", "is not a line"),
        ("29.9 30.1\n40 0.1\n", "Keep to one form"),
        ("Frequency,SNR\n30.5,8\n", "'snr', is not known to be a half-width"),
        ("30,0,0,1,1,0.1,0.1\n40,0,0,1\n", "line 2: 4 numbers"),
        ("30,4,0,1,1,0.1,0.1\n", "the type is 4"),
        ("30,1,0,5,2,0.1,0.1\n", "from 5 to 2"),
        ("30,0,0,1,1,#REF!,0.1\n", "#REF!"),
        ("# nothing\nFrequency\n", "holds no lines"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(tmp_path, text, cause):
    with pytest.raises(py5vec.InputError, match="lines.csv") as refusal:
        read_line_list(written(tmp_path, text))
    assert cause in str(refusal.value)


def test_a_comb_of_a_billion_teeth_is_refused_before_it_is_expanded(tmp_path, monkeypatch):
    monkeypatch.setattr(np, "arange", None)
    with pytest.raises(py5vec.InputError, match="1e.09 lines, over the limit"):
        read_line_list(written(tmp_path, "1e-6,1,0,1,1000000000,0,0,Comb\n"))


def test_several_files_and_frequencies_for_a_detector(tmp_path):
    (tmp_path / "a.txt").write_text("10\n")
    (tmp_path / "b.txt").write_text("19 21\n")
    found = known_lines({"h1": [tmp_path / "a.txt", 30, [40, 1]], "L1": f"{tmp_path}/*.txt"}, 50)
    assert found["H1"][:, EDGES].tolist() == [[10, 10], [30, 30], [39, 41]]
    assert found["L1"][:, EDGES].tolist() == [[10, 10], [19, 21]]
    assert found[""][:, EDGES].tolist() == [[50, 50]]


FIRST, SECOND = [1370000000, 1371000000], [1380000000, 1381000000]
TIMED = HEADINGS.replace("Comments", "Segments known present, Comments")
MAINS = "60,0,0,1,1,0.5,0.5"


@pytest.mark.parametrize(
    ("text", "times"),
    [
        (f"{TIMED}{MAINS},1370000000-1371000000,Fan", [FIRST]),
        (f"{TIMED}{MAINS},1370000000-1371000000; 1380000000-1381000000,Fan", [FIRST, SECOND]),
        (f'{TIMED}{MAINS},"[[1370000000, 1371000000], [1380000000, 1381000000]]"', [FIRST, SECOND]),
        (f"{TIMED}{MAINS},1380000000-,Fan", [[SECOND[0], ALWAYS[1]]]),
        (f"{TIMED}{MAINS},,Absent in 1370000000-1371000000", [list(ALWAYS)]),
        (f"{MAINS},Fan #2, 5% of it,1370000000 to 1371000000", [FIRST]),
        ("Frequency,Segments,Comments\n60.5,1370000000-1371000000,Fan", [FIRST]),
        ("60 0.5 1370000000 1371000000 Fan", [FIRST]),
    ],
)
def test_the_times_for_which_a_line_is_listed(tmp_path, text, times):
    with collected_warnings() as said:
        found = read_line_list(written(tmp_path, text))
    assert found[:, TIMES].tolist() == times
    assert set(found[:, 1]) == {60.5}
    assert not said


def test_times_that_cannot_be_read_are_said(tmp_path):
    with collected_warnings() as said:
        found = read_line_list(written(tmp_path, f"{TIMED}{MAINS},since 2023-06-21,Fan"))
    assert found[:, TIMES].tolist() == [list(ALWAYS)]
    assert "line 2: the times here" in said[0]
    with pytest.raises(py5vec.InputError, match="line 2: its times are not GPS segments"):
        read_line_list(written(tmp_path, f"{TIMED}{MAINS},1371000000-1370000000,Fan"))


def test_a_line_is_counted_only_while_there_are_data():
    lines = known_lines([[10, 10, *FIRST], [20, 20, *SECOND], 30])[""]
    around_the_first = np.array([[1360000000, FIRST[0]], [FIRST[1], SECOND[0] + 1]])
    assert during(lines, around_the_first)[:, 0].tolist() == [20, 30]


def test_a_job_is_sent_the_times_and_nothing_new_for_a_line_without_any():
    from py5vec.campaign.planning.lines import _as_lists

    given = {"H1": [[10, 11, *FIRST], [20, 21]]}
    assert _as_lists(known_lines(given)) == given
