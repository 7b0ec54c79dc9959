import pytest

from py5vec import InputError, read_segments


@pytest.mark.parametrize(
    "text",
    [
        "1300000200 1300000300\n1300000000 1300000100\n1300000050 1300000070\n",
        "1300000000 1300000100 100\n1300000200 1300000300 100\n",
        "# seg start stop duration\n0 1300000000 1300000100 100\n1 1300000200 1300000300 100\n",
    ],
)
def test_two_three_or_four_columns(tmp_path, text):
    (tmp_path / "list").write_text(text)
    assert (read_segments(tmp_path / "list") - 1300000000).tolist() == [[0, 100], [200, 300]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1300000000 100", "does not end after"),
        ("59000 59001", "GPS"),
        ("1300000000 1300000100 7", "last column"),
        ("0 1300000000 1300000100", "3 columns"),
        ("0 1300000000 1300000100 7", "last column"),
    ],
)
def test_faults(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=f"list.*{cause}"):
        read_segments(tmp_path / "list")
