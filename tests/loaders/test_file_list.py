import pytest

from py5vec import InputError
from py5vec.loaders import formats

NAMES = ["frames/H-H1_X-1300000000-64.gwf", "frames/H-H1_X-1300000064-64.gwf"]


@pytest.mark.parametrize(
    "line",
    [
        "{name}",
        "{path}",
        "file://localhost{path}",
        "H H1_X 1300000000 64 file://localhost{path}",
        "{path}\t1300000000.000000 64.000000  0.000000 0.000000",
        "{name} 1300000000 64 0 0  # a note",
    ],
)
def test_every_form_of_list_names_the_same_files(tmp_path, line):
    lines = [line.format(name=name, path=tmp_path / name) for name in NAMES]
    (tmp_path / "list").write_text("# frames\r\n\r\n" + "\r\n".join(lines), encoding="utf-16")
    assert formats.expand_caches([tmp_path / "list"]) == [tmp_path / name for name in NAMES]


def test_ffl_lists_nest_but_not_in_a_circle(tmp_path):
    (tmp_path / "a.ffl").write_text("b.ffl 1300000000 128")
    (tmp_path / "b.ffl").write_text(f"{NAMES[0]} 1300000000 64 0 0")
    assert formats.expand_caches([tmp_path / "a.ffl"]) == [tmp_path / NAMES[0]]
    (tmp_path / "b.ffl").write_text("a.ffl 1300000000 128")
    with pytest.raises(InputError, match="include each other"):
        formats.expand_caches([tmp_path / "a.ffl"])


@pytest.mark.parametrize("row", ["1.3e9 1.5e-24 -2e-24", "1300000000.5 1 2", "1.3D9 1.5 2.5"])
def test_heterodyned_text_is_no_list(tmp_path, row):
    (tmp_path / "a.txt").write_text(f"{row}\n{row}")
    assert formats.expand_caches([tmp_path / "a.txt"]) == [tmp_path / "a.txt"]
