import pytest

from py5vec import InputError, read_segments


@pytest.mark.parametrize(
    "text",
    [
        "1300000200 1300000300\n1300000000 1300000100\n1300000050 1300000070\n",
        "1300000000 1300000100 100\n1300000200 1300000300 100\n",
        "# seg start stop duration\n0 1300000000 1300000100 100\n1 1300000200 1300000300 100\n",
        "1300000000 1300000100 4\n1300000200 1300000300 3\n",
        "1300000000 1300000100 0.028 4\n1300000200 1300000300 0.028 3\n",
        "0 1300000000 1300000100\n1 1300000200 1300000300\n",
        "1300000000 1300000100 night\n1300000200 1300000300 day 2\n",
        "Locks of 2021\nifo,start,end\nH1,1300000000,1300000100\nH1,1300000200,1300000300\n",
    ],
)
def test_the_times_are_found_among_other_columns(tmp_path, text):
    (tmp_path / "list").write_text(text)
    assert (read_segments(tmp_path / "list") - 1300000000).tolist() == [[0, 100], [200, 300]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1300000000 100", "1 of its columns hold GPS times"),
        ("1300000100 1300000000", "does not end after"),
        ("59000 59001", "GPS"),
        ("1300000000 1300000100\n130000020 1300000300", "130000020 to 1300000300 is not in GPS"),
        ("1300000000 1300000100 100\n1300000200 1300000300 7", "its duration"),
        ("1300000000 1300000100 1300000200", "3 of its columns"),
        ("1300000000 1300000100 1\n1300000100 1300000300 0", "marked 0"),
        ("1300000000 1300000100 H1\n1300000100 1300000300 L1", "H1 and L1"),
        ("1300000000 1300000100 a\n1300000200 13000OO300 b", "line 2"),
    ],
)
def test_faults(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=f"list.*{cause}"):
        read_segments(tmp_path / "list")


def test_an_index_may_stand_before_a_label(tmp_path):
    (path := tmp_path / "segments.txt").write_text("1 H1 1262000000 1262000900\n")
    assert read_segments(path).tolist() == [[1262000000, 1262000900]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1262000000,1262000900,True\n1262001000,1262002000,False\n", "marked False"),
        ("1262000000 1262000900 good\n1262001000 1262002000 bad\n", "marked bad"),
        ("1.262E+09;1.26205E+09\r\n", "rounded"),
        ("1262000000,1262000900,900\nTotal,,900\n", "Total"),
    ],
)
def test_times_that_may_not_be_meant_are_refused(tmp_path, text, cause):
    (path := tmp_path / "segments.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_segments(path)
