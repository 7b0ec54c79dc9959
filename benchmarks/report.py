"""The report's front page for 500 pulsars in three detectors, written and opened in Chromium."""

import common  # isort: skip

import os
import subprocess

from py5vec.reporting.index_page import Section, write_index
from py5vec.searches.result import count_pulsars
from py5vec.searches.targeted.table import TABLE

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking "
FLAGS += "disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)


def seconds_to_open(page):
    command = ["chromium", *(f"--{flag}" for flag in FLAGS.split()), page.as_uri()]
    command += [f"--user-data-dir={page.parent}/profile", f"--screenshot={page}.png"]
    return common.timed(lambda: subprocess.run(command, check=True, capture_output=True), 3)[0]


rows = [
    {"pulsar": f"J{n:04}+00", "detectors": name, "status": "ok", "flags": "", "warnings": ""}
    | {"f_gw": 20.0 + 2 * n, "two_f": 4.0, "p_value": 0.4, "ln_bayes": -9.0, "t_eff_days": 300.0}
    | {"h0_ul95": 1e-26 * (1 + n % 7), "h0_expected": 3e-26, "h0_spin_down": 1e-27 * (1 + n % 90)}
    for n in range(500)
    for name in ("H1", "L1", "V1", "H1L1V1")
]
with common.scratch() as folder:
    page, rows = folder / "index.html", count_pulsars(rows, 500)
    sections = [Section("targeted", "Targeted search", [(TABLE, rows)], {})]
    writing, _ = common.timed(lambda: write_index(page, sections, config={}))
    (blank := folder / "blank.html").write_text("blank")
    opening = seconds_to_open(page) - seconds_to_open(blank)
    print(f"{page.stat().st_size / 1e6:.2f} MB, written in {writing:.1f} s")
    print(f"opens in {opening:.2f} s more than a blank page")
