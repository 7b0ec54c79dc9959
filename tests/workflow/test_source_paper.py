"""From a source's configuration to its paper: its variants, tables, figures and released limits."""

import re
import subprocess

import pytest

import py5vec
from benchmarks.trials.folders import configure, rows
from py5vec.campaign.commands.check import Checker
from py5vec.campaign.planning.planner import CampaignPlanner
from py5vec.campaign.planning.survey import Survey
from py5vec.errors import InputError
from py5vec.loaders.lists.published_limits import read_limits
from tests.reporting.test_latex import CLASSES, compiled
from tests.support import ROOT, changed, cli, dates

pytestmark = pytest.mark.slow

SOURCE = """
data:
  H1: {simulate: {noise: 1e-23, start: 1300000000, days: 3}}
sources:
  VelaJr:
    ra: "08:52:01.4"
    dec: "-46:17:53"
    frequency: [100, 100.02]
    age: 3000
    distance: 0.2
    coherence_days: 1
    inject: {h0: 1.2e-24, cosi: 0.3, psi: 0.4, frequency: 100.01, spin_down: -2e-8}
"""
FAR, YOUNG = "far: {age: 5100, distance: 0.9}", "young: {age: 140}"
OF_BATCHES = "results/sources/*/*-*/**/*.*"


def with_variants(*variants):
    return f"{SOURCE}    variants: {{{', '.join(variants)}}}\n"


def sweeps_planned(folder, text):
    configure(folder, text)
    plan = CampaignPlanner(Survey()).save()
    return {key: job["fingerprint"] for key, job in plan.jobs.items() if key.endswith("_sweep")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run that was given its variants once it had finished, and the batches' files that it wrote
    for them."""
    folder = configure(tmp_path_factory.mktemp("vela_jr"), SOURCE)
    cli("run", "-d", folder, "results/sources/VelaJr/directed.json", check=True)
    before = dates(folder, OF_BATCHES) | dates(folder, "results/sources/*/directed.json")
    (folder / "old.csv").write_text("Frequency (Hz),h0\n99,3e-24\n101,2e-24\n")
    configure(folder, with_variants(FAR, YOUNG) + "    published: {An earlier search: old.csv}")
    cli("run", "-d", folder, check=True)
    after = dates(folder, OF_BATCHES) | dates(folder, "results/sources/VelaJr/directed.json")
    return folder, changed(before, after)


def test_only_the_wider_variant_sweeps_anything(finished):
    _, written = finished
    assert {name.split("/")[2] for name in written} == {"VelaJr@young"}


def test_the_wider_variant_finds_the_star_that_is_beyond_its_source(finished):
    folder, _ = finished
    (row,) = rows(folder, "variants/young/directed")
    assert row["verdict"] == "signal"
    assert float(row["spin_down"]) == pytest.approx(-2e-8, rel=1e-3, abs=0)
    assert "out_of_range" not in row["flags"]
    assert float(row["h0_ul95"]) > 1.2e-24


def test_each_variant_has_its_own_star_and_ranges(finished):
    run = py5vec.open_run(finished[0])
    near, far = run.sources["VelaJr"], run.variants["far"].sources["VelaJr"]
    assert far.row["ellipticity_ul95"] / near.row["ellipticity_ul95"] == pytest.approx(4.5)
    steepest = [one.setup_rows[0]["spin_down_low"] for one in (near, far)]
    assert steepest[0] / steepest[1] == pytest.approx(5100 / 3000)


@pytest.mark.parametrize("kind", CLASSES)
def test_its_tables_fit_the_page(finished, kind):
    names = [f"results/variants/young/directed{end}.tex" for end in ("", "_setup", "_outliers")]
    log, text = compiled(finished[0], kind, [*names, "results/directed_outliers.tex"])
    assert not re.findall(r"Overfull.*|Missing character.*", log)
    assert "Mismatch" in text


def test_the_figures_for_print_are_on_the_front_page(finished):
    report = finished[0] / "results/report"
    names = re.findall(r'<a href="(\w+\.pdf)">PDF', (report / "index.html").read_text())
    assert names == ["directed_limits.pdf", "directed_ellipticities.pdf", "directed_r_modes.pdf"]
    said = subprocess.check_output(["pdftotext", report / names[0], "-"], text=True)
    assert "An earlier search" in said


def test_the_released_limits_are_the_tables_and_the_note_explains_every_column(finished):
    folder, _ = finished
    note = (folder / "results/release/README.md").read_text()
    (released,), (band,) = (
        rows(folder, "release/VelaJr@far"),
        rows(folder, "variants/far/directed_bands"),
    )
    assert released == {name: band[name] for name in released}
    assert list(released) == re.findall(r"(?m)^\| `(\w+)`", note.partition("## Flags")[0])
    assert "age 5100 years, distance 0.9 kpc" in note
    assert "not an observation" in note
    ((_, h0),) = read_limits(folder / "results/release/VelaJr@far.csv")
    assert h0 == float(band["h0_ul95"])


def test_a_new_variant_repeats_no_sweep_wherever_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alone, wide = sweeps_planned(tmp_path, SOURCE), sweeps_planned(tmp_path, with_variants(YOUNG))
    assert len(wide) == len(alone) + 1
    assert alone.items() <= wide.items()
    assert sweeps_planned(tmp_path, with_variants("middle: {age: 500}", FAR, YOUNG)) == wide
    wider = sweeps_planned(tmp_path, with_variants("baby: {age: 100}", YOUNG))
    assert len(wider) == len(wide) + 1
    assert wide.items() <= wider.items()


def test_check_says_what_each_variant_adds(tmp_path, monkeypatch):
    monkeypatch.chdir(configure(tmp_path, with_variants(FAR, YOUNG)))
    ((_, said, _),) = Checker(Survey()).findings()
    assert "The variant far needs no sweep of its own." in said
    assert "The variant young reaches further, and adds about" in said


def test_a_missing_file_of_published_limits_is_named_before_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(configure(tmp_path, SOURCE + "    published: {Old: old.csv}"))
    with pytest.raises(InputError, match=r"old\.csv"):
        Survey()


def test_the_manuals_paper_on_vela_jr_is_a_valid_configuration(tmp_path, monkeypatch):
    *_, text = re.findall(r"(?ms)^```yaml\n(.*?)^```", (ROOT / "docs/paper.md").read_text())
    monkeypatch.chdir(configure(tmp_path, text))
    (tmp_path / "earlier.csv").write_text("100,2e-25\n")
    assert [(one.name, one.variant) for one in Survey().sources] == [
        ("VelaJr", ""),
        ("VelaJr", "far"),
    ]


def test_a_variant_that_is_too_large_fails_alone(tmp_path, monkeypatch):
    long = with_variants(FAR, "vast: {spin_down: [-1e-5, 0]}").replace("days: 3}", "days: 300}")
    monkeypatch.chdir(configure(tmp_path, long.replace("age: 3000", "second_spin_down: 0")))
    (fault,) = (text for _, text, is_fault in Checker(Survey()).findings() if is_fault)
    assert fault.startswith("variant vast: ")
