import itertools
import math
import shutil
import subprocess

import pytest
from matplotlib.text import Text

import py5vec
from py5vec.reporting.limit_figures import FIGURES, captions
from py5vec.results.figures import style
from tests.reporting import catalogue
from tests.support import need


def drawn(figure):
    return {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("count", [12, 500])
def test_names_are_legible_and_cover_no_limit(name, count):
    figure = FIGURES[name].draw(catalogue.figure_rows(count, awkward=False))
    figure.draw_without_rendering()
    axis = figure.axes[0]
    boxes = [Text.get_window_extent(text) for text in axis.texts]
    assert len(boxes) in {12: [12], 500: [5, 6]}[count]  # the lowest may be among the five
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    for line in axis.lines:
        if line.get_linestyle() == "None" and line.get_label() != "spin-down limit":
            markers = axis.transData.transform(line.get_xydata())
            assert not any(box.count_contains(markers) for box in boxes)
    assert figure.bbox.count_contains(figure.legends[0].get_window_extent().corners()) == 4
    assert min(text.get_size() for text in figure.findobj(Text)) >= 7
    assert figure.get_figwidth() in (3.4, 7.0)


def test_variants_and_flags_are_told_apart_and_an_accepted_flag_is_clean():
    accepted, flagged = catalogue.stars(12)[:2]
    variant = accepted | {"variant": "restricted", "h0_ul95": 1e-27, "h0_expected": 1.0}
    lines = drawn(py5vec.plot_limits([flagged, accepted, variant]))
    assert lines["95% upper limit"] == [[accepted["f_gw"], accepted["h0_ul95"]]]
    assert lines["flagged"] == [[flagged["f_gw"], flagged["h0_ul95"]]]
    assert lines["restricted"] == [[accepted["f_gw"], 1e-27]]
    curve = sorted([row["f_gw"], row["h0_expected"]] for row in (accepted, flagged))
    assert lines["expected from the noise"] == curve
    assert "flag" in captions([flagged])["limits"] and "flag" not in captions([accepted])["limits"]


def test_the_spin_down_limit_on_ellipticity_is_the_tables():
    row = catalogue.stars(12)[0]
    ((_, shown),) = drawn(FIGURES["ellipticities"].draw([row]))["spin-down limit"]
    assert shown / row["ellipticity_spin_down"] == pytest.approx(1)


def test_a_figure_with_nothing_to_show_says_so_and_has_no_caption():
    bare = {"f_gw": 100.0, "h0_ul95": 1e-26, "flags": math.nan, "ellipticity_ul95": math.nan}
    assert list(captions([bare])) == ["limits"] and not captions([])
    assert drawn(py5vec.plot_limits([bare])) == {"95% upper limit": [[100.0, 1e-26]]}
    for figure in FIGURES.values():
        assert figure.draw([]).texts[0].get_text().startswith("No pulsar has")


@pytest.mark.parametrize("name", FIGURES)
def test_the_scales_can_be_read_with_one_pulsar(name):
    axis = FIGURES[name].draw(catalogue.stars(12)[1:2]).axes[0]
    low, high = axis.get_ylim()
    assert sum(low <= tick <= high for tick in axis.get_yticks()) >= 2


def test_a_pdfs_fonts_are_embedded_and_not_type_3(tmp_path):
    need(shutil.which("pdffonts"), "pdffonts")
    style.save(py5vec.plot_limits(catalogue.stars(12)), tmp_path / "a.pdf")
    fonts = subprocess.check_output(["pdffonts", tmp_path / "a.pdf"], text=True).splitlines()[2:]
    assert fonts and all("TrueType" in font and font.split()[-5] == "yes" for font in fonts)
