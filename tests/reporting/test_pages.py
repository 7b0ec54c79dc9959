"""The pages that a run writes, and how they follow the configuration."""

import hashlib
import html
import re
import shutil
from urllib.parse import unquote

import pytest

from benchmarks.trials.folders import configure, table
from tests.reporting.awkward import CONFIG, awkward_search
from tests.support import changed, cli, dates

PRODUCTS = "results/**/pulsars/**/*.*"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = awkward_search(tmp_path_factory.mktemp("awkward"))
    cli("run", "-d", folder, "--cores", 2, check=True)
    return folder


@pytest.fixture
def search(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "search")


def source(folder, page):
    return (folder / "results/report" / page).read_text()


def words(folder, page):
    text = re.sub(r"<[^>]*>", " ", source(folder, page))
    return " ".join(html.unescape(text).replace("−", "-").split())


def broken_links(folder):
    return [
        (page, address)
        for page in folder.glob("results/report/**/*.html")
        for address in re.findall(r'(?:href|src)="(?!data:|#)([^"]+)"', page.read_text())
        if not (page.parent / unquote(address)).is_file()
    ]


@pytest.mark.slow
def test_a_pulsars_page_has_its_star_and_links_to_every_search_and_variant(finished):
    assert not broken_links(finished)
    links = set(re.findall(r'href="([^"]+)"', source(finished, "pulsars/JYEARS/index.html")))
    assert {"targeted.html", "transient.html", "../JYEARS%40student/targeted.html"} <= links
    row, page = table(finished)["JYEARS", "H1"], words(finished, "pulsars/JYEARS/index.html")
    assert "Distance (kpc) 2.00 ± 0.25" in page and "A <i>survey</i>" in page
    assert f"GPS {row['spin_epoch_gps']}" in page and "the Galaxy's pull" in page
    assert f"ε limit {float(row['ellipticity_ul95']):.2e}" in page


def test_one_without_the_targeted_search_has_its_star_too_but_no_limit_on_it(finished):
    page = words(finished, "pulsars/JOTHER/index.html")
    assert "Spin (Hz) 70.000000 Its epoch MJD 59290.00" in page and "1.50 ± 0.1 " in page
    assert "Polarisations" in page and "Ellipticity limit" not in page


def test_a_figure_with_nothing_to_show_is_a_sentence(finished):
    assert "offsource.png" in source(finished, "pulsars/JYEARS/index.html")
    assert "offsource.png" not in source(finished, "pulsars/JSHORT/index.html")
    assert "too few to test the noise" in words(finished, "pulsars/JSHORT/index.html")
    assert "<img" not in source(finished, "pulsars/JYEARS/transient.html")
    assert "Skipped: the pulsar has no glitch" in words(finished, "pulsars/JYEARS/transient.html")


def test_an_accepted_flag_keeps_its_reason_as_text(finished):
    for page in ("index.html", "targeted.html", "pulsars/JSHORT/index.html"):
        assert "checked by <b>hand</b>" in words(finished, page)


@pytest.mark.slow
def test_the_record_of_the_inputs_outlasts_them(search):
    small = ["pulsars/JYEARS.par", "distances.csv", "lines.txt", "segments.txt"]
    digests = [hashlib.sha256((search / name).read_bytes()).hexdigest() for name in small]
    size = (search / "first/JYEARS.txt").stat().st_size
    page = words(search, "reproduce.html")
    assert "# as the user wrote it <i>" in page and "amplitude_max: 1.0e-21" in page
    assert all(digest in page for digest in digests) and f"{size:,} bytes" in page
    assert "out of reach" not in page
    before = dates(search, "results/report/pulsars/**/*.*")
    for name in ("first", "pulsars", "lines.txt", "distances.csv"):
        (search / name).rename(search / f"{name}.away")
    cli("run", "-d", search, check=True)
    page = words(search, "reproduce.html")
    assert all(digest in page for digest in digests) and f"{size:,} bytes" in page
    assert "first/JYEARS.txt H1, now out of reach 1 " in page and "second/JYEARS.txt H1 1 " in page
    assert not changed(before, dates(search, "results/report/pulsars/**/*.*"))


@pytest.mark.slow
def test_pages_come_and_go_with_the_configuration_and_no_other_is_redone(search):
    before = dates(search, PRODUCTS)
    (search / "results/report/notes.html").write_text("The user's own.")
    (search / "pulsars/JOTHER.par").unlink()
    dropped = ("JOTHER", "variants")
    text = "\n".join(line for line in CONFIG.splitlines() if not any(w in line for w in dropped))
    configure(search, text.replace("[targeted, transient]", "[targeted, polarisations]"))
    cli("run", "-d", search, "--pulsar", "JYEARS", check=True)
    redone = changed(before, dates(search, PRODUCTS))
    assert {name for name in redone if not re.search("polarisations|/jobs/", name)} == {
        "results/report/pulsars/JYEARS/index.html"
    }
    report = search / "results/report"
    assert {path.name for path in report.glob("pulsars/*")} == {"JYEARS", "JSHORT"}
    assert not list(report.rglob("*transient*")) and not list(report.rglob("*student*"))
    assert (report / "notes.html").exists() and not broken_links(search)
    assert "polarisations.html" in source(search, "pulsars/JYEARS/index.html")


@pytest.mark.slow
def test_a_pulsar_that_fails_has_a_page_that_says_why(search):
    (search / "pulsars/JOTHER.par").write_text("PSRJ JOTHER\nF0 fast\n")
    cli("run", "-d", search, check=False)
    reason = table(search, "polarisations")["JOTHER", "H1"]["reason"]
    assert reason and reason in words(search, "pulsars/JOTHER/index.html")
    assert "pulsars/JOTHER/index.html" in source(search, "index.html") and not broken_links(search)
