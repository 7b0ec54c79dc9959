"""Signals lead the terminal, the front page and the LaTeX. Unexplained candidates come next."""

import re

import pytest

from benchmarks.trials import made_up
from py5vec.reporting import attention, terminal
from py5vec.reporting.index_page import write_index
from py5vec.reporting.latex import write_latex
from py5vec.reporting.leading import leading_first
from py5vec.reporting.paper import paper_table
from py5vec.reporting.section import Section
from py5vec.searches.directed.table import OUTLIERS
from py5vec.searches.directed.table import TABLE as DIRECTED
from py5vec.searches.result import count_pulsars, network_rows
from py5vec.searches.targeted.table import TABLE as TARGETED

WHY = "its 2F <stops> growing"


def judged(verdict, p_value, **more):
    return {"verdict": verdict, "p_value": p_value, "two_f": 50.0} | more


def pulsars():
    """Of 30, the last three are a loud line, an unexplained candidate, and a flagged signal. The
    one before them is a signal only if the other 29 are forgotten."""
    rows = made_up.rows(30, ("H1", "L1", "H1L1"))[:-1]
    *_, chance, line, unexplained, signal = network_rows(rows)
    chance |= judged("signal", 0.005)
    line |= judged("line", 1e-90, flags="vetoed")
    unexplained |= judged("unexplained", 1e-60, why=WHY)
    signal |= judged("signal", 1e-9, flags="timing")
    return Section("targeted", "Targeted", [(TARGETED, count_pulsars(rows, 30))], {})


def source():
    """Its signal is fainter than a line in another band, and than an unexplained candidate."""
    common = {"pulsar": "CasA", "source": "CasA", "detectors": "H1L1", "status": "ok", "flags": ""}
    common |= {"mean_two_f_grid": 20.0}
    outliers = [
        common | judged("signal", 1e-9, outlier=1, frequency=99.9, files="a/outlier_1"),
        common | judged("unexplained", 1e-60, outlier=2, frequency=100.1, files="a/outlier_2"),
        common | judged("line", 1e-90, outlier=3, frequency=100.3, flags="vetoed"),
    ]
    row = common | judged("signal", 1e-9, flags="disturbed", p_value_corrected=1e-9)
    tables = [(DIRECTED, [row]), (OUTLIERS, outliers)]
    pages = {"CasA": "sources/CasA/directed.html"}
    return Section("directed", "Directed", tables, pages, is_of_sources=True)


def boxes_of_front_page(folder, section):
    paper = paper_table([], always=TARGETED)
    write_index(folder / "index.html", [section], paper, pages={}, figures={}, populations={})
    text = (folder / "index.html").read_text()
    return dict(re.findall(r'(?s)<div class="box[ \w]*" id="([\w-]+)">(.*?)</ul>', text))


def test_a_flag_on_another_band_does_not_count_against_a_sources_signal(tmp_path):
    boxes = boxes_of_front_page(tmp_path, source())
    assert list(boxes) == ["candidates", "unexplained", "flagged"]
    assert "sources/CasA/survivors/outlier_1.html" in boxes["candidates"]
    assert "disturbed" not in boxes["candidates"]
    assert "sources/CasA/survivors/outlier_2.html" in boxes["unexplained"]


def test_a_flagged_signal_still_leads_the_front_page_with_its_flag(tmp_path):
    boxes = boxes_of_front_page(tmp_path, pulsars())
    assert list(boxes)[:3] == ["candidates", "unexplained", "flagged-candidates"]
    assert "J0029+0000" in boxes["candidates"]
    assert "timing" in boxes["candidates"]
    assert "J0026+0000" not in boxes["candidates"]
    assert "its 2F &lt;stops&gt; growing" in boxes["unexplained"]
    assert "J0027+0000" in boxes["flagged-candidates"]


def test_the_terminal_lists_every_searchs_signals_before_any_unexplained_candidate():
    lines = terminal.leading(attention.leading([pulsars(), source()])).splitlines()
    assert [line.split()[0] for line in lines[2:6]] == ["signal"] * 2 + ["unexplained"] * 2
    assert WHY in lines[6]


def test_they_lead_a_searchs_own_table_in_the_terminal_and_in_latex(tmp_path):
    rows = pulsars().rows
    write_latex(TARGETED, rows, tmp_path / "a.tex")
    latex = (tmp_path / "a.tex").read_text()
    for text in (terminal.results(TARGETED, rows), latex):
        assert re.findall(r"J00\d\d", text)[:2] == ["J0029", "J0028"]
    assert "$^{a}$ A signal" in latex


def test_a_pulsars_network_row_stays_its_last():
    ordered = leading_first(pulsars().rows)
    assert [row["detectors"] for row in ordered] == ["H1", "L1", "H1L1"] * 30


@pytest.mark.parametrize(("flags", "box"), [("", "candidates"), ("timing", "flagged-candidates")])
def test_a_significant_row_with_no_verdict_is_still_listed(tmp_path, flags, box):
    row = made_up.rows(1)[0] | {"p_value": 1e-9, "p_value_corrected": 1e-9, "flags": flags}
    section = Section("targeted", "Targeted", [(TARGETED, [row])], {})
    assert "J0000+0000" in boxes_of_front_page(tmp_path, section)[box]


def test_rows_that_name_no_pulsar_keep_their_order():
    """As those of the injections do, on a search's own page."""
    rows = [{"parameter": "h0"}, {"parameter": "cosi"}]
    assert leading_first(rows) == rows
