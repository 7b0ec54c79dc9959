"""The correlations of a timing fit, in the layouts of the programs that print them."""

import numpy as np
import pytest

import py5vec
from py5vec.errors import InputError
from py5vec.model.timing import parfile
from py5vec.model.timing.correlations import Correlations
from tests.support import need_module

MATRIX = np.array([[1, 0.25, -0.5], [0.25, 1, -0.95], [-0.5, -0.95, 1]])


def read(text):
    found = Correlations.from_text(text, "a.cor")
    return found.names, found.root @ found.root.T


def as_tempo2(names, corner=""):
    lines = ["This program comes with no warranty.", "", " Correlation matrix ... ", ""]
    lines.append(f"{corner}\t" + "".join(f"{name:<9.9}\t" for name in names))
    for index, name in enumerate(names):
        lines.append(f"{name}\t" + "".join(f"{x:+.8f}\t" for x in MATRIX[index, : index + 1]))
    ends = ["", "gcor\t+0.88\t+0.98\t+0.99\t", "dp\t    +0.9\t    +1.9\t    +2.0\t", "Finished"]
    return "\n".join(lines + ends)


def as_tempo(labels):
    heading, rule = " " * 12 + "".join(f"{label:>6}" for label in labels), " " * 12 + "-" * 20
    rows = [
        f"{index + 1:3}.  {label:>5}| " + "".join(f"{x:6.2f}" for x in MATRIX[index, : index + 1])
        for index, label in enumerate(labels)
    ]
    ends = ["", "       gcor:,  0.88  0.98  0.99", rule, heading, rule, ""]
    ends += [" Uncertainty factors from bootstrap method (  64 iterations):", " rms:, 1.1 1.0 0.9"]
    return "\n".join([heading, rule, *rows, *ends])


@pytest.mark.parametrize("corner", ["", "Param"])
def test_as_tempo2_prints_them(corner):
    names, matrix = read(as_tempo2(["DECJ", "F0", "DMX_000123"], corner))
    assert names == ("DECJ", "F0", "DMX_000123")
    np.testing.assert_allclose(matrix, MATRIX)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"usecolor": False}, {"offset": True, "prec": 10}])
def test_as_pint_prints_them(options):
    need_module("pint")
    from pint.pint_matrix import CorrelationMatrix

    labels = {name: (n, n + 1, None) for n, name in enumerate(["Offset", "F0", "F1"])}
    if not options.get("offset"):
        labels["RAJ"] = labels.pop("Offset")
    printed = CorrelationMatrix(MATRIX, [labels, labels]).prettyprint(**options)
    assert ("\x1b[" in printed) == options.get("usecolor", True)
    names, matrix = read(printed)
    assert names[1:] == ("F0", "F1")
    np.testing.assert_allclose(matrix, MATRIX)


def test_tempo_prints_the_spin_with_the_opposite_sign():
    names, matrix = read(as_tempo(["Dec", "f0", "f1"]))
    assert names == ("DECJ", "F0", "F1")
    np.testing.assert_allclose(matrix, [[1, -0.25, 0.5], [-0.25, 1, -0.95], [0.5, -0.95, 1]])


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("x Pbdt Omdt", "A1 PBDOT OMDOT"),
        ("lambd beta pmlam", "ELONG ELAT PMELONG"),
        ("pmdc e1dt FB01", "PMDEC EPS1DOT FB1"),
        ("f03 GL12 GL25", "F3 GLF0_1 GLTD_2"),
        ("T02 e3 m2", "T0_2 ECC_3 M2"),
    ],
)
def test_tempos_labels(labels, names):
    found, matrix = read(as_tempo(labels.split()))
    assert found == tuple(names.split())
    np.testing.assert_allclose(matrix, MATRIX)


def test_only_names_that_might_have_mattered_are_said():
    par = parfile.parse("F0 50 1 1e-9\nF1 -1e-15\n")

    def doubts(*names):
        return Correlations(names, np.eye(len(names))).doubts(par)

    assert not doubts("F0", "DM", "JUMP1", "OFFSET", "O001", "DX012")
    unknown, exact = doubts("F0", "F1", "FO", "PB")
    assert "no such parameter for the correlations of FO, PB," in unknown
    assert "no error for the correlations of F1," in exact


@pytest.mark.parametrize(
    "text",
    [
        "ra,F0\nRAJ,1\nf0,-0.5,1\n",
        "RA F0\nRA 1,0\nF0 -0,5 1,0",
        "Our fit;;\n;RA;F0\nRA;1;\nF0;-0,5;1",
        "# a fit\n\n RA F0\nRA 1.00 -0.50\nF0 -5e-1 1.00 # whole\n",
    ],
)
def test_the_forms_of_a_file_of_correlations(text):
    found = Correlations.from_text(text, "a.cor")
    assert found.names == ("RAJ", "F0")
    np.testing.assert_allclose(found.root @ found.root.T, [[1, -0.5], [-0.5, 1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n0.5 1", "names"),
        ("F0 F1\nF0 1", "1 rows for 2"),
        ("F0 F1\nF1 1\nF0 0.5 1", "Reorder"),
        ("F0 F1\nF0 1\nF1 nan 1", "line 3 should have 2 numbers"),
        ("F0\nF0 1\n" * 2, "second matrix starts at line 4"),
        ("   G  12\n   -  --\n  1.     f0|1  *1\n  2.     f1|1  1*", "program `matrix`"),
        ("F0 F1\nF0 1e-20\nF1 1e-28 1e-34", "covariance"),
        ("F0 F1 F2\nF0 1\nF1 0.9 1\nF2 -0.9 0.9 1", "no fit can have"),
        ("P0 F1\nP0 1\nF1 0.5 1", "period"),
    ],
)
def test_a_bad_file_of_correlations_is_explained(text, message):
    with pytest.raises(py5vec.InputError, match=f"a.cor: .*{message}"):
        Correlations.from_text(text, "a.cor")


def test_wrapped_lines_are_joined():
    rows = "F0 1.00\nF1 -0.60 1.00\nRAJ 0.10 0.20{0}1.00\nDECJ 0.00 0.30{0}-0.10 1.00\n"
    text = "Correlations\nF0 F1{0}RAJ DECJ\n" + rows
    wrapped, plain = (Correlations.from_text(text.format(gap), "fit") for gap in ("\n  ", " "))
    assert wrapped.names == plain.names
    assert np.array_equal(wrapped.root, plain.root)


@pytest.mark.parametrize("below", ["0.0", "0.6"])
def test_a_square_that_is_not_symmetric_is_refused(below):
    with pytest.raises(InputError, match="F0 and F1 differs"):
        Correlations.from_text(f"F0 F1\nF0 1.0 -0.6\nF1 {below} 1.0\n", "fit")


def test_jumps_may_share_a_name():
    text = "F0 JUMP JUMP\nF0 1.0\nJUMP 0.1 1.0\nJUMP 0.2 0.1 1.0\n"
    assert Correlations.from_text(text, "fit").names == ("F0", "JUMP", "JUMP")
