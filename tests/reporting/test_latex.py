import re
import shutil
import subprocess

import pytest

from py5vec.reporting.latex import write_latex
from py5vec.searches.targeted.table import TABLE
from tests.reporting import catalogue
from tests.support import need

CLASSES = {
    "article": r"\documentclass{article}",
    "revtex": r"\documentclass[aps,prd,twocolumn]{revtex4-2}",
}


def written(table, rows, folder):
    write_latex(table, rows, folder / "table.tex")
    return (folder / "table.tex").read_text()


def narrow_layout(text):
    return text.partition(r"\else")[0]


def compiled(folder, kind, files):
    """LaTeX's log and the pages' text, after the passes that longtable needs to settle."""
    need(shutil.which("pdflatex") and shutil.which("pdftotext"), "pdflatex and pdftotext")
    found = subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True, check=False)
    need(found.stdout, "REVTeX 4.2")
    prose = "Some words of the paper, which fill a few lines of it. " * 12
    body = "\n\n".join(rf"{prose} \input{{{name}}}" for name in files)
    lines = [CLASSES[kind], r"\usepackage{longtable}", r"\begin{document}", body, prose]
    lines += [r"\typeout{Ends in \the\columnwidth}", r"\end{document}"]
    (folder / f"{kind}.tex").write_text("\n".join(lines))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", f"{kind}.tex"]
    for _ in range(2):
        run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        log = (folder / f"{kind}.log").read_text(errors="replace")
        assert run.returncode == 0, log[-2000:]
    command = ["pdftotext", "-layout", f"{kind}.pdf", "-"]
    return log, subprocess.check_output(command, cwd=folder, text=True)


def write_all(count, folder, *, awkward=True):
    parts = catalogue.parts(count, awkward=awkward)
    write_latex(*catalogue.paper(parts), folder / "paper.tex")
    names = [f"{part.search}{part.variant}.tex" for part in parts]
    for name, part in zip(names, parts, strict=True):
        write_latex(part.table, part.rows, folder / name)
    return ["paper.tex", *names]


@pytest.mark.slow
@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("count, awkward", [(12, False), (12, True), (500, True)])
def test_every_table_fits_the_page(tmp_path, kind, count, awkward):
    log, text = compiled(tmp_path, kind, write_all(count, tmp_path, awkward=awkward))
    assert not re.findall(r"Overfull.*|Missing character.*", log)
    assert {"article": "Ends in 345.0pt", "revtex": "Ends in 246.0pt"}[kind] in log
    names = {row["pulsar"] for row in catalogue.stars(count)} - {catalogue.LONG_NAME}
    assert all(name.replace("-", "−") in text for name in names)
    if awkward:
        assert re.search(r"50% of σ.f & F1 #2 is \{correlated\}", " ".join(text.split()))


@pytest.mark.slow
@pytest.mark.parametrize("kind", CLASSES)
def test_a_table_can_start_anywhere_on_a_page(tmp_path, kind):
    write_latex(TABLE, catalogue.stars(12)[:4], tmp_path / "table.tex")
    for number in range(80):
        prose = "Some more words, which push the table down. " * (number * 7 % 37)
        (tmp_path / f"{number}.tex").write_text(prose + r"\input{table}")
    log, _ = compiled(tmp_path, kind, [f"{number}.tex" for number in range(80)])
    assert "Overfull" not in log


def test_a_table_of_failures_alone_or_of_nothing_compiles(tmp_path):
    write_latex(TABLE, [catalogue.stars(12)[5]], tmp_path / "failed.tex")
    write_latex(TABLE, [], tmp_path / "none.tex")
    log, text = compiled(tmp_path, "revtex", ["failed.tex", "none.tex"])
    assert "Overfull" not in log and "status failed" in text


def test_footnotes_are_marked_in_order_of_first_appearance_beyond_z(tmp_path):
    text = narrow_layout(written(TABLE, catalogue.stars(500), tmp_path))
    tables, _, notes = text.rpartition(r"\end{longtable}")
    used = ",".join(re.findall(r"\$\^\{([a-z,]+?),?\}\$", tables)).split(",")
    explained = re.findall(r"\\noindent\$\^\{([a-z]+)\}", notes)
    assert list(dict.fromkeys(used)) == explained
    assert explained[:2] == ["a", "b"] and explained[25:28] == ["z", "aa", "ab"]
    assert "so a signal could be lost. Reviewed and accepted: review 39" in notes


def test_a_flag_of_one_detector_is_shown_on_the_networks_row(tmp_path):
    network = catalogue.stars(12)[6]
    text = written(TABLE, [network | {"detectors": "V1", "flags": "too_quiet"}, network], tmp_path)
    assert "Flagged too\\_quiet" in text and "& V1" not in text
    assert "Flagged" not in written(TABLE, [network], tmp_path)


def test_a_column_that_is_empty_throughout_is_left_out(tmp_path):
    rows = catalogue.stars(12)[6:]
    bare = [row | {"distance_kpc": None} for row in rows]
    assert "(kpc)" not in written(TABLE, bare, tmp_path)
    assert "(kpc)" in written(TABLE, [rows[0], *bare[1:]], tmp_path)


def test_a_variant_has_a_second_row_with_its_own_limits(tmp_path):
    parts = catalogue.parts(12, awkward=False)
    main, restricted = parts[0].rows[0], parts[-2].rows[0]
    lines = narrow_layout(written(*catalogue.paper(parts), tmp_path)).splitlines()

    def lines_with_limit_of(row):
        mantissa, exponent = f"{row['h0_ul95']:.2e}".split("e")
        return [n for n, line in enumerate(lines) if rf"{mantissa}\times10^{{{exponent}}}" in line]

    (second,) = lines_with_limit_of(restricted)
    assert "restricted" in lines[second] and second - 1 in lines_with_limit_of(main)
    assert lines[second - 1].startswith(main["pulsar"].replace("-", "$-$"))
    assert sum("textit{restricted}" in line for line in lines) == 2 * 2  # pulsars, and parts


def test_a_segment_or_window_says_its_dates_and_ranges(tmp_path):
    parts = {part.search: part for part in catalogue.parts(12)}
    text = written(parts["narrowband"].table, parts["narrowband"].rows, tmp_path)
    assert r"$60088.6$ & $60325.7$" in text and r"$0.059$ & $1.5\times10^{-12}$" in text
    text = written(parts["transient"].table, parts["transient"].rows, tmp_path)
    assert "$60088.6$ & $60100.2$ & $0.0417$ & $120$" in text
