import csv
import os
import re
import shutil

import pytest

from py5vec.reporting.index_page import Section, write_index
from py5vec.reporting.latex import write_latex
from py5vec.reporting.table import write_csv
from py5vec.searches.result import count_pulsars
from py5vec.searches.targeted.table import TABLE
from tests.support import need, need_module

NAME, REASON = "=1+1<b>&$\\input{x}_%", "@SUM(A1)\n<script>document.title='run'</script>"


def rows(count):
    good = [
        {"pulsar": f"J{n:04}+00", "detectors": "H1", "status": "ok", "f_gw": 20 + (n * 37) % 700.0}
        | {"two_f": 4.0, "p_value": 0.4, "ln_bayes": -9.0, "h0_ul95": 1e-26 * (1 + n % 31)}
        | {"h0_expected": 2e-26, "flags": "", "warnings": ""}
        for n in range(count)
    ]
    failed = {"pulsar": NAME, "detectors": "H1", "status": "failed", "reason": REASON}
    return count_pulsars([*good, failed], count + 1)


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


def column(browser, index):
    script = "return [...document.querySelectorAll('#upper_limits tbody tr:not([hidden])')]"
    return browser.execute_script(f"{script}.map(row => row.cells[{index}].textContent)")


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


def test_an_index_of_500_sorts_by_value_searches_and_escapes(browser, tmp_path):
    section = Section("targeted", "Targeted", [(TABLE, rows(500))], {})
    write_index(tmp_path / "index.html", [section], config={"pulsars": "<i>"})
    browser.get((tmp_path / "index.html").as_uri())
    assert browser.title == "py5vec search" and NAME in browser.find_element("id", "failed").text
    assert len(browser.find_elements("tag name", "script")) == 1
    heading = browser.find_element("xpath", "//th[contains(., 'h₀ limit')]")
    for descending in (False, True):
        heading.click()
        *limits, blank = column(browser, 2)
        values = [float(text.replace("−", "-")) for text in limits]
        assert values == sorted(values, reverse=descending) and len(values) == 500 and blank == ""
    browser.find_element("css selector", "[type=search]").send_keys("j0123")
    assert column(browser, 0) == ["J0123+00"]


@pytest.mark.parametrize("width", [1280, 375])
def test_the_demos_pages_link_load_their_figures_and_fit_the_screen(browser, demo, width):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get((demo / "results/report/index.html").as_uri())
    assert "Candidates (9)" in browser.find_element("id", "candidates").text
    browser.find_element("css selector", "[type=checkbox]").click()
    assert len(column(browser, 0)) == 24
    for figures in (3, 5):
        assert (
            browser.execute_script("return [...document.images].filter(i => i.naturalWidth).length")
            == figures
        )
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert "://" not in browser.page_source
        if figures == 3:
            browser.find_element("link text", "J0540+2210").click()
    assert browser.title == "J0540+2210"


def test_flagged_candidates_are_kept_apart_from_clean_ones(tmp_path):
    loud = rows(3)
    for row, flag in zip(loud, ("", "poor_fit"), strict=False):
        row |= {"p_value": 1e-9, "p_value_corrected": 4e-9, "flags": flag}
    write_index(tmp_path / "a.html", [Section("targeted", "", [(TABLE, loud)], {})], config={})
    boxes = dict(
        re.findall(r'(?s)id="([\w-]*candidates)">(.*?)</div>', (tmp_path / "a.html").read_text())
    )
    assert {name: re.findall(r"J\d+", text) for name, text in boxes.items()} == {
        "candidates": ["J0000"],
        "flagged-candidates": ["J0001"],
    }
