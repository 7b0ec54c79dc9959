import csv
import os
import re
import shutil

import pytest

from benchmarks.trials.made_up import ACCEPTED, NAME, eventful_sections, rows, write_report
from py5vec.reporting.latex import write_latex
from py5vec.reporting.section import Section
from py5vec.reporting.table import write_csv
from py5vec.searches.targeted.table import TABLE
from tests.support import need, need_module


@pytest.fixture(scope="module")
def browser():
    need_module("selenium")
    need(shutil.which("chromium") and shutil.which("chromedriver"), "Chromium and its driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync disable-dev-shm-usage" + " no-sandbox" * (
        os.geteuid() == 0
    )
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def column(browser, heading, table="paper"):
    """Of the rows that are shown."""
    script = """
    const table = document.querySelector(`#${arguments[0]} table`);
    const index = [...table.tHead.rows[0].cells].findIndex(th => th.textContent == arguments[1]);
    const rows = [...table.tBodies[0].rows].filter(row => !row.hidden);
    return rows.map(row => row.cells[index].textContent);
    """
    return browser.execute_script(script, table, heading)


def headings(browser):
    return [th.get_attribute("textContent") for th in browser.find_elements("tag name", "th")]


def show(browser, page, width=1280):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.as_uri())
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width, page


def test_no_two_columns_differ_only_by_case():
    assert len({name.lower() for name in TABLE.columns}) == len(TABLE.columns)


def test_text_stays_text_in_a_spreadsheet_and_in_latex(tmp_path):
    write_csv(TABLE, rows(1), tmp_path / "a.csv")
    good, failed = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (
        failed["pulsar"] == f"'{NAME}"
        and failed["reason"].startswith("'@")
        and good["ln_bayes"] == "-9"
    )
    write_latex(TABLE, rows(1), tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text().replace(r"\allowbreak{}", "")
    assert r"\textless{}b\textgreater{}\&\$\textbackslash{}input\{x\}\_\%" in text
    assert r"$1.00\times10^{-26}$" in text


@pytest.mark.slow
def test_an_index_of_500_sorts_by_value_searches_and_escapes(browser, tmp_path):
    section = Section("targeted", "Targeted", [(TABLE, rows(500))], {})
    show(browser, write_report(tmp_path, [section]))
    assert browser.title == "py5vec search" and NAME in browser.find_element("id", "failed").text
    assert len(browser.find_elements("tag name", "script")) == 1
    heading = browser.find_element("xpath", "//th[contains(., 'h₀ limit')]")
    for descending in (False, True):
        heading.click()
        *limits, blank = column(browser, "h₀ limit")
        values = [float(text.replace("−", "-")) for text in limits]
        assert values == sorted(values, reverse=descending) and len(values) == 500 and blank == ""
    browser.find_element("css selector", "[type=search]").send_keys("j0123")
    assert column(browser, "Pulsar") == ["J0123+0000"]


@pytest.mark.parametrize("count", [12, 500])
def test_each_pulsar_is_listed_once_with_its_flags_in_sight_on_a_phone(browser, tmp_path, count):
    show(browser, write_report(tmp_path, eventful_sections(count)), 400)
    names = column(browser, "Pulsar")
    assert len(names) == len(set(names)) == count
    said = dict(zip(names, column(browser, "Flags"), strict=True))
    assert ACCEPTED in said["J0000+0000"] and "non_gaussian" in said["J0001+0000"]
    assert (said["J0002+0000"], said["J0004+0000"]) == ("warning", "")
    assert said[NAME] == "failed"
    overhang = """
    const edge = document.querySelector("#paper .scroll").getBoundingClientRect().right;
    const cells = [...document.querySelectorAll("#paper td.standing")];
    return Math.max(...cells.map(cell => cell.getBoundingClientRect().right)) - edge;
    """
    assert browser.execute_script(overhang) <= 0
    assert ACCEPTED in browser.find_element("id", "accepted").text
    assert browser.find_element("id", "warned").text.count("no EPHEM line") == 1


def test_a_column_is_shown_only_if_some_row_fills_it(browser, tmp_path):
    quiet = rows(3)[:-1]
    for has_distance in (False, True):
        if has_distance:
            quiet[1] |= {"ellipticity_ul95": 1e-7, "flags": "distance"}
        front = write_report(tmp_path, [Section("targeted", "Targeted", [(TABLE, quiet)], {})])
        for page in (front, tmp_path / "targeted.html"):
            show(browser, page)
            assert ("ε limit" in headings(browser)) == has_distance
            assert ("Flags" in headings(browser)) == has_distance


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 375])
def test_the_demos_pages_load_their_figures_and_fit_the_screen(browser, demo, width):
    report = demo / "results/report"
    for page in report.rglob("*.html"):
        show(browser, page, width)
        assert browser.execute_script("return [...document.images].every(i => i.naturalWidth)")
        assert "://" not in browser.page_source
    show(browser, report / "targeted.html", width)
    browser.find_element("css selector", "[type=checkbox]").click()
    assert len(column(browser, "Pulsar", "upper_limits")) == 24
    show(browser, report / "index.html", width)
    assert "J0540+2210" in browser.find_element("id", "candidates").text
    assert "J2145+0750" not in browser.find_element("id", "candidates").text
    assert len(browser.find_elements("css selector", "figure a[href$='.pdf'] img")) == 6
    browser.find_element("link text", "J0540+2210").click()
    assert browser.title == "J0540+2210" and len(browser.find_elements("tag name", "img")) == 5


def test_flagged_candidates_are_kept_apart_from_clean_and_accepted_ones(tmp_path):
    loud = rows(4)
    for row in loud[:3]:
        row |= {"p_value": 1e-9, "p_value_corrected": 4e-9}
    loud[1] |= {"flags": "poor_fit"}
    loud[2] |= {"flags": "timing", "accepted": "timing: checked"}
    page = write_report(tmp_path, [Section("targeted", "", [(TABLE, loud)], {})])
    boxes = dict(re.findall(r'(?s)id="([\w-]*candidates)">(.*?)</div>', page.read_text()))
    assert {name: re.findall(r">(J\d+)", text) for name, text in boxes.items()} == {
        "candidates": ["J0000", "J0002"],
        "flagged-candidates": ["J0001"],
    }
