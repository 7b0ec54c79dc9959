"""The report's long pages for 500 pulsars in three detectors, written and opened in Chromium."""

import common  # isort: skip

import os
import subprocess

from benchmarks.trials.made_up import eventful_sections, write_report

FLAGS = """
headless disable-gpu disable-quic no-first-run disable-background-networking
disable-component-update disable-sync
""".split()  # noqa: SIM905
if os.geteuid() == 0:
    FLAGS.append("no-sandbox")


def seconds_to_open(page):
    command = ["chromium", *(f"--{flag}" for flag in FLAGS), page.as_uri()]
    command += [f"--user-data-dir={page.parent}/profile", f"--screenshot={page}.png"]
    return common.timed(lambda: subprocess.run(command, check=True, capture_output=True), 3)[0]


sections = eventful_sections(500)
with common.scratch() as folder:
    writing, front = common.timed(lambda: write_report(folder, sections))
    print(f"written in {writing:.1f} s")
    blank = folder / "blank.html"
    blank.write_text("blank")
    least = seconds_to_open(blank)
    for page in (front, folder / "targeted.html"):
        megabytes = page.stat().st_size / 1e6
        opening = seconds_to_open(page) - least
        print(f"{page.name}: {megabytes:.2f} MB, opens in {opening:.2f} s more than a blank page")
