"""The manual's examples run, and it lists what the product has."""

import re
import runpy
import shlex
import shutil

import numpy as np
import pytest

import py5vec
from benchmarks.trials.folders import configure, rows, table
from benchmarks.trials.ingredients import START, pulsar
from py5vec.campaign.configuration.config import Config
from py5vec.campaign.configuration.schema import schema
from py5vec.campaign.steps import registry
from py5vec.loaders import formats
from tests.support import ROOT, cli, data


def text(page):
    return (ROOT / "docs" / page).read_text()


def blocks(page, language):
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", text(page))
    assert found
    return found


def run_commands(script, folder):
    for line in script.splitlines():
        cli(*shlex.split(line)[1:], cwd=folder, check=True)


@pytest.mark.slow
def test_the_python_examples(demo, tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(demo / "demo")
    (tmp_path / "results").symlink_to(demo / "results")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python.md", "python")), names := {})
    assert names["result"].mean("h0") / 3e-25 == pytest.approx(1, abs=0.2)
    assert np.abs(py5vec.compare(names["a"], names["b"]).ratios - 1).max() < 0.05


@pytest.fixture
def example(demo, monkeypatch):
    """Runs the example on a search's page beside the demo's files, and gives what it found."""
    monkeypatch.chdir(demo)

    def found(page):
        (code,) = blocks(page, "python")
        exec(code, names := {})
        return names["found"]

    return found


@pytest.mark.slow
def test_the_targeted_example_measures_h0(example):
    row = example("method.md").row
    assert abs(row["h0_mean"] - 3e-25) < 3 * row["h0_std"] < 1e-25


@pytest.mark.slow
def test_the_marginalised_example_finds_a_signal_off_its_model(example):
    row = example("marginalised.md").row
    assert row["templates"] > 1 and row["marginalised_rad"] > 1
    assert abs(row["h0_mean"] - 3e-25) < 3 * row["h0_std"] < 1e-25


@pytest.mark.slow
@pytest.mark.parametrize("page", ["narrowband.md", "wandering.md"])
def test_the_examples_over_offsets_find_the_offset(example, page):
    row = example(page).row
    assert row["p_value"] < 1e-6 and row["frequency_offset"] == pytest.approx(0.012, abs=1e-5)


@pytest.mark.slow
def test_the_transient_example_finds_the_duration(example):
    row = example("transient.md").row
    assert row["p_value"] < 1e-6 and row["duration_days"] == pytest.approx(1.5, abs=0.3)


@pytest.mark.slow
def test_the_two_harmonic_example_measures_both_amplitudes(example):
    row = example("two-harmonics.md").row
    for name, injected in (("c21", 4e-25), ("c22", 1.5e-25)):
        assert abs(row[f"{name}_mean"] - injected) < 3 * row[f"{name}_std"] < injected / 2


@pytest.mark.slow
def test_the_polarisation_example_finds_a_tensor_wave(example):
    assert example("polarisations.md").row["best_model"] == "tensor"


@pytest.mark.slow
def test_the_population_example_sees_its_one_signal(example):
    row = example("population.md").row
    assert (row["pulsars"], row["best_k"]) == (2, 1) and row["p_value"] < 1e-3


@pytest.mark.slow
def test_the_example_of_a_follow_up(demo, monkeypatch):
    monkeypatch.chdir(demo)
    exec(blocks("follow-up.md", "python")[0], names := {})
    row = names["followed"].row
    assert row["survives"] and abs(row["frequency"] - 2 * names["star"].value("F0")) < 1e-6


def test_the_examples_of_the_scan():
    exec("\n".join(blocks("scan.md", "python")), names := {})
    count, scan, box = names["templates_in"], names["wider"], names["box"]
    with_third = scan.box(**box.ranges, third_spin_down=(-1e-24, 0))
    assert count(scan, with_third) > 2 * count(names["scan"], box)


@pytest.mark.slow
def test_the_example_of_the_all_sky_search(tmp_path):
    (config,) = blocks("all-sky.md", "yaml")
    cli("run", "-d", configure(tmp_path, config), "results/directed_outliers.csv", check=True)
    (row,) = rows(tmp_path, "directed_outliers")
    assert (row["verdict"], row["flags"]) == ("signal", "")
    assert abs(float(row["delta"]) + np.pi / 6) < 4 * float(row["delta_std"]) < 0.2


def test_the_example_of_a_loader(tmp_path, monkeypatch):
    exec(blocks("extending.md", "python")[-1], names := {})
    monkeypatch.setattr(formats, "FORMATS", (names["NPZ"], *formats.FORMATS))
    band = py5vec.simulate_band("H1", START, 6000, (99.5, 100.5), asd=1e-23)
    np.savez(tmp_path / "a.npz", data=band.data, start=START, band=band.band)
    assert py5vec.load(tmp_path / "a.npz", pulsar(), "H1").t_eff == 6000


@pytest.mark.slow
def test_analysing_your_own_data_and_rerunning(tmp_path):
    first, *rest = blocks("own-data.md", "sh")
    run_commands(first, tmp_path)
    search = tmp_path / "my-search"
    (search / "data").symlink_to(data("o1"))
    shutil.copytree(data("o1/pulsars"), search / "pulsars")
    configure(search, blocks("own-data.md", "yaml")[-1] + "inference: {nlive: 50}\n")
    run_commands("".join([*rest, *blocks("clusters.md", "sh")]), tmp_path)
    assert [row["status"] for row in table(search).values()] == ["ok"] * 9


def test_the_example_configuration_is_valid_and_every_key_is_listed(tmp_path):
    configure(tmp_path, blocks("configuration.md", "yaml")[0])
    assert list(Config.read(tmp_path / "config/config.yaml").settings("J0534+2200")["data"]) == [
        "H1"
    ]
    for key, node in schema()["properties"].items():
        for name in [f"{key}.{inner}" for inner in node.get("properties", ())] or [key]:
            assert f"`{name}" in text("configuration.md") + text("simulation.md")


def test_the_list_of_columns_is_current():
    written = runpy.run_path(ROOT / "docs/columns.py")["text"]()
    assert text("columns.md") == written, "Write it again: python docs/columns.py"


def test_every_column_is_explained():
    tables = runpy.run_path(ROOT / "docs/columns.py")["all_tables"]()
    columns = [(table.name, one) for table in tables for one in table.columns.values()]
    assert len(columns) > 500
    assert [(table, one.name) for table, one in columns if not one.meaning] == []


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
            assert (page.parent / file).exists(), (page, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / file).read_text())
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], (page, anchor)


def test_the_configuration_of_a_paper_is_valid(tmp_path):
    whole, review, _ = blocks("paper.md", "yaml")
    configure(tmp_path, whole + review.partition("J0534+2200:\n")[2])
    config = Config.read(tmp_path / "config/config.yaml")
    assert list(config.variants("J0534+2200")) == ["dipole", "restricted"]
    assert list(config.variants(None)) == ["dipole"] and config.settings("J0534+2200")["accept"]


def test_the_table_of_resources_has_every_rule():
    section = text("performance.md").partition("## Each rule")[2].partition("\n## ")[0]
    first_cells = re.findall(r"(?m)^\|(.*?)\|", section)
    listed = {name for cell in first_cells for name in re.findall(r"`(\w+)`", cell)}
    assert listed == set(registry.steps())
