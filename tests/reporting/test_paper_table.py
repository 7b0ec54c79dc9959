"""What a paper's table says of a detection, and of a variant with an injection."""

from py5vec.model import unreal
from py5vec.reporting.index_page import write_index
from py5vec.reporting.latex import write_latex
from py5vec.reporting.paper import SearchRows, paper_table
from py5vec.reporting.section import Section
from py5vec.searches.directed.table import TABLE as DIRECTED
from py5vec.searches.narrowband.table import OUTLIERS
from py5vec.searches.narrowband.table import TABLE as NARROWBAND
from py5vec.searches.targeted.table import TABLE as TARGETED

QUIET = {"pulsar": "JA", "detectors": "H1", "status": "ok", "flags": "", "warnings": ""}
QUIET |= {"h0_ul95": 1e-25, "h0_mean": 4.4e-26, "h0_std": 2e-26}
QUIET |= {"p_value": 0.4, "p_value_corrected": 0.4}
LOUD = QUIET | {"h0_ul95": 3.2e-25, "h0_mean": 2.94e-25, "h0_std": 1.5e-26, "verdict": "signal"}
LOUD |= {"p_value": 0.0, "p_value_corrected": 0.0}
INJECTED = LOUD | {"warnings": unreal.INJECTED}
MEASURED = r"$(2.94\pm0.15)\times10^{-25}$"
WHOLE_TABLE = r"\textbf{Injected signal"


def latex(table, rows, folder):
    write_latex(table, rows, folder / "table.tex")
    return (folder / "table.tex").read_text()


def paper(*parts):
    return paper_table(parts, always=TARGETED)


def front_page(sections, folder):
    parts = [
        SearchRows(s.name, s.variant, s.table, s.rows) for s in sections if not s.is_of_sources
    ]
    options = {"pages": {}, "figures": {"limits": "A caption."}, "populations": {}}
    write_index(folder / "index.html", sections, paper(*parts), **options)
    return (folder / "index.html").read_text()


def test_a_p_value_of_zero_is_printed_as_a_bound(tmp_path):
    text = latex(TARGETED, [LOUD], tmp_path)
    assert "${<}10^{-300}$" in text
    assert "$0$" not in text


def test_only_a_detection_has_a_measured_amplitude(tmp_path):
    text = latex(TARGETED, [LOUD, QUIET | {"pulsar": "JB"}], tmp_path)
    assert MEASURED in text
    assert "(4.4" not in text


def test_a_narrowband_signal_is_marked_and_measured_though_the_targeted_search_is_quiet(tmp_path):
    segment = {key: cell for key, cell in LOUD.items() if key not in ("h0_mean", "h0_std")}
    narrowband = SearchRows("narrowband", "", NARROWBAND, [segment], [(OUTLIERS, [LOUD])])
    text = latex(*paper(SearchRows("targeted", "", TARGETED, [QUIET]), narrowband), tmp_path)
    assert MEASURED in text
    assert "A signal: too loud for noise" in text


def test_a_variant_with_an_injection_marks_only_its_own_line(tmp_path):
    parts = (
        SearchRows("targeted", "", TARGETED, [QUIET]),
        SearchRows("targeted", "loud", TARGETED, [INJECTED]),
    )
    table, (row,) = paper(*parts)
    text = latex(table, [row], tmp_path)
    main, variant = [line for line in text.splitlines() if "JA" in line or "textit" in line][:2]
    assert WHOLE_TABLE not in text
    assert row["verdict"] is None
    assert "(injected)" not in main
    assert "(injected)" in variant
    assert unreal.INJECTED in text
    assert MEASURED in text


def test_a_signal_in_a_variant_without_an_injection_is_the_pulsars(tmp_path):
    parts = (
        SearchRows("targeted", "", TARGETED, [QUIET]),
        SearchRows("targeted", "other", TARGETED, [LOUD]),
    )
    assert paper(*parts)[1][0]["verdict"] == "signal"


def test_an_injection_in_the_main_analysis_marks_the_whole_table(tmp_path):
    assert WHOLE_TABLE in latex(*paper(SearchRows("targeted", "", TARGETED, [INJECTED])), tmp_path)


def test_the_front_page_marks_an_injected_variant_where_it_names_it(tmp_path):
    main = Section("targeted", "Targeted", [(TARGETED, [QUIET])], {})
    variant = Section("targeted", "Targeted", [(TARGETED, [INJECTED])], {}, variant="loud")
    page = front_page([main, variant], tmp_path)
    assert 'id="unreal"' not in page
    assert "<b>signal</b> in targeted of loud (injected signal)" in page
    assert "h₀ limit, loud (injected signal)" in page


def test_the_front_page_has_its_results_before_its_figures(tmp_path):
    page = front_page([Section("targeted", "Targeted", [(TARGETED, [QUIET])], {})], tmp_path)
    assert page.index("<h2>Pulsars") < page.index("<h2>Figures")
    assert "known pulsars" in page


def test_a_front_page_with_sources_is_not_of_known_pulsars(tmp_path):
    sources = Section("directed", "Directed", [(DIRECTED, [QUIET])], {}, is_of_sources=True)
    assert "known pulsars" not in front_page([sources], tmp_path)
